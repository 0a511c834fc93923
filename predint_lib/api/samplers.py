"""Random overdispersed proportions and counts."""

import numpy as np
import pandas as pd

from predint_lib.api.arguments import Numbers, Seed, positive_numbers, whole_seed
from predint_lib.api.docstrings import documented
from predint_lib.common import capacity
from predint_lib.common.arrays import Floats, Ints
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


@documented
def rbbinom(n: int, size: Numbers, prob: float, rho: float, *, seed: Seed = None) -> pd.DataFrame:
    """Draw beta-binomial groups.

    Parameters
    ----------
    n : int
        The number of groups.
    size : int or list of int
        One size for all groups, or one for each.
    prob : float
        The mean proportion of successes.
    rho : float
        The correlation within a group, from 0 to below 1.
    $seed

    Returns
    -------
    DataFrame
        One row for each group, with the columns `succ` and `fail`.

    $references

    Examples
    --------
    >>> from predint_lib import rbbinom
    >>> rbbinom(3, size=50, prob=0.1, rho=0.06, seed=1).sum(axis=1).tolist()
    [50, 50, 50]
    """
    sizes = _one_each(n, "size", size, whole=True)
    if _at_least("rho", rho, 0, 1) == 1:
        raise InputError("rho must be below 1.")
    return _beta_binomial(sizes, prob, np.full(len(sizes), float(rho)), seed)


@documented
def rqbinom(n: int, size: Numbers, prob: float, phi: float, *, seed: Seed = None) -> pd.DataFrame:
    """Draw groups with a multiple of the binomial variance.

    Parameters
    ----------
    n : int
        The number of groups.
    size : int or list of int
        One size for all groups, or one for each.
    prob : float
        The mean proportion of successes.
    phi : float
        That multiple: 1 or more, and below every size.
    $seed

    Returns
    -------
    DataFrame
        One row for each group, with the columns `succ` and `fail`.

    $references

    Examples
    --------
    >>> from predint_lib import rqbinom
    >>> rqbinom(2, size=[40, 50], prob=0.1, phi=3, seed=1).sum(axis=1).tolist()
    [40, 50]
    """
    sizes = _one_each(n, "size", size, whole=True)
    if _at_least("phi", phi, 1) > 1 and phi >= sizes.min():
        raise InputError(f"phi ({phi:g}) must be below every size, but the smallest is {sizes.min():g}.")
    return _beta_binomial(sizes, prob, (phi - 1) / np.maximum(sizes - 1, 1), seed)


@documented
def rqpois(n: int, lam: float, phi: float, offset: Numbers = 1, *, seed: Seed = None) -> Ints:
    """Draw counts whose variance is a multiple of their mean.

    Parameters
    ----------
    n : int
        The number of groups.
    lam : float
        The mean count for an exposure of 1.
    phi : float
        That multiple: 1 or more.
    offset : float or list of float, default 1
        One exposure for all groups, or one for each.
    $seed

    Returns
    -------
    ndarray
        One count for each group.

    $references

    Examples
    --------
    >>> from predint_lib import rqpois
    >>> round(rqpois(100_000, lam=5, phi=3, seed=1).var())
    15
    """
    means = _one_each(n, "offset", offset, whole=False) * _at_least("lam", lam, 0)
    kappa = np.divide(_at_least("phi", phi, 1) - 1, means, out=np.zeros(len(means)), where=means > 0)
    return _gamma_poisson(means, kappa, seed)


@documented
def rnbinom(n: int, lam: float, kappa: float, offset: Numbers = 1, *, seed: Seed = None) -> Ints:
    """Draw negative binomial counts.

    Parameters
    ----------
    n : int
        The number of groups.
    lam : float
        The mean count for an exposure of 1.
    kappa : float
        The dispersion: a count with the mean μ has the variance μ + κμ².
    offset : float or list of float, default 1
        One exposure for all groups, or one for each.
    $seed

    Returns
    -------
    ndarray
        One count for each group.

    $references

    Examples
    --------
    >>> from predint_lib import rnbinom
    >>> round(rnbinom(100_000, lam=5, kappa=0.2, seed=1).var())
    10
    """
    means = _one_each(n, "offset", offset, whole=False) * _at_least("lam", lam, 0)
    return _gamma_poisson(means, np.full(len(means), _at_least("kappa", kappa, 0)), seed)
