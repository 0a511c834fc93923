"""Tumour incidences that allow for early deaths: poly-k weights, and the tests of Bieler and Williams (1993)."""

import numpy as np
from scipy import special

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.stats.groups.data import Groups, Tested, holm, tail
from predint_lib.stats.groups.events import exact_trend, fisher_p, whole_table

# The normal approximation finds too much where a group would have fewer events than this without an effect, or fewer
# animals without one. There the exact tests take over.
FEWEST_EXPECTED = 3
# The level of the log-rank test that says that survival differs.
SURVIVAL_LEVEL = 0.05


def poly_k_weights(day: Floats, has_event: Bools | Floats, end: Floats | float, k: float = 3) -> Floats:
    """How much each animal counts (Bailer and Portier 1988): (day / end)ᵏ, or 1 with the finding or from `end` on."""
    return np.where(np.asarray(has_event, float) > 0, 1.0, np.clip(np.asarray(day) / end, 0, 1) ** k)


def survival_differs(day: Floats, group: Ints, end: float) -> bool:
    """Whether the log-rank test tells the groups apart. Animals that reach the day `end` survived."""
    labels, group = np.unique(group, return_inverse=True)
    days = np.unique(day[day < end])
    if len(labels) < 2 or not len(days):
        return False
    # statsmodels' `survdiff` fails where a group was never at risk, so the test is written out.
    lives = [np.sort(day[group == each]) for each in range(len(labels))]
    at_risk = np.array([len(each) - np.searchsorted(each, days) for each in lives], dtype=float)
    deaths = np.array([np.searchsorted(each, days, "right") - np.searchsorted(each, days) for each in lives])
    alive, died = at_risk.sum(axis=0), deaths.sum(axis=0)
    share, spread = at_risk / alive, died * (alive - died) / np.maximum(alive - 1, 1)
    excess, covariance = (deaths - share * died).sum(axis=1), np.diag(share @ spread) - (share * spread) @ share.T
    chi2 = excess @ np.linalg.pinv(covariance, 1e-10, hermitian=True) @ excess
    return bool(special.chdtrc(len(labels) - 1, chi2) < SURVIVAL_LEVEL)


def _has_few_events(groups: Groups) -> bool:
    events, total = groups.value.sum(), groups.totals.sum()
    return bool(min(events, total - events) * groups.totals.min() < FEWEST_EXPECTED * total or not total)


def bieler_williams(groups: Groups, scores: Floats) -> float:
    """z for a trend of the adjusted rates with a score for each group."""
    assert groups.weight is not None
    residuals = groups.value - groups.weight * groups.value.sum() / groups.totals.sum()
    residuals = residuals - (groups.sums(residuals) / groups.units)[groups.group]
    variance = residuals @ residuals / (len(residuals) - len(groups.doses))
    precision = groups.totals**2 / groups.units
    centred = scores - precision @ scores / precision.sum()
    # Groups that are each of one kind throughout have no variance within them, and an infinite z.
    return float((precision * centred) @ groups.rates / np.sqrt(max(variance, 1e-12) * (precision @ centred**2)))


def poly_k(groups: Groups, alternative: str) -> Tested:
    p, z, exact = np.ones(len(groups.doses) - 1), np.zeros(len(groups.doses) - 1), 0
    for at in range(len(p)):
        pair = groups.in_order(np.array([0, at + 1]))
        if _has_few_events(pair):
            p[at], z[at], exact = fisher_p(*whole_table(pair), alternative), np.diff(pair.rates)[0], exact + 1
        else:
            z[at] = bieler_williams(pair, np.array([0.0, 1]))
            p[at] = tail(z[at], np.inf, alternative)
    form = "in exact form" if exact == len(p) else "of Bieler and Williams" + ", exact for few events," * bool(exact)
    return Tested("poly_k", f"Poly-k tests {form} with Holm's adjustment", holm(p), z)


def poly_k_trend(groups: Groups, alternative: str) -> Tested:
    if _has_few_events(groups):
        return exact_trend(groups, alternative)
    z = np.array([bieler_williams(groups, groups.doses)])
    return Tested("linear", "the poly-k trend test of Bieler and Williams", tail(z, np.inf, alternative), z)
