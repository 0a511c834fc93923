from itertools import product
from math import comb, prod

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.multitest import multipletests

from predint_lib.stats import dose_tests
from predint_lib.stats.left_out import counts_outside, means_outside
from predint_lib.stats.settings import Settings
from predint_lib.stats.shares import clustered_interval
from predint_lib.validation import doses

DOSES = np.array([0.0, 1, 3, 10])


def test_holm_is_that_of_statsmodels():
    p = np.random.default_rng(1).uniform(0, 0.4, 7)
    assert dose_tests.holm(p) == pytest.approx(multipletests(p, method="holm")[1])


@pytest.mark.parametrize(("sides", "name"), [("both", "two-sided"), ("upper", "greater"), ("lower", "less")])
def test_one_dose_of_measurements_is_students_test(sides, name):
    control, dosed = np.random.default_rng(2).normal([[0], [1]], 1, (2, 8))
    (p,), trend = dose_tests.of_measurements([control, dosed], DOSES[:2], sides)
    assert [p, trend] == pytest.approx([stats.ttest_ind(dosed, control, alternative=name).pvalue] * 2)


def test_a_huge_effect_has_a_tiny_positive_p_value_and_constant_values_have_none():
    groups = list(np.random.default_rng(3).normal(DOSES[:, None] * 3, 1, (4, 10)))
    assert 0 < dose_tests.of_measurements(groups, DOSES, "both")[0][-1] < 1e-20
    assert np.isnan(dose_tests.of_measurements([np.ones(3)] * 4, DOSES, "both")[1])


@pytest.mark.parametrize("are_shares", [False, True])
def test_replicated_counts_get_the_f_tests_of_a_quasi_glm(are_shares):
    rng, group = np.random.default_rng(4), np.repeat(range(4), 5)
    sizes = rng.integers(200, 300, 20).astype(float)
    counts = rng.poisson(sizes * rng.gamma(8, 0.01 * (1 + DOSES[group] / 20))).astype(float)

    def fit(design):
        if are_shares:
            return sm.GLM(np.column_stack([counts, sizes - counts]), design, sm.families.Binomial()).fit()
        return sm.GLM(counts, design, sm.families.Poisson(), exposure=sizes).fit()

    def p_value(small, large):
        return stats.f.sf((small.deviance - large.deviance) / (full.pearson_chi2 / 16), 1, 16)

    full = fit(np.eye(4)[group])
    merged = (np.delete(np.eye(4)[np.where(group == dose, 0, group)], dose, 1) for dose in (1, 2, 3))
    found, trend = dose_tests.of_replicates(np.split(counts, 4), np.split(sizes, 4), DOSES, "both", are_shares)
    assert found == pytest.approx(multipletests([p_value(fit(each), full) for each in merged], method="holm")[1])
    assert trend == pytest.approx(p_value(fit(np.ones(20)), fit(sm.add_constant(DOSES[group]))))


@pytest.mark.parametrize("are_shares", [False, True])
def test_a_control_without_events_hides_no_effect_and_makes_none(are_shares):
    def tested(*counts):
        return dose_tests.of_replicates(np.array(counts, float), np.full((4, 3), 99.0), DOSES, "upper", are_shares)

    found, trend = tested([0, 0, 0], [0, 0, 0], [0, 0, 0], [9, 14, 11])
    assert found[-1] < 0.05 and trend < 0.05 and found[0] == 1
    assert tested([0, 0, 0], [0, 0, 0], [0, 0, 0], [0, 1, 0])[0].min() > 0.05
    assert tested(*[[0, 0, 0]] * 4)[1] == 1


@pytest.mark.parametrize("sides", ["both", "upper", "lower"])
def test_the_exact_trend_is_the_sum_over_all_tables(sides):
    events, sizes = np.array([0, 1, 1, 4]), np.array([6, 5, 7, 6])
    centred = DOSES - DOSES @ sizes / sizes.sum()
    turned = {"both": abs, "upper": float, "lower": lambda score: -score}[sides]
    tables = [each for each in product(*(range(size + 1) for size in sizes)) if sum(each) == events.sum()]
    extreme = [each for each in tables if turned(each @ centred) >= turned(events @ centred) - 1e-9]
    expected = sum(prod(map(comb, sizes, each)) for each in extreme) / comb(24, 6)
    assert dose_tests.of_incidences(events * 1.0, sizes * 1.0, DOSES, sides)[1] == pytest.approx(expected)


def test_a_table_too_large_to_list_agrees_with_the_normal_law():
    events, sizes, scores = np.array([300.0, 310, 305, 320, 345]), np.full(5, 1000.0), np.arange(5.0)
    share = events.sum() / 5000
    z = events @ (scores - 2) / np.sqrt(share * (1 - share) * sizes @ (scores - 2) ** 2)
    assert dose_tests.of_incidences(events, sizes, scores, "upper")[1] == pytest.approx(stats.norm.sf(z), abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "sides", "draw"), doses.CASES)
def test_error_rates_and_power(name, sides, draw):
    found = doses.rates(draw, sides, 200)
    assert min(found[:2]) > 0.8 if name.startswith("Power") else max(found[:2]) < 0.05 + 3 * np.sqrt(0.05 / 200)


def test_a_past_mean_is_outside_when_students_interval_from_the_others_says_so():
    means = np.random.default_rng(5).standard_t(2, 40)
    others = [np.delete(means, at) for at in range(40)]
    reach = [stats.t.ppf(0.975, 38) * each.std(ddof=1) * np.sqrt(1 + 1 / 39) for each in others]
    expected = np.abs(means - np.mean(others, axis=1)) > reach
    assert expected.any() and (means_outside(means, Settings("symmetric")) == expected).all()


@pytest.mark.parametrize("are_shares", [False, True])
def test_past_counts_are_outside_about_as_often_as_alpha_says(are_shares):
    rng = np.random.default_rng(6)
    counts = rng.binomial(50, rng.beta(8, 16, (150, 15))) if are_shares else rng.negative_binomial(15, 0.4, (150, 15))
    found = [counts_outside(each * 1.0, np.full(15, 50.0), are_shares, Settings("equal_tails")) for each in counts]
    assert 0.025 < np.mean(found) < 0.06


def test_the_interval_of_a_share_allows_for_clusters():
    rng, counts = np.random.default_rng(7), np.full(15, 100.0)
    drawn = rng.binomial(100, rng.beta(0.95 * 30, 0.05 * 30, (600, 15)))
    low, high = np.array([clustered_interval(hits, counts) for hits in drawn]).T
    assert np.mean((low < 0.95) & (high > 0.95)) > 0.91
