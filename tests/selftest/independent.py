"""The self-test's expected values that come from theory, from statsmodels or from a plain simulation.

Nothing here imports the product. `python -m tests.selftest.independent` prints them, to be typed into known.yaml.
"""

from itertools import product
from math import comb, prod

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.genmod.families import Binomial, Poisson
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.weightstats import ttest_ind

from tests.shared import ROOT

DATA = ROOT / "predint_lib/selftest/data"
DRAWS = 1_000_000
ROWS = pd.read_csv(DATA / "simulated_doses.csv")
CONTROLS, STUDY = ROWS[ROWS.dose == 0], ROWS[ROWS.study == "S8"]
GROUPS = [each.alt.to_numpy(float) for _, each in STUDY.groupby("dose")]
SIZES = np.array([len(each) for each in GROUPS])


def ends(centre, reach):
    return {"lower": [centre - reach], "upper": [centre + reach]}


def t_interval(values):
    return ends(
        np.mean(values), stats.t.ppf(0.975, len(values) - 1) * stats.tstd(values) * (1 + 1 / len(values)) ** 0.5
    )


def negative_binomial():
    """The fit is statsmodels'. The bootstrap refits κ on a grid, with the convention of docs/methods.md for κ = 0."""
    counts, rng = pd.read_csv(DATA / "qp_dat1.csv"), np.random.default_rng(1)
    fit = smf.negativebinomial("y ~ 1", counts).fit(disp=0, method="newton")
    mean, kappa = np.exp(fit.params["Intercept"]), fit.params["alpha"]
    *past, future = rng.negative_binomial(1 / kappa, 1 / (1 + kappa * mean), (11, 100_000))
    means, best, kappas = np.mean(past, axis=0), -np.inf, 0
    for each in np.geomspace(1e-3, 0.6, 120):
        likelihood = stats.nbinom.logpmf(past, 1 / each, 1 / (1 + each * means)).sum(axis=0)
        best, kappas = np.maximum(best, likelihood), np.where(likelihood > best, each, kappas)
    spread = np.var(past, axis=0) / means
    errors = (future - means) / np.sqrt(1.1 * means * np.where(spread > 1, 1 + kappas * means, spread))
    error = np.sqrt(1.1 * mean * (1 + kappa * mean))
    lower, upper = mean + error * np.quantile(errors, [0.025, 0.975])
    return {"expected": [mean], "dispersion": [kappa], "pred_se": [error], "lower": [lower], "upper": [upper]}


def covariate():
    found = smf.ols("np.log(alt) ~ weeks", CONTROLS).fit().get_prediction({"weeks": [STUDY.weeks.iloc[-1]]})
    return dict(zip(("lower", "upper"), np.exp(found.conf_int(obs=True)).T, strict=True))


def large_group():
    """Generalised pivots of the one-way design, with the variance between studies drawn until it is not negative."""
    values, rng = CONTROLS.colonies.to_numpy(float).reshape(8, 6), np.random.default_rng(2)
    within = values.var(axis=1, ddof=1).mean() * 40 / rng.chisquare(40, DRAWS)
    squares = 6 * values.mean(axis=1).var(ddof=1) * 7
    between = squares / stats.chi2.ppf(rng.random(DRAWS) * stats.chi2.cdf(squares / within, 7), 7)
    errors = rng.normal(size=DRAWS) * np.sqrt((between - within) / 6 + within / 60 + between / 48)
    return ends(values.mean(), np.quantile(np.abs(errors), 0.95))


def censored():
    values = np.arange(1.0, 200)
    normal = 10 + 2 * stats.norm.ppf(values / 200)
    mean, sd = stats.norm.fit(stats.CensoredData.left_censored(np.maximum(normal, 9), normal < 9))
    return {"expected": [mean], "upper": [mean + stats.t.ppf(0.95, 198) * sd * (200 / 198) ** 0.5]}


def largest_statistic(statistics, contrasts, sizes, df):
    """How often the largest contrast of normal means, over the last one's standard error, reaches each statistic."""
    rng = np.random.default_rng(3)
    largest = (rng.normal(size=(DRAWS, len(sizes))) / np.sqrt(sizes) @ contrasts.T).max(axis=1)
    scale = np.sqrt(rng.chisquare(df, DRAWS) / df * (1 / sizes[0] + 1 / sizes[-1]))
    return [np.mean(largest / scale >= each) for each in statistics]


def step_down(step):
    """`step(top)` gives the groups' means, the variance and its degrees of freedom. The doses' groups are equal."""
    p = []
    for top in (3, 2, 1):
        means, variance, df = step(top)
        pooled = max(
            min(np.mean(means[low : high + 1]) for high in range(top, len(means))) for low in range(1, top + 1)
        )
        statistic = (pooled - means[0]) / np.sqrt(variance * (1 / SIZES[0] + 1 / SIZES[top]))
        contrasts = np.array([[-1, *(np.arange(top) >= low) / (top - low)] for low in range(top)])
        p += largest_statistic([statistic], contrasts, SIZES[: top + 1], df)
    return {"p_control": np.maximum.accumulate(p)[::-1]}


def williams(top):
    return [each.mean() for each in GROUPS], smf.ols("alt ~ C(dose)", STUDY).fit().scale, len(STUDY) - 4


def shirley(top):
    ranks = pd.Series(np.concatenate(GROUPS[: top + 1])).rank()
    return ranks.groupby(np.repeat(range(top + 1), SIZES[: top + 1])).mean().tolist(), ranks.var(), 10**9


def holm(p):
    return multipletests(p, method="holm")[1]


def quasi(formula, family):
    """F tests of the drop in deviance, with Pearson's dispersion, or χ² tests where that is below 1."""

    def fit(term, **columns):
        return smf.glm(f"{formula} ~ {term}", STUDY.assign(**columns), family=family).fit()

    def p_value(small, large):
        drop = small.deviance - large.deviance
        return max(stats.f.sf(drop / (full.pearson_chi2 / full.df_resid), 1, full.df_resid), stats.chi2.sf(drop, 1))

    full = fit("C(dose)")
    merged = [fit("C(dose)", dose=STUDY.dose.replace(dose, 0)) for dose in (1, 3, 10)]
    return {"p_control": holm([p_value(each, full) for each in merged]), "p_trend": [p_value(fit("1"), fit("dose"))]}


def exact(events=(1, 2, 5, 8), doses=(0, 1, 3, 10)):
    """One-sided, for groups of 50, by counting tables."""

    def p_value(events, doses):
        total, score = sum(events), np.dot(events, doses)
        tables = (each for each in product(range(total + 1), repeat=len(events)) if sum(each) == total)
        ways = sum(prod(comb(50, count) for count in each) for each in tables if np.dot(each, doses) >= score)
        return ways / comb(50 * len(events), total)

    pairs = [p_value((events[0], each), (0, 1)) for each in events[1:]]
    return {"p_control": holm(pairs), "p_trend": [p_value(events, doses)]}


def values():
    """By case and column."""
    alt, means = CONTROLS.alt, CONTROLS.groupby("study").alt.mean()
    factor = stats.nct.ppf(0.95, len(alt) - 1, stats.norm.ppf(0.95) * len(alt) ** 0.5) / len(alt) ** 0.5
    welch = [ttest_ind(each, GROUPS[0], usevar="unequal")[1] for each in GROUPS[1:]]
    return {
        "negative_binomial": negative_binomial(),
        "normal_sample": t_interval(alt),
        "covariate": covariate(),
        "tolerance": {"upper": [alt.mean() + factor * alt.std()]},
        "small_sample": t_interval(means),
        "auto": t_interval(means),
        "large_group": large_group(),
        "censored": censored(),
        "rare_events": {"upper": [stats.betabinom.ppf(0.95, 200, 3 + 1, 500 - 3)]},
        "rare_counts": {"upper": [stats.nbinom.ppf(0.95, 3 + 1, 10 / (10 + 4))]},
        "linear_trend": {"p_trend": [smf.ols("alt ~ dose", STUDY).fit().pvalues["dose"]]},
        "welch": {"p_control": holm(welch)},
        "williams": step_down(williams),
        "shirley": step_down(shirley),
        "quasi_counts": quasi("colonies", Poisson()),
        "quasi_events": quasi("micronuclei + I(cells - micronuclei)", Binomial()),
        "fisher": exact(),
    }


if __name__ == "__main__":
    for case, columns in values().items():
        print(case, {column: [float(f"{each:.6g}") for each in numbers] for column, numbers in columns.items()})
