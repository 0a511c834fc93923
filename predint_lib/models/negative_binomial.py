"""The negative binomial model, variance μ + κμ², by maximum likelihood on all replicates at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from predint_lib.arrays import Floats, Ints
from predint_lib.errors import Note
from predint_lib.models.newton import minimise
from predint_lib.models.poisson import CountModel


def _stirling_error(x: Floats) -> Floats:
    """log Γ(x) less Stirling's approximation of it."""
    inverse = 1 / x
    square = inverse * inverse
    error = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
    small = x < 12
    few = x[small]
    error[small] = special.gammaln(few) - (few - 0.5) * np.log(few) + few - 0.5 * np.log(2 * np.pi)
    return error


@dataclass(frozen=True)
class _Deviance:
    """Minus twice the log likelihood with the rate profiled out, as a function of log(1 + κ · the largest mean)."""

    y: Floats
    exposure: Floats  # one row for each cluster

    def restricted(self, replicates: Ints) -> "_Deviance":
        return _Deviance(self.y[:, replicates], self.exposure)

    @cached_property
    def _pooled(self) -> Floats:
        return self.y.sum(axis=0) / self.exposure.sum()

    def kappa(self, x: Floats) -> Floats:
        return np.expm1(x[0]) / (self._pooled * self.exposure.max())

    def rate(self, kappa: Floats) -> Floats:
        rate = self._pooled
        if np.ptp(self.exposure) == 0:
            return rate
        for _ in range(50):
            # Newton's method on the log rate, in which the likelihood is concave.
            mean = self.exposure * rate
            weight = 1 / (1 + kappa * mean)
            score = np.einsum("hb,hb->b", self.y - mean, weight)
            curvature = np.einsum("hb,hb,hb->b", 1 + kappa * self.y, mean, weight * weight)
            step = np.clip(score / curvature, -1, 1)
            rate = rate * np.exp(step)
            if np.abs(step).max() < 1e-5:
                break
        return rate

    def __call__(self, x: Floats) -> Floats:
        # Written around y - mean, since differences of log-gammas lose every digit at large counts or small κ.
        kappa = np.maximum(self.kappa(x), 1e-40)
        y, shape, mean = self.y, 1 / kappa, self.exposure * self.rate(kappa)
        inflation, error = 1 + kappa * y, y - mean
        terms = y * np.log1p(np.maximum(error / (mean * inflation), -1 + 1e-15))
        terms -= shape * np.log1p(kappa * error / (1 + kappa * mean))
        terms += 0.5 * np.log(inflation) - _stirling_error(y + shape)
        return 2 * (terms.sum(axis=0) + len(y) * _stirling_error(shape))


class NegativeBinomial(CountModel):
    def fit_batch(self, y: Floats) -> tuple[Floats, Floats, int]:
        rate, phi = self.pearson(y)
        kappa = np.zeros_like(rate)
        exposure = self.history.size
        # With equal exposures the likelihood has one peak, and it is at κ = 0 unless the variance exceeds the mean.
        one_peak = np.ptp(exposure) == 0
        searched = np.flatnonzero(phi * (len(y) - 1) > len(y) if one_peak else rate > 0)
        if not len(searched):
            return rate, kappa, 0
        deviance = _Deviance(y[:, searched], exposure[:, None])
        excess = np.maximum(phi[searched] * (len(y) - 1) / len(y) - 1, 0)
        start = np.log1p(excess * exposure.max() / exposure.mean())[None]
        optimum = minimise(deviance, start, may_have_several_minima=not one_peak)
        kappa[searched] = deviance.kappa(optimum.x)
        rate[searched] = deviance.rate(kappa[searched])
        return rate, kappa, int((~optimum.converged).sum())

    def predict(self) -> None:
        super().predict()
        if self.dispersion == 0 and not self.is_rare:
            text = "The groups vary no more than Poisson chance allows, so κ is 0: the model is the Poisson model."
            self.notes.append(Note("underdispersed", text))

    def kappa(self, exposure: float) -> float:
        return self.dispersion

    def prediction_variance(self, size: Floats, mean: Floats, dispersion: Floats) -> Floats:
        exposure = self.history.size[:, None]
        of_rate = mean / (exposure / (1 + dispersion * exposure * mean)).sum(axis=0)
        return size * mean * (1 + dispersion * size * mean) + size**2 * of_rate
