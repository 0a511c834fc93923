"""Counts over an exposure: what count models share, and the quasi-Poisson model."""

from abc import abstractmethod

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.common.digits import number
from predint_lib.stats.families.discrete import PHI_FLOOR, DiscreteModel
from predint_lib.stats.numerics import rare_events
from predint_lib.stats.numerics.laws import GammaPoissonLaw, Numbers

_LINK_REACH = 50  # this far from its estimate, a log rate has no weight, and must not overflow


class CountModel(DiscreteModel):
    @abstractmethod
    def kappa(self, exposure: float) -> float:
        """The κ in the variance μ + κμ² of a count with this exposure."""

    @property
    def mean_fact(self) -> tuple[str, str]:
        return "Rate", number(self.hist_mean)

    def law(self, size: float) -> GammaPoissonLaw:
        return GammaPoissonLaw(size * self.hist_mean, self.kappa(size))

    def law_at(self, size: Numbers, link: Floats, excess: Floats) -> GammaPoissonLaw:
        mean = size * np.exp(np.clip(link, self.link_estimate - _LINK_REACH, self.link_estimate + _LINK_REACH))
        return GammaPoissonLaw(mean, excess * self.relative_excess(size) / mean)

    def log_unit_variance(self, link: Floats) -> Floats:
        return link

    @property
    def link_estimate(self) -> float:
        return float(np.log((self.history.y.sum() + 0.25) / self.history.size.sum()))

    def unit_variance(self, mean: Floats) -> Floats:
        return mean

    @property
    def possible(self) -> tuple[float, float]:
        return 0.0, np.inf

    def exact_pair(self, size: float, phi: float, tail: float, confidence: float | None) -> tuple[int, int]:
        events, total = float(self.history.y.sum()), float(self.history.size.sum())
        return rare_events.count_limits(events, size / total, phi, tail, confidence)

    def stabilised(self, y: Floats) -> Floats:
        # Anscombe's root transform.
        return 2 * np.sqrt((y + 3 / 8) / self.history.size[:, None])

    def inflation(self, size: float) -> float:
        return 1 + self.kappa(size) * size * self.hist_mean


class QuasiPoisson(CountModel):
    title = "quasi-Poisson"

    def estimate(self) -> Floats:
        return np.maximum(super().estimate(), [0, PHI_FLOOR])

    def predict(self) -> None:
        super().predict()
        self.note_floored_phi("Poisson")

    def kappa(self, exposure: float) -> float:
        return (self.dispersion - 1) / (exposure * self.hist_mean) if self.hist_mean else 0.0

    def prediction_variance(self, size: Floats, mean: Floats, dispersion: Floats) -> Floats:
        # var(y*) + var(t* λ̂) = φ t* λ (1 + t*/T)
        return size * (1 + size / self.history.size.sum()) * (dispersion * mean)
