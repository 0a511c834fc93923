"""The negative binomial model: variance μ + κμ², fitted by maximum likelihood."""

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.errors import Note
from predint_lib.stats.families.poisson import CountModel
from predint_lib.stats.numerics.count_likelihood import Likelihood
from predint_lib.stats.numerics.laws import Numbers


class NegativeBinomial(CountModel):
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
