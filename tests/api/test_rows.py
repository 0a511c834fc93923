"""The keywords that say what a row is give the numbers of the table that a user could have prepared."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import predint_lib as pl

QUICK = {"method": "asymptotic"}


@pytest.fixture(scope="module")
def weighings():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame(product("ABCDEFGH", range(1, 7), (1, 8, 15)), columns=["study", "rat", "day"])
    effects = rng.normal(0, 6, 8).repeat(18) + rng.normal(0, 10, 48).repeat(3)
    return rows.assign(g=200 + 4 * rows.day + effects + rng.normal(0, 2, len(rows)))


def limits(result):
    return result.to_frame()[["lower", "upper"]].to_numpy()


@pytest.mark.parametrize("days", [lambda day: day, lambda day: pd.to_datetime(day, unit="D"), "2020-01-{:02}".format])
def test_the_last_row_stands_for_an_animal(weighings, days):
    data = weighings.assign(day=weighings.day.map(days))
    fit = pl.lmer("g ~ (1|study)", data, animal="rat", repeats={"last": "day"})
    result = pl.lmer_pi_unstruc(fit, mean_of=6, **QUICK)
    twin = pl.lmer("g ~ (1|study)", weighings[weighings.day == 15])
    assert limits(result) == pytest.approx(limits(pl.lmer_pi_unstruc(twin, mean_of=6, **QUICK)))
    assert "6 different animals" in result.question and "48 animals in 8 studies" in result.question
    assert result.question in repr(result)


def test_dose_groups_and_repeats_stay_apart_in_a_future_mean(weighings):
    fit = pl.lmer("g ~ (1|study)", weighings, animal="rat", repeats="mean")
    new = pd.DataFrame({"study": "N", "dose": [0, 0, 0, 5, 5], "rat": [1, 1, 2, 1, 2], "g": [220, 240, 250, 100, 110]})
    found = pl.lmer_pi_futmat(fit, newdat=new, group="dose", mean_of=True, **QUICK).to_frame()
    assert found[["dose", "size", "observed", "cover"]].to_numpy().tolist() == [[0, 2, 240, True], [5, 2, 105, False]]


def test_a_mean_of_nested_animals_averages_their_variance(weighings):
    fit = pl.lmer("g ~ factor(day) + (1|study/rat)", weighings, animal="rat")
    one, five = (pl.lmer_pi_unstruc(fit, mean_of=n, **QUICK).to_frame().pred_se[0] for n in (1, 5))
    assert one**2 - five**2 == pytest.approx(0.8 * fit.variance_components.iloc[1:].sum())


def test_repeats_that_nobody_declared_draw_a_warning(weighings):
    with pytest.warns(pl.PredintWarning, match="repeats"):
        pl.lmer_pi_unstruc(pl.lmer("g ~ (1|study)", weighings), **QUICK)


def test_bounds_clip_limits_and_refuse_values():
    data = pd.DataFrame({"viable": [99, 97, 100, 91, 98, 95, 99, 88]})
    assert limits(pl.lmer_pi_unstruc(pl.lmer("viable ~ 1", data, bounds=(0, 100)), **QUICK))[0, 1] == 100
    with pytest.raises(ValueError, match="row 2: 100 is above 99"):
        pl.lmer("viable ~ 1", data, bounds=(None, 99))


def test_a_shifted_log_is_the_log_of_shifted_values(weighings):
    data = weighings[weighings.day == 1]
    shifted = pl.lmer_pi_unstruc(pl.lmer("log(g + 5) ~ (1|study)", data), **QUICK)
    twin = pl.lmer_pi_unstruc(pl.lmer("log(g) ~ (1|study)", data.assign(g=data.g + 5)), **QUICK)
    assert limits(shifted) == pytest.approx(limits(twin) - 5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"animal": "Rat"}, "Did you mean 'rat'"), ({"repeats": "last"}, "must be mean"), ({"bounds": (5, 1)}, "bounds")],
)
def test_bad_keywords(weighings, keys, message):
    with pytest.raises(ValueError, match=message):
        pl.lmer("g ~ (1|study)", weighings, **keys)


def test_a_method_for_measurements_is_refused_for_counts():
    with pytest.raises(ValueError, match="empirical"):
        pl.quasi_pois_pi([4, 9, 12, 7], method="empirical")
