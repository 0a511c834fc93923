"""Censored values drawn from their posterior under the mixed model, by Gibbs sampling in parallel chains."""

import numpy as np
from numpy.random import Generator
from scipy import sparse, special

from predint_lib.common.arrays import Floats, Ints

_NUMBERS = 400_000
_MOST_CHAINS, _FEWEST_CHAINS = 100, 16
_MOST_SWEEPS = 300


def _beyond(rng: Generator, bound: Floats, sign: Floats, mean: Floats, sd: Floats) -> Floats:
    """Normal values on the `sign` side of `bound`, by inversion in logarithms, which holds far out in a tail."""
    log_share = special.log_ndtr(sign * (mean - bound) / sd) - rng.standard_exponential(mean.shape)
    drawn: Floats = mean - sign * sd * special.ndtri_exp(log_share)
    return drawn


def completed_histories(rng: Generator, y: Floats, signs: Floats, basis: Floats, levels: Ints) -> Floats:
    """Rows × chains: `y` with each censored value drawn anew. `basis` has orthogonal columns with a mean square of 1.

    The priors are flat in β and log σ. Each term's variance has one degree of freedom at a tenth of the total, which
    keeps a chain from sticking at 0. They shape only the values drawn: each completed history is then fitted by REML.
    """
    rows, censored = len(y), np.flatnonzero(signs)
    chains = min(max(_NUMBERS // rows, _FEWEST_CHAINS), _MOST_CHAINS)
    centre, unit = y.mean(), y.std()
    values = np.repeat((y[:, None] - centre) / unit, chains, axis=1)
    bound, sign = values[censored, :1], signs[censored, None]
    sums = [sparse.csr_array((np.ones(rows), (codes, np.arange(rows)))) for codes in levels]
    sizes = [np.bincount(codes)[:, None] for codes in levels]
    effects = [np.zeros((len(size), chains)) for size in sizes]
    variances, residual = np.ones((len(levels), chains)), np.ones(chains)
    random = np.zeros_like(values)
    # The chains forget their start the more slowly, the less was measured.
    for _ in range(min(round(15 / (1 - len(censored) / rows) ** 2), _MOST_SWEEPS)):
        beta = basis.T @ (values - random) / rows
        fixed = basis @ (beta + np.sqrt(residual / rows) * rng.standard_normal(beta.shape))
        for term, codes in enumerate(levels):
            random -= effects[term][codes]
            precision = sizes[term] / residual + 1 / variances[term]
            mean = sums[term] @ (values - fixed - random) / residual / precision
            effects[term] = mean + rng.standard_normal(mean.shape) / np.sqrt(precision)
            # β and the mean of the effects can trade places. Drawing that trade keeps the chains mobile.
            trade = effects[term].mean(axis=0) + np.sqrt(variances[term] / len(mean)) * rng.standard_normal(chains)
            effects[term] -= trade
            fixed += trade
            random += effects[term][codes]
            squares = (effects[term] ** 2).sum(axis=0) + values.var(axis=0) / 10
            variances[term] = squares / rng.chisquare(len(mean) + 1, chains)
        fitted = fixed + random
        residual = ((values - fitted) ** 2).sum(axis=0) / rng.chisquare(rows, chains)
        values[censored] = _beyond(rng, bound, sign, fitted[censored], np.sqrt(residual))
    return np.where(signs[:, None] == 0, y[:, None], centre + unit * values)
