"""Distributions of one value: probabilities, quantiles and fast draws."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator
from scipy import special

from predint_lib.common.arrays import Floats, Ints

_EXACT_TABLE_WIDTH = 2**20  # a wider law is tabulated at fewer points
_COARSE_TABLE_POINTS = 2**15
_GUIDE_BITS = 12
_GUIDE_CELLS = 2**_GUIDE_BITS  # so many that about one draw in a hundred needs a search
# Keeps a probability that equals its target, but for rounding, on the right side of it.
ROUNDING = 1e-10
_MOST_SUMMED = 128  # a larger quantile comes from a continuous law with the same two moments

# One number, or an array that makes a batch of laws. A batch can draw, and has `log_mass` and `quantiles`.
Numbers = Any


@dataclass(frozen=True)
class NormalLaw:
    mean: Numbers
    sd: Numbers

    def probability(self, lower: float, upper: float) -> float:
        return float(special.ndtr((upper - self.mean) / self.sd) - special.ndtr((lower - self.mean) / self.sd))

    def bounds(self, content: float) -> tuple[Numbers, Numbers]:
        distance = self.sd * float(special.ndtri(content))
        return self.mean - distance, self.mean + distance

    def half_width(self, centre: Floats, content: float) -> Floats:
        offset = np.abs(centre - self.mean) / self.sd
        # Bisection, between the widths that would do if the far tail were empty, and if it were as full as the near.
        low = np.maximum(offset + special.ndtri(content), 0)
        high = offset + special.ndtri((1 + content) / 2)
        for _ in range(28):
            middle = (low + high) / 2
            enough = special.ndtr(offset + middle) - special.ndtr(offset - middle) >= content
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return high * self.sd


class CountLaw(ABC):
    """A count whose probability or rate varies from cluster to cluster."""

    @property
    @abstractmethod
    def window(self) -> tuple[int, int]:
        """The counts outside which the probability is below what a uniform draw can resolve."""

    @abstractmethod
    def step_ratio(self, count: Floats) -> Floats:
        """P(count + 1) / P(count)."""

    @abstractmethod
    def wide_cdf(self, count: Floats) -> Floats:
        """The distribution function where the window is too wide to sum."""

    @abstractmethod
    def draw(self, rng: Generator, shape: tuple[int, ...]) -> Ints: ...

    @abstractmethod
    def cluster_effect(self, uniform: Floats) -> Floats:
        """The quantiles of the cluster's own probability or relative rate."""

    @abstractmethod
    def draw_given(self, rng: Generator, effect: Floats) -> Ints: ...

    @abstractmethod
    def log_mass(self, count: Numbers) -> Floats:
        """log P(count), less a term that is the same for all parameters and 0 at a count of 0."""

    @abstractmethod
    def quantiles(self, level: float) -> Floats:
        """The quantile at this level of each law of a batch."""

    def _summed_quantiles(self, level: float, most: int) -> Floats:
        """Quantiles by summing probabilities up to the count `most`, which stands for any quantile beyond."""
        factors = np.vstack([np.exp(self.log_mass(0.0)), self.step_ratio(np.arange(most - 1.0)[:, None])])
        return np.sum(factors.cumprod(axis=0).cumsum(axis=0) < level, axis=0, dtype=float)

    @cached_property
    def width(self) -> int:
        return self.window[1] - self.window[0] + 1

    @cached_property
    def table(self) -> tuple[Floats, Floats]:
        """Counts, and the distribution function at each."""
        low, high = self.window
        if self.width > _EXACT_TABLE_WIDTH:
            near_ends = np.geomspace(1, high - low, _COARSE_TABLE_POINTS // 8)
            even = np.linspace(low, high, _COARSE_TABLE_POINTS)
            counts = np.unique(np.rint(np.concatenate([even, low + near_ends, high - near_ends])))
            cumulative = np.maximum.accumulate(self.wide_cdf(counts))
        else:
            counts = np.arange(low, high + 1, dtype=float)
            log_mass = np.concatenate([[0.0], np.cumsum(np.log(self.step_ratio(counts[:-1])))])
            cumulative = np.cumsum(np.exp(log_mass - log_mass.max()))
        return counts, cumulative / cumulative[-1]

    @cached_property
    def _guide(self) -> Floats:
        """The count for each equal slice of (0, 1), or -1 where the slice spans several."""
        counts, cumulative = self.table
        ends = np.ceil(cumulative * _GUIDE_CELLS).astype(np.intp)  # the first slice that starts at or past each step
        guide = np.repeat(counts, ends - np.append(0, ends[:-1]))
        guide[ends[:-1][ends[:-1] > 0] - 1] = -1
        return guide

    def draw_from_table(self, rng: Generator, shape: tuple[int, ...]) -> Floats:
        """The same distribution as `draw`, by inversion: one uniform number and one look-up for each."""
        counts, cumulative = self.table
        # `rng.random` would keep the top 53 of these 64 bits. The very first of them name the guide's cell.
        assert isinstance(rng.bit_generator, PCG64)
        bits = rng.bit_generator.random_raw(math.prod(shape))
        drawn = self._guide.take((bits >> (64 - _GUIDE_BITS)).view(np.int64))
        (unsettled,) = (drawn < 0).nonzero()
        drawn[unsettled] = counts[cumulative.searchsorted((bits[unsettled] >> 11) * 2.0**-53, side="right")]
        return drawn.reshape(shape)

    def probability(self, lower: float, upper: float) -> float:
        counts, cumulative = self.table
        below = np.concatenate([[0.0], cumulative])
        return float(below[np.searchsorted(counts, upper, side="right")] - below[np.searchsorted(counts, lower)])

    def bounds(self, content: float) -> tuple[float, float]:
        counts, cumulative = self.table
        lower, upper = np.searchsorted(cumulative[:-1], [1 - content + ROUNDING, content - ROUNDING])
        return float(counts[lower]), float(counts[upper])

    def half_width(self, centre: Floats, content: float) -> Floats:
        counts, cumulative = self.table
        # Each start has one shortest run of counts that holds the content; the best run straddles the centre.
        needed = np.concatenate([[0.0], cumulative[:-1]]) + content - ROUNDING
        starts = counts[needed <= 1]
        ends = counts[np.searchsorted(cumulative, needed[: len(starts)])]
        after = np.searchsorted((starts + ends) / 2, centre)
        runs = np.clip([after - 1, after], 0, len(starts) - 1)
        return np.maximum(centre - starts[runs], ends[runs] - centre).min(axis=0)


def _log_rising(start: Numbers, steps: Numbers) -> Floats:
    return special.gammaln(start + steps) - special.gammaln(start)


def _reach(mean: float, variance: float) -> float:
    # Twelve standard deviations for the normal body, forty scale lengths for an exponential tail.
    return 12 * variance**0.5 + 40 * variance / mean


@dataclass(frozen=True)
class BetaBinomialLaw(CountLaw):
    size: Numbers
    prob: Numbers
    rho: Numbers

    @property
    def _is_binomial(self) -> bool:
        return bool(np.any((self.rho == 0) | (self.prob == 0) | (self.prob == 1)))

    @property
    def _shapes(self) -> tuple[float, float]:
        return self.prob * (1 - self.rho) / self.rho, (1 - self.prob) * (1 - self.rho) / self.rho

    @cached_property
    def window(self) -> tuple[int, int]:
        mean = self.size * self.prob
        if self.prob in (0, 1) or not self.size:
            return int(mean), int(mean)
        reach = _reach(min(mean, self.size - mean), mean * (1 - self.prob) * (1 + (self.size - 1) * self.rho))
        return max(int(mean - reach), 0), min(int(mean + reach) + 1, self.size)

    def step_ratio(self, count: Floats) -> Floats:
        return beta_binomial_step(count, self.size, self.prob, self.rho)

    def log_mass(self, count: Numbers) -> Floats:
        # B(a + y, b + n − y) / B(a, b)
        a, b = self._shapes
        return _log_rising(a, count) + _log_rising(b, self.size - count) - _log_rising(a + b, self.size)

    def quantiles(self, level: float) -> Floats:
        found, size = np.empty(len(self.prob)), self.size
        for mirrored in (False, True):  # sum from the nearer end
            own = (self.prob > 0.5) == mirrored
            prob, rho, target = np.abs(mirrored - self.prob[own]), self.rho[own], abs(mirrored - level)
            counts = BetaBinomialLaw(size, prob, rho)._summed_quantiles(target, int(min(size, _MOST_SUMMED)))
            far = counts >= _MOST_SUMMED  # there, the beta with the same two moments
            concentration = size / (1 + (size - 1) * rho[far]) - 1
            share = special.betaincinv(prob[far] * concentration, (1 - prob[far]) * concentration, target)
            counts[far] = np.maximum(np.rint(size * share), _MOST_SUMMED)
            found[own] = size - counts if mirrored else counts
        return found

    def wide_cdf(self, count: Floats) -> Floats:
        return beta_binomial_wide_cdf(count, self.size, self.prob, self.rho)

    def draw(self, rng: Generator, shape: tuple[int, ...]) -> Ints:
        effect = np.full(shape, self.prob) if self._is_binomial else rng.beta(*self._shapes, shape)
        return self.draw_given(rng, effect)

    def cluster_effect(self, uniform: Floats) -> Floats:
        if self._is_binomial:
            return np.full_like(uniform, self.prob)
        return special.betaincinv(*self._shapes, uniform)

    def draw_given(self, rng: Generator, effect: Floats) -> Ints:
        return np.asarray(rng.binomial(int(self.size), effect))


def beta_binomial_wide_cdf(count: Floats | float, size: int, prob: Floats | float, rho: float) -> Floats:
    """P(Y ≤ count) from the beta with the same two moments, which is good to about one count among many thousands."""
    concentration = size / (1 + (size - 1) * rho) - 1
    return special.betainc(prob * concentration, (1 - prob) * concentration, np.minimum((count + 0.5) / size, 1))


def beta_binomial_step(count: Floats, size: int, prob: Floats | float, rho: float) -> Floats:
    """P(count + 1) / P(count), in a form that holds at ρ = 0."""
    odds = rho / (1 - rho)
    return (size - count) / (count + 1) * (prob + count * odds) / (1 - prob + (size - count - 1) * odds)


@dataclass(frozen=True)
class GammaPoissonLaw(CountLaw):
    mean: Numbers
    kappa: Numbers

    @cached_property
    def window(self) -> tuple[int, int]:
        if self.mean == 0:
            return 0, 0
        reach = _reach(self.mean, self.mean * (1 + self.kappa * self.mean))
        return max(int(self.mean - reach), 0), int(self.mean + reach) + 1

    def step_ratio(self, count: Floats) -> Floats:
        return self.mean * (1 + count * self.kappa) / ((count + 1) * (1 + self.kappa * self.mean))

    def log_mass(self, count: Numbers) -> Floats:
        # Γ(r + y) / Γ(r) · (κμ)^y / (1 + κμ)^(r + y), with r = 1/κ
        shape, excess = 1 / self.kappa, self.kappa * self.mean
        return _log_rising(shape, count) - count * np.log1p(1 / excess) - shape * np.log1p(excess)

    def quantiles(self, level: float) -> Floats:
        counts = self._summed_quantiles(level, _MOST_SUMMED)
        far = counts >= _MOST_SUMMED  # there, the gamma with the same two moments
        phi = (1 + self.kappa * self.mean)[far]
        counts[far] = np.maximum(np.rint(phi * special.gammaincinv(self.mean[far] / phi, level)), _MOST_SUMMED)
        return counts

    def wide_cdf(self, count: Floats) -> Floats:
        return gamma_poisson_cdf(count, self.mean, 1 + self.kappa * self.mean)

    def draw(self, rng: Generator, shape: tuple[int, ...]) -> Ints:
        effect = rng.gamma(1 / self.kappa, self.kappa, shape) if np.all(self.kappa) else np.ones(shape)
        return self.draw_given(rng, effect)

    def cluster_effect(self, uniform: Floats) -> Floats:
        if not np.all(self.kappa):
            return np.ones_like(uniform)
        return special.gammaincinv(1 / self.kappa, uniform) * self.kappa

    def draw_given(self, rng: Generator, effect: Floats) -> Ints:
        return np.asarray(rng.poisson(self.mean * effect))


def gamma_poisson_cdf(count: Floats | float, mean: Floats | float, phi: float) -> Floats:
    """P(Y ≤ count), where Y has variance `phi` times its mean."""
    if phi < 1 + 1e-9:
        return special.gammaincc(count + 1, mean)
    return special.betainc(mean / (phi - 1), count + 1, 1 / phi)
