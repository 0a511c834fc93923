"""Runs the tests that a study names, or the defaults, and checks what those tests assume."""

from collections.abc import Callable

import numpy as np
import scipy  # loads `stats` on first use
from scipy import special

from predint_lib.stats.groups import events, means, misfit, survival
from predint_lib.stats.groups.data import NO_VARIATION, Groups, Tested, UntestableError

__all__ = ["Groups", "Tested", "compare", "default_pairwise", "downturn", "overdispersed", "spreads_differ"]

# Spreads differ clearly where Bartlett's test says so at this level, and one SD is this many times another. A smaller
# ratio does little harm to a pooled variance, however significant it is.
SPREAD_LEVEL, SPREAD_RATIO = 0.01, 2
# Two cultures a group leave few degrees of freedom, so the dispersion is tested at the usual level. Below the
# dispersion given here, Fisher's test finds little more than it should.
DISPERSION_LEVEL, HARMFUL_DISPERSION = 0.05, 1.3
# A downturn needs a rise and a fall that are each significant at this level, and a fall of this share of the rise.
DOWNTURN_LEVEL, DOWNTURN_SHARE = 0.05, 0.25

_Test = Callable[[Groups, str], Tested]
_PAIRWISE: dict[str, _Test] = {
    "dunnett": means.dunnett,
    "welch": means.welch,
    "williams": means.williams,
    "dunn": means.dunn,
    "shirley": means.shirley,
    "fisher": events.fisher,
    "quasi": events.quasi,
    "poly_k": survival.poly_k,
}


def default_pairwise(groups: Groups) -> str:
    """The test of a study that names none. One row for a group is taken as that many independent animals."""
    if groups.kind == "measurements":
        return "dunnett"
    if groups.weight is not None:
        return "poly_k"
    is_table = groups.kind != "counts" and (groups.units.max() == 1 or (groups.size == 1).all())
    return "fisher" if is_table else "quasi"


def _linear_trend(groups: Groups, pairwise: str) -> _Test:
    """The form that assumes what the pairwise test does about spreads, and about cells as independent."""
    if groups.kind == "measurements":
        return means.welch_trend if pairwise == "welch" else means.linear_trend
    if groups.weight is not None:
        return survival.poly_k_trend
    return events.exact_trend if "fisher" in (pairwise, default_pairwise(groups)) else events.quasi_trend


def _run(test: _Test, name: str, results: int, groups: Groups, alternative: str) -> Tested:
    try:
        if not np.isfinite(groups.value).all():
            raise UntestableError("a group's SD is missing" if groups.is_summary else "a value is missing")
        if not np.ptp(groups.doses):
            raise UntestableError("the control has the same dose as the other groups")
        found = test(groups, alternative)
        if np.isnan(found.p).all():
            raise UntestableError("the groups are too small" if groups.units.max() > 1 else NO_VARIATION)
    except UntestableError as error:
        return Tested(name, "", np.full(results, np.nan), np.full(results, np.nan), f"Not tested: {error}.")
    return found


def compare(
    groups: Groups, alternative: str, pairwise: str | None = None, trend: str | None = None
) -> tuple[Tested, Tested]:
    """Tests each dose against the control, and the trend with the dose. None stands for the default test."""
    for name in (pairwise, trend):
        if name and (reason := misfit(name, groups.kind)):
            raise ValueError(reason)
    pairwise, trend = pairwise or default_pairwise(groups), trend or "linear"
    trend_test = means.jonckheere if trend == "jonckheere" else _linear_trend(groups, pairwise)
    return (
        _run(_PAIRWISE[pairwise], pairwise, len(groups.doses) - 1, groups, alternative),
        _run(trend_test, trend, 1, groups, alternative),
    )


def spreads_differ(groups: Groups) -> bool:
    """Whether the groups' SDs differ so clearly that the pooled variance of Dunnett or Williams misleads."""
    if not (np.isfinite(groups.value).all() and np.isfinite(groups.covariates).all()):
        return False
    fit = means.Ancova(groups)
    # In a small group, equal values come from rounding more often than from a lack of spread.
    telling = np.flatnonzero((fit.squares > 0) & (fit.dfs > 0.5))
    variances = fit.squares[telling] / fit.dfs[telling]
    if len(telling) < 2 or variances.max() < SPREAD_RATIO**2 * variances.min():
        return False
    return bool(scipy.stats.bartlett(*(fit.adjusted[groups.group == each] for each in telling)).pvalue < SPREAD_LEVEL)


def overdispersed(groups: Groups) -> bool:
    """Whether the cultures, animals or litters of a group vary more than chance allows, which Fisher's test ignores."""
    if groups.kind == "measurements" or (groups.kind != "counts" and groups.size.max() <= 1):
        return False
    squares, df = events.pearson(groups)
    return df > 0 and squares > HARMFUL_DISPERSION * df and bool(special.chdtrc(df, squares) < DISPERSION_LEVEL)


def downturn(groups: Groups) -> tuple[int, ...]:
    """The groups at the top doses, in the order of their doses, where the response falls after a rise. Else none."""
    order = np.append(0, np.argsort(groups.doses[1:], kind="stable") + 1)
    ordered, name = groups.in_order(order), default_pairwise(groups)
    if len(order) < 3 or not (np.isfinite(ordered.rates).all() and np.isfinite(groups.covariates).all()):
        return ()
    levels = means.Ancova(ordered).means if groups.kind == "measurements" else ordered.rates
    peak = int(np.argmax(levels))
    is_lower = levels[peak] - levels > DOWNTURN_SHARE * (levels[peak] - levels[0])
    if peak == 0 or not is_lower[-1]:
        return ()
    # The peak is picked from all groups, so both tests are adjusted for them all.
    from_peak = ordered.in_order(np.append(peak, np.delete(np.arange(len(order)), peak)))
    p = np.insert(_run(_PAIRWISE[name], name, len(order) - 1, from_peak, "lower").p, peak, 1)
    is_lower &= p < DOWNTURN_LEVEL
    return tuple(order[np.flatnonzero(~is_lower)[-1] + 1 :].tolist()) if is_lower[0] else ()
