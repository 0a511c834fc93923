"""The REML fit against closed forms, statsmodels, the textbook likelihood and the reference."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from statsmodels.regression.linear_model import OLS
from statsmodels.regression.mixed_linear_model import MixedLM, VCSpec

from predint_lib.errors import NoLimitsError
from tests.shared import SHARED, needs_shared
from tests.stats.families import dense_reml
from tests.stats.families.build import LAYOUTS, interval, layout, mixed, simulated


def with_covariates(rows):
    rng = np.random.default_rng(3)
    return np.column_stack([np.ones(rows), rng.integers(2, size=rows), rng.normal(50, 10, rows)])


def test_one_factor_matches_the_analysis_of_variance():
    levels = layout("one factor")
    y = 10 + simulated(levels, [2, 1])
    between, within = 4 * y.reshape(12, 4).mean(axis=1).var(ddof=1), y.reshape(12, 4).var(axis=1, ddof=1).mean()
    model = mixed(y, levels, mean_of=5)
    assert model.variances == approx([(between - within) / 4, within])
    assert model.expected == approx(y.mean())
    assert model.pred_se**2 == approx(between / 48 + (between - within) / 4 + within / 5)


def test_crossed_with_interaction_matches_the_analysis_of_variance():
    levels = layout("interaction")
    y = simulated(levels, [9, 9, 2, 1], seed=2)
    cells = y.reshape(4, 3, 4).mean(axis=2)
    of_a, of_b = 12 * cells.mean(axis=1).var(ddof=1), 16 * cells.mean(axis=0).var(ddof=1)
    of_both = 4 * ((cells - cells.mean(axis=0) - cells.mean(axis=1)[:, None] + cells.mean()) ** 2).sum() / 6
    within = y.reshape(12, 4).var(axis=1, ddof=1).mean()
    expected = [(of_a - of_both) / 12, (of_b - of_both) / 16, (of_both - within) / 4, within]
    assert mixed(y, levels).variances == approx(expected)


@pytest.mark.parametrize("kept", [1, 0.8])
def test_equal_level_means_give_a_component_of_exactly_zero(kept):
    (each,) = levels = layout("one factor", kept)
    y = simulated(levels, [0, 1])
    y -= (np.bincount(each, y) / np.bincount(each))[each]
    variances = mixed(y, levels).variances
    assert variances[0] == 0
    assert variances[1] == approx(y.var(ddof=1))


def test_without_random_terms_the_fit_is_least_squares():
    fixed = with_covariates(30)
    y = fixed @ [1, 2, 3] + np.random.default_rng(0).normal(size=30)
    model, reference = mixed(y, fixed=fixed), OLS(y, fixed).fit()
    assert model.coefficients[0] == approx(reference.params)
    assert model.coefficients[1] == approx(reference.cov_params())
    assert model.pred_se == approx(reference.get_prediction(fixed[:1]).se_obs)


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("covariates", [False, True])
def test_unbalanced_fits_match_statsmodels(name, covariates):
    levels = layout(name, 0.85)
    fixed = with_covariates(levels.shape[1])[:, : 3 if covariates else 1]
    y = fixed.sum(axis=1) + simulated(levels, [*[8, 4, 3][: len(levels)], 1], seed=5)
    matrices = [[np.eye(each.max() + 1)[each]] for each in levels]
    components = VCSpec(list("abc"[: len(levels)]), [[range(each.max() + 1)] for each in levels], matrices)
    with warnings.catch_warnings(action="ignore"):
        reference = MixedLM(y, fixed, np.ones(len(y)), exog_vc=components).fit(method="bfgs", gtol=1e-8)
    model = mixed(y, levels, fixed)
    theirs = [*reference.vcomp, reference.scale]
    # statsmodels only approaches a variance of 0, so ours must be near its result and no worse.
    assert model.variances == approx(theirs, rel=1e-3, abs=5e-4)
    assert dense_reml.deviance(y, fixed, levels, model.variances) < dense_reml.deviance(y, fixed, levels, theirs) + 1e-8
    assert model.coefficients[0] == approx(reference.fe_params, abs=1e-3)


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(
    name=st.sampled_from(LAYOUTS),
    kept=st.sampled_from([1, 0.8, 0.6]),
    columns=st.integers(1, 3),
    variances=st.lists(st.sampled_from([0, 0.1, 1, 1000]), min_size=3, max_size=3),
    seed=st.integers(0, 1000),
)
def test_the_fit_is_the_optimum_of_the_textbook_likelihood(name, kept, columns, variances, seed):
    levels = layout(name, kept, seed)
    y, fixed = simulated(levels, [*variances[: len(levels)], 1], seed), with_covariates(levels.shape[1])[:, :columns]
    model = mixed(y, levels, fixed)
    assert dense_reml.deviance(y, fixed, levels, model.variances) < dense_reml.least_deviance(y, fixed, levels) + 1e-5
    beta, of_beta = dense_reml.generalised_least_squares(y, fixed, levels, model.variances)
    assert model.coefficients[0] == approx(beta, abs=1e-6)
    assert model.pred_se**2 == approx(fixed[0] @ of_beta @ fixed[0] + model.variances.sum())


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-12), (0, 1e12)])
def test_the_fit_follows_the_units_and_the_order_of_rows_does_not_matter(shift, scale):
    levels = layout("nested and crossed", 0.8)
    y, order = simulated(levels, [3, 2, 1, 1]), np.random.default_rng(0).permutation(levels.shape[1])
    plain, moved = mixed(y, levels), mixed(shift + scale * y[order], levels[:, order])
    assert moved.variances / scale**2 == approx(plain.variances, rel=1e-4)
    assert (moved.expected - shift) / scale == approx(plain.expected, abs=1e-4)


@pytest.mark.parametrize("name", ["one factor", "nested", "crossed"])
def test_a_tiny_residual_variance_is_found(name):
    levels = layout(name, 0.8)
    y = simulated(levels, [*[1e7] * len(levels), 1])
    indicators = np.hstack([np.eye(each.max() + 1)[each] for each in levels])
    with warnings.catch_warnings(action="ignore"):
        assert mixed(y, levels).variances[-1] == approx(OLS(y, indicators).fit().scale, rel=1e-3)


@pytest.mark.parametrize(
    ("y", "levels", "message"),
    [
        ([1], [], "too few values"),
        ([2, 2, 2, 2], [[0, 0, 1, 1]], "All historical values are equal"),
        ([1, 2, 3, 4], [[0, 0, 0, 0]], "only one level"),
        ([1, 2, 3, 4], [[0, 1, 2, 3]], "one row for each level"),
        ([1, 2, 3, 4], [[0, 0, 1, 1], [1, 1, 0, 0]], "in the same way"),
        ([1, 1, 3, 3], [[0, 0, 1, 1]], "residual variance is 0"),
        ([1, 1, 3, 3, 3, 7], [[0, 0, 1, 1, 1, 2]], "residual variance is 0"),
    ],
)
def test_a_history_that_cannot_be_fitted_is_refused_with_the_reason(y, levels, message):
    with pytest.raises(NoLimitsError, match=message):
        mixed(y, levels)


def test_a_random_term_that_repeats_a_fixed_one_is_refused():
    with pytest.raises(NoLimitsError, match="already tell all levels"):
        mixed([1, 2, 4, 7], [[0, 0, 1, 1]], np.array([[1.0, 0], [1, 0], [1, 1], [1, 1]]))


def reference_model(study):
    if study == "paper_lmm_one":
        data = pd.read_csv(SHARED / "data/paper/c2_dat1.csv")
        return mixed(data.y_ijk, [data.a, data.b, 10 * data.a + data.b])
    if study == "mouse_weight":
        data = pd.read_csv(SHARED / "data/public/ntp_mouse_weight.csv")
        return mixed(data.mmwbw, [data.lab_name, data.lab_name + data.pathway])
    if study == "ada_cut_point":
        data = pd.read_csv(SHARED / "data/public/ada_screening.csv")
        return mixed(np.log(data.signal), [data.run, data.mouse])
    data = pd.read_csv(SHARED / "data/public/bayer_rat_lb.csv").query("LBTESTCD == 'GLUC' and LBSPEC == 'SERUM'")
    data = data.dropna(subset="LBORRES")
    return mixed(data.LBORRES, [data.SPREFID], np.column_stack([np.ones(len(data)), data.SEX == "M"]))


@needs_shared
@pytest.mark.parametrize("study", ["paper_lmm_one", "mouse_weight", "ada_cut_point", "glucose_by_sex"])
def test_reference_components(study):
    reference = pd.concat(pd.read_csv(SHARED / f"reference/{name}.csv") for name in ("paper", "extended"))
    components = json.loads(reference[reference.study == study].components.iloc[0])
    assert reference_model(study).variances == approx(components, rel=1e-4)


@pytest.mark.parametrize("method", ["calibrated", "small_sample", "asymptotic"])
def test_a_mean_of_several_animals_averages_their_term_and_their_repeats(method):
    study, animal, _ = np.indices((60, 5, 2)).reshape(3, -1)
    levels = [study, 5 * study + animal]
    fit = mixed(simulated(levels, [1, 8, 16]), levels, m=2, mean_of=4, future_levels=[[0, 0], [0, 0]])
    future = replace(fit.future, term_size=np.array([[1.0, 1.0], [4.0, 4.0]]), repeats=np.full(2, 2.0))
    model = type(fit)(fit.history, future)
    shared, variance = model.variances[0], model.variances @ [1, 1 / 4, 1 / 8]
    drawn = model.draw_future(np.random.default_rng(0), 100_000)
    assert np.cov(drawn) == approx(np.array([[variance, shared], [shared, variance]]), abs=0.1)
    assert model.future_law(0).sd ** 2 == approx(variance)
    row = interval(model, method=method, nboot=4000).rows[0]
    assert row.pred_se**2 == approx(variance + model.coefficients[1][0, 0])
    assert row.upper - row.expected == approx(2.27 * row.pred_se, rel=0.04)
