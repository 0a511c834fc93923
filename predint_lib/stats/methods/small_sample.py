"""Limits that carry the uncertainty of the variances: each future is drawn from other plausible parameters."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from predint_lib.common.arrays import Floats
from predint_lib.errors import Note
from predint_lib.stats.families.base import Uncertainty
from predint_lib.stats.methods.base import Bounds, Curve, Diagram, Method, Side
from predint_lib.stats.methods.calibrated import Calibrated
from predint_lib.stats.methods.formulas import Exact
from predint_lib.stats.methods.pivots import CoverageTable, Pivots, content_distance, prediction_pivots

# The warnings that calibration falls short.
_CURED = frozenset({"few_clusters", "few_levels", "large_group", "sparse_events", "weak_dispersion"})
_CURVE_POINTS = 60


class SmallSample(Method):
    name = "small_sample"
    adjective = "small-sample "
    explanation = (
        "A short history leaves the mean and the variation uncertain. So values of both were drawn, in proportion to "
        "how well they suit the history, and a future from each draw. The limits hold the stated share of the draws."
    )
    simulates = True

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return self.model.uncertainty()

    @property
    def cures(self) -> frozenset[str]:
        return _CURED if self.model.shortness_is_allowed_for else frozenset()

    def caveats(self, pivots: Pivots | None) -> list[Note]:
        # Those of the family are about calibration. This is the one corner where validation finds this method short.
        if not (self.model.is_rare and self.settings.is_tolerance_interval and self.settings.sides == 1):
            return []
        text = "So few events cannot show whether they clump. If they do, this limit has less confidence than stated."
        return [Note("tolerance_confidence", text, "Read the confidence as approximate, or use a prediction interval.")]

    @cached_property
    def pred_se(self) -> Floats:
        # A history without events has none, so δ is counted in that of about one event.
        model = self.model
        return np.where(model.pred_se > 0, model.pred_se, np.sqrt(model.future.size / model.history.size.sum()))

    def replicates(self, rng: Generator, count: int) -> Pivots:
        model, settings, unit = self.model, self.settings, self.pred_se[:, None]
        drawn = self._uncertainty(rng, count)
        # Spreading each count over the unit beyond it keeps its quantiles, and gives them a Monte Carlo error.
        slack = rng.random(count) / unit if model.is_discrete else np.zeros_like(unit)
        if settings.content is None:
            errors = (drawn.future() - self.expected[:, None]) / unit
            return Pivots(prediction_pivots(errors, model.future.together, settings, slack))
        distances = [
            content_distance(drawn.law(index), np.full(count, centre), settings.alternative, settings.content)
            for index, centre in enumerate(self.expected)
        ]
        return Pivots((np.array(distances) / unit + slack)[:, None])

    def bounds(self, pivots: Pivots | None) -> Bounds:
        assert pivots
        tails = self.settings.tails
        tables = [list(zip(map(CoverageTable, of_set), tails, strict=True)) for of_set in pivots.values]
        deltas = np.array([[table.quantile(1 - tail.alpha) for table, tail in of_set] for of_set in tables])
        errors = np.array([[table.quantile_error(1 - tail.alpha) for table, tail in of_set] for of_set in tables])
        (lower, upper), (highest, lowest) = self.sides(deltas, errors), self._narrowest()
        return Bounds(self._finished(lower, highest, -1), self._finished(upper, lowest, 1))

    def _narrowest(self) -> tuple[Floats, Floats]:
        """The narrowest limits allowed: those that chance alone needs, even if a history happens to vary less."""
        model, settings = self.model, self.settings
        if model.is_rare:
            exact = Exact(model, settings).bounds(None)
            return exact.lower.limit, exact.upper.limit
        count = len(self.expected)
        # A posterior admits no less than chance, and at a level below a half the limits are meant to be narrow.
        if model.is_discrete or settings.tails[0].alpha >= 0.5:
            return np.full(count, np.inf), np.full(count, -np.inf)
        content = 1 - (settings.alpha if settings.content is None else 1 - settings.content) / settings.sides
        lower, upper = np.transpose([model.future_law(index).bounds(content) for index in range(count)])
        return lower, upper

    def _finished(self, side: Side, narrowest: Floats, sign: int) -> Side:
        if self.model.is_discrete:
            side = replace(side, limit=sign * np.floor(sign * side.limit) + 0.0)  # never minus zero
        return self.widened(side, narrowest, sign)

    def diagram(self, pivots: Pivots | None, bounds: Bounds) -> Diagram:
        assert pivots
        curves, cuts = [], []
        for values, tail in zip(pivots.values[0], self.settings.tails, strict=True):
            table = CoverageTable(values)
            shares = np.linspace(max(1 - 6 * tail.alpha, (1 - tail.alpha) / 2), 1 - tail.alpha / 3, _CURVE_POINTS)
            label = "Both limits" if tail.name == "both" else f"{tail.name.capitalize()} limit"
            curves.append(Curve(label, np.array([table.quantile(share) for share in shares]), 100 * shares))
            cuts.append(table.quantile(1 - tail.alpha))
        caption = "The further a limit lies from the expected value, the more draws it holds. A vertical line marks δ"
        caption += " of the first set of limits." if len(pivots.values) > 1 else "."
        return Diagram("Draws held", "δ, in standard errors", "Draws held, %", caption, curves, cuts)

    def sentence(self, seed: int) -> str:
        return (
            f"The limits allow for the uncertainty of the estimates, through {self.model.uncertainty_source} "
            f"({self.settings.nboot:,} draws, seed {seed})."
        )


class Auto(Calibrated):
    """Takes small_sample where validation finds that calibration falls short, and calibrates elsewhere."""

    def resolved(self) -> Method:
        if self.model.calibration_falls_short(self.settings):
            return SmallSample(self.model, self.settings)
        return super().resolved()
