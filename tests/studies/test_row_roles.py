"""What a row is: animals, repeats, groups and controls. Each result is compared with that of the tidy table."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from predint_lib.errors import ConfigError, InputError
from tests.lab import DEATHS, Shaped, weights

WEIGHT = "type: continuous, formula: weight ~ (1|study)"
NESTED = "type: continuous, formula: weight ~ (1|study/animal)"
BINOMIAL = "type: binomial, events: dead, total: animals, cluster: study"
NUMBERS = ["n_history", "size", "expected", "pred_se", "lower", "upper"]
GROUPS = DEATHS.assign(study=[f"S{n}" for n in range(1, 13)])
FEMALES = weights().query("sex == 'F'").assign(animal=lambda rows: rows.groupby("study").cumcount() + 1)
WEIGHINGS = pd.concat([FEMALES.assign(day=day, weight=FEMALES["weight"] + day - 28) for day in (1, 28, 8)])


def same_numbers(one, other):
    np.testing.assert_allclose(one.limits[NUMBERS].astype(float), other.limits[NUMBERS].astype(float), rtol=1e-6)


def codes(shaped):
    return {note.code for result in shaped.results for note in result.notes if note.is_warning}


@pytest.mark.parametrize(("rule", "shift"), [("{last: day}", 0), ("{first: day}", -27), ("mean", -47 / 3)])
@pytest.mark.parametrize("formula", [WEIGHT, NESTED])
def test_one_row_stands_for_each_animal(formula, rule, shift):
    shaped = Shaped(f"{formula}, animal: animal, repeats: {rule}", WEIGHINGS)
    same_numbers(shaped, Shaped(WEIGHT, FEMALES.assign(weight=FEMALES["weight"] + shift)))
    assert "history: 54 animals in 12 studies (162 rows)" in shaped.series[0].question


def test_the_last_row_may_be_found_by_date_and_must_have_a_value():
    dated = WEIGHINGS.assign(on=[f"{day:02}.03.2020" for day in WEIGHINGS["day"]])
    blank = FEMALES.assign(weight=np.nan, on="30.03.2020")
    same_numbers(
        Shaped(f"{WEIGHT}, animal: animal, repeats: {{last: on}}", pd.concat([dated, blank])), Shaped(WEIGHT, FEMALES)
    )


def test_repeats_without_a_rule_are_not_more_animals_and_the_warning_names_the_day():
    shaped = Shaped(f"{WEIGHT}, animal: animal", WEIGHINGS)
    assert shaped.row["n_history"] == len(FEMALES)
    assert "`repeats: {last: day}`" in shaped.row["notes"]


def test_without_animals_the_repeats_are_those_of_a_cluster():
    means = FEMALES.groupby("study")["weight"].mean()
    row = Shaped(f"{WEIGHT}, repeats: mean, method: asymptotic", FEMALES).row
    half = stats.t.ppf(0.975, 11) * means.std() * (1 + 1 / 12) ** 0.5
    assert [row["lower"], row["upper"]] == pytest.approx([means.mean() - half, means.mean() + half], rel=1e-5)


def test_a_mean_of_different_animals_averages_their_term_too():
    rng = np.random.default_rng(3)
    table = WEIGHINGS.assign(weight=np.tile(FEMALES["weight"], 3) + rng.normal(0, 4, len(WEIGHINGS)))
    keys = f"{NESTED}, animal: animal, method: asymptotic, future: {{%s}}"
    one, five = (Shaped(keys % f"mean_of: {size}", table) for size in (1, 5))
    _, animal, residual = (variance for _, _, variance in five.results[0].fit.components)
    assert one.row["pred_se"] ** 2 - five.row["pred_se"] ** 2 == pytest.approx((animal + residual) * 0.8, rel=1e-6)
    assert five.series[0].question.startswith("the mean of 5 different animals in one new study; history: 54 animals")
    assert "study:animal" in five.results[0].variance

    new = table.query("study == 'S2'").assign(study="new")
    judged = Shaped(keys % "data: f.csv, mean_of: true", table, f=new).row
    assert (judged["size"], judged["observed"]) == (5, pytest.approx(new["weight"].mean()))
    assert five.row["pred_se"] ** 2 - judged["pred_se"] ** 2 == pytest.approx(residual * (1 / 5 - 1 / 15), rel=1e-5)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.booleans(), min_size=1, max_size=3), min_size=24, max_size=24))
def test_an_animal_with_several_findings_is_one_trial(findings):
    rows = [(f"S{at % 6}", at // 6, int(seen)) for at, each in enumerate(findings) for seen in each]
    table = pd.DataFrame(rows, columns=["study", "animal", "seen"])
    points = Shaped("type: binomial, events: seen, cluster: study, animal: animal, nboot: 400", table).series[0].points
    assert points.size.tolist() == [4] * 6
    assert points.value.tolist() == [sum(map(any, findings[study::6])) for study in range(6)]


def test_rows_with_totals_keep_them_under_animal():
    halves = pd.concat([GROUPS.assign(animal=1), GROUPS.assign(animal=1, dead=0)])
    same_numbers(Shaped(f"{BINOMIAL}, animal: animal", halves), Shaped(BINOMIAL, GROUPS.assign(animals=100)))


TRIAL = pd.DataFrame({"study": "X", "ppm": [0, 10, 30, 100], "dead": [11, 10, 12, 30], "animals": 50})


def test_dose_groups_of_a_future_file_are_never_summed():
    keys = f"{BINOMIAL}, future: {{data: f.csv}}"
    assert "`group: dose`" in Shaped(keys, GROUPS, f=TRIAL.rename(columns={"ppm": "dose"})).row["notes"]
    shaped = Shaped(f"{keys}, group: ppm", GROUPS, f=TRIAL)
    assert shaped.limits["cover"].tolist() == [True, True, True, False]
    assert [row.group for row in shaped.series[0].future] == ["ppm=0", "ppm=10", "ppm=30", "ppm=100"]
    with pytest.raises(InputError, match="Did you mean 'ppm'"):
        Shaped(f"{keys}, group: ppn", GROUPS, f=TRIAL)


def test_only_controls_are_history_and_the_others_can_be_judged():
    table = pd.concat([GROUPS.assign(ppm=0), GROUPS.assign(ppm=100, dead=40), TRIAL])
    keys = f"{BINOMIAL}, group: ppm, future: {{where: {{study: X}}}}"
    assert "dosed_history" in codes(Shaped(keys, table))
    shaped = Shaped(f"{keys}, control: {{ppm: 0}}", table)
    same_numbers(shaped, Shaped(f"{BINOMIAL}, group: ppm, future: {{data: f.csv}}", GROUPS, f=TRIAL))
    assert shaped.fates["not a control"] == 12
    assert not codes(shaped)
    assert len(Shaped(keys.replace("group: ppm", "control: {ppm: 0}"), table).limits) == 4


def test_bounds_clip_the_limits_and_refuse_a_value_beyond():
    table, keys = pd.DataFrame({"y": [90, 99, 100, 85, 97, 93, 100, 98, 88, 96]}), "type: continuous, formula: y ~ 1"
    free, bounded = Shaped(keys, table).row, Shaped(f"{keys}, bounds: [null, 100]", table).row
    assert free["upper"] > 100
    assert (bounded["lower"], bounded["upper"]) == (free["lower"], 100)
    with pytest.raises(InputError, match=r"row 4, column 'y': '100' is above 99"):
        Shaped(f"{keys}, bounds: [0, 99]", table)


def test_a_factor_with_one_level_in_a_series_is_dropped_there():
    table = pd.concat([weights().assign(organ="liver"), weights().query("sex == 'M'").assign(organ="testis")])
    limits = Shaped("type: continuous, formula: weight ~ sex + (1|study), by: organ", table).limits
    alone = Shaped(f"{WEIGHT}, by: organ", table).limits.iloc[-1]
    assert limits["future"].tolist() == ["sex=F", "sex=M", "sex=M"]
    assert limits.iloc[-1][["lower", "upper"]].tolist() == pytest.approx(alone[["lower", "upper"]].tolist())
    assert "only one level of 'sex'" in limits["notes"][2]


@pytest.mark.parametrize(
    ("keys", "history", "future"),
    [
        ("type: binomial, events: dead, total: animals", DEATHS, DEATHS[:3].assign(dead=[12, 20, np.nan])),
        (WEIGHT, FEMALES, FEMALES[:3].assign(study="new", weight=[240, 250, np.nan])),
    ],
)
def test_blank_future_rows_do_not_count_towards_m(keys, history, future):
    with_blank, without = (Shaped(f"{keys}, future: {{data: f.csv}}", history, f=rows) for rows in (future, future[:2]))
    assert with_blank.limits["m"].tolist() == [2, 2, 2]
    assert with_blank.limits["upper"][:2].tolist() == without.limits["upper"].tolist()


def test_a_study_in_both_files_draws_a_warning_whose_advice_settles_it():
    keys, again = f"{WEIGHT}, future: {{data: f.csv}}", FEMALES.query("study == 'S3'")
    note = next(note for note in Shaped(keys, FEMALES, f=again).account.notes if note.code == "in_both")
    settled = Shaped(f"{keys}, {note.remedy.split('`')[1]}", FEMALES, f=again)
    assert "in_both" not in codes(settled)
    assert settled.limits["n_history"][0] == len(FEMALES) - len(again)


def test_an_acknowledged_warning_is_a_note_with_its_reason_in_the_chosen_series():
    table = pd.concat([GROUPS[:6].assign(sex=sex) for sex in "FM"])
    rule = "{check: few_clusters, where: {sex: F}, reason: A new strain}"
    limits = Shaped(f"{BINOMIAL}, by: sex, acknowledge: [{rule}]", table).limits
    assert limits["status"].tolist() == ["ok", "warning"]
    assert "Acknowledged: A new strain" in limits["notes"][0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("acknowledge: [{check: few_cluster, reason: x}]", "Did you mean 'few_clusters'"),
        ("acknowledge: [{check: few_clusters, where: {study: S1}, reason: x}]", "a column of `by`"),
        ("repeats: median", "must be mean"),
        ("repeats: mean", "counts are summed"),
        ("bounds: [0, 50]", "does not apply"),
        ("where: {dead: {from: 9, to: 2}}", "not above"),
        ("where: {dead: {from: 9, to: 2020-01-01}}", "two numbers or two dates"),
        ("where: {dead: {above: 9}}", "a range such as"),
        ("date: d, window: {around: 2020-01-01, last: 3}", "needs `years`"),
        ("date: d, window: {since: 1.2.2020}", "such as 2024-06-30"),
        ("recode: [{where: {dead: 1}}]", "needs `set` or `multiply`"),
    ],
)
def test_keys_that_cannot_be_meant_are_explained(keys, message):
    with pytest.raises(ConfigError, match=message):
        Shaped(f"{BINOMIAL}, {keys}", GROUPS)
