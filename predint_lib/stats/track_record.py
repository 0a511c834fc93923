"""How past control groups fared against limits from the others, by closed forms in place of a bootstrap for each."""

import numpy as np
import scipy  # loads `stats` on first use, which spares most nights half a second in each process
from scipy import special

from predint_lib.common.arrays import Bools, Floats
from predint_lib.stats.settings import Settings

FEWEST_GROUPS = 5  # with one left out, fewer give limits too wide to tell anything


def _outside(at_most: Floats, at_least: Floats, settings: Settings) -> Bools:
    """Which values are outside, given the chances of one as low and of one as high."""
    level = settings.chance_outside / settings.sides
    low, high = (at_most < level) & (settings.alternative != "upper"), at_least < level
    return np.asarray(low | (high & (settings.alternative != "lower")))


def t_interval(values: Floats, settings: Settings) -> tuple[float, float]:
    """The textbook prediction interval for one more of these values: mean ± t · SD · √(1 + 1/k)."""
    k, level = len(values), settings.chance_outside / settings.sides
    reach = -special.stdtrit(k - 1, level) * values.std(ddof=1) * np.sqrt(1 + 1 / k)
    return float(values.mean() - reach), float(values.mean() + reach)


def means_outside(means: Floats, settings: Settings) -> Bools:
    """Which means lie outside Student's prediction interval from all the others."""
    k, away = len(means), means - means.mean()
    squares = np.maximum(away @ away - away**2 * k / (k - 1), 1e-300)
    t = away * np.sqrt(k / (k - 1) * (k - 2) / squares)
    return _outside(special.stdtr(k - 2, t), special.stdtr(k - 2, -t), settings)


def counts_outside(counts: Floats, sizes: Floats, are_shares: bool, settings: Settings) -> Bools:
    """Which counts lie outside a beta-binomial or negative binomial law, fitted to the others and widened."""
    k, rest = len(counts), sizes.sum() - sizes
    rate = (counts.sum() - counts + 0.5) / (rest + are_shares)
    squares = (counts**2 / sizes).sum() - counts**2 / sizes - (counts.sum() - counts) ** 2 / rest
    dispersion = np.maximum(squares / (rate * (1 - rate * are_shares)) / (k - 2), 1)
    level = settings.chance_outside / settings.sides
    widening = (special.stdtrit(k - 2, level) / special.ndtri(level)) ** 2 if level < 0.5 else 1
    inflation = (1 + (dispersion - 1) * widening) * (1 + sizes / rest)
    if are_shares:
        weight = np.maximum((sizes - inflation) / (inflation - 1), 1e-3)
        law = scipy.stats.betabinom(np.rint(sizes).astype(int), rate * weight, (1 - rate) * weight)
    else:
        law = scipy.stats.nbinom(rate * sizes / (inflation - 1), 1 / inflation)
    at_most = law.cdf(counts)
    return _outside(at_most, 1 - at_most + law.pmf(counts), settings)


def clustered_interval(hits: Floats, counts: Floats) -> tuple[float, float]:
    """A 95% confidence interval for a share of values that come in clusters.

    It is Wilson's, at the number of independent values that would give the variance seen between the clusters.
    """
    k, total = len(counts), counts.sum()
    if k < 2:
        return 0.0, 1.0
    share = hits.sum() / total
    variance = k / (k - 1) * ((hits - share * counts) ** 2).sum() / total**2
    # Where all values are alike, nothing shows that those of a cluster count for more than one.
    size = k if share in (0, 1) else min(share * (1 - share) / max(variance, 1e-300), total)
    pull = special.stdtrit(k - 1, 0.975) ** 2 / size
    centre, reach = share + pull / 2, np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return max(float((centre - reach) / (1 + pull)), 0), min(float((centre + reach) / (1 + pull)), 1)
