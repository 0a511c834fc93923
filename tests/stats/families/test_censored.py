from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from predint_lib.errors import NoLimitsError
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.families.base import Future, History
from predint_lib.stats.limits import all_pivots, find_bounds
from predint_lib.stats.settings import Settings
from predint_lib.validation.shapes import Case, tails

ONE = Future(np.ones(1), fixed=np.ones((1, 1)))
fit = FAMILIES["linear_mixed"]


def test_the_fit_agrees_with_the_censored_likelihood():
    true = np.random.default_rng(1).normal(10, 2, 400)
    y = np.clip(true, np.resize([8.5, 10.0], 400), 13)
    signs, ones = np.sign(true - y), np.ones(400)
    model = fit(History(y, ones, ones[:, None], np.empty((0, 400), int), (), signs), ONE)
    mean, sd = stats.norm.fit(stats.CensoredData(y[signs == 0], left=y[signs < 0], right=y[signs > 0]))
    assert (model.hist_mean, model.variances[0] ** 0.5) == pytest.approx((mean, sd), abs=0.04)


def test_the_variances_agree_with_the_censored_likelihood_of_the_mixed_model():
    history = Case("", "normal", 0.4, 80, below=(0.2, 0.5)).draw(np.random.default_rng(2))
    y, signs = history.y.reshape(80, -1, 1), history.signs.reshape(80, -1, 1)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)

    def deviance(at):
        z = (y - at[0] - at[1] * nodes) / at[2]
        each = np.where(signs < 0, stats.norm.cdf(z), stats.norm.pdf(z) / at[2])
        return -np.log(each.prod(axis=1) @ weights).sum()

    best = optimize.minimize(deviance, [0, 0.6, 0.8], bounds=[(-1, 1), (0.1, 2), (0.3, 2)]).x
    model = fit(history, ONE)
    assert [model.hist_mean, *model.variances**0.5] == pytest.approx(best, abs=0.025)


@pytest.mark.parametrize("method", ["calibrated", "small_sample"])
def test_the_limit_on_the_censored_side_carries_more_uncertainty(method):
    model = fit(Case("", "normal", 0.0, 4, below=(0.5,)).draw(np.random.default_rng(3)), ONE)
    settings = Settings("equal_tails", nboot=40_000, method=method)
    bounds = find_bounds(model, settings, all_pivots(model, settings, 1))
    assert bounds.lower.delta > bounds.upper.delta + 0.05


def test_simulated_histories_are_censored_as_the_real_one():
    rng = np.random.default_rng(4)
    model = fit(Case("", "normal", 0.2, below=(0.4,)).draw(rng), ONE)
    y = model.draw_history(rng)
    again = model.fitted_to(y).reported
    assert again.y == pytest.approx(np.maximum(y, stats.norm.ppf(0.4)))
    assert ((again.signs == -1) == (y < stats.norm.ppf(0.4))).all()


def test_a_history_or_a_level_without_measured_values_has_no_limits():
    history = Case("", "normal", 0.2, below=(0.4,)).draw(np.random.default_rng(5))
    with pytest.raises(NoLimitsError, match="100 of 100 historical values are censored"):
        fit(replace(history, censored=-np.ones(100)), ONE)
    with pytest.raises(NoLimitsError, match="one level"):
        fit(
            replace(history, fixed=np.column_stack([history.size, history.signs])),
            Future(ONE.size, fixed=np.eye(2)[:1]),
        )


@pytest.mark.slow
def test_the_tail_away_from_the_censoring_is_near_nominal():
    assert tails(Case("calibrated", "normal", 0.3, below=(0.4,)), 150, 1)[:, 1].mean() == pytest.approx(
        0.025, abs=0.007
    )
