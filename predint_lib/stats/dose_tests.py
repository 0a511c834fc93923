"""Each dose against the concurrent control, adjusted for the number of doses, and a test for a trend with the dose.

Every function takes the groups with the control first, and gives the doses' p-values and that of the trend. A p-value
is NaN where the data cannot give one.
"""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import special, stats

from predint_lib.common.arrays import Floats

PValues = tuple[Floats, float]

_SIDES = {"both": "two-sided", "lower": "less", "upper": "greater"}
_NEGLIGIBLE = 1e-16
_MOST_TABLES, _DRAWN_TABLES = 2_000_000, 200_000


def holm(p: Floats) -> Floats:
    """As statsmodels' `multipletests` gives, without the garbage collection that it runs on every call."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def _tail(t: Floats, df: float, alternative: str) -> Floats:
    if alternative == "both":
        return np.asarray(2 * special.stdtr(df, -np.abs(t)))
    return np.asarray(special.stdtr(df, -t if alternative == "upper" else t))


def _untested(doses: Floats) -> PValues:
    return np.full(len(doses) - 1, np.nan), np.nan


def of_measurements(groups: Sequence[Floats], doses: Floats, alternative: str) -> PValues:
    """Dunnett's test, and the slope of a straight line through the animals' values."""
    sizes, means = np.array([len(each) for each in groups]), np.array([each.mean() for each in groups])
    if not any(np.ptp(each) for each in groups):
        return _untested(doses)
    df, side = int(sizes.sum()) - len(groups), _SIDES[alternative]
    variance = sum(len(each) * each.var() for each in groups) / df
    alone = _tail((means[1:] - means[0]) / np.sqrt(variance * (1 / sizes[1:] + 1 / sizes[0])), df, alternative)
    adjusted = stats.dunnett(*groups[1:], control=groups[0], alternative=side, random_state=0).pvalue
    slope = stats.linregress(np.repeat(doses, sizes), np.concatenate(groups), alternative=side)
    # SciPy integrates to about 0.0001, so smaller p-values are held between the unadjusted one and Bonferroni's.
    return np.where(alone < 1e-4, alone * len(alone), np.clip(adjusted, alone, alone * len(alone))), float(slope.pvalue)


def of_replicates(
    counts: Sequence[Floats], sizes: Sequence[Floats], doses: Floats, alternative: str, are_shares: bool
) -> PValues:
    """Quasi-likelihood ratio tests, with Holm's adjustment. Unlike Wald's, they work for a control without events."""
    from statsmodels.genmod.families import Binomial, Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    family = Binomial() if are_shares else Poisson()
    group = np.repeat(np.arange(len(counts)), [len(each) for each in counts])
    events, size = np.concatenate(counts), np.concatenate(sizes)
    total, exposure = np.bincount(group, events), np.bincount(group, size)
    rate, overall = total / exposure, total.sum() / exposure.sum()
    if not np.ptp(rate) and len(group) > len(counts) and (overall == 0 or (are_shares and overall == 1)):
        return np.ones(len(doses) - 1), 1.0
    # A group with no events, or with nothing else, says nothing about the dispersion.
    varies = (rate > 0) & ((rate < 1) | (not are_shares))
    if (df := int(varies[group].sum() - varies.sum())) < 1:
        return _untested(doses)
    fitted, telling = rate[group], varies[group]
    dispersion = (size * (events / size - fitted) ** 2)[telling] @ (1 / family.variance(fitted[telling])) / df

    def deviance(at: list[int] | slice, rates: Floats | float) -> float:
        return float(family.deviance(rate[at], np.clip(rates, 1e-300, None) + 0 * rate[at], exposure[at]))

    def p_value(drop: Floats, sign: Floats) -> Floats:
        """A dispersion that is below 1 by chance must not make a few events significant."""
        root = np.sign(sign) * np.sqrt(np.maximum(drop, 0))
        estimated = _tail(root / np.sqrt(max(dispersion, 1e-12)), df, alternative)
        return np.maximum(estimated, _tail(root, np.inf, alternative))

    pairs = [[0, dose] for dose in range(1, len(doses))]
    drops = np.array([deviance(pair, total[pair].sum() / exposure[pair].sum()) for pair in pairs])
    design = np.column_stack([np.ones(len(doses)), (doses - doses.mean()) / doses.std()])
    with warnings.catch_warnings(action="ignore"):  # a slope without bound still has its deviance
        line = GLM(rate, design, family, var_weights=exposure).fit()
    trend = p_value(deviance(slice(None), overall) - line.deviance, line.params[1])
    return holm(p_value(drops, rate[1:] - rate[0])), float(trend)


def _score_law(events: int, sizes: Floats, doses: Floats) -> tuple[Floats, Floats]:
    """The sum of the doses of the animals with an event, given their number: its values and their probabilities."""
    left, score, chance, rest = np.array([events]), np.zeros(1), np.ones(1), int(sizes.sum())
    for size, dose in zip(sizes[:-1].astype(int), doses, strict=False):
        taken = np.arange(min(size, events) + 1)
        if len(left) * len(taken) > _MOST_TABLES:
            drawn = np.random.default_rng(0).multivariate_hypergeometric(sizes.astype(int), events, _DRAWN_TABLES)
            return drawn @ doses, np.full(_DRAWN_TABLES, 1 / _DRAWN_TABLES)
        remaining, which = np.unique(left, return_inverse=True)
        ways = stats.binom.logpmf(taken, size, 0.5) + stats.binom.logpmf(remaining[:, None] - taken, rest - size, 0.5)
        joint = chance[:, None] * special.softmax(ways, axis=1)[which]  # the hypergeometric law
        earlier, here = np.nonzero(joint > _NEGLIGIBLE)
        left, score, chance = left[earlier] - here, score[earlier] + dose * here, joint[earlier, here]
        rest -= size
    return score + doses[-1] * left, chance


def of_incidences(events: Floats, sizes: Floats, doses: Floats, alternative: str) -> PValues:
    """Fisher's test with Holm's adjustment, and the exact conditional form of the Cochran-Armitage test."""
    table = np.column_stack([events, sizes - events]).astype(int)
    alone = [stats.fisher_exact([row, table[0]], _SIDES[alternative]).pvalue for row in table[1:]]
    centred = (doses - doses @ sizes / sizes.sum()) / np.ptp(doses)
    scores, chances = _score_law(int(events.sum()), sizes, centred)
    turned = {"both": np.abs, "upper": np.positive, "lower": np.negative}[alternative]
    trend = chances[turned(scores) >= turned(events @ centred) - 1e-9].sum()
    return holm(np.array(alone)), float(np.clip(trend, chances.min(), 1))
