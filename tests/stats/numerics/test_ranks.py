import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from predint_lib.stats.numerics.ranks import NormalScores, RankedValues, measured_range


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(-5, 5), min_size=2, max_size=30))
def test_without_censoring_ranks_are_the_usual_ones(values):
    y = np.array(values, float)
    ranked = RankedValues(y, np.zeros(len(y)))
    assert ranked.mid_ranks == pytest.approx((stats.rankdata(y) - 0.5) / len(y))
    assert ranked.at(np.arange(1.0, len(y) + 1)).tolist() == sorted(values)


def test_several_limits_give_the_kaplan_meier_estimate():
    rng = np.random.default_rng(1)
    true, limit = rng.lognormal(size=200), rng.choice([2.0, 4.0, np.inf], 200)
    y, is_above = np.minimum(true, limit), true > limit
    curve = stats.ecdf(stats.CensoredData.right_censored(y, is_above)).cdf
    measured = np.sort(y[~is_above])
    ranks = 200 * curve.evaluate(measured)
    assert RankedValues(y, is_above * 1.0).at(ranks) == pytest.approx(measured, rel=1e-3)
    assert RankedValues(-y, is_above * -1.0).at(201 - ranks) == pytest.approx(-measured, rel=1e-3)


def test_only_bounds_beyond_every_measured_value_end_the_measured_range():
    y, signs = np.array([0.1, 0.5, 50, 0.5, 3, 9, 2]), np.array([-1, -1, -1, 0, 0, 0, 1])
    assert measured_range(y, signs) == (0.5, None)


def test_scores_are_normal_within_each_of_two_groups_that_do_not_overlap():
    group = np.repeat([0.0, 1.0], 200)
    scores = NormalScores((np.arange(400) + 0.5) / 400, np.column_stack([np.ones(400), group])).scores
    assert all(abs(stats.skew(scores[group == each])) < 0.1 for each in (0, 1))
