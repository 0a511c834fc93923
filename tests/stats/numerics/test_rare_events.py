"""The exact conditional limits."""

import numpy as np
import pytest
from scipy import stats

from predint_lib.stats.numerics.rare_events import binomial_limits, count_limits
from tests.stats.families.build import BINOMIAL, COUNT, DISCRETE, discrete, interval, limits, note_codes


def padded(events):
    return np.pad(np.array(events, dtype=float), (0, 10 - len(events)))


@pytest.mark.parametrize("family", BINOMIAL)
@pytest.mark.parametrize(
    ("events", "upper"), [([], 1), ([1], 1), ([1] * 2, 2), ([1] * 3, 2), ([1] * 4, 2), ([4, 1], 6), ([3, 2], 5)]
)
def test_limits_for_a_few_events_and_for_a_few_non_events(family, events, upper):
    assert limits(discrete(family, padded(events))) == (0, upper)
    assert limits(discrete(family, 50 - padded(events))) == (50 - upper, 50)


@pytest.mark.parametrize("family", COUNT)
@pytest.mark.parametrize(("events", "upper"), [(0, 1), (2, 2), (4, 2)])
def test_limits_for_a_few_counts(family, events, upper):
    assert limits(discrete(family, padded([1] * events))) == (0, upper)


@pytest.mark.parametrize("family", DISCRETE)
def test_five_effective_events_are_calibrated_and_fewer_are_labelled_exact(family):
    assert interval(discrete(family, padded([1] * 5)), nboot=1000).method == "calibrated"
    for events in ([1] * 4, [20, 3]):
        result = interval(discrete(family, padded(events)))
        assert (result.method, result.rows[0].upper_mcse) == ("exact", None)
        assert "rare_events" in note_codes(result.notes)


@pytest.mark.parametrize(("events", "total", "size"), [(3, 500, 50), (4, 100, 2000), (2, 1_500_000, 150_000)])
@pytest.mark.parametrize("tail", [0.025, 0.001])
def test_without_overdispersion_the_limits_are_the_classical_ones(events, total, size, tail):
    counts = np.arange(min(size, 1000))
    below, above = (stats.betabinom(size, events + more, total - events + 1 - more).pmf(counts) for more in (0, 1))
    expected = np.searchsorted(below.cumsum(), tail), np.searchsorted(above.cumsum(), 1 - tail)
    assert binomial_limits(events, total, 1, size, tail, None) == expected
    share = total / (total + size)
    expected = stats.nbinom.ppf(tail, events, share), stats.nbinom.ppf(1 - tail, events + 1, share)
    assert count_limits(events, size / total, 1, tail, None) == expected


def test_with_overdispersion_the_limits_match_a_simulation():
    rng, phi = np.random.default_rng(0), 3
    prob, odds = rng.beta(8 / phi + 1, 492 / phi, 300_000), 199 / (phi - 1) - 1
    events = rng.binomial(200, rng.beta(prob * odds, (1 - prob) * odds))
    assert binomial_limits(8, 500, phi, 200, 0.025, None)[1] == np.quantile(events, 0.975)
    mean = rng.gamma(8 / phi + 1, phi / 2, 300_000)
    assert count_limits(8, 1 / 2, phi, 0.025, None)[1] == np.quantile(rng.poisson(rng.gamma(mean / 2, 2)), 0.975)


def test_limits_of_huge_groups_approach_those_of_the_proportion():
    expected = 10**11 * stats.beta.ppf(0.025, 3, 498), 10**11 * stats.beta.ppf(0.975, 4, 497)
    assert binomial_limits(3, 500, 1, 10**11, 0.025, None) == pytest.approx(expected, rel=1e-3)


def test_a_limit_too_large_to_sum_is_within_a_count_of_the_sum():
    exact = np.searchsorted(stats.betabinom(150_000, 4, 17).pmf(np.arange(150_000)).cumsum(), 0.975)
    assert binomial_limits(3, 20, 1, 150_000, 0.025, None)[1] == pytest.approx(exact, abs=1)


def test_several_future_groups_share_the_tail():
    several = limits(discrete("quasi_binomial", padded([1, 1]), future=[500] * 4))
    assert several == (0, stats.betabinom.ppf(1 - 0.025 / 4, 500, 3, 498))


def test_a_tolerance_limit_is_a_quantile_at_the_confidence_limit():
    arguments = {"alternative": "upper", "content": 0.99, "confidence": 0.9}
    prob, rate = stats.beta.ppf(0.9, 4, 497), stats.gamma.ppf(0.9, 4, scale=0.1)
    events, counts = (discrete(family, padded([1] * 3), future=400) for family in ("beta_binomial", "quasi_poisson"))
    assert limits(events, **arguments) == (None, stats.binom.ppf(0.99, 400, prob))
    assert limits(counts, **arguments) == (None, stats.poisson.ppf(0.99, 400 * rate))
