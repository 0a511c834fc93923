"""Group sizes that are not whole, as poly-k gives them."""

import numpy as np
import pytest

from predint_lib.stats.families import FAMILIES
from predint_lib.stats.families.base import Future, History
from predint_lib.stats.limits import all_pivots, find_bounds
from predint_lib.stats.settings import Settings

SIZES = np.array([42.9, 44.5, 40.6, 38.2, 45.1, 41.7, 39.9, 43.3, 36.4, 44.8, 40.1, 42.2])
COMMON, RARE = np.array([5.0, 12, 6, 9, 4, 8, 13, 7, 3, 10, 6, 8]), np.eye(12)[3]


def upper_limits(family, method, events, sizes, future):
    model = FAMILIES[family](History(events, sizes), Future(np.array(future)))
    settings = Settings("equal_tails", "upper", nboot=2000, method=method)
    return find_bounds(model, settings, all_pivots(model, settings, 1)).upper.limit


@pytest.mark.parametrize("family", ["quasi_binomial", "beta_binomial"])
def test_the_rate_and_the_draws_follow_the_unrounded_sizes(family):
    model = FAMILIES[family](History(COMMON, SIZES), Future(np.array([19.9, 0.4])))
    drawn = model.draw_future(np.random.default_rng(0), 100_000)
    assert model.hist_mean == COMMON.sum() / SIZES.sum() and drawn[0].max() <= 19 and not drawn[1].any()
    assert drawn[0].mean() == pytest.approx(19.9 * model.hist_mean, rel=0.015)


@pytest.mark.parametrize("family", ["quasi_binomial", "beta_binomial"])
@pytest.mark.parametrize("method", ["calibrated", "small_sample"])
@pytest.mark.parametrize("events", [COMMON, RARE, np.floor(SIZES) - RARE])
def test_limits_lie_near_those_of_rounded_sizes(family, method, events):
    found = upper_limits(family, method, events, SIZES, [19.5, 40.4, 0.4])
    assert found[:2] == pytest.approx(upper_limits(family, method, events, np.rint(SIZES), [20.0, 40]), abs=1.01)
    assert 0 <= found[2] <= 0.4
