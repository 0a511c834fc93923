import numpy as np
import pandas as pd
import pytest

import predint_lib as pl
from predint_lib.errors import InputError
from tests.lab import Shaped, weights

pytestmark = pytest.mark.filterwarnings("ignore::predint_lib.PredintWarning")
ANIMALS = weights()[:-4].drop(columns="start")  # the last group is one animal
GROUPS = ANIMALS.groupby(["study", "sex"], as_index=False)["weight"].agg(weight="mean", SD="std", SE="sem", N="size")
FORMULA = "weight ~ sex + (1|study)"
PLAIN = f"type: continuous, formula: {FORMULA}"
SUMMARY = f"{PLAIN}, summary: {{sd: SD, n: N}}"
NUMBERS = ["n_history", "size", "expected", "pred_se", "lower", "upper", "observed"]


def numbers(*arguments, **files):
    return Shaped(*arguments, **files).limits[NUMBERS].to_numpy(float)


def with_cells(column):
    cells = [
        f"{mean!r} ± {spread!r}".removesuffix(" ± nan") for mean, spread in GROUPS[["weight", column]].values.tolist()
    ]
    return GROUPS[["study", "sex", "N"]].assign(weight=cells)


@pytest.mark.parametrize(
    "keys",
    ["", "future: {mean_of: 10}", "method: small_sample", "tolerance_interval: {content: 0.9}, method: calibrated"],
)
def test_the_limits_are_those_of_the_animals(keys):
    expected = numbers(f"{PLAIN}, {keys}", ANIMALS)
    assert numbers(f"{SUMMARY}, {keys}", GROUPS) == pytest.approx(expected, rel=1e-5, nan_ok=True)


@pytest.mark.parametrize(
    ("keys", "table"),
    [
        ("summary: {se: SE, n: N}", GROUPS),
        ("summary: {n: N}, spread: sd", with_cells("SD")),
        ("summary: {n: N}, spread: se", with_cells("SE")),
    ],
)
def test_every_way_to_give_the_spread_agrees(keys, table):
    assert numbers(f"{PLAIN}, {keys}", table) == pytest.approx(numbers(SUMMARY, GROUPS), rel=1e-5, nan_ok=True)


def test_future_groups_are_judged_as_means_of_their_own_size():
    expected = numbers(f"{PLAIN}, future: {{where: {{study: S2}}, mean_of: true}}", ANIMALS)
    assert numbers(f"{SUMMARY}, future: {{where: {{study: S2}}}}", GROUPS) == pytest.approx(expected, rel=1e-5)


def test_single_animals_can_be_judged_against_summaries():
    new, keys = pd.DataFrame({"study": "N", "sex": "F", "weight": [240, 300]}), "future: {data: f.csv}"
    expected = numbers(f"{PLAIN}, {keys}", ANIMALS, f=new)
    assert numbers(f"{SUMMARY}, {keys}", GROUPS, f=new) == pytest.approx(expected, rel=1e-5, nan_ok=True)


def test_the_library_fits_summaries_as_their_animals():
    animals = pl.lmer(FORMULA, ANIMALS)
    for fit in (
        pl.lmer(FORMULA, GROUPS, summary={"sd": "SD", "n": "N"}),
        pl.lmer(FORMULA, with_cells("SE"), summary={"n": "N"}, spread="se"),
    ):
        assert fit.variance_components.tolist() == pytest.approx(animals.variance_components.tolist(), rel=1e-5)
        ours, theirs = (pl.lmer_pi_unstruc(each, mean_of=5, seed=1, nboot=1000).to_frame() for each in (fit, animals))
        assert ours["upper"].tolist() == pytest.approx(theirs["upper"].tolist(), rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "table", "message"),
    [
        (SUMMARY.replace("weight", "log(weight)"), GROUPS, "cannot be moved to another scale"),
        (f"{PLAIN}, summary: {{n: N}}", with_cells("SD"), "`spread: sd` or `spread: se`"),
        (SUMMARY, GROUPS.assign(SD=-1), "row 2, column 'SD'.*negative"),
        (SUMMARY, GROUPS.assign(N=0), "size of 0"),
        (SUMMARY, GROUPS.assign(N=2.5), "whole"),
    ],
)
def test_what_cannot_be_a_summary_is_refused(keys, table, message):
    with pytest.raises(InputError, match=message):
        Shaped(keys, table)


@pytest.mark.parametrize(
    ("keys", "table", "message"),
    [("", GROUPS.assign(N=5), "SD is missing in row"), ("method: empirical", GROUPS, "no shape")],
)
def test_a_series_that_summaries_cannot_serve_is_skipped(keys, table, message):
    assert message in Shaped(f"{SUMMARY}, {keys}", table).limits["notes"][0]


def test_means_without_summary_are_said_to_be_means_and_the_printed_keys_work():
    cells = Shaped(PLAIN, with_cells("SD"))
    assert "limits are for such a mean" in cells.limits["notes"][0]
    assert "one new group" in cells.series[0].question
    notes = Shaped(PLAIN, GROUPS).limits["notes"][0]
    keys = next(part for part in notes.split("`") if part.startswith("summary:"))
    assert Shaped(f"{PLAIN}, {keys}", GROUPS).csv == Shaped(SUMMARY, GROUPS).csv


def test_groups_that_differ_need_a_term():
    unlike = GROUPS.assign(weight=GROUPS["weight"] + 30 * np.sin(np.arange(len(GROUPS))))
    assert "Add a term" in Shaped(SUMMARY.replace(" + (1|study)", ""), unlike).limits["notes"][0]
