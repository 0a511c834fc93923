import numpy as np
import pytest

from predint_lib.errors import NoLimitsError
from tests.stats.families.build import discrete, interval, limits, note_codes, typical


def spread(events, groups):
    """As evenly as can be, which keeps the dispersion at its floor."""
    return events // groups + (np.arange(groups) < events % groups)


@pytest.mark.parametrize(
    ("family", "size", "groups", "alpha", "m"),
    [("quasi_binomial", 50, 20, 0.05, 1), ("beta_binomial", 50, 20, 0.01, 3), ("quasi_poisson", 1, 5, 0.01, 3)],
)
def test_one_more_event_never_lowers_the_largest_count_inside(family, size, groups, alpha, m):
    models = [discrete(family, spread(events, groups), future=[size] * m) for events in range(24)]
    largest = [int(limits(model, alpha=alpha, nboot=2000)[1]) for model in models]
    assert largest == sorted(largest)
    assert largest[-1] > largest[4]


def test_five_single_tumours_keep_a_count_of_two_inside_and_so_do_five_survivors():
    for y, observed in ((spread(5, 20), 2), (50 - spread(5, 20), 48)):
        result = interval(discrete("quasi_binomial", y), observed=observed)
        row = result.rows[0]
        assert (result.method, row.cover, observed in (row.lower, row.upper)) == ("calibrated", True, True)
        assert "kept_in_order" in note_codes(result.notes)


def test_five_events_that_calibration_cannot_bound_get_exact_limits():
    results = [interval(discrete("quasi_binomial", spread(x, 10), future=[50] * 3), alpha=0.01) for x in (4, 5, 6)]
    assert [result.method for result in results] == ["exact", "exact", "calibrated"]
    assert [int(result.rows[0].upper) for result in results] == [4, 4, 5]
    assert "wide side" not in str(results[0].notes)


def test_two_groups_with_many_events_are_still_refused():
    with pytest.raises(NoLimitsError, match="No finite limit"):
        interval(discrete("quasi_binomial", [10, 12]))


@pytest.mark.parametrize("method", ["calibrated", "small_sample", "asymptotic"])
@pytest.mark.parametrize("tolerance", [0.95, 0.05, 0.006])
def test_a_loose_tolerance_is_ignored_with_a_warning(method, tolerance):
    result = interval(typical("quasi_poisson"), tolerance=tolerance, method=method)
    assert result.rows == interval(typical("quasi_poisson"), method=method).rows
    assert "tolerance_interval" in next(note.advice for note in result.notes if note.code == "loose_tolerance")


def test_a_fine_tolerance_is_kept():
    result = interval(typical("quasi_poisson"), tolerance=0.005)
    assert (result.calibrations[0][0].tolerance, result.notes) == (0.005, [])
