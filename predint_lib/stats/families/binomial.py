"""Events out of a group: the quasi-binomial and the beta-binomial model."""

import math
from abc import abstractmethod

import numpy as np
from scipy import special

from predint_lib.common.arrays import Floats
from predint_lib.common.digits import percent
from predint_lib.errors import NoLimitsError, Note
from predint_lib.stats.families.base import ENOUGH_CLUSTERS, advising_auto
from predint_lib.stats.families.discrete import PHI_FLOOR, SMALL_COUNT, DiscreteModel
from predint_lib.stats.numerics import rare_events
from predint_lib.stats.numerics.laws import BetaBinomialLaw, Numbers
from predint_lib.stats.numerics.rare_events import RHO_CAP, quasi_rho
from predint_lib.stats.settings import Settings

_WEAK_DISPERSION = 3  # below this φ, ρ often comes out at its floor
_LINK_REACH = 36  # beyond this logit, a proportion rounds to 1


def _whole_animals(size: Numbers) -> tuple[Numbers, Numbers]:
    """How a size that is not whole, such as a poly-k adjusted one, is simulated.

    It has its whole animals only, so that events never exceed it. The second number is the factor on their odds that
    makes up for the rest.
    """
    return np.floor(size), np.maximum(size, 1) / np.maximum(np.floor(size), 1)


class BinomialModel(DiscreteModel):
    @abstractmethod
    def rho(self, size: float) -> float:
        """The correlation within a group of this size."""

    @property
    def mean_fact(self) -> tuple[str, str]:
        return "Proportion", percent(self.hist_mean)

    def law(self, size: float) -> BetaBinomialLaw:
        whole, stretch = _whole_animals(size)
        prob = self.hist_mean * stretch / (1 + self.hist_mean * (stretch - 1))
        return BetaBinomialLaw(int(whole), float(prob), self.rho(size))

    def law_at(self, size: Numbers, link: Floats, excess: Floats) -> BetaBinomialLaw:
        rho = np.minimum(excess * self.relative_excess(size) / np.maximum(size - 1, 1), RHO_CAP)
        whole, stretch = _whole_animals(size)
        return BetaBinomialLaw(whole, special.expit(np.clip(link + np.log(stretch), -_LINK_REACH, _LINK_REACH)), rho)

    def log_unit_variance(self, link: Floats) -> Floats:
        return special.log_expit(link) + special.log_expit(-link)

    @property
    def link_estimate(self) -> float:
        return float(special.logit((self.history.y.sum() + 0.25) / (self.history.size.sum() + 0.5)))

    def highest_phi(self, for_tolerance: bool) -> float:
        return self.typical_size

    def unit_variance(self, mean: Floats) -> Floats:
        return mean * (1 - mean)

    def estimate(self) -> Floats:
        if len(self.history.y) > 1 and self.history.size.max() == 1:
            raise NoLimitsError(
                "Every historical group has a size of 1, so the variation between groups is unknown. "
                "If each row is one animal, name the column of its control group as `cluster`."
            )
        return super().estimate()

    @property
    def scarcer_events(self) -> float:
        return float(min(self.history.y.sum(), (self.history.size - self.history.y).sum()))

    @property
    def possible(self) -> tuple[float, Floats]:
        return 0.0, self.future.size

    def exact_pair(self, size: float, phi: float, tail: float, confidence: float | None) -> tuple[int, int]:
        events, total = float(self.history.y.sum()), float(self.history.size.sum())
        # A size that is not whole gets the outer limit of its two neighbours.
        fewest = rare_events.binomial_limits(events, total, phi, math.floor(size), tail, confidence)[0]
        most = rare_events.binomial_limits(events, total, phi, math.ceil(size), tail, confidence)[1]
        return fewest, min(most, math.floor(size))

    def stabilised(self, y: Floats) -> Floats:
        # Anscombe's arcsine transform.
        return 2 * np.arcsin(np.sqrt((y + 3 / 8) / (self.history.size[:, None] + 3 / 4)))

    def inflation(self, size: float) -> float:
        return 1 + (size - 1) * self.rho(size)


class QuasiBinomial(BinomialModel):
    title = "quasi-binomial"

    def estimate(self) -> Floats:
        return np.maximum(super().estimate(), [0, PHI_FLOOR])

    def predict(self) -> None:
        super().predict()
        self.note_floored_phi("binomial")
        sizes = np.concatenate([self.history.size, self.future.size])
        if np.any((sizes > 1) & (sizes <= self.dispersion)):
            self.notes.append(
                Note(
                    "small_clusters",
                    f"Some groups are no larger than the dispersion ({self.dispersion:.3g}), which no such group can "
                    f"reach; they were simulated with a correlation of {RHO_CAP}. The beta_binomial model suits "
                    "small groups better.",
                )
            )

    def rho(self, size: float) -> float:
        return quasi_rho(self.dispersion, size)

    def prediction_variance(self, size: Floats, mean: Floats, dispersion: Floats) -> Floats:
        # var(y*) + var(n* π̂) = φ n* π(1 − π) (1 + n*/N)
        return size * (1 + size / self.history.size.sum()) * (dispersion * mean * (1 - mean))


class BetaBinomial(BinomialModel):
    title = "beta-binomial"
    symbol = "ρ"
    symbol_meaning = "the correlation within a group; 0 is chance alone"

    def fit_batch(self, y: Floats) -> tuple[Floats, Floats, int]:
        """The pooled proportion, and the analysis-of-variance correlation of Lui et al. (2000)."""
        size = self.history.size
        clusters, total, events = len(size), size.sum(), y.sum(axis=0)
        squares = np.einsum("hb,hb,h->b", y, y, 1 / size)
        between = (squares - events**2 / total) / (clusters - 1)
        within = (events - squares) / (total - clusters)
        typical_size = (total**2 - (size**2).sum()) / ((clusters - 1) * total)
        spread = between + (typical_size - 1) * within  # ρ = (B − W) / (B + (n₀ − 1) W)
        mixed = (events > 0) & (events < total)
        rho = np.divide(between - within, spread, out=np.zeros_like(spread), where=mixed & (spread > 0))
        return np.clip(events, 0.5, total - 0.5) / total, np.maximum(rho, self._rho_floor), 0

    @property
    def _rho_floor(self) -> float:
        # A fixed floor would swamp very large groups.
        return min(1e-5, 0.001 / max(self.history.size.max() - 1, 1))

    def estimate(self) -> Floats:
        # Half an event is a device for refits; the history itself keeps its true proportion.
        return np.array([self.history.y.sum() / self.history.size.sum(), super().estimate()[1]])

    def predict(self) -> None:
        super().predict()
        if self.is_rare:
            return
        if self.dispersion <= self._rho_floor:
            text = f"The groups vary no more than binomial chance allows, so ρ was raised to {self._rho_floor:.3g}."
            self.notes.append(Note("underdispersed", text))
        elif self.dispersion > RHO_CAP:
            self.notes.append(Note("all_or_none", f"Groups respond all or none; they were simulated at ρ = {RHO_CAP}."))

    def rho(self, size: float) -> float:
        return min(self.dispersion, RHO_CAP)

    def highest_phi(self, for_tolerance: bool) -> float:
        # This model takes a history that varies no more than chance at its word. Where groups and events are many,
        # validation finds that safe for prediction, so there the cap opens only as the observed φ rises above 1.
        clusters = len(self.history.y)
        is_thin = clusters < ENOUGH_CLUSTERS or self.scarcer_events < SMALL_COUNT * clusters
        if for_tolerance or is_thin or self.has_large_future:
            return super().highest_phi(for_tolerance)
        return min(super().highest_phi(for_tolerance), 1.01 + 50 * max(self.observed_phi - 1, 0) ** 2)

    def relative_excess(self, size: Numbers) -> Numbers:
        return np.maximum(size - 1, 1) / (self.typical_size - 1)

    def prediction_variance(self, size: Floats, mean: Floats, dispersion: Floats) -> Floats:
        # As published, this treats the history as one cluster. Calibration corrects for that and covers better with it.
        return self._variance(size, mean, dispersion, float(self.history.size.sum()))

    def asymptotic(self, alpha: float, sides: int, draws: int) -> tuple[Floats, Floats]:
        size = self.history.size
        variance = self._variance(self.future.size, self.parameters[0], self.parameters[1], size @ size / size.sum())
        return super().asymptotic(alpha, sides, draws)[0], np.sqrt(variance)

    def _variance(self, size: Floats, mean: Floats, rho: Floats, cluster_size: float) -> Floats:
        # var(y*) + n*² var(π̂), where var(π̂) = π(1 − π) (1 + (n − 1) ρ) / N for clusters of size n.
        of_estimate = (1 + (cluster_size - 1) * rho) / self.history.size.sum()
        return mean * (1 - mean) * (size * (1 + (size - 1) * rho) + size**2 * of_estimate)

    @property
    def _is_weakly_dispersed(self) -> bool:
        """Refits cannot have ρ below its floor, which narrows calibrated limits where ρ may have come out low."""
        return len(self.history.y) < 2 * ENOUGH_CLUSTERS and self.observed_phi < _WEAK_DISPERSION

    def calibration_falls_short(self, settings: Settings) -> bool:
        return self._is_weakly_dispersed or super().calibration_falls_short(settings)

    def simultaneous_caveats(self) -> list[Note]:
        clusters = len(self.history.y)
        if self.future.together == 1 or self.is_sparse or not self._is_weakly_dispersed:
            return super().simultaneous_caveats()
        text = (
            f"With {clusters} control groups that differ little, beta-binomial limits for several future groups tend "
            "to be slightly too narrow."
        )
        return [advising_auto("weak_dispersion", text)]

    def tolerance_caveats(self) -> list[Note]:
        text = "Where groups differ this little, beta-binomial tolerance limits have less confidence than stated."
        own = [advising_auto("tolerance_confidence", text)]
        return super().tolerance_caveats() or (own if self.observed_phi < _WEAK_DISPERSION else [])
