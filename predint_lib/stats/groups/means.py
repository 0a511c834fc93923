"""Tests of the groups' means or mean ranks: Dunnett, Welch, Williams, Dunn, Shirley, and the trends that go with them.

A unit's number is its measurement, or its count or events over its size. Covariates get a slope each, common to all
groups, as in an analysis of covariance.
"""

import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy  # loads `stats` and `optimize` on first use

from predint_lib.common.arrays import Floats, Ints
from predint_lib.stats.groups import MOST_DOSES
from predint_lib.stats.groups.data import NO_VARIATION, SCIPY_SIDES, Groups, Tested, UntestableError, holm, ratio, tail

# SciPy integrates a multivariate t law to about this, so smaller p-values come from Bonferroni's bound.
_RESOLVED_P = 1e-4
# A spread below this share of the values' own size is rounding error.
_ROUNDING = 1e-12
# Covariates whose standardised values depend on each other up to this count as one.
_COLLINEAR = 1e-8
# Long pools of doses have nearly the same mean, so among many doses this many, of geometric lengths, stand for all.
_POOLS_OF_MANY = 10


class Ancova:
    """The groups' means, adjusted to the overall mean of each covariate."""

    def __init__(self, groups: Groups) -> None:
        if not np.isfinite(groups.covariates).all():
            raise UntestableError("a covariate's value is missing")
        self.groups, self.y = groups, groups.value / groups.size
        centred = groups.covariates - groups.covariates.mean(axis=0)
        floor = _ROUNDING * np.abs(groups.covariates).max(axis=0)
        averaging = (groups.group == np.arange(len(groups.doses))[:, None]) / groups.units[:, None]
        within = centred - (averaging @ centred)[groups.group]
        # A covariate that is constant within each group has no slope of its own.
        varies = within.std(axis=0) > floor
        self.is_confounded = bool((centred.std(axis=0) > floor)[~varies].any())
        self.x, within = (each[:, varies] / within.std(axis=0)[varies] for each in (centred, within))
        to_slopes = np.linalg.pinv(within, _COLLINEAR)
        self.weights = averaging - averaging @ self.x @ to_slopes  # a row gives one adjusted mean from the values
        self.adjusted = self.y - self.x @ (to_slopes @ self.y) if varies.any() else self.y
        self.means = averaging @ self.adjusted
        residuals = self.adjusted - self.means[groups.group]
        self.squares = groups.sums(np.where(np.abs(residuals) > _ROUNDING * np.abs(self.y), residuals, 0) ** 2)
        self.dfs = groups.units - 1 - groups.sums(np.einsum("up,pu->u", within, to_slopes))
        self.df = round(self.dfs.sum())

    def require_variation(self) -> None:
        if self.df < 1 or not self.squares.any():
            raise UntestableError(NO_VARIATION)

    @cached_property
    def variance(self) -> float:
        """Pooled over the groups."""
        self.require_variation()
        return float(self.squares.sum() / self.df)

    @cached_property
    def covariance(self) -> Floats:
        """Of the adjusted means, where a unit's variance is 1."""
        return self.weights @ self.weights.T

    def slope_weights(self, scores: Floats) -> Floats:
        """Give the slope on a score for each group from the values, with the covariates in the regression."""
        own = (scores - self.groups.units @ scores / len(self.y))[self.groups.group]
        own = own - self.x @ (np.linalg.pinv(self.x, _COLLINEAR) @ own)
        return np.asarray(own / (own @ own))

    def separately(self, weights: Floats, alternative: str) -> tuple[Floats, Floats]:
        """p and t for each row of `weights`, from each group's own variance and Satterthwaite's formula."""
        shares = np.array([self.groups.sums(row**2) for row in weights])
        dfs = np.where(self.dfs > _COLLINEAR, self.dfs, np.nan)
        # A group of one has no variance. The pooled one stands in, where only a covariate's slope leans on that group.
        parts = shares * np.where(np.isnan(dfs), self.variance, self.squares / dfs)
        variance = parts.sum(axis=1)
        df = ratio(variance**2, (parts**2 / np.nan_to_num(dfs, nan=1)).sum(axis=1))
        t = ratio(weights @ self.y, np.sqrt(variance))
        return tail(t, df, alternative), t

    def ranked(self) -> Floats:
        """The values that rank tests rank: less what the covariates explain within the groups."""
        if self.groups.is_summary:
            raise UntestableError("a rank test needs each animal's value, and the data give only means")
        if self.groups.units.max() < 2:
            raise UntestableError(NO_VARIATION)
        return self.adjusted

    def result(self, name: str, words: str, p: Floats, statistic: Floats) -> Tested:
        words += ", allowing for the covariates" * bool(self.x.shape[1])
        remark = "The tests cannot allow for a covariate that differs only between the groups." * self.is_confounded
        return Tested(name, words, np.atleast_1d(p), np.atleast_1d(statistic), remark)


def _against_control(groups: Groups) -> Floats:
    """The contrasts of each dose with the control."""
    doses = len(groups.doses) - 1
    return np.column_stack([-np.ones(doses), np.eye(doses)])


def _errors(contrasts: Floats, covariance: Floats) -> Floats:
    return np.sqrt(np.einsum("cg,cg->c", contrasts @ covariance, contrasts))


def _chance_of_any(reach: float, covariance: Floats, df: float, is_two_sided: bool) -> float:
    """The chance that any of several correlated t statistics, with these variances, passes `reach`."""
    errors = np.sqrt(np.diag(covariance))
    limits = reach / errors
    alone = tail(limits, df, "both" if is_two_sided else "upper")
    if len(limits) == 1 or alone.max() < _RESOLVED_P:
        return min(float(alone.sum()), 1)
    shape = covariance / np.outer(errors, errors)
    # Without degrees of freedom to lose, a million make the same law, and its integral takes a seed.
    law = scipy.stats.multivariate_t(shape=shape, df=min(df, 1e6), allow_singular=True, seed=0)
    inside = law.cdf(limits, lower_limit=-limits if is_two_sided else np.full(len(limits), -np.inf))
    return float(np.clip(1 - inside, alone.max(), min(alone.sum(), 1)))


def _turned(t: Floats, alternative: str) -> Floats:
    return np.abs(t) if alternative == "both" else t if alternative == "upper" else -t


def dunnett(groups: Groups, alternative: str) -> Tested:
    fit, contrasts = Ancova(groups), _against_control(groups)
    errors = _errors(contrasts, fit.covariance)
    t = contrasts @ fit.means / (errors * np.sqrt(fit.variance))
    alone = tail(t, fit.df, alternative)
    if len(t) > MOST_DOSES:
        words = f"t tests with Holm's adjustment, in place of Dunnett's test for more than {MOST_DOSES} doses"
        return fit.result("dunnett", words, holm(alone), t)
    if fit.x.shape[1]:
        correlation = contrasts @ fit.covariance @ contrasts.T / np.outer(errors, errors)
        p = [_chance_of_any(each, correlation, fit.df, alternative == "both") for each in _turned(t, alternative)]
        return fit.result("dunnett", "Dunnett's test", np.array(p), t)
    control, *dosed = np.split(fit.y, np.cumsum(groups.units)[:-1])
    with warnings.catch_warnings(action="ignore"):  # SciPy warns of any group whose values are all equal
        adjusted = scipy.stats.dunnett(
            *dosed, control=control, alternative=SCIPY_SIDES[alternative], random_state=0
        ).pvalue
    bound = alone * len(alone)
    return fit.result("dunnett", "Dunnett's test", np.where(alone < _RESOLVED_P, bound, adjusted.clip(alone, bound)), t)


def welch(groups: Groups, alternative: str) -> Tested:
    fit = Ancova(groups)
    p, t = fit.separately(_against_control(groups) @ fit.weights, alternative)
    p[(groups.units[1:] < 2) | (groups.units[0] < 2)] = np.nan
    return fit.result("welch", "Welch's test with Holm's adjustment", holm(p), t)


def _mean_ranks(values: Floats, group: Ints) -> tuple[Floats, float]:
    """Each group's mean rank, and the variance of a rank, which allows for ties."""
    ranks = scipy.stats.rankdata(values)
    return np.bincount(group, ranks) / np.bincount(group), float(ranks.var(ddof=1))


def dunn(groups: Groups, alternative: str) -> Tested:
    fit, contrasts = Ancova(groups), _against_control(groups)
    means, variance = _mean_ranks(fit.ranked(), groups.group)
    z = ratio(contrasts @ means, _errors(contrasts, fit.covariance) * np.sqrt(variance))
    p = holm(np.where(np.isnan(z), 1, tail(z, np.inf, alternative)))
    return fit.result("dunn", "Dunn's rank test with Holm's adjustment", p, z)


def _step_down(
    fit: Ancova, alternative: str, df: float, estimate: Callable[[int, int], tuple[float, float]]
) -> tuple[Floats, Floats]:
    """Williams' procedure on groups in the order of their doses. A dose is significant only if all higher ones are.

    `estimate(dose, sign)` gives the monotone estimate of its difference from the control, and a unit's variance.
    A two-sided test takes the direction in which the top dose differs more, and doubles its p-values.
    """
    units, top = fit.groups.units, len(fit.groups.doses) - 1
    signs = {"upper": [1], "lower": [-1], "both": [1, -1]}[alternative]
    sign = max(signs, key=lambda each: each * estimate(top, each)[0])
    p, t = np.ones(top), np.zeros(top)
    for dose in range(top, 0, -1):
        # Without an effect, the estimate is the largest of the means pooled from each lower dose up to this one.
        pooling = np.triu(np.tile(units[1 : dose + 1], (dose, 1)))
        if top > MOST_DOSES:
            pooling = pooling[np.unique(dose - np.rint(np.geomspace(1, dose, _POOLS_OF_MANY)).astype(int))]
        contrasts = np.column_stack([-np.ones(len(pooling)), pooling / pooling.sum(axis=1, keepdims=True)])
        covariance = contrasts @ fit.covariance[: dose + 1, : dose + 1] @ contrasts.T
        difference, variance = estimate(dose, sign)
        if variance:
            reach = difference / np.sqrt(variance)
            t[dose - 1] = reach / np.sqrt(covariance[-1, -1])
            if not (p[dose:] == 1).any():
                p[dose - 1] = min(len(signs) * _chance_of_any(sign * reach, covariance, df, False), 1)
    return np.maximum.accumulate(p[::-1])[::-1], t


def _monotone(means: Floats, units: Ints, sign: int) -> Floats:
    """The doses' differences from the control, with neighbours pooled where they go against the direction."""
    return np.asarray(
        scipy.optimize.isotonic_regression(means[1:], weights=units[1:], increasing=sign > 0).x - means[0]
    )


def _by_dose(groups: Groups) -> tuple[Ancova, Ints]:
    """The fit with the doses in rising order, and the place of each dose in that order."""
    order = np.argsort(groups.doses[1:], kind="stable")
    return Ancova(groups.in_order(np.append(0, order + 1))), np.argsort(order)


def _approximation(groups: Groups) -> str:
    return f" with an approximate p-value for more than {MOST_DOSES} doses" * (len(groups.doses) - 1 > MOST_DOSES)


def williams(groups: Groups, alternative: str) -> Tested:
    fit, place = _by_dose(groups)

    def estimate(dose: int, sign: int) -> tuple[float, float]:
        return _monotone(fit.means, fit.groups.units, sign)[dose - 1], fit.variance

    p, t = _step_down(fit, alternative, fit.df, estimate)
    return fit.result("williams", f"Williams' test{_approximation(groups)}", p[place], t[place])


def shirley(groups: Groups, alternative: str) -> Tested:
    """In Williams' form of 1986, which ranks anew at each step without the doses above."""
    fit, place = _by_dose(groups)
    values, group = fit.ranked(), fit.groups.group

    def estimate(dose: int, sign: int) -> tuple[float, float]:
        means, variance = _mean_ranks(values[group <= dose], group[group <= dose])
        return _monotone(means, fit.groups.units[: dose + 1], sign)[-1], variance

    p, z = _step_down(fit, alternative, np.inf, estimate)
    return fit.result("shirley", f"Shirley's rank test{_approximation(groups)}", p[place], z[place])


def linear_trend(groups: Groups, alternative: str) -> Tested:
    """The slope of a straight line through the units' values."""
    fit = Ancova(groups)
    fit.require_variation()
    if not fit.x.shape[1]:
        line = scipy.stats.linregress(groups.doses[groups.group], fit.y, alternative=SCIPY_SIDES[alternative])
        return fit.result("linear", "a linear trend", line.pvalue, line.slope / line.stderr)
    weights, doses = fit.slope_weights(groups.doses), groups.doses[groups.group]
    design = np.column_stack([np.ones(len(doses)), (doses - doses.mean()) / doses.std(), fit.x])
    coefficients, _, rank, _ = np.linalg.lstsq(design, fit.y, rcond=_COLLINEAR)
    residuals, df = fit.y - design @ coefficients, len(doses) - int(rank)
    t = weights @ fit.y / np.sqrt(weights @ weights * (residuals @ residuals) / df)
    return fit.result("linear", "a linear trend", tail(t, df, alternative), t)


def welch_trend(groups: Groups, alternative: str) -> Tested:
    """The same slope, with each group's own variance."""
    fit = Ancova(groups)
    p, t = fit.separately(fit.slope_weights(groups.doses)[None], alternative)
    return fit.result("linear", "a linear trend with each group's own variance", p, t)


def jonckheere(groups: Groups, alternative: str) -> Tested:
    """In its large-sample form with ties, which is Kendall's test of the values against the doses."""
    fit, words = Ancova(groups), "Jonckheere's trend test"
    if not np.ptp(values := fit.ranked()):
        return fit.result("jonckheere", words, np.ones(1), np.zeros(1))
    found = scipy.stats.kendalltau(groups.doses[groups.group], values, method="asymptotic")
    # The covariates' slopes are estimates, which widens a contrast of the adjusted means by this factor.
    scores = scipy.stats.rankdata(groups.doses)
    contrast = groups.units * (scores - groups.units @ scores / len(values))
    widening = np.sqrt(contrast @ fit.covariance @ contrast / (contrast**2 / groups.units).sum())
    z = np.sign(found.statistic) * scipy.stats.norm.isf(max(found.pvalue, 1e-300) / 2) / widening
    return fit.result("jonckheere", words, tail(z, np.inf, alternative), z)
