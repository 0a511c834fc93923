"""Each fast path of the mixed model against the plain dense fit, which absorbs nothing."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from predint_lib.stats.numerics.newton import minimise
from predint_lib.stats.numerics.reml.balanced import balanced_design
from predint_lib.stats.numerics.reml.general import GeneralDesign
from predint_lib.stats.numerics.reml.layout import nested_chain
from tests.stats.families import dense_reml
from tests.stats.families.build import LAYOUTS, codes, layout, mixed, simulated


def fixed_columns(levels, columns):
    rows = levels.shape[1]
    return np.column_stack([np.ones(rows), np.random.default_rng(1).normal(size=(rows, columns - 1))])


def some_variances(levels):
    return np.array([*[0.5, 0.0, 1.5][: len(levels)], 1.0])


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_balanced_closed_form_is_the_plain_fit(name):
    levels = layout(name)
    balanced, plain = balanced_design(levels, 48), GeneralDesign(np.ones((48, 1)), levels, [])
    histories = simulated(levels, some_variances(levels), count=40)
    general = plain.solve(plain.observe(histories), some_variances(levels))
    for column, y in enumerate(histories.T):
        fit = balanced.fit(y)
        for field in ("beta", "covariance", "variances"):
            assert getattr(fit, field)[..., 0] == approx(getattr(general, field)[..., column], rel=1e-4, abs=1e-5)


def test_only_balanced_designs_take_the_closed_form():
    assert balanced_design(layout("crossed", 0.9), 43) is None
    # Each level has equally many rows, but not every pair of levels occurs.
    assert balanced_design(codes([[0, 0, 1, 1, 2, 2], [0, 1, 1, 2, 2, 0]], 6), 6) is None


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("columns", [1, 3])
def test_absorbing_a_chain_leaves_the_textbook_deviance(name, columns):
    levels = layout(name, 0.7)
    fixed, histories = fixed_columns(levels, columns), simulated(levels, some_variances(levels), count=5)
    x = np.random.default_rng(2).uniform(-1, 5, (len(levels), 5)).clip(0)
    for chain in (nested_chain(levels), []):
        design = GeneralDesign(fixed, levels, chain)
        pairs = zip(histories.T, design.ratios(x).T, strict=True)
        textbook = [dense_reml.deviance(y, fixed, levels, [*ratios, 1]) for y, ratios in pairs]
        assert design.observe(histories)(x) == approx(textbook, rel=1e-9)


@pytest.mark.parametrize(("name", "kept", "columns"), [*product(LAYOUTS, [0.7], [2]), ("interaction", 1, 1)])
def test_drawing_the_sums_directly_is_like_refitting_whole_histories(name, kept, columns):
    levels = layout(name, kept)
    fixed, variances, rng = fixed_columns(levels, columns), some_variances(levels), np.random.default_rng(3)
    general = GeneralDesign(fixed, levels, nested_chain(levels))
    direct = (balanced_design(levels, 48) if kept == 1 else general).refit(rng, variances, 2000)
    whole = general.solve(general.observe(simulated(levels, variances, count=2000)), variances)
    estimates = (np.vstack([fit.beta, fit.variances, fit.covariance[0]]) for fit in (direct, whole))
    for ours, theirs in zip(*estimates, strict=True):
        assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 1e-4


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("size", [0, 0.3, 300])
def test_every_refit_ends_at_its_optimum(name, size):
    levels = layout(name, 0.6)
    design, variances = GeneralDesign(fixed_columns(levels, 1), levels, nested_chain(levels)), [size] * len(levels)
    deviance = design.simulate(np.random.default_rng(4), np.array([*variances, 1]), 300)
    fit = design.solve(deviance, np.array([*variances, 1]))
    x = np.log1p(fit.variances[:-1] / fit.variances[-1] * design.largest_size[:, None])
    nearby = [(x + np.array(shift)[:, None]).clip(0) for shift in product((-0.02, 0, 0.02), repeat=len(x))]
    afar = [np.zeros_like(x) + np.array(point)[:, None] for point in product((0, 0.5, 1.5, 3, 5, 8), repeat=len(x))]
    assert fit.unconverged == 0
    assert (deviance(x) - np.min([deviance(point) for point in nearby + afar], axis=0)).max() < 1e-5


@pytest.mark.parametrize("future_levels", [[[0, 0, 0, 1], [0, 1, 1, 0]], None])
def test_future_values_share_the_effects_of_their_levels(future_levels):
    levels = layout("crossed")
    model = mixed(simulated(levels, [3, 2, 1]), levels, m=4, future_levels=future_levels)
    if future_levels is None:
        whole = dense_reml.covariance(levels, model.variances)
        expected = np.where(np.eye(4), whole[0, 0], whole[~np.eye(48, dtype=bool)].mean())
    else:
        expected = dense_reml.covariance(np.array(future_levels), model.variances)
    drawn = model.draw_future(np.random.default_rng(5), 40_000)
    assert np.cov(drawn) == approx(expected, abs=0.03 * model.variances.sum())


@pytest.mark.parametrize("sizes", [[7, 10, 13], [10] * 14 + [1], [2, 20, 5]])
def test_refits_by_the_short_cuts_reach_the_optimum_of_the_full_search(sizes):
    levels = np.repeat(range(len(sizes)), sizes)[None]
    design, variances = GeneralDesign(np.ones((sum(sizes), 1)), levels, [0]), np.array([0.3, 1])
    deviance = design.simulate(np.random.default_rng(0), variances, 500)
    full = deviance.estimates(minimise(deviance, np.full((1, 500), np.log1p(0.3 * max(sizes)))).x, 0)
    assert design.solve(deviance, variances).variances == approx(full.variances, rel=1e-3, abs=1e-5)
