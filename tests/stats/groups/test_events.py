from itertools import product
from math import comb, prod

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.duration.survfunc import survdiff
from statsmodels.stats.multitest import multipletests

from predint_lib.stats.groups.compare import Groups, compare, downturn, overdispersed
from predint_lib.stats.groups.survival import poly_k_weights, survival_differs
from predint_lib.validation import doses
from tests.shared import SHARED, needs_shared

DOSES = np.array([0.0, 1, 3, 10])


def replicated(kind, counts, size=1.0):
    counts = np.array(counts, float)
    group = np.repeat(range(len(counts)), counts.shape[1])
    return Groups.of(kind, DOSES[: len(counts)], group, counts.ravel(), np.broadcast_to(size, counts.shape).ravel())


def table(events, sizes, scores=DOSES):
    return Groups.of("proportions", scores, range(len(events)), events, sizes)


@pytest.mark.parametrize("kind", ["counts", "proportions"])
def test_replicated_counts_get_the_f_tests_of_a_quasi_glm(kind):
    rng, group = np.random.default_rng(4), np.repeat(range(4), 5)
    sizes = rng.integers(200, 300, 20).astype(float)
    counts = rng.poisson(sizes * rng.gamma(8, 0.01 * (1 + DOSES[group] / 20))).astype(float)

    def fit(design):
        if kind == "proportions":
            return sm.GLM(np.column_stack([counts, sizes - counts]), design, sm.families.Binomial()).fit()
        return sm.GLM(counts, design, sm.families.Poisson(), exposure=sizes).fit()

    def p_value(small, large):
        return stats.f.sf((small.deviance - large.deviance) / (full.pearson_chi2 / 16), 1, 16)

    full = fit(np.eye(4)[group])
    merged = (np.delete(np.eye(4)[np.where(group == dose, 0, group)], dose, 1) for dose in (1, 2, 3))
    found, trend = compare(Groups.of(kind, DOSES, group, counts, sizes), "both")
    assert found.p == pytest.approx(multipletests([p_value(fit(each), full) for each in merged], method="holm")[1])
    assert trend.p == pytest.approx([p_value(fit(np.ones(20)), fit(sm.add_constant(DOSES[group])))])
    assert (found.name, trend.name, trend.direction) == ("quasi", "linear", ("up",))


@pytest.mark.parametrize("kind", ["counts", "proportions"])
def test_a_control_without_events_hides_no_effect_and_makes_none(kind):
    found, trend = compare(replicated(kind, [[0, 0, 0]] * 3 + [[9, 14, 11]], 99), "upper")
    assert found.p[-1] < 0.05 and trend.p[0] < 0.05 and found.p[0] == 1
    assert found.direction == ("", "", "up")
    assert compare(replicated(kind, [[0, 0, 0]] * 3 + [[0, 1, 0]], 99), "upper")[0].p.min() > 0.05
    assert compare(replicated(kind, [[0, 0, 0]] * 4, 99), "upper")[1].p[0] == 1


def test_single_plates_are_not_tested():
    assert all("no group has several" in each.remark for each in compare(replicated("counts", [[3], [9]]), "both"))


@pytest.mark.parametrize("sides", ["both", "upper", "lower"])
def test_the_exact_trend_is_the_sum_over_all_tables(sides):
    events, sizes = np.array([0, 1, 1, 4]), np.array([6, 5, 7, 6])
    centred = DOSES - DOSES @ sizes / sizes.sum()
    turned = {"both": abs, "upper": float, "lower": lambda score: -score}[sides]
    tables = [each for each in product(*(range(size + 1) for size in sizes)) if sum(each) == events.sum()]
    extreme = [each for each in tables if turned(each @ centred) >= turned(events @ centred) - 1e-9]
    expected = sum(prod(map(comb, sizes, each)) for each in extreme) / comb(24, 6)
    assert compare(table(events, sizes), sides)[1].p == pytest.approx([expected])


@pytest.mark.parametrize(("size", "share"), [(1000, 0.3), (3e8, 1e-5), (1e12, 0.5), (1e12, 0.9)])
def test_a_table_too_large_to_list_agrees_with_the_normal_law(size, share):
    sd, scores = np.sqrt(size * share * (1 - share)), np.arange(5.0)
    events = np.rint(size * share + sd * np.array([-1, -0.5, -0.7, 0.2, 2]))
    z = events @ (scores - 2) / sd / np.sqrt(10)
    found, trend = compare(table(events, np.full(5, size), scores), "upper")
    assert trend.p == pytest.approx([stats.norm.sf(z)], abs=0.002) and trend.direction == ("up",)
    assert found.p[-1] == pytest.approx(4 * stats.norm.sf((events[-1] - events[0] - 1) / sd / np.sqrt(2)), abs=0.003)


def test_fisher_pools_cultures_and_says_when_it_should_not():
    cultures = replicated("proportions", [[6, 8], [22, 18]], 1000)
    expected = stats.fisher_exact([[40, 1960], [14, 1986]]).pvalue
    assert compare(cultures, "both", "fisher")[0].p == pytest.approx([expected])
    assert cultures.rates[1] / cultures.rates[0] == pytest.approx(40 / 14) and not overdispersed(cultures)
    assert overdispersed(replicated("proportions", [[2, 12], [31, 9]], 1000))


def test_fetuses_are_counted_by_litter():
    fetuses = np.random.default_rng(5).random((4, 6, 9)) < 0.3
    litter = np.tile(np.repeat(range(6), 9), 4)
    nested = Groups.of("incidences", DOSES, np.repeat(range(4), 54), fetuses.ravel(), unit=litter)
    expected = compare(replicated("proportions", fetuses.sum(axis=2), 9), "both")[0]
    assert compare(nested, "both")[0].p == pytest.approx(expected.p) and expected.name == "quasi"


def test_toxicity_after_a_rise_is_a_downturn_and_toxicity_alone_is_none():
    assert downturn(replicated("counts", [[99, 104, 97], [250, 242, 264], [314, 340, 306], [20, 19, 20]])) == (3,)
    assert downturn(replicated("counts", [[7, 9, 13], [11, 9, 17], [7, 8, 3], [2, 0, 0]])) == ()


def test_poly_k_weights():
    assert poly_k_weights(np.array([365, 365, 730, 735]), np.array([0, 1, 0, 0]), 730).tolist() == [1 / 8, 1, 1, 1]


@needs_shared
def test_the_poly_3_trend_has_the_reference_values():
    rows = pd.read_csv(SHARED / "cases/assessing/early_deaths_hide_tumours/data.csv").query("study == 'C12'")
    levels, group = np.unique(rows.dose, return_inverse=True)
    weight = poly_k_weights(rows.day_of_death, rows.adenoma, 730)
    groups = Groups.of("incidences", levels, group, rows.adenoma, weight=weight)
    trend = compare(groups, "upper")[1]
    assert groups.totals == pytest.approx([40.368, 36.678, 34.039, 19.510], abs=5e-4)
    assert [trend.statistic[0], trend.p[0] * 10] == pytest.approx([2.566, 0.051], abs=5e-4)


def test_without_early_deaths_poly_k_is_students_statistic_or_for_few_events_fishers_test():
    def tested(*events):
        found = np.arange(50) < np.array(events)[:, None]
        groups = Groups.of("incidences", [0, 1], np.repeat([0, 1], 50), found.ravel(), weight=np.ones(100))
        return compare(groups, "upper"), found.astype(float)

    results, (control, dosed) = tested(6, 15)
    assert [each.statistic[0] for each in results] == pytest.approx([stats.ttest_ind(dosed, control).statistic] * 2)
    exact = stats.fisher_exact([[4, 46], [0, 50]], "greater").pvalue
    assert [each.p[0] for each in tested(0, 4)[0]] == pytest.approx([exact] * 2)


def test_a_group_that_died_at_once_stops_no_test():
    found, weight = np.arange(150) % 50 < np.repeat([1, 9, 0], 50), np.repeat([1, 1, 0.0], 50)
    pairs, trend = compare(Groups.of("incidences", [0, 1, 2], np.repeat(range(3), 50), found, weight=weight), "upper")
    assert pairs.p[0] < 0.05 and pairs.p[1] == 1 and trend.p[0] < 0.05


def test_survival_differs_when_the_log_rank_test_says_so():
    rng, group, said = np.random.default_rng(6), np.repeat(range(3), 30), []
    for _ in range(20):
        day = np.ceil(doses.lives(rng, np.repeat([0.7, 0.6, 0.4], 30), np.zeros(90))[0] / 10) * 10
        said.append(survival_differs(day, group, 730))
        assert said[-1] == (survdiff(day, day < 730, group)[1] < 0.05)
    assert len(set(said)) == 2 and not survival_differs(np.full(90, 730), group, 723)


@pytest.mark.slow
@pytest.mark.parametrize("design", doses.DESIGNS, ids=lambda design: design.words)
def test_error_rates_and_power(design):
    found = [rate for rates in doses.rates(design, 150) for rate in rates.values()]
    assert min(found) > 0.45 if design.has_effect else max(found) < 0.05 + 3.5 * np.sqrt(0.05 / 150)
