import numpy as np
import pytest
from scipy import stats

from predint_lib.stats.settings import Settings
from predint_lib.stats.track_record import clustered_interval, counts_outside, means_outside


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
