"""Calibrated and asymptotic limits against exact theory, and on degenerate histories."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from predint_lib.errors import NoLimitsError
from predint_lib.stats.families import FAMILIES
from tests.stats.families import dense_reml
from tests.stats.families.build import (
    BINOMIAL,
    COUNT,
    DISCRETE,
    discrete,
    interval,
    layout,
    limits,
    mixed,
    note_codes,
    simulated,
    typical,
)

VALUES = np.random.default_rng(0).normal(20, 3, 10)


@pytest.mark.parametrize("method", ["calibrated", "asymptotic"])
@pytest.mark.parametrize("mean_of", [1, 5])
def test_a_plain_sample_gives_students_interval(method, mean_of):
    model, error = mixed(VALUES, mean_of=mean_of), VALUES.std(ddof=1) * np.sqrt(1 / mean_of + 1 / 10)
    slack = {"abs": 0.03 * error if method == "calibrated" else 1e-5}
    arguments, student = {"method": method, "nboot": 200_000}, stats.t(9, VALUES.mean(), error)
    assert limits(model, **arguments) == approx(student.interval(0.95), **slack)
    assert limits(model, alternative="upper", **arguments) == (None, approx(student.ppf(0.95), **slack))
    assert limits(model, alternative="lower", **arguments) == (approx(student.ppf(0.05), **slack), None)


@pytest.mark.parametrize("method", ["calibrated", "asymptotic"])
@pytest.mark.parametrize(("alternative", "alpha"), [("both", 0.05), ("upper", 0.05), ("upper", 0.95)])
def test_several_values_of_a_plain_sample_follow_the_multivariate_t(method, alternative, alpha):
    result = interval(mixed(VALUES, m=3), method=method, alternative=alternative, alpha=alpha, nboot=100_000)
    delta, student = result.rows[0].quant_calib_upper, stats.multivariate_t(shape=(np.eye(3) + 0.1) / 1.1, df=9, seed=0)
    covered = student.cdf([delta] * 3, lower_limit=[-delta if alternative == "both" else -np.inf] * 3, maxpts=20_000)
    assert covered == approx(1 - alpha, abs=0.002)


def test_satterthwaites_degrees_of_freedom_for_one_factor():
    levels = layout("one factor")
    y = simulated(levels, [2, 1])
    between, within = 4 * y.reshape(12, 4).mean(axis=1).var(ddof=1), y.reshape(12, 4).var(axis=1, ddof=1).mean()
    parts = np.array([between * (1 / 4 + 1 / 48), within * 3 / 4])
    df = parts.sum() ** 2 / (parts**2 / [11, 36]).sum()
    row = interval(mixed(y, levels), method="asymptotic").rows[0]
    assert row.quant_calib_upper == approx(stats.t.ppf(0.975, df), rel=1e-4)


def test_the_multivariate_t_has_the_correlation_of_the_future_design():
    levels, future = layout("one factor"), np.array([[0, 0, 0, 1]])
    y = simulated(levels, [6, 1])
    model = mixed(y, levels, m=4, future_levels=future)
    single, several = (interval(each, method="asymptotic").rows[0] for each in (mixed(y, levels), model))
    candidates = np.linspace(5, 40, 3501)
    df = candidates[np.abs(stats.t.ppf(0.975, candidates) - single.quant_calib_upper).argmin()]
    shape = dense_reml.covariance(future, model.variances) + model.coefficients[1]
    reach = np.full(4, several.upper - several.expected)
    covered = stats.multivariate_t(shape=shape, df=df, seed=0).cdf(reach, lower_limit=-reach, maxpts=20_000)
    assert covered == approx(0.95, abs=0.001)


@pytest.mark.parametrize("family", DISCRETE)
def test_asymptotic_discrete_limits_share_alpha_among_the_groups(family):
    model = typical(family, future=[50, 50, 50])
    result = interval(model, method="asymptotic")
    # With equal groups, the beta-binomial variance of the estimate is a tenth of one group's.
    pred_se = np.sqrt(50 * 0.13 * 0.87 * (1 + 49 * model.dispersion) * 1.1) if family == "beta_binomial" else None
    assert result.rows[0].upper == approx(model.expected[0] + stats.norm.isf(0.025 / 3) * (pred_se or model.pred_se[0]))
    assert "uncalibrated" in note_codes(result.notes)


@pytest.mark.parametrize("family", DISCRETE)
def test_groups_of_one_study_need_less_room_than_separate_ones(family):
    futures = {"future": 50}, {"future": [50] * 4, "same_study": True}, {"future": [50] * 4}
    one, same_study, separate = (limits(typical(family, **future), alternative="upper")[1] for future in futures)
    assert one < same_study < separate


@pytest.mark.parametrize(("transform", "back"), [("log", np.exp), ("log10", lambda x: 10**x), ("sqrt", np.square)])
def test_limits_return_to_the_datas_units(transform, back):
    model = mixed(VALUES - 17)
    lower, upper = limits(model)
    assert lower < 0
    assert limits(model, transform=transform) == approx((0 if transform == "sqrt" else back(lower), back(upper)))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_monte_carlo_error_matches_the_spread_over_100_seeds(family):
    model = discrete(family, [15, 10, 12, 17, 11, 21, 13, 12, 17, 10]) if family in BINOMIAL else typical(family)
    rows = [interval(model, seed, nboot=2000).rows[0] for seed in range(100)]
    for side in ("lower", "upper"):
        spread = np.std([getattr(row, side) for row in rows], ddof=1)
        assert 1 / 1.5 < np.median([getattr(row, f"{side}_mcse") for row in rows]) / spread < 1.5


def test_a_verdict_that_depends_on_the_seed_is_announced_with_the_nboot_that_settles_it():
    model = typical("quasi_poisson")
    results = [interval(model, seed, observed=92) for seed in range(20)]
    assert {result.rows[0].cover for result in results} == {True, False}
    assert all("close_call" in note_codes(result.notes) for result in results)
    nboot = int(re.search(r"about ([\d,]+)", interval(model, observed=90).notes[0].advice)[1].replace(",", ""))
    assert "close_call" not in note_codes(interval(model, observed=90, nboot=nboot).notes)


@pytest.mark.parametrize(("observed", "cover"), [(0, True), (7, True), (40, False), (np.nan, None)])
def test_a_clear_verdict_draws_no_warning(observed, cover):
    result = interval(typical("quasi_binomial"), observed=observed, calibration="symmetric")
    assert (result.rows[0].lower, result.rows[0].cover, result.notes) == (0, cover, [])


@pytest.mark.parametrize(
    ("families", "y", "size"),
    [
        (DISCRETE, [0] * 10, 50),
        (BINOMIAL, [50] * 10, 50),
        (BINOMIAL, [0, 50] * 8, 50),
        (DISCRETE, [10] * 10, 50),
        (DISCRETE, [210, 290], 1000),
        (DISCRETE, [0] * 9 + [40], 50),
        (DISCRETE, [290, 330, 410, 270, 305, 351, 298, 260], 150_000),
        (COUNT, [3.1e6, 2.5e6, 4e6, 3.3e6, 2.9e6, 3.6e6], 1),
        (DISCRETE, 3e11 + np.array([0, 4e5, -7e5, 9e5, 1e5]), 1e12),
    ],
)
def test_degenerate_histories_get_finite_limits_around_the_expected_value(families, y, size):
    for family in families:
        model = discrete(family, y, size, future=size)
        result = interval(model, nboot=2000)
        lower, upper = result.rows[0].lower, result.rows[0].upper
        assert 0 <= lower <= model.expected[0] <= upper <= (size if family in BINOMIAL else 1e13)
        assert lower < upper
        assert "unconverged" not in note_codes(result.notes)


def test_large_counts_approach_students_interval():
    y = 3e6 + np.array([0, 4e3, -7e3, 9e3, 1e3, -2e3])
    expected = stats.t(5, y.mean(), y.std(ddof=1) * np.sqrt(7 / 6)).interval(0.95)
    for family in COUNT:
        assert limits(discrete(family, y), nboot=40_000) == approx(expected, abs=0.1 * y.std())


def test_two_small_counts_are_refused_rather_than_given_the_start_value():
    with pytest.raises(NoLimitsError, match="Add historical groups"):
        interval(discrete("quasi_poisson", [4, 5]))


@settings(derandomize=True, deadline=None, database=None, max_examples=80)
@given(
    family=st.sampled_from(DISCRETE),
    groups=st.lists(st.tuples(st.integers(0, 60), st.integers(2, 60)), min_size=5, max_size=15),
    future=st.integers(1, 200),
)
def test_any_history_gets_possible_limits_that_widen_with_the_confidence(family, groups, future):
    y, others = np.transpose(groups)
    model = discrete(family, y, y + others, future)
    (lower, upper), (inner_lower, inner_upper) = (limits(model, alpha=alpha, nboot=500) for alpha in (0.05, 0.3))
    assert 0 <= lower <= inner_lower <= inner_upper <= upper <= (future if family in BINOMIAL else 1e9)
