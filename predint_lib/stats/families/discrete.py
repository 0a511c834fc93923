"""What the binomial and the count families share: clusters with a size, and a mean with a dispersion."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from predint_lib.common.arrays import Floats
from predint_lib.common.digits import number
from predint_lib.errors import NoLimitsError, Note
from predint_lib.stats.families.base import (
    ENOUGH_CLUSTERS,
    FEWEST_VALIDATED,
    Model,
    Plausible,
    Refits,
    Uncertainty,
    advising_auto,
)
from predint_lib.stats.numerics.laws import CountLaw, Numbers
from predint_lib.stats.numerics.posterior import ChosenLaws, CountPosterior
from predint_lib.stats.settings import Settings

PHI_FLOOR = 1.001  # the samplers need some overdispersion
RARE_EVENTS = 5  # with fewer in the whole history, too many refits have none, and the limits are exact
ENOUGH_EVENTS = 8  # with fewer, the history cannot show whether events come in clumps
_EVENTS_TO_CALIBRATE = 20  # with fewer, validation finds calibration short
_MOST_KEPT_IN_ORDER = 50  # beyond this many events, calibrated limits rise steadily with them
SMALL_COUNT = 5  # a group that expects fewer has a law with coarse steps
# Beyond these, building tables costs more than it saves.
_WIDEST_TABLE = 2**14
_MOST_TABLES = 2000
_EXACT_SUMS = 2.0**53  # floats hold every whole number below it


class _Sampler:
    """Draws clusters of given sizes, with one distribution for each distinct size."""

    def __init__(self, sizes: Floats, law: Callable[[float], CountLaw], tabulate: bool = True) -> None:
        rows = defaultdict(list)
        for row, size in enumerate(sizes.tolist()):
            rows[size].append(row)
        self.clusters = len(sizes)
        self.kinds = [(law(size), np.array(rows[size])) for size in sorted(rows)]
        self.tabulate = tabulate and len(rows) <= _MOST_TABLES
        self.widest_table = _WIDEST_TABLE // max(1, len(rows) // 100)

    def _draw_from(self, law: CountLaw, rng: Generator, shape: tuple[int, int]) -> Floats:
        has_table = self.tabulate and law.width <= self.widest_table
        return law.draw_from_table(rng, shape) if has_table else law.draw(rng, shape).astype(float)

    def draw(self, rng: Generator, count: int) -> Floats:
        if len(self.kinds) == 1:
            return self._draw_from(self.kinds[0][0], rng, (self.clusters, count))
        drawn = np.empty((self.clusters, count))
        for law, rows in self.kinds:
            drawn[rows] = self._draw_from(law, rng, (len(rows), count))
        return drawn

    def draw_in_one_study(self, rng: Generator, count: int) -> Floats:
        drawn = np.empty((self.clusters, count))
        uniform = rng.random(count)
        for law, rows in self.kinds:
            drawn[rows] = law.draw_given(rng, np.broadcast_to(law.cluster_effect(uniform), (len(rows), count)))
        return drawn


class DiscreteModel(Model):
    """The base of the binomial and count models. Its parameters are the proportion or rate, and the dispersion.

    A family extends BinomialModel or CountModel, which leave two methods open: `prediction_variance`, and `rho` or
    `kappa`. Unless it overrides `fit_batch`, its dispersion is Pearson's φ.
    """

    is_discrete = True
    symbol: ClassVar[str] = "φ"
    symbol_meaning: ClassVar[str] = "the variance as a multiple of what chance alone would give"
    uncertainty_source = "draws from the posterior distribution of the mean and the dispersion"
    dispersion: float

    def fit_batch(self, y: Floats) -> tuple[Floats, Floats, int]:
        """The mean and dispersion of each column of `y`, and how many fits did not converge."""
        # Refits keep a dispersion below 1: flooring them makes the limits too narrow.
        size, groups = self.history.size, len(y)
        if y.shape[1] > 1 and self._has_one_size and groups * (sums := y.sum(axis=0)).max() ** 2 < _EXACT_SUMS:
            # Draws are whole numbers, so this shorter formula loses nothing to rounding.
            squares = (groups * np.einsum("hb,hb->b", y, y) - sums * sums) / (groups * size[0])
            return (mean := sums / size.sum()), self._phi(mean, squares), 0
        return *self.pearson(y), 0

    @abstractmethod
    def prediction_variance(self, size: Floats, mean: Floats, dispersion: Floats) -> Floats:
        """The variance of a future value less its estimate, for each size (row) and fit (column)."""

    @abstractmethod
    def law(self, size: float) -> CountLaw: ...

    @abstractmethod
    def unit_variance(self, mean: Floats) -> Floats:
        """The variance at size 1 without overdispersion."""

    @abstractmethod
    def inflation(self, size: float) -> float:
        """The factor by which overdispersion raises the variance of a cluster of this size."""

    @abstractmethod
    def stabilised(self, y: Floats) -> Floats:
        """Each column of `y` on the scale where its variance is about `inflation` over size, whatever the mean."""

    @abstractmethod
    def exact_pair(self, size: float, phi: float, tail: float, confidence: float | None) -> tuple[int, int]:
        """The exact conditional limits for one future size."""

    @property
    @abstractmethod
    def mean_fact(self) -> tuple[str, str]:
        """The name of the mean, and its value as text."""

    @abstractmethod
    def law_at(self, size: Numbers, link: Floats, excess: Floats) -> CountLaw:
        """A batch of laws, from the mean on its link scale and the φ − 1 of a cluster of `typical_size`."""

    @abstractmethod
    def log_unit_variance(self, link: Floats) -> Floats: ...

    @property
    @abstractmethod
    def link_estimate(self) -> float:
        """The mean on the logit or log scale, with a quarter of an event added so that it is always finite."""

    @cached_property
    def typical_size(self) -> float:
        """The size of the cluster that an average animal, or unit of exposure, is in: Σn² / Σn."""
        return float((self.history.size**2).sum() / self.history.size.sum())

    def relative_excess(self, size: Numbers) -> Numbers:
        """The φ − 1 of a cluster of this size, over that of a typical one."""
        return 1.0

    @property
    def relative_size(self) -> Floats:
        return np.broadcast_to(self.relative_excess(self.future.size), self.future.size.shape)

    def highest_phi(self, for_tolerance: bool) -> float:
        """The most that the prior allows a typical cluster."""
        return np.inf

    @property
    def scarcer_events(self) -> float:
        return float(self.history.y.sum())

    def pearson(self, y: Floats) -> tuple[Floats, Floats]:
        """The pooled mean and Pearson's dispersion of each column; 0 where the dispersion is undefined."""
        size, total = self.history.size[:, None], self.history.size.sum()
        mean, deviation = y.sum(axis=0) / total, y / size
        deviation -= mean  # φ = Σ n (y/n − mean)² / (V(mean) (H − 1))
        # Equal proportions must give exactly 0, whatever the rounding.
        squares = np.einsum("hb,hb,h->b", deviation, deviation, size[:, 0])
        squares[squares < 1e-26 * total * mean**2] = 0
        return mean, self._phi(mean, squares)

    def _phi(self, mean: Floats, squares: Floats) -> Floats:
        variance = self.unit_variance(mean) * (len(self.history.size) - 1)
        if variance.min() > 0:
            return squares / variance
        return np.divide(squares, variance, out=np.zeros_like(mean), where=variance > 0)

    @cached_property
    def _has_one_size(self) -> bool:
        return len(set(self.history.size.tolist())) == 1

    @cached_property
    def observed_phi(self) -> float:
        return float(self.pearson(self.history.y[:, None])[1][0])

    def estimate(self) -> Floats:
        if len(self.history.y) < 2:
            raise NoLimitsError(
                "There is only one historical control group, so the variation between groups is unknown. "
                "Limits need at least 2 groups, and 10 or more to be reliable."
            )
        mean, dispersion, unconverged = self.fit_batch(self.history.y[:, None])
        if unconverged:
            raise NoLimitsError("The fit did not converge. Check for a mistyped value, or choose the default model.")
        return np.array([mean[0], dispersion[0]])

    def predict(self) -> None:
        self.hist_mean, self.dispersion = self.parameters.tolist()
        self.expected = self.future.size * self.hist_mean
        variance = self.prediction_variance(self.future.size[:, None], self.parameters[:1], np.array([self.dispersion]))
        self.pred_se = np.sqrt(variance[:, 0])

    @property
    def rarity(self) -> str:
        return f"{self.scarcer_events:g} in all, with a dispersion of {max(self.observed_phi, 1):.3g}"

    def note_floored_phi(self, distribution: str) -> None:
        if self.observed_phi < PHI_FLOOR and not self.is_rare:
            self.notes.append(
                Note(
                    "underdispersed",
                    f"The groups vary no more than {distribution} chance allows (dispersion {self.observed_phi:.3g}), "
                    f"so the dispersion was raised to {PHI_FLOOR}.",
                )
            )

    @property
    def effective_events(self) -> float:
        """How many independent events would tell as much as the history's clumped ones."""
        return self.scarcer_events / max(self.observed_phi, 1)

    @property
    def is_rare(self) -> bool:
        return self.effective_events < RARE_EVENTS - 1e-9

    @property
    def is_nearly_rare(self) -> bool:
        return self.effective_events < 2 * RARE_EVENTS and len(self.history.y) >= FEWEST_VALIDATED

    @property
    def scarce_side(self) -> str | None:
        if self.observed_phi >= PHI_FLOOR or self.scarcer_events > _MOST_KEPT_IN_ORDER:
            return None
        return "upper" if self.scarcer_events == self.history.y.sum() else "lower"

    def with_fewer_events(self) -> Iterator[tuple[int, Model]]:
        size, events = self.history.size, int(self.scarcer_events)
        for fewer in range(events - 1, RARE_EVENTS - 2, -1):
            # While φ is at its floor only the total counts, so it can be spread evenly.
            mean = (fewer if self.scarce_side == "upper" else size.sum() - fewer) / size.sum()
            history = replace(self.history, y=size * mean)
            yield fewer, type(self)(history, self.future, np.array([mean, self.dispersion]))

    def exact_limits(self, tail: float, confidence: float | None) -> tuple[Floats, Floats]:
        phi = max(self.observed_phi, 1)
        lower, upper = np.transpose(
            [self.exact_pair(size, phi, tail, confidence) for size in self.future.size.tolist()]
        )
        return lower, upper

    def _shared_law(self, size: float) -> CountLaw:
        """A past and a future group of one size share a law, and so its tables."""
        return self._laws.get(size) or self._laws.setdefault(size, self.law(size))

    @cached_property
    def _laws(self) -> dict[float, CountLaw]:
        return {}

    @cached_property
    def _history_sampler(self) -> _Sampler:
        return _Sampler(self.history.size, self._shared_law)

    @cached_property
    def _future_sampler(self) -> _Sampler:
        return _Sampler(self.future.size, self._shared_law)

    @cached_property
    def _future_laws(self) -> dict[int, CountLaw]:
        return {int(row): law for law, rows in self._future_sampler.kinds for row in rows}

    def refit(self, rng: Generator, count: int) -> Refits:
        y, size = self._history_sampler.draw(rng, count), self.future.size[:, None]
        mean, dispersion, unconverged = self.fit_batch(y)
        variance = self.prediction_variance(size, mean, dispersion) * self.refit_shrinkage(y, dispersion)
        return Refits(size * mean, np.sqrt(variance), unconverged)

    def refit_shrinkage(self, y: Floats, dispersion: Floats) -> Floats | float:
        """A factor on each refit's prediction variance, for a fit that cannot express too little variation."""
        return 1.0

    def draw_history(self, rng: Generator) -> Floats:
        return self._history_sampler.draw(rng, 1)[:, 0]

    def draw_future(self, rng: Generator, count: int) -> Floats:
        return self._draw_future(self._future_sampler, rng, count)

    def _draw_future(self, sampler: _Sampler, rng: Generator, count: int) -> Floats:
        if self.future.same_study and self.future.together > 1:
            return sampler.draw_in_one_study(rng, count)
        return sampler.draw(rng, count)

    def uncertainty(self) -> Uncertainty:
        sizes = self.future.size

        @cache
        def posterior(for_tolerance: bool) -> CountPosterior:
            return CountPosterior(self, self.history.y, self.history.size, self.highest_phi(for_tolerance))

        def future(rng: Generator, count: int) -> Floats:
            law = partial(posterior(False).law, chosen=posterior(False).choose(rng, count))
            return self._draw_future(_Sampler(sizes, law, tabulate=False), rng, count)

        def law(rng: Generator, count: int, index: int) -> ChosenLaws:
            return ChosenLaws(posterior(True), float(sizes[index]), posterior(True).choose(rng, count))

        return lambda rng, count: Plausible(partial(future, rng, count), partial(law, rng, count))

    def calibration_falls_short(self, settings: Settings) -> bool:
        is_short = len(self.history.y) < ENOUGH_CLUSTERS or self.effective_events < _EVENTS_TO_CALIBRATE
        is_erratic = self.scarce_side is not None or bool(self.simultaneous_caveats())
        return is_short or is_erratic or self.has_large_future or settings.is_tolerance_interval

    @property
    def shortness_is_allowed_for(self) -> bool:
        return len(self.history.y) >= FEWEST_VALIDATED

    def future_law(self, index: int) -> CountLaw:
        return self._future_laws[index]

    def _residuals_of(self, y: Floats) -> Floats:
        weight = np.array([size / self.inflation(size) for size in self.history.size.tolist()])
        values = self.stabilised(y)
        return np.sqrt(weight)[:, None] * (values - (values * weight[:, None]).sum(axis=0) / weight.sum())

    def residuals(self) -> Floats:
        return self._residuals_of(self.history.y[:, None])[:, 0]

    def simulated_residuals(self, rng: Generator, count: int) -> Floats:
        return self._residuals_of(self._history_sampler.draw(rng, count))

    def comparable_history(self) -> Floats:
        return self.future.size[:, None] * (self.history.y / self.history.size)

    @property
    def is_sparse(self) -> bool:
        """Whether the events are too few to show the far tail, which several future groups reach into."""
        clusters = len(self.history.y)
        return self.effective_events < ENOUGH_EVENTS and clusters < ENOUGH_CLUSTERS * self.future.together

    def simultaneous_caveats(self) -> list[Note]:
        """The corners of the validation grid in which 10 or more clusters are not enough."""
        if self.future.together == 1 or self.future.same_study or not self.is_sparse:
            return []
        text = (
            "The history has too few events (or non-events) to show how far they cluster in single groups. If "
            f"they do, one of {self.future.together} future groups will pass its limit more often than stated."
        )
        return [advising_auto("sparse_events", text)]

    def tolerance_caveats(self) -> list[Note]:
        if np.minimum(self.expected, self.possible[1] - self.expected).min() >= SMALL_COUNT and not self.is_rare:
            return []
        text = (
            "With so few events (or non-events) in a group, one more changes the content a lot, and the confidence "
            "of a tolerance interval can fall well short of the stated one."
        )
        return [advising_auto("tolerance_confidence", text)]

    @property
    def sentence(self) -> str:
        dispersion = f"{self.symbol} = {number(self.dispersion, 4)}"
        return f"A {self.title} model allowed for variation between groups ({dispersion})."

    @property
    def facts(self) -> list[tuple[str, str]]:
        dispersion = f"{number(self.dispersion, 4)} ({self.symbol_meaning})"
        return [*super().facts, self.mean_fact, (f"Dispersion {self.symbol}", dispersion)]
