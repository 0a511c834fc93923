"""Tables, quantiles and draws against scipy.stats."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from predint_lib.stats.numerics.laws import BetaBinomialLaw, GammaPoissonLaw, NormalLaw


def beta_binomial(size, prob, rho):
    shapes = (prob * (1 - rho) / rho, (1 - prob) * (1 - rho) / rho) if rho else None
    return BetaBinomialLaw(size, prob, rho), stats.betabinom(size, *shapes) if rho else stats.binom(size, prob)


def gamma_poisson(mean, kappa):
    return GammaPoissonLaw(mean, kappa), stats.nbinom(1 / kappa, 1 / (1 + kappa * mean)) if kappa else stats.poisson(
        mean
    )


NARROW = [
    *(beta_binomial(*each) for each in [(50, 0.13, 0.05), (50, 0.3, 0), (50, 0.999, 0.2), (5, 0.4, 0.99), (1, 0.3, 0)]),
    beta_binomial(150_000, 0.002, 1e-4),
    *(gamma_poisson(*each) for each in [(49, 0.08), (3, 0), (0.1, 40), (3e6, 1e-6)]),
]
WIDE = [gamma_poisson(3e6, 0.05), gamma_poisson(1e11, 0), beta_binomial(10**12, 0.3, 0)]


@pytest.mark.parametrize(("law", "reference"), NARROW)
def test_the_table_is_the_distribution_function(law, reference):
    counts, cumulative = law.table
    assert cumulative == approx(np.cumsum(reference.pmf(counts)), abs=1e-7)
    lower, upper = law.bounds(0.95)
    assert (lower, upper) == (counts[np.searchsorted(cumulative, 0.05)], counts[np.searchsorted(cumulative, 0.95)])
    assert law.probability(lower + 0.5, upper) == approx(reference.pmf(np.arange(lower + 1, upper + 1)).sum(), abs=1e-7)


@pytest.mark.parametrize(("law", "reference"), WIDE)
def test_a_coarse_table_gives_the_quantiles_of_huge_counts(law, reference):
    assert reference.cdf(law.bounds(0.95)) == approx([0.05, 0.95], abs=3e-4)


@pytest.mark.parametrize(("law", "reference"), NARROW)
@pytest.mark.parametrize("way", ["draw", "draw_from_table"])
def test_draws_follow_the_distribution(law, reference, way):
    counts, drawn = law.table[0], np.sort(getattr(law, way)(np.random.default_rng(1), (4, 10_000)).ravel())
    distance = np.searchsorted(drawn, counts, side="right") / len(drawn) - np.cumsum(reference.pmf(counts))
    assert np.abs(distance).max() < 1.95 / np.sqrt(len(drawn))  # Kolmogorov's 0.1% point


@pytest.mark.parametrize(("law", "_"), NARROW)
def test_the_guide_table_is_plain_inversion(law, _):
    counts, cumulative = law.table
    plain = counts[np.searchsorted(cumulative, np.random.default_rng(2).random(50_000), side="right")]
    assert np.array_equal(law.draw_from_table(np.random.default_rng(2), (50_000,)), plain)


@pytest.mark.parametrize(("law", "reference"), [NARROW[0], NARROW[3], NARROW[6], NARROW[8]])
def test_half_width_is_the_least_that_holds_the_content(law, reference):
    counts, centres = np.arange(400), np.array([-2, 0, 0.3, 2.5, 7, 40.2, 75])
    for centre, width in zip(centres, law.half_width(centres, 0.9), strict=True):
        mass, distance = reference.pmf(counts), np.abs(counts - centre)
        assert mass[distance < width - 1e-9].sum() < 0.9 <= mass[distance <= width + 1e-9].sum()


@pytest.mark.parametrize("content", [0.2, 0.95])
def test_the_normal_half_width_is_a_noncentral_chi_square_quantile(content):
    centres = np.array([3.1, 4, 0, 20])
    expected = 2 * np.sqrt(stats.ncx2.ppf(content, 1, ((centres - 3) / 2) ** 2))
    assert NormalLaw(3, 2).half_width(centres, content) == approx(expected, rel=1e-6)


@pytest.mark.parametrize(("law", "value"), [(BetaBinomialLaw(9, 1, 0.1), 9), (GammaPoissonLaw(0, 0), 0)])
def test_a_certain_value(law, value):
    assert law.bounds(0.99) == (value, value)
    assert set(law.draw_from_table(np.random.default_rng(0), (9,))) == {value}
