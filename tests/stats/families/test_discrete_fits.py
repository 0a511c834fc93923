"""The binomial and count fits against statsmodels, the published formulas and a search of the likelihood."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

from predint_lib.errors import NoLimitsError
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.families.base import Future, History
from predint_lib.stats.numerics.count_likelihood import Likelihood
from tests.stats.families.build import BINOMIAL, COUNTS, DISCRETE, EVENTS, discrete, note_codes, typical

SIZES = np.array([50, 40, 60, 20, 50, 49, 70, 30, 55, 45])


def test_quasi_binomial_matches_the_glm():
    reference = sm.GLM(np.column_stack([EVENTS, SIZES - EVENTS]), np.ones(10), sm.families.Binomial()).fit()
    prob, phi = reference.fittedvalues[0], reference.pearson_chi2 / 9
    model = discrete("quasi_binomial", EVENTS, SIZES, future=35)
    assert model.parameters == approx([prob, phi])
    assert model.pred_se**2 == approx(phi * 35 * prob * (1 - prob) * (1 + 35 / SIZES.sum()))


def test_quasi_poisson_matches_the_glm():
    reference = sm.GLM(np.array(COUNTS), np.ones(10), sm.families.Poisson(), exposure=SIZES).fit(scale="X2")
    model, expected = discrete("quasi_poisson", COUNTS, SIZES, future=35), 35 * np.exp(reference.params[0])
    assert (model.expected[0], model.dispersion) == approx((expected, reference.scale))
    assert model.pred_se**2 == approx(reference.scale * expected + expected**2 * reference.bse[0] ** 2, rel=1e-5)


def test_beta_binomial_is_the_analysis_of_variance_of_single_animals():
    animals = [np.arange(size) < events for events, size in zip(EVENTS, SIZES, strict=True)]
    ratio = stats.f_oneway(*(group.astype(float) for group in animals)).statistic
    typical_size = (SIZES.sum() - SIZES @ SIZES / SIZES.sum()) / 9
    assert discrete("beta_binomial", EVENTS, SIZES).dispersion == approx((ratio - 1) / (ratio + typical_size - 1))


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("quasi_binomial", (6.5, 4.591659, 3.389331)),
        ("beta_binomial", (6.5, 5.76468, 0.04829613)),
        ("quasi_poisson", (48.9, 16.23641, 4.900932)),
    ],
)
def test_the_papers_examples(family, expected):
    model = typical(family)
    assert (model.expected[0], model.pred_se[0], model.dispersion) == approx(expected, rel=1e-6)


@pytest.mark.parametrize("exposure", [np.ones(10), SIZES / 50, np.geomspace(0.1, 10, 10)])
@pytest.mark.parametrize("y", [COUNTS, EVENTS, [0, 0, 31, 1, 0, 0, 12, 0, 2, 90]])
def test_negative_binomial_matches_statsmodels(y, exposure):
    with warnings.catch_warnings(action="ignore"):
        reference = sm.NegativeBinomial(np.array(y), np.ones(10), exposure=exposure).fit(disp=0, gtol=1e-9, maxiter=500)
    rate, kappa = np.exp(reference.params[0]), reference.params[1]
    glm = sm.GLM(np.array(y), np.ones(10), sm.families.NegativeBinomial(alpha=kappa), exposure=exposure).fit(tol=1e-12)
    model = discrete("negative_binomial", y, exposure, future=3)
    assert model.parameters == approx([rate, kappa], rel=1e-4)
    assert model.pred_se**2 == approx(3 * rate * (1 + kappa * 3 * rate) + (3 * rate * glm.bse[0]) ** 2, rel=1e-4)


@pytest.mark.parametrize("ratio", [1, 3, 100])
@pytest.mark.parametrize(("mean", "phi"), [(0.5, 8), (3, 1.01), (30, 1.5), (30, 100), (3e6, 1.3), (3e6, 1e5)])
def test_every_negative_binomial_refit_is_at_the_highest_peak(ratio, mean, phi):
    exposure = np.geomspace(1 / ratio, 1, 8)
    model = discrete("negative_binomial", np.zeros(8), exposure, parameters=[mean, (phi - 1) / mean])
    y = np.transpose([model.draw_history(np.random.default_rng(seed)) for seed in range(60)])
    y = y[:, y.any(axis=0)]
    rate, kappa, unconverged = model.fit_batch(y)
    likelihood = Likelihood(y, exposure[:, None])
    x = np.log1p(kappa * y.sum(axis=0) / exposure.sum())
    rivals = [likelihood.search(np.ones_like(x))[0], *(np.full_like(x, place) for place in np.linspace(0, 16, 65))]
    assert unconverged == 0
    assert (likelihood(x[None]) - np.min([likelihood(rival[None]) for rival in rivals], axis=0)).max() < 1e-6
    assert rate == approx(likelihood.rate(kappa), rel=1e-4)


def test_the_negative_binomial_deviance_is_that_of_scipy():
    y, exposure = np.array(EVENTS, dtype=float)[:, None].repeat(4, axis=1), SIZES[:, None] / 50
    likelihood, x = Likelihood(y, exposure), np.array([[0.01, 0.5, 2, 7]])
    kappa = likelihood.kappa(x)
    textbook = -2 * stats.nbinom.logpmf(y, 1 / kappa, 1 / (1 + kappa * exposure * likelihood.rate(kappa))).sum(axis=0)
    assert np.diff(likelihood(x)) == approx(np.diff(textbook))


@pytest.mark.parametrize("y", [[10, 11, 10, 9, 10, 11], [10] * 10])
@pytest.mark.parametrize(("family", "floor"), list(zip(DISCRETE, [1.001, 1e-5, 1.001, 0], strict=True)))
def test_too_little_variation_is_floored_with_a_note(family, floor, y):
    model = discrete(family, y)
    assert (model.dispersion, note_codes(model.notes)) == (floor, {"underdispersed"})


def test_the_floor_of_rho_does_not_swamp_large_groups():
    assert discrete("beta_binomial", [300] * 10, 150_000).dispersion == approx(0.001 / 149_999)


@pytest.mark.parametrize("family", ["quasi_binomial", "quasi_poisson", "negative_binomial"])
def test_refits_are_not_floored(family):
    model = discrete(family, [20] * 10)
    shrinkage = model.refit(np.random.default_rng(0), 2000).pred_se[0] / model.pred_se[0]
    # The lower quartile of the root of a chi-square over its 9 degrees of freedom is 0.81.
    assert np.quantile(shrinkage, 0.25) == approx(0.8, abs=0.05)


def test_a_beta_binomial_refit_without_events_counts_half_an_event():
    prob, rho, _ = typical("beta_binomial").fit_batch(np.array([[0.0, 50.0]] * 10))
    assert (prob, rho) == (approx([0.001, 0.999]), approx([1e-5, 1e-5]))


def test_groups_no_larger_than_the_dispersion_get_a_capped_correlation():
    model = discrete("quasi_binomial", [0, 12, 0, 11, 2, 0, 12, 1, 12, 0], [12, 12, 12, 12, 2, 12, 12, 12, 12, 12])
    assert model.law(2).rho == 0.99
    assert "small_clusters" in note_codes(model.notes)


@pytest.mark.parametrize("family", DISCRETE)
def test_one_cluster_is_refused(family):
    with pytest.raises(NoLimitsError, match="only one historical control group"):
        discrete(family, [7])


@pytest.mark.parametrize("family", BINOMIAL)
def test_single_animals_are_refused(family):
    with pytest.raises(NoLimitsError, match="size of 1"):
        discrete(family, [0, 1, 1, 0], 1)


@pytest.mark.parametrize("family", DISCRETE)
def test_groups_of_one_study_are_correlated_but_keep_their_own_distribution(family):
    sizes = [50, 50, 30] if family in BINOMIAL else [1, 1, 0.6]
    model, rng = typical(family, future=sizes, same_study=True), np.random.default_rng(0)
    together, apart = model.draw_future(rng, 30_000), typical(family, future=sizes).draw_future(rng, 30_000)
    assert together.mean(axis=1) == approx(apart.mean(axis=1), rel=0.02)
    assert together.var(axis=1) == approx(apart.var(axis=1), rel=0.05)
    inflation = model.inflation(sizes[0])
    shared = (1 - 1 / inflation) * (50 / 49 if family in BINOMIAL else 1)
    assert np.corrcoef(together)[0, 1] == approx(shared, abs=0.01)
    assert np.corrcoef(apart)[0, 1] == approx(0, abs=0.02)


@pytest.mark.parametrize(("family", "size", "most"), [("quasi_binomial", 50, 50), ("quasi_poisson", 3, 10**9)])
@pytest.mark.parametrize("groups", [2, 10, 200])
def test_refits_of_groups_of_one_size_are_pearsons(family, size, most, groups):
    rng = np.random.default_rng(groups)
    sizes = np.full(groups, float(size))
    model = FAMILIES[family](History(np.arange(groups) % 7 + 1.0, sizes), Future(sizes[:1]))
    for low, high in ((0, 2), (0, 50), (most - 3, most)):
        y = rng.integers(low, high, (groups, 300), endpoint=True).astype(float)
        y[:, 0], y[:, 1] = 0, high
        mean, phi, _ = model.fit_batch(y)
        variance = mean * (1 - mean) if family == "quasi_binomial" else mean
        squares = size * y.var(axis=0, ddof=1) / size**2
        assert mean == approx(y.mean(axis=0) / size) and phi[0] == phi[1] == 0
        assert phi == approx(squares / np.where(variance > 0, variance, 1), rel=1e-5, abs=0)
