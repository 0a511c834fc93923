import numpy as np
import pytest
from pytest import approx
from scipy import stats

from predint_lib.stats.audit import run_trials, summarise
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.settings import Settings
from tests.stats.families.build import BINOMIAL, discrete, interval, limits, mixed, note_codes, typical

VALUES = np.random.default_rng(0).normal(20, 3, 10)


def factor(alternative, content, confidence):
    lower, upper = limits(mixed(VALUES), alternative=alternative, content=content, confidence=confidence, nboot=100_000)
    return (VALUES.mean() - lower if upper is None else upper - VALUES.mean()) / VALUES.std(ddof=1)


@pytest.mark.parametrize(("alternative", "exact"), [("upper", 2.911), ("lower", 2.911), ("both", 3.393)])
def test_the_exact_normal_factors(alternative, exact):
    assert factor(alternative, 0.95, 0.95) == approx(exact, abs=0.02)


@pytest.mark.parametrize(("content", "confidence"), [(0.95, 0.1), (0.5, 0.2)])
def test_a_confidence_below_a_half(content, confidence):
    exact = stats.nct.ppf(confidence, 9, stats.norm.ppf(content) * np.sqrt(10)) / np.sqrt(10)
    assert factor("upper", content, confidence) == approx(exact, abs=0.01)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("alternative", ["both", "upper"])
def test_the_content_is_held_with_the_stated_confidence(family, alternative):
    truth = (
        discrete(family, np.zeros(20), parameters=[0.3, 0.1 if family == "beta_binomial" else 6])
        if family in BINOMIAL
        else typical(family)
    )
    settings = Settings("symmetric", alternative, nboot=200, content=0.9, confidence=0.8)
    own = summarise([run_trials(truth, settings, 1, range(8))], settings).rules[0]
    assert own.coverage == approx(0.8, abs=3 * own.error)


@pytest.mark.parametrize(
    ("family", "y", "warned"),
    [
        ("quasi_poisson", [2, 0, 1, 4, 1, 0, 3, 1, 2, 1], True),
        ("quasi_binomial", [48, 50, 49, 46, 49, 50, 47, 49, 48, 49], True),
        ("beta_binomial", [15, 10, 12, 17, 11, 21, 13, 12, 17, 10], True),
        ("quasi_binomial", [15, 10, 12, 17, 11, 21, 13, 12, 17, 10], False),
    ],
)
def test_a_doubtful_confidence_draws_a_warning(family, y, warned):
    notes = interval(discrete(family, y), content=0.95, confidence=0.95).notes
    assert ("tolerance_confidence" in note_codes(notes)) == warned


@pytest.mark.parametrize(
    ("levels", "warned"), [([], False), ([np.arange(60) % 20], False), ([np.arange(60) % 15], True)]
)
def test_few_levels_make_the_confidence_doubtful(levels, warned):
    notes = interval(mixed(np.resize(VALUES[:7], 60), levels), content=0.95, confidence=0.95, nboot=400).notes
    assert ("tolerance_confidence" in note_codes(notes)) == warned
