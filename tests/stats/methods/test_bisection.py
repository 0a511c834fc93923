import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from predint_lib.errors import InputError, NoLimitsError
from predint_lib.stats.methods.pivots import CoverageTable, bisect
from predint_lib.stats.settings import Settings
from tests.stats.families.build import note_codes

NORMAL = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)


def calibrated(pivots, **arguments):
    chosen = Settings("symmetric", nboot=len(pivots), **arguments)
    return bisect(CoverageTable(np.sort(pivots).astype(np.float32)), chosen.tails[0], chosen)


def test_it_halves_the_bracket_until_the_coverage_is_within_tolerance():
    result = calibrated(NORMAL)
    assert [delta for delta, _ in result.steps[:3]] == approx([5.005, 2.5075, 1.25875])
    assert result.steps[-1] == (result.delta, result.coverage)
    assert stats.norm.cdf(result.delta) == approx(0.95, abs=0.0011)
    assert all(abs(coverage - 0.95) > 0.001 for _, coverage in result.steps[:-1])
    assert not result.notes


def test_the_monte_carlo_error_is_that_of_a_sample_quantile():
    assert calibrated(NORMAL).delta_mcse == approx(np.sqrt(0.95 * 0.05 / 10_000) / stats.norm.pdf(1.645), rel=0.05)


@pytest.mark.parametrize("shift", [-300, -2, 9, 500])
def test_a_bracket_that_misses_is_widened(shift):
    result = calibrated(NORMAL + shift)
    assert result.delta == approx(1.645 + shift, abs=0.011)
    assert note_codes(result.notes) == {"bracket_widened"}


def test_a_jump_gives_the_smallest_delta_that_reaches_the_target():
    result = calibrated(np.repeat([1.0, 2.5, 4.0], [9000, 800, 200]))
    assert (result.delta, result.coverage) == (2.5, 0.98)
    assert "discrete: coverage jumps from 90.00% to 98.00%" in result.notes[0].text


def test_too_few_steps_are_named_as_the_cause():
    result = calibrated(NORMAL, n_bisec=2)
    assert (len(result.steps), result.coverage, note_codes(result.notes)) == (2, 0.95, {"bisection_steps"})
    assert result.notes[0].is_warning


def test_too_fine_a_tolerance_is_named_as_the_cause():
    assert "finer than 1/nboot" in calibrated(NORMAL[1:], tolerance=1e-9).notes[0].text


def test_no_finite_delta_is_refused():
    with pytest.raises(NoLimitsError, match="No finite limit"):
        calibrated(np.where(NORMAL > 1.5, np.inf, NORMAL))


@settings(derandomize=True, deadline=None, database=None, max_examples=100)
@given(st.lists(st.floats(-1e6, 1e6, width=32), min_size=1, max_size=50), st.sampled_from([0.05, 0.3, 0.9]))
def test_the_coverage_is_recorded_truly_and_never_falls_short(values, alpha):
    pivots = np.resize(values, 400)
    result = calibrated(pivots, alpha=alpha)
    assert result.coverage == np.mean(pivots <= result.delta) >= 1 - alpha - result.tolerance - 1e-9


@pytest.mark.parametrize(
    ("calibration", "nboot", "tolerance"),
    [("symmetric", 10_000, 0.001), ("equal_tails", 10_000, 5e-4), ("symmetric", 10**5, 1e-4)],
)
def test_the_default_tolerance(calibration, nboot, tolerance):
    assert Settings(calibration, nboot=nboot).coverage_tolerance == approx(tolerance)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nboot": 399}, "at least 400"),
        ({"alpha": 1}, "alpha must be"),
        ({"alpha": float("nan")}, "alpha must be"),
        ({"nboot": 1000.5}, "whole number"),
        ({"alternative": "uper"}, "Did you mean 'upper'"),
        ({"delta_min": 11}, "must be below"),
        ({"content": 0.9}, "confidence"),
        ({"content": 0.9, "confidence": 0.9, "method": "asymptotic"}, "no asymptotic form"),
    ],
)
def test_bad_settings_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Settings("equal_tails", **arguments)
