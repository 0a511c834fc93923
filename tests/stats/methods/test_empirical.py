import numpy as np
import pandas as pd
import pytest

import predint_lib as pl
from predint_lib.errors import InputError
from predint_lib.validation.shapes import Case, tails

pytestmark = pytest.mark.filterwarnings("ignore::predint_lib.PredintWarning")


def interval(y, formula="y ~ (1|study)", **options):
    frame = pd.DataFrame({"y": y, "study": np.arange(len(y)) // 10, "sex": np.resize(["F", "M"], len(y))})
    return pl.lmer_pi_unstruc(pl.lmer(formula, frame), method="empirical", seed=1, **options)


def limits(*arguments, **options):
    return interval(*arguments, **options).to_frame()[["lower", "upper"]].to_numpy()


def test_independent_values_give_the_classical_order_statistics():
    ranks = np.random.default_rng(1).permutation(399) + 1.0
    assert limits(ranks, "y ~ 1", nboot=100_000)[0] == pytest.approx([10, 390], abs=0.5)


def test_a_transform_changes_only_the_interpolation():
    y = np.random.default_rng(2).lognormal(size=300)
    assert limits(y) == pytest.approx(limits(y, "log(y) ~ (1|study)"), rel=0.01)


@pytest.mark.parametrize("response", ["y", "sqrt(y)", "log(y + 0.3)", "log10(y + 7)"])
def test_values_that_tie_with_a_limit_are_inside(response):
    y = np.random.default_rng(3).choice([0, 0.7, 1.1, 3], 200)
    future = pd.DataFrame({"y": [0, 3, 3.01]})
    result = interval(y, f"{response} ~ 1", newdat=future, simultaneous=False).to_frame()
    assert result[["lower", "upper", "cover"]].to_numpy().tolist() == [[0, 3, True], [0, 3, True], [0, 3, False]]


def test_a_limit_beyond_the_history_is_noted_and_never_negative():
    y = np.random.default_rng(4).uniform(0, 5, 30)
    result = interval(y, alpha=0.005)
    assert result.to_frame()["lower"][0] == 0
    assert result.to_frame()["upper"][0] > y.max()
    assert "Both limits lie beyond the 30 historical values" in " ".join(result.notes)
    assert limits(y - 1, alpha=0.005)[0, 0] < -1


def test_each_sex_gets_limits_among_its_own_values():
    y = np.random.default_rng(5).lognormal(0, 0.3, 600) * np.resize([1, 20], 600)
    own = [np.quantile(y[sex::2], [0.025, 0.975]) for sex in (0, 1)]
    assert limits(y, "y ~ sex + (1|study)") == pytest.approx(np.array(own), rel=0.04)


def test_an_open_side_stays_open():
    y = np.random.default_rng(6).lognormal(size=300)
    (lower, upper), *_ = limits(y, alternative="upper")
    assert np.isnan(lower)
    assert upper == pytest.approx(np.quantile(y, 0.95), rel=0.08)


def test_group_means_are_refused_with_the_method_that_can():
    with pytest.raises(InputError, match=r"not for a group's mean.*method: auto"):
        interval(np.random.default_rng(7).normal(size=100), mean_of=5)


def test_skewness_is_no_longer_a_warning():
    notes = interval(np.random.default_rng(8).exponential(size=200)).notes
    assert any("skewed" in note and "empirical allows for that" in note for note in notes)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["log-normal", "heavy-tailed"])
def test_each_tail_is_near_nominal(shape):
    assert tails(Case("empirical", shape, 0.3), 200, 1).mean(axis=0) == pytest.approx([0.025, 0.025], abs=0.007)


def test_a_covariate_between_those_of_the_history_is_refused_and_one_among_them_is_not():
    rng, study = np.random.default_rng(9), np.arange(120) // 10
    weeks = rng.normal(np.array([4, 13, 26])[study % 3], 0.2)
    fit = pl.lmer(
        "g ~ weeks + (1|study)", pd.DataFrame({"g": rng.normal(60 + 15 * weeks, 9), "weeks": weeks, "study": study})
    )

    def at(age, method="empirical"):
        return pl.lmer_pi_futmat(
            fit, newdat=pd.DataFrame({"weeks": [age], "study": ["N"], "g": [0]}), method=method, seed=1
        )

    for age in (9, 35):
        with pytest.raises(InputError, match="no values to rank for 1 future row") as error:
            at(age)
        assert "auto" in str(error.value)
    for found, centre in ((at(13), 255), (at(9, "auto"), 195)):
        assert found.to_frame()[["lower", "upper"]].to_numpy()[0] == pytest.approx([centre - 18, centre + 18], abs=6)
