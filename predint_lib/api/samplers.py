"""Random overdispersed proportions and counts."""

import numpy as np
import pandas as pd

from predint_lib import capacity
from predint_lib.api.arguments import Numbers, Seed, positive_numbers, whole_seed
from predint_lib.arrays import Floats, Ints
from predint_lib.errors import InputError
from predint_lib.stats.settings import require_number, require_whole


def _one_each(n: int, name: str, given: Numbers, whole: bool) -> Floats:
    n, values = require_whole("n", n, 1, capacity.CELLS), positive_numbers(name, given, whole)
    if len(values) not in (1, n):
        raise InputError(f"{name} must be one number or {n:,} of them, one for each cluster, not {len(values):,}.")
    return np.broadcast_to(values, n)


def _at_least(name: str, value: float, low: float, high: float = np.inf) -> float:
    if not low <= require_number(name, value) <= high:
        raise InputError(
            f"{name} must be {f'from {low} to {high}' if high < np.inf else f'{low} or more'}, not {value}."
        )
    return float(value)


def _beta_binomial(sizes: Floats, prob: float, rho: Floats, seed: Seed) -> pd.DataFrame:
    rng, effect = np.random.default_rng(whole_seed(seed)), np.full(len(sizes), _at_least("prob", prob, 0, 1))
    varying = (rho > 1e-300) & (0 < prob < 1)
    precision = 1 / rho[varying] - 1
    effect[varying] = rng.beta(prob * precision, (1 - prob) * precision)
    successes = rng.binomial(sizes.astype(np.int64), effect)
    return pd.DataFrame({"succ": successes, "fail": sizes.astype(np.int64) - successes})


def _gamma_poisson(means: Floats, kappa: Floats, seed: Seed) -> Ints:
    if (means * (1 + kappa)).max() > capacity.COUNT:
        raise InputError(f"These counts would pass the limit of {capacity.COUNT:,}. Lower the mean or the dispersion.")
    rng, rates, varying = np.random.default_rng(whole_seed(seed)), means.copy(), kappa > 1e-300
    rates[varying] *= rng.gamma(1 / kappa[varying], kappa[varying])
    return rng.poisson(rates)


def rbbinom(n: int, size: Numbers, prob: float, rho: float, *, seed: Seed = None) -> pd.DataFrame:
    """`n` beta-binomial clusters with the intra-class correlation `rho`, as columns succ and fail."""
    sizes = _one_each(n, "size", size, whole=True)
    if _at_least("rho", rho, 0, 1) == 1:
        raise InputError("rho must be below 1.")
    return _beta_binomial(sizes, prob, np.full(len(sizes), float(rho)), seed)


def rqbinom(n: int, size: Numbers, prob: float, phi: float, *, seed: Seed = None) -> pd.DataFrame:
    """`n` clusters with `phi` times the binomial variance, as columns succ and fail. Each size must exceed `phi`."""
    sizes = _one_each(n, "size", size, whole=True)
    if _at_least("phi", phi, 1) > 1 and phi >= sizes.min():
        raise InputError(f"phi ({phi:g}) must be below every size, but the smallest is {sizes.min():g}.")
    return _beta_binomial(sizes, prob, (phi - 1) / np.maximum(sizes - 1, 1), seed)


def rqpois(n: int, lam: float, phi: float, offset: Numbers = 1, *, seed: Seed = None) -> Ints:
    """`n` counts with the mean `lam` · `offset`, and a variance of `phi` times that."""
    means = _one_each(n, "offset", offset, whole=False) * _at_least("lam", lam, 0)
    kappa = np.divide(_at_least("phi", phi, 1) - 1, means, out=np.zeros(len(means)), where=means > 0)
    return _gamma_poisson(means, kappa, seed)


def rnbinom(n: int, lam: float, kappa: float, offset: Numbers = 1, *, seed: Seed = None) -> Ints:
    """`n` negative binomial counts with the mean μ = `lam` · `offset`, and the variance μ + `kappa` μ²."""
    means = _one_each(n, "offset", offset, whole=False) * _at_least("lam", lam, 0)
    return _gamma_poisson(means, np.full(len(means), _at_least("kappa", kappa, 0)), seed)
