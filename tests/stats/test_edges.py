"""Rules that a one-line slip would break without moving any ordinary limit by much."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from predint_lib.stats.audit import simulated
from predint_lib.stats.limits import all_pivots, find_interval
from predint_lib.stats.methods.pivots import CoverageTable
from predint_lib.stats.problem import Problem
from predint_lib.stats.settings import Settings
from tests.stats.families.build import discrete, interval, limits, mixed, note_codes, typical

# Three events in an exposure of 10, and a future of 200: large limits, on which any change of level shows.
SPARSE = [1, 1, 1] + [0] * 7


def solved(model, pivots=None, observed=np.nan, **fields):
    settings, first = Settings("symmetric", nboot=2000), np.zeros(1, dtype=int)
    problem = Problem("", model.history, model.future, settings, 1, first, np.array([observed]), first, **fields)
    return find_interval(problem, model, pivots or all_pivots(model, settings, 1))


@pytest.mark.parametrize(("alternative", "m", "tail"), [("both", 1, 0.025), ("both", 5, 0.005), ("upper", 1, 0.05)])
def test_exact_limits_share_alpha_among_sides_and_future_values(alternative, m, tail):
    model = discrete("quasi_poisson", SPARSE, future=[200] * m)
    assert limits(model, alternative=alternative)[1] == stats.nbinom.ppf(1 - tail, 4, 10 / 210)


@pytest.mark.parametrize(("alternative", "content", "confidence"), [("both", 0.95, 0.9), ("upper", 0.9, 0.8)])
def test_an_exact_tolerance_interval_splits_content_and_risk_by_side(alternative, content, confidence):
    model = discrete("quasi_poisson", SPARSE, future=200)
    found = limits(model, alternative=alternative, content=0.9, confidence=0.8)
    assert found[1] == stats.poisson.ppf(content, 20 * stats.gamma.ppf(confidence, 4))


def test_a_value_on_either_limit_is_inside():
    model = discrete("quasi_poisson", SPARSE, future=200)
    lower, upper = limits(model)
    covers = [interval(model, observed=value).rows[0].cover for value in (lower - 1, lower, upper, upper + 1)]
    assert covers == [False, True, True, False]


def test_the_audit_counts_a_future_on_a_limit_as_inside():
    truth = discrete("quasi_poisson", np.zeros(10), parameters=[1, 1.001])
    _, _, judge = next(simulated(truth, Settings("equal_tails"), 0, range(1)))
    assert judge(np.ones(1), np.ones(1)) == approx([np.exp(-1), np.exp(-1), 1 - 2 * np.exp(-1)], abs=0.04)


def test_limits_are_clipped_to_the_bounds_with_a_note():
    result = solved(mixed(np.arange(10)), observed=0.0, bounds=(0, 100))
    assert (result.rows[0].lower, result.rows[0].cover, note_codes(result.notes)) == (0, True, {"clipped"})
    assert result.rows[0].upper == solved(mixed(np.arange(10))).rows[0].upper


def test_a_call_is_close_within_three_monte_carlo_errors():
    model = mixed(np.arange(10) + 50)
    row = solved(model).rows[0]
    codes = [note_codes(solved(model, observed=row.upper + by * row.upper_mcse).notes) for by in (2.8, -2.8, 3.2)]
    assert codes == [{"close_call"}, {"close_call"}, set()]


@pytest.mark.parametrize(("count", "warns"), [(2, False), (3, True)])
def test_unconverged_refits_are_a_warning_above_one_in_a_thousand(count, warns):
    model = typical("linear_mixed")
    pivots = replace(all_pivots(model, Settings("symmetric", nboot=2000), 1), unconverged=count)
    assert [note.is_warning for note in solved(model, pivots).notes if note.code == "unconverged"] == [warns]


def test_a_quantile_is_the_smallest_pivot_that_reaches_the_coverage():
    table = CoverageTable(np.arange(1, 11, dtype=np.float32))
    assert [table.quantile(0.8), table.quantile(0.81), table.at(8)] == [8, 9, 0.8]


def test_the_fewest_replicates_are_accepted():
    assert Settings("equal_tails", nboot=400).fewest_replicates == 400


def test_small_sample_counts_have_a_monte_carlo_error_though_their_limits_are_whole():
    row = interval(discrete("quasi_poisson", [3, 5, 2, 4, 6] * 20), method="small_sample").rows[0]
    assert row.upper == 8
    assert 0 < row.upper_mcse < 0.2
    assert 8 < row.expected + row.quant_calib_upper * row.pred_se < 9


def test_only_prediction_takes_an_even_beta_binomial_history_at_its_word():
    y = [24, 27, 22, 25, 29, 21, 26, 28, 23, 25]
    beta, quasi = discrete("beta_binomial", y), discrete("quasi_binomial", y)
    assert np.ptp(limits(beta, method="small_sample")) < np.ptp(limits(quasi, method="small_sample"))
    tolerance = {"method": "small_sample", "content": 0.95, "confidence": 0.95}
    assert limits(beta, **tolerance) == limits(quasi, **tolerance)


def test_rare_events_get_exact_limits_even_where_asymptotic_ones_were_asked_for():
    assert interval(discrete("quasi_poisson", SPARSE), method="asymptotic").method == "exact"


def test_exact_limits_widen_where_the_few_events_came_in_a_clump():
    clumped, single = ([4, 1] + [0] * 8, [1] * 4 + [0] * 6)
    assert [limits(discrete("quasi_binomial", y))[1] for y in (clumped, single)] == [6, 2]


def test_the_probability_of_a_range_of_counts_includes_both_ends():
    law = discrete("negative_binomial", np.zeros(5), parameters=[3, 0]).future_law(0)
    assert law.probability(2, 4) == approx(stats.poisson.pmf([2, 3, 4], 3).sum())


def test_values_covered_together_take_their_fewest_degrees_of_freedom():
    fit = mixed(np.add.outer([0, 1, 2], np.linspace(-2, 2, 20)).ravel(), [np.repeat(range(3), 20)], m=2)
    both = type(fit)(fit.history, replace(fit.future, size=np.array([1.0, 50.0])))
    alone = mixed(fit.history.y, fit.history.levels, mean_of=50)
    assert both.asymptotic(0.05, 2, 4096)[0] > alone.asymptotic(0.05, 2, 4096)[0]


def test_the_pivot_of_the_mean_follows_students_law_though_a_variance_comes_out_negative():
    means = [0, 0.6, -0.6, 0.2]
    model = mixed(np.add.outer(means, [-2, -1, 0, 1, 2]).ravel(), [np.repeat(range(4), 5)])
    drawn = model.uncertainty()(np.random.default_rng(0), 20_000).law(0).mean
    assert np.quantile(drawn, 0.75) - np.mean(means) == approx(stats.t.ppf(0.75, 3) * stats.sem(means), rel=0.05)
