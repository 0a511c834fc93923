"""Exact conditional limits for histories with few events, by quadrature.

`tail` is the probability allowed beyond each limit. With a `confidence` the limits are tolerance limits: the
proportion or rate is set at that quantile instead of being averaged over.
"""

from bisect import bisect_left
from functools import lru_cache

import numpy as np
from scipy import special

from predint_lib.common.arrays import Floats
from predint_lib.stats.numerics.laws import ROUNDING, beta_binomial_step, beta_binomial_wide_cdf, gamma_poisson_cdf

RHO_CAP = 0.99  # at 1 the beta law has no density
_MOST_SUMMED = 20_000  # a larger limit comes from the beta law with the same two moments


def quasi_rho(phi: float, size: float) -> float:
    """The correlation that gives a group of this size the dispersion `phi`, as far as any can."""
    return min((phi - 1) / (size - 1), RHO_CAP) if size > 1 else 0.0


def _nodes(relative_size: float, confidence: float | None, upper: bool) -> tuple[Floats, Floats]:
    """Quantile levels of the proportion or rate, and their weights."""
    if confidence is not None:
        return np.array([confidence if upper else 1 - confidence]), np.ones(1)
    # The trapezoid rule on normal scores converges geometrically once its steps resolve the future value's own
    # spread, which is narrow where the future is far larger than the whole history.
    scores = np.linspace(-7, 7, 1 + 280 * min(int(relative_size**0.5 / 16) + 1, 16))
    density = np.exp(-(scores**2) / 2)
    return special.ndtr(scores), density / density.sum()


def _binomial_quantile(target: float, size: int, prob: Floats, weights: Floats, rho: float) -> int:
    """The first count at which a mixture of beta-binomials has accumulated `target`."""
    prob = np.clip(prob, 1e-300, 1 - 1e-16)[:, None]

    def is_reached(count: int) -> bool:
        return bool(weights @ beta_binomial_wide_cdf(count, size, prob[:, 0], rho) >= target)

    if size > _MOST_SUMMED and not is_reached(_MOST_SUMMED):
        return bisect_left(range(size), True, key=is_reached)
    if rho < 1e-9:
        log_mass = size * np.log1p(-prob)
    else:
        a, b = prob * (1 - rho) / rho, (1 - prob) * (1 - rho) / rho
        log_mass = special.betaln(a, b + size) - special.betaln(a, b)
    first, reached, width = 0, 0.0, 32
    while first < size:
        counts = np.arange(first, min(first + width, size), dtype=float)
        steps = np.cumsum(np.log(beta_binomial_step(counts, size, prob, rho)), axis=1)
        cumulative = reached + np.cumsum(weights @ np.exp(np.hstack([log_mass, log_mass + steps[:, :-1]])))
        if cumulative[-1] >= target:
            return first + int(np.searchsorted(cumulative, target))
        first, reached, width = first + len(counts), cumulative[-1], min(2 * width, 512)
        log_mass = log_mass + steps[:, -1:]
    return size


@lru_cache(maxsize=4096)
def binomial_limits(
    events: float, total: float, phi: float, size: int, tail: float, confidence: float | None
) -> tuple[int, int]:
    if events > total / 2:
        fewest, most = binomial_limits(total - events, total, phi, size, tail, confidence)
        return size - most, size - fewest
    a, b, rho = events / phi, (total - events) / phi, quasi_rho(phi, size)
    levels, weights = _nodes(size / total, confidence, upper=True)
    upper = _binomial_quantile(1 - tail - ROUNDING, size, special.betaincinv(a + 1, b, levels), weights, rho)
    if events == 0:
        return 0, upper
    levels, weights = _nodes(size / total, confidence, upper=False)
    return _binomial_quantile(tail + ROUNDING, size, special.betaincinv(a, b + 1, levels), weights, rho), upper


@lru_cache(maxsize=4096)
def count_limits(
    events: float, relative_exposure: float, phi: float, tail: float, confidence: float | None
) -> tuple[int, int]:
    """The exact limits of a count. `relative_exposure` is the future exposure over the whole history's."""

    def quantile(target: float, shape: float, upper: bool) -> int:
        levels, weights = _nodes(relative_exposure, confidence, upper)
        means = np.maximum(special.gammaincinv(shape, levels) * phi * relative_exposure, 1e-300)

        def reached(count: int) -> bool:
            return bool(weights @ gamma_poisson_cdf(count, means, phi) >= target)

        enough = 1
        while not reached(enough) and enough < 2**60:
            enough *= 4
        return bisect_left(range(enough), True, key=reached)

    lower = quantile(tail + ROUNDING, events / phi, upper=False) if events else 0
    return lower, quantile(1 - tail - ROUNDING, events / phi + 1, upper=True)
