"""Limits for a future group that is much larger than the past ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import predint_lib as pl
from predint_lib.common.fixes import fixed
from predint_lib.stats.diagnostics import Context, diagnose
from predint_lib.stats.limits import all_pivots, find_bounds
from predint_lib.stats.settings import Settings
from predint_lib.validation.grid import TENFOLD, Cell
from predint_lib.validation.measure import measure
from tests.stats.families.build import discrete, mixed, simulated

STUDIES = np.repeat(range(20), 4)
WEAK = simulated([STUDIES], [0.05, 0.95], seed=3)


def upper_limits(model, nboot=40_000):
    settings = Settings("symmetric", nboot=nboot, method="small_sample")
    return find_bounds(model, settings, all_pivots(model, settings, 1)).upper.limit - model.expected


def test_the_limits_are_those_of_pivots_drawn_until_their_variance_is_not_negative():
    values, rng, count = WEAK.reshape(20, 4), np.random.default_rng(0), 200_000
    within = values.var(axis=1, ddof=1).mean() * 60 / rng.chisquare(60, count)
    squares = 4 * values.mean(axis=1).var(ddof=1) * 19
    between = squares / stats.chi2.ppf(rng.random(count) * stats.chi2.cdf(squares / within, 19), 19)
    errors = rng.normal(size=count) * np.sqrt((between - within) / 4 + within / 100 + between / 80)
    found = upper_limits(mixed(WEAK, [STUDIES], mean_of=100))
    assert found == pytest.approx([np.quantile(np.abs(errors), 0.95)], rel=0.02)


def test_equal_study_means_still_give_finite_limits_wider_than_chance():
    values = (WEAK.reshape(20, 4) - WEAK.reshape(20, 4).mean(axis=1, keepdims=True)).ravel()
    assert 1.96 * values.std() / 10 < upper_limits(mixed(values, [STUDIES], mean_of=100), 2000)[0] < 1


def test_a_small_group_keeps_its_limits_beside_a_large_one():
    small, large = (mixed(WEAK, [STUDIES], mean_of=size) for size in (4, 100))
    both = type(small)(small.history, replace(small.future, size=np.array([4.0, 100]), fixed=np.ones((2, 1))))
    assert upper_limits(both) == pytest.approx([*upper_limits(small), *upper_limits(large)], rel=0.02)


def test_calibration_warns_only_where_the_variation_between_groups_is_unclear():
    def found(model):
        return [note.is_warning for note in diagnose(model, Context([""] * 80)) if note.code == "large_group"]

    assert found(mixed(WEAK, [STUDIES], mean_of=20)) == [True]
    assert found(mixed(WEAK, [STUDIES], mean_of=8)) == []
    assert found(mixed(simulated([STUDIES], [3, 1]), [STUDIES], mean_of=20)) == [False]
    deaths = np.resize([14, 17, 12, 19, 15], 20)
    assert found(discrete("beta_binomial", deaths, future=500)) == [True]
    assert found(discrete("quasi_binomial", deaths, future=500)) == []


def test_the_warnings_fix_widens_the_limits_and_ends_the_warning():
    table = pd.DataFrame({"y": WEAK, "study": STUDIES})
    keys = {"type": "continuous", "formula": "y ~ (1|study)", "future": {"mean_of": 100}, "nboot": 2000}
    (note,) = diagnose(mixed(WEAK, [STUDIES], mean_of=100), Context([""] * 80))
    before, after = (pl.analyse(table, seed=1, **each).iloc[0] for each in (keys, fixed(keys, note.fix)))
    assert (before.status, after.status) == ("warning", "ok") and after.upper > before.upper


@pytest.mark.slow
@pytest.mark.parametrize(
    "cell",
    [
        Cell("linear_mixed", "levels of 3", 20, None, 0.1, 1, "mean of 100"),
        Cell("beta_binomial", "groups of 50", 20, 0.2, 1.3, 1, TENFOLD),
    ],
)
def test_auto_covers_where_calibration_does_not(cell):
    coverage = {row["rule"]: row["coverage"] for row in measure(cell, 1, 150)}
    assert coverage["calibrated"] < 0.93 and min(coverage["auto"], coverage["small_sample"]) > 0.94
