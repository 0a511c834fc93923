import numpy as np
import pytest
from pytest import approx

from predint_lib.stats.numerics.reml.balanced import balanced_design
from predint_lib.stats.numerics.reml.general import GeneralDesign
from predint_lib.stats.numerics.reml.layout import nested_chain
from predint_lib.stats.numerics.reml.uncertainty import level_weights, strata
from tests.stats.families.build import LAYOUTS, layout, simulated


def strata_of(y, levels, variances, fixed):
    deviance = GeneralDesign(fixed, levels, nested_chain(levels)).observe(y[:, None])
    return strata(deviance, np.array(variances, dtype=float), level_weights(levels))


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("variance", [0, 1, 1e4])
def test_a_balanced_design_has_the_degrees_of_freedom_of_its_analysis_of_variance(name, variance):
    levels = layout(name)
    variances = [0, *[variance] * (len(levels) - 1), 1]
    found = strata_of(simulated(levels, variances), levels, variances, np.ones((48, 1)))
    assert sorted(found.df) == approx(sorted(balanced_design(levels, 48).df), rel=0.01)


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_variances_and_the_covariance_match_dense_algebra(name):
    levels = layout(name, 0.8)
    rows, variances = levels.shape[1], np.linspace(2, 1, len(levels) + 1)
    y, fixed = simulated(levels, variances), np.column_stack([np.ones(rows), np.sin(np.arange(rows))])
    parts = np.array([codes[:, None] == codes for codes in (*levels, np.arange(rows))], dtype=float)
    inverse = np.linalg.inv(np.tensordot(variances, parts, 1))
    to_beta = np.linalg.solve(fixed.T @ inverse @ fixed, fixed.T @ inverse)
    projection = inverse - inverse @ fixed @ to_beta
    traces = np.einsum("jab,kba->jk", projection @ parts, projection @ parts)
    found = strata_of(y, levels, variances, fixed)
    unbiased = np.linalg.solve(traces, projection @ y @ parts @ projection @ y)
    assert found.to_variances @ found.mean_squares == approx(unbiased, abs=1e-4)
    assert found.beta_roots @ found.beta_roots == approx(to_beta @ parts @ to_beta.T, abs=1e-5)
