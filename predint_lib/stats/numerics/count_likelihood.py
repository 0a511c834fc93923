"""The negative binomial likelihood, variance μ + κμ², maximised for all replicates at once.

The search runs over x = log(1 + κ · the largest mean), with the rate profiled out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.stats.numerics.newton import LARGEST, minimise

_ALMOST_POISSON = 1e-5
_SECANT_STEPS = 10
_SETTLED = 3e-5
# Within this ratio of exposures, a second peak has the Poisson model as its rival.
_SIMILAR_EXPOSURES = 5


def _stirling_error(x: Floats) -> Floats:
    """log Γ(x) less Stirling's approximation of it."""
    inverse = 1 / x
    square = inverse * inverse
    error = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
    small = x < 12
    few = x[small]
    error[small] = special.gammaln(few) - (few - 0.5) * np.log(few) + few - 0.5 * np.log(2 * np.pi)
    return error


def _digamma_gap(x: Floats) -> Floats:
    """log x less the digamma function."""
    inverse = 1 / x
    square = inverse * inverse
    gap = 0.5 * inverse + square * (1 / 12 - square * (1 / 120 - square * (1 / 252)))
    if x.min() < 6:
        small = x < 6
        gap[small] = np.log(x[small]) - special.digamma(x[small])
    return gap


@dataclass(frozen=True)
class Likelihood:
    """Called with x, it gives minus twice the log likelihood. Every replicate must have an event."""

    y: Floats
    exposure: Floats  # one row for each cluster

    def restricted(self, replicates: Ints) -> "Likelihood":
        return Likelihood(self.y[:, replicates], self.exposure)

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

    def scoring_step(self, x: Floats, rate: Floats) -> tuple[Floats, Floats]:
        """Roughly the distance from x to the peak, with the sign of the score; and the rate, one step improved."""
        kappa = self.kappa(x[None])
        weight = 1 / (1 + self.exposure * (kappa * rate))
        rate = np.einsum("hb,hb->b", self.y, weight) / np.einsum("h,hb->b", self.exposure[:, 0], weight)
        mean, shape = self.exposure * rate, 1 / kappa
        weight = 1 / (shape + mean)
        excess = np.maximum((self.y - mean) * weight, -1 + 1e-15)
        score = (excess - np.log1p(excess) + _digamma_gap(self.y + shape)).sum(axis=0)
        score -= len(self.y) * _digamma_gap(shape)
        weight *= mean
        information = np.einsum("hb,hb->b", weight, weight) / 2
        return np.log1p(np.maximum(score / information * shape * -np.expm1(-x), -0.99)), rate

    def follow_score(self, start: Floats) -> tuple[Floats, Floats, Bools]:
        """The secant method on the score: x, the rate, and whether they settled."""
        x, rate = np.maximum(start, _ALMOST_POISSON), self._pooled.copy()
        active, part = np.arange(len(x)), self
        last_x, last_step = x.copy(), np.full_like(x, np.nan)
        for _ in range(_SECANT_STEPS):
            here, last_rate = x[active], rate[active]
            step, rate[active] = part.scoring_step(here, last_rate)
            with np.errstate(invalid="ignore", divide="ignore"):
                stretch = (here - last_x[active]) / (last_step[active] - step)
            last_x[active], last_step[active] = here, step
            reached = here + step * np.where(stretch > 0, np.minimum(stretch, 20), 1)
            x[active] = np.clip(reached, _ALMOST_POISSON, LARGEST)
            going = np.flatnonzero(np.abs(x[active] - here) + np.abs(rate[active] / last_rate - 1) > _SETTLED)
            active, part = active[going], part.restricted(going)
            if not len(active):
                break
        settled, at_bound = np.ones(len(x), dtype=bool), x <= _ALMOST_POISSON
        settled[active] = False
        return np.where(at_bound, 0, x), np.where(at_bound, self._pooled, rate), settled

    @property
    def _places(self) -> Floats:
        """Values of x that span where a second peak can lie: beyond them, κ weighs all clusters alike."""
        return np.arange(_ALMOST_POISSON, np.log1p(self.exposure.max() / self.exposure.min()) + 0.7, 0.35)

    def _has_no_other_peak(self, x: Floats, rate: Floats) -> Bools:
        """Whether the score points to x from everywhere else."""
        if np.ptp(self.exposure) == 0:
            return np.ones(len(x), dtype=bool)
        error = self.y - self.exposure * self._pooled
        rises_from_poisson = np.einsum("hb,hb->b", error, error) > self.y.sum(axis=0)
        alone = rises_from_poisson == (x > 0)
        probed = np.flatnonzero((x == 0) | (self.exposure.max() > _SIMILAR_EXPOSURES * self.exposure.min()))
        part = self.restricted(probed)
        for place in self._places[1:] if len(probed) else ():
            step, _ = part.scoring_step(np.full(len(probed), place), rate[probed])
            alone[probed] &= step * (x[probed] - place) >= 0
        return alone

    def search(self, start: Floats) -> tuple[Floats, Bools]:
        """The plain and slow way: descend the deviance from many starts. Gives x, and whether it converged."""
        starts = np.vstack([start, np.repeat(self._places[::2, None], len(start), axis=1)])
        replicates = np.arange(len(start))
        optimum = minimise(self.restricted(np.tile(replicates, len(starts))), starts.reshape(1, -1))
        best = optimum.value.reshape(starts.shape).argmin(axis=0) * len(start) + replicates
        return optimum.x[0, best], optimum.converged[best]

    def maximise(self, start: Floats) -> tuple[Floats, Floats, int]:
        """The rate and κ of each replicate, and how many did not converge."""
        x, rate, converged = self.follow_score(start)
        doubtful = np.flatnonzero(~(converged & self._has_no_other_peak(x, rate)))
        if len(doubtful):
            part = self.restricted(doubtful)
            x[doubtful], converged[doubtful] = part.search(start[doubtful])
            rate[doubtful] = part.rate(part.kappa(x[None, doubtful]))
        return rate, self.kappa(x[None]), int((~converged).sum())
