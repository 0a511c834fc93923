"""Counts over an exposure: the quasi-Poisson and the negative binomial model."""

from abc import abstractmethod

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.common.digits import number
from predint_lib.errors import Note
from predint_lib.stats.families.discrete import PHI_FLOOR, DiscreteModel
from predint_lib.stats.numerics import rare_events
from predint_lib.stats.numerics.count_likelihood import Likelihood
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


class NegativeBinomial(CountModel):
    """The count model with the variance μ + κμ², fitted by maximum likelihood."""

    title = "negative binomial"
    symbol = "κ"
    symbol_meaning = "the variance is μ + κμ²; 0 is chance alone"

    def fit_batch(self, y: Floats) -> tuple[Floats, Floats, int]:
        rate, phi = self.pearson(y)
        exposure, kappa, unconverged = self.history.size, np.zeros_like(rate), 0
        inflation = phi * (len(y) - 1) / len(y)
        # With equal exposures the likelihood has one peak, and it is at κ = 0 unless the variance exceeds the mean.
        searched = np.flatnonzero(inflation > 1 if np.ptp(exposure) == 0 else rate > 0)
        if len(searched):
            start = np.log1p(np.maximum(inflation[searched] - 1, 0) * exposure.max() / exposure.mean())
            likelihood = Likelihood(y.take(searched, axis=1), exposure[:, None])
            rate[searched], kappa[searched], unconverged = likelihood.maximise(start)
        return rate, kappa, unconverged

    def refit_shrinkage(self, y: Floats, dispersion: Floats) -> Floats:
        # κ stops at 0. Like a floor on φ, that would hide how far a refit can fall short, and narrow the limits.
        inflation = self.pearson(y)[1] * (len(y) - 1) / len(y)
        return np.where((dispersion == 0) & (inflation > 0), np.minimum(inflation, 1), 1)

    @property
    def numbers_per_replicate(self) -> int:
        # The search holds many arrays at once, and is fastest while they all stay in the processor's cache.
        return 15 * len(self.history.y) + len(self.future.size)

    def predict(self) -> None:
        super().predict()
        if self.dispersion == 0 and not self.is_rare:
            text = "The groups vary no more than Poisson chance allows, so κ is 0: the model is the Poisson model."
            self.notes.append(Note("underdispersed", text))

    def kappa(self, exposure: float) -> float:
        return self.dispersion

    def relative_excess(self, size: Numbers) -> Numbers:
        return size / self.typical_size

    def prediction_variance(self, size: Floats, mean: Floats, dispersion: Floats) -> Floats:
        exposure = self.history.size[:, None]
        # var(λ̂) is the inverse of the Fisher information, Σ t / (λ (1 + κtλ)).
        of_rate = mean / (exposure / (1 + dispersion * exposure * mean)).sum(axis=0)
        return size * mean * (1 + dispersion * size * mean) + size**2 * of_rate
