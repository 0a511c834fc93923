"""Limits whose shape comes from the history: the model is fitted to normal scores, and its limits are read as ranks."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.random import Generator, default_rng
from scipy import special

from predint_lib.common.arrays import Floats
from predint_lib.errors import NoLimitsError, Note, counted
from predint_lib.stats.families.base import TO_AUTO, Model
from predint_lib.stats.families.mixed import LinearMixed
from predint_lib.stats.methods.base import Bounds, Curve, Diagram, Method, method_for
from predint_lib.stats.methods.pivots import Pivots
from predint_lib.stats.numerics.ranks import NormalScores, RankedValues, measured_range
from predint_lib.stats.settings import Settings

_FEWEST_VALUES = 20  # fewer show little of a tail
# In residual SDs of the scores: how near a past row's fitted value is to count as alike, which is also the widest step
# between neighbouring ranks that is no gap, and how far limits usually reach. Chosen by simulation, for coverage.
_NEAR, _REACH = 0.6, 2
_FEWEST_ALIKE = 3
_SIMULATED_HISTORIES = 200  # for the score of each rank
_SIMULATED_VALUES = 200_000  # a long history needs fewer of them
_DRAWN_POINTS = 100


class Empirical(Method):
    name = "empirical"
    adjective = "empirical "
    explanation = (
        "The limits are read from the historical values in their order, so they follow the history's own shape. "
        "The model, fitted to the ranks, says how far out to read: the further, the fewer and more unlike the studies."
    )
    simulates = True
    uses_fit = False

    def __init__(self, model: Model, settings: Settings) -> None:
        super().__init__(model, settings)
        if model.future.size.max() > 1:
            raise NoLimitsError(
                "The method empirical gives limits for single values, not for a group's mean. If the values are "
                "skewed, put the response in log(). For means, use the method auto.",
                TO_AUTO,
            )
        if model.history.is_summary:
            raise NoLimitsError("Means and SDs show no shape for the method empirical to follow. Use auto.", TO_AUTO)
        history = self._history = model.reported
        self._ranked = RankedValues(history.y, history.signs)
        self._normal = NormalScores(self._ranked.mid_ranks, history.fixed)
        self._of_scores = LinearMixed(replace(history, y=self._normal.scores, censored=None), model.future)
        self._inner = method_for(self._of_scores, replace(settings, method="auto"))
        if history.has_covariate and (unranked := self._unranked()):
            raise NoLimitsError(
                f"The history has no values to rank for {counted(unranked, 'future row')}: the covariates lie between "
                "or beyond those of the past values. The method auto follows the formula's line there.",
                TO_AUTO,
            )

    def _unranked(self) -> int:
        """How many future rows are unlike all but a few past ones, and have a gap in the ranks between their limits.

        Ranks do not show how wide a gap is, so limits that reach into one can hold half the values, or none.
        """
        edges = np.concatenate([[-np.inf], np.unique(self._normal.scores), [np.inf]])
        is_gap = np.diff(edges) > _NEAR
        starts, ends = edges[:-1][is_gap], edges[1:][is_gap]
        centres, fitted = self._inner.expected, np.sort(self._normal.fitted)
        alike = fitted.searchsorted(centres + _NEAR) - fitted.searchsorted(centres - _NEAR)
        has_gap = ((starts < centres[:, None] + _REACH) & (ends > centres[:, None] - _REACH)).any(axis=1)
        return int(np.sum(has_gap & (alike < _FEWEST_ALIKE)))

    def replicates(self, rng: Generator, count: int) -> Pivots:
        return self._inner.replicates(rng, count)

    @cached_property
    def _score_of_rank(self) -> Floats:
        # A fixed stream: this is numerical integration, and the result must not depend on the user's seed.
        rng, count = default_rng(0), min(_SIMULATED_HISTORIES, _SIMULATED_VALUES // self._ranked.count + 1)
        return self._normal.of_ranks(np.array([self._of_scores.draw_history(rng) for _ in range(count)]))

    def _value(self, scores: Floats) -> Floats:
        """The history's value at each score.

        Past the first or last value the tail is exponential: linear in the logarithm of the normal tail's share, with
        the slope of the outer √N values or of the outer quarter, whichever is steeper: the few may be of one study.
        """
        known, ranks = self._score_of_rank, np.arange(1.0, self._ranked.count + 1)
        values = self._ranked.at(np.interp(scores, known, ranks))
        outer, counts = np.arange(len(known)), (math.isqrt(len(known)), math.ceil(len(known) / 4))
        for sign, at, centre in ((-1, outer, self._normal.fitted.min()), (1, -1 - outer, self._normal.fitted.max())):
            depth, wanted = (-special.log_ndtr(sign * (centre - each)) for each in (known[at], scores))
            tail = self._ranked.at(ranks[at])
            slope = max(abs((tail[:k] - tail[k]).sum()) / (depth[:k] - depth[k]).sum() for k in counts)
            values += sign * slope * np.maximum(wanted - depth[0], 0)
        return np.clip(values, *self._reach)

    @cached_property
    def _reach(self) -> tuple[float, float]:
        """Nothing is known past a censored end, and no limit is negative where no value is."""
        history = self._history
        low, high = measured_range(history.y, history.signs)
        with np.errstate(divide="ignore"):
            zero = float(history.scale.forward(np.zeros(1))[0])
        floor = zero if history.y.min() >= zero else -np.inf
        return floor if low is None else self._ranked.values[0], np.inf if high is None else self._ranked.values[-1]

    @property
    def expected(self) -> Floats:
        return self._value(self._inner.expected)

    @property
    def pred_se(self) -> Floats:
        """The prediction error in normal scores, which is the unit of δ."""
        return self._inner.pred_se

    def position(self, delta: Floats) -> Floats:
        return self._value(self._inner.position(delta))

    def bounds(self, pivots: Pivots | None) -> Bounds:
        inner, ends, sides, extended = self._inner.bounds(pivots), self._ranked.values[[0, -1]], [], []
        for name, side in (("lower", inner.lower), ("upper", inner.upper)):
            limit = self._value(np.where(np.isfinite(side.limit), side.limit, 0))
            sides.append(self.side(name, limit, side.delta, side.delta_mcse))
            extended += [name] * bool(np.any((limit < ends[0]) | (limit > ends[1])))
        return Bounds(sides[0], sides[1], notes=[*inner.notes, *self._extension(extended)])

    def _extension(self, sides: list[str]) -> list[Note]:
        count = self._ranked.count
        which = "Both limits lie" if len(sides) > 1 else f"The {''.join(sides)} limit lies"
        text = f"{which} beyond the {count:,} historical values, on an exponential tail fitted to the outermost ones."
        advice = f"Fewer than {_FEWEST_VALUES} values show little of a shape. Add history, or use the method auto."
        if not sides:
            return []
        is_short = count < _FEWEST_VALUES
        return [Note("beyond_history", text, advice, fix=TO_AUTO) if is_short else Note("beyond_history", text)]

    def caveats(self, pivots: Pivots | None) -> list[Note]:
        return self._inner.caveats(pivots)

    @property
    def cures(self) -> frozenset[str]:
        return self._inner.cures | {"skewness", "few_values", "mostly_censored"}

    def sentence(self, seed: int) -> str:
        return (
            "The historical values were replaced by the normal scores of their mid-ranks, and the formula was fitted "
            "to these by restricted maximum likelihood. Limits for the scores were read back as quantiles of "
            f"the history. {self._inner.sentence(seed)}"
        )

    def diagram(self, pivots: Pivots | None, bounds: Bounds) -> Diagram:
        count, back = self._ranked.count, self._history.scale.back
        # Evenly in normal scores, which keeps every value of the tails.
        reach = -special.ndtri(1 / (count + 1))
        ranks = np.unique(np.rint(special.ndtr(np.linspace(-reach, reach, _DRAWN_POINTS)) * (count + 1)))
        limits = np.unique([bounds.lower.limit, bounds.upper.limit])
        return Diagram(
            "The history in order",
            "Value",
            "At or below, %",
            "The historical values in rising order. The vertical lines are the limits.",
            [Curve("History", back(self._ranked.at(ranks)), 100 * ranks / (count + 1), is_points=True)],
            back(limits[np.isfinite(limits)]).tolist(),
        )
