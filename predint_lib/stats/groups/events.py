"""Tests of counts and events: quasi-likelihood tests between units, and exact tests of the groups' totals."""

import warnings
from typing import Any

import numpy as np
import scipy  # loads `stats` on first use, which spares most nights half a second in each process
from scipy import special

from predint_lib.common.arrays import Floats
from predint_lib.stats.groups import MOST_DOSES
from predint_lib.stats.groups.data import NO_VARIATION, SCIPY_SIDES, Groups, Tested, UntestableError, holm, tail

# Tables less likely than this are left out of an exact sum.
_NEGLIGIBLE = 1e-16
# Where there are more tables than the first number, the second are drawn. Both take about a tenth of a second.
_MOST_TABLES, _DRAWN_TABLES = 2_000_000, 200_000
# NumPy and SciPy have the hypergeometric law for fewer animals or cells than this.
_LARGEST_URN = 10**9


def pearson(groups: Groups) -> tuple[float, int]:
    """Pearson's χ² of the units about their group's rate, and its degrees of freedom.

    A group with no events, or with nothing else, says nothing about the dispersion and is left out.
    """
    rate = groups.rates
    variance = rate if groups.kind == "counts" else rate * (1 - rate)
    telling = variance[groups.group] > 0
    squares = (groups.size * (groups.value / groups.size - rate[groups.group]) ** 2)[telling]
    return float(squares @ (1 / variance[groups.group][telling])), int(telling.sum() - (variance > 0).sum())


def _family(groups: Groups) -> Any:
    from statsmodels.genmod.families import Binomial, Poisson

    return Poisson() if groups.kind == "counts" else Binomial()


def _deviance_of_one_rate(groups: Groups, at: list[int] | slice) -> float:
    rates, totals = groups.rates[at], groups.totals[at]
    common = max(groups.sums(groups.value)[at].sum() / totals.sum(), 1e-300)
    return float(_family(groups).deviance(rates, np.full(len(rates), common), totals))


def _has_one_outcome(groups: Groups) -> bool:
    """Whether there are several units to a group, and no events at all or nothing else."""
    alike = not groups.value.any() or (groups.kind != "counts" and (groups.value == groups.size).all())
    return bool(alike and groups.units.max() > 1)


def _quasi_test(groups: Groups, drops: Floats, signs: Floats, alternative: str) -> tuple[Floats, Floats]:
    """p and t for drops in the deviance. Unlike Wald's test, this works for a control without events."""
    squares, df = pearson(groups)
    if df < 1:
        raise UntestableError(NO_VARIATION)
    root = np.sign(signs) * np.sqrt(np.maximum(drops, 0))
    t = root / np.sqrt(max(squares / df, 1e-12))
    # A dispersion that is below 1 by chance must not make a few events significant.
    return np.maximum(tail(t, df, alternative), tail(root, np.inf, alternative)), t if squares > df else root


def quasi(groups: Groups, alternative: str) -> Tested:
    words, doses = "Quasi-likelihood tests with Holm's adjustment", len(groups.doses) - 1
    if _has_one_outcome(groups):
        return Tested("quasi", words, np.ones(doses), np.zeros(doses))
    drops = np.array([_deviance_of_one_rate(groups, [0, dose + 1]) for dose in range(doses)])
    p, t = _quasi_test(groups, drops, groups.rates[1:] - groups.rates[0], alternative)
    return Tested("quasi", words, holm(p), t)


def quasi_trend(groups: Groups, alternative: str) -> Tested:
    """For a slope on the log or logit scale."""
    from statsmodels.genmod.generalized_linear_model import GLM

    words, doses = "a quasi-likelihood test for a trend", groups.doses
    if _has_one_outcome(groups):
        return Tested("linear", words, np.ones(1), np.zeros(1))
    if pearson(groups)[1] < 1:
        raise UntestableError(NO_VARIATION)
    design = np.column_stack([np.ones(len(doses)), (doses - doses.mean()) / doses.std()])
    with warnings.catch_warnings(action="ignore"):  # a slope without bound still has its deviance
        line = GLM(groups.rates, design, _family(groups), var_weights=groups.totals).fit()
    drop = np.array([_deviance_of_one_rate(groups, slice(None)) - line.deviance])
    return Tested("linear", words, *_quasi_test(groups, drop, line.params[1:], alternative))


def _drawn_scores(events: int, sizes: Floats, scores: Floats) -> Floats:
    """Sums of the centred scores of the animals with an event, in tables drawn with a fixed seed."""
    rng, total = np.random.default_rng(0), sizes.sum()
    tables = _DRAWN_TABLES if len(sizes) - 1 <= MOST_DOSES else max(_DRAWN_TABLES * 2 // len(sizes), 2000)
    if total < _LARGEST_URN:
        return rng.multivariate_hypergeometric(sizes.astype(int), events, tables) @ scores
    # Among so many, drawing the rarer outcome with replacement differs only by a known factor on the spread.
    rarer, sign = (events, 1) if events <= total / 2 else (int(total) - events, -1)
    return np.asarray(sign * np.sqrt(1 - rarer / total) * (rng.multinomial(rarer, sizes / total, tables) @ scores))


def _score_law(events: int, sizes: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """The sum of the scores of the animals with an event, given their number: its values and their probabilities."""
    left, score, chance, rest = np.array([events]), np.zeros(1), np.ones(1), int(sizes.sum())
    for size, own_score in zip(sizes[:-1].astype(int), scores, strict=False):
        if len(left) * (min(int(size), events) + 1) > _MOST_TABLES:
            drawn = _drawn_scores(events, sizes, scores)
            return drawn, np.full(len(drawn), 1 / len(drawn))
        taken = np.arange(min(size, events) + 1)
        remaining, which = np.unique(left, return_inverse=True)
        ways = scipy.stats.binom.logpmf(taken, size, 0.5) + scipy.stats.binom.logpmf(
            remaining[:, None] - taken, rest - size, 0.5
        )
        joint = chance[:, None] * special.softmax(ways, axis=1)[which]  # the hypergeometric law
        earlier, here = np.nonzero(joint > _NEGLIGIBLE)
        left, score, chance = left[earlier] - here, score[earlier] + own_score * here, joint[earlier, here]
        rest -= size
    return score + scores[-1] * left, chance


def exact_trend_p(events: Floats, sizes: Floats, doses: Floats, alternative: str) -> tuple[float, float]:
    """The exact conditional form of the Cochran-Armitage test, and its score."""
    centred = (doses - doses @ sizes / sizes.sum()) / np.ptp(doses)
    scores, chances = _score_law(int(events.sum()), sizes, centred)
    turned = {"both": np.abs, "upper": np.positive, "lower": np.negative}[alternative]
    p = chances[turned(scores) >= turned(events @ centred) - 1e-9].sum()
    return float(np.clip(p, chances.min(), 1)), float(events @ centred)


def fisher_p(events: Floats, sizes: Floats, alternative: str) -> float:
    """For a control and one dose."""
    if sizes.sum() >= _LARGEST_URN:
        return exact_trend_p(events, sizes, np.array([0.0, 1]), alternative)[0]
    control, dosed = np.column_stack([events, sizes - events]).astype(int)
    return float(scipy.stats.fisher_exact([dosed, control], SCIPY_SIDES[alternative]).pvalue)


def whole_table(groups: Groups) -> tuple[Floats, Floats]:
    """Each group's events and size. An exact test needs whole animals, so poly-k sizes are rounded."""
    return groups.sums(groups.value), np.rint(groups.totals)


def _on_what(groups: Groups) -> str:
    return " on the poly-k adjusted sizes" * (groups.weight is not None)


def fisher(groups: Groups, alternative: str) -> Tested:
    events, sizes = whole_table(groups)
    p = [fisher_p(events[[0, dose]], sizes[[0, dose]], alternative) for dose in range(1, len(sizes))]
    # The change in the rate, relative to the overall one, so that it has a direction also among 10⁹ cells.
    change = (groups.rates[1:] - groups.rates[0]) * groups.totals.sum() / max(events.sum(), 1)
    return Tested("fisher", f"Fisher's test{_on_what(groups)} with Holm's adjustment", holm(np.array(p)), change)


def exact_trend(groups: Groups, alternative: str) -> Tested:
    events, sizes = whole_table(groups)
    if not sizes.any():
        raise UntestableError("no animal lived long enough to be at risk")
    p, score = exact_trend_p(events, sizes, groups.doses, alternative)
    return Tested("linear", f"an exact trend test{_on_what(groups)}", np.array([p]), np.array([score]))
