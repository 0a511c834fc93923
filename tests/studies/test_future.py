import numpy as np
import pandas as pd
import pytest

import predint_lib as pl
from predint_lib.errors import InputError
from tests.lab import COLONIES, DEATHS, Shaped, weights

BINOMIAL = "type: binomial, events: dead, total: animals"
WEIGHT = "type: continuous, formula: weight ~ (1|study)"
ANIMALS = weights()
GROUPS = DEATHS.assign(study=[f"S{n}" for n in range(1, 13)], dose="control")
TRIAL = pd.DataFrame(
    {"dead": [12, 5, 6, 45], "animals": [50, 25, 25, 50], "study": "T", "dose": ["control", "low", "low", "high"]}
)
NUMBERS = ["m", "hist_mean", "expected", "pred_se", "quant_calib_upper", "lower", "upper", "upper_mcse"]


def test_the_default_is_one_group_of_the_median_size_rounded_up():
    assert Shaped(BINOMIAL, DEATHS.assign(animals=[50] * 6 + [55] * 6)).row["size"] == 53
    assert (
        Shaped("type: count, count: colonies, exposure: plates", COLONIES.assign(plates=[2, 3] * 5)).row["size"] == 2.5
    )


def test_dose_groups_stay_apart_and_their_study_leaves_the_history():
    keys = "cluster: study, where: {dose: control}, future: {where: {study: T, dose: [low, high]}, same_study: true}"
    shaped = Shaped(f"{BINOMIAL}, {keys}", pd.concat([TRIAL, GROUPS]))
    assert shaped.limits[["future", "n_history", "m", "size", "observed", "cover"]].to_numpy().tolist() == [
        ["study=T; dose=high", 12, 2, 50, 45, False],
        ["study=T; dose=low", 12, 2, 50, 11, True],
    ]
    assert shaped.fates["in the same study as a future row"] == 1


def test_exclusions_and_dates_leave_future_rows_alone():
    table = pd.concat([GROUPS.assign(day="2020-01-01"), TRIAL[:1].assign(day="2031-01-01")])
    keys = "date: day, window: {years: 9}, exclude: [{where: {dead: 12}, reason: x}], future: {where: {study: T}}"
    assert Shaped(f"{BINOMIAL}, {keys}", table).row[["n_history", "observed"]].tolist() == [11, 12]


def test_future_rows_find_their_series_or_are_listed_as_not_assessed():
    history = pd.concat([GROUPS.assign(sex=sex, strain="W") for sex in "FM"])
    future = pd.DataFrame({"sex": ["X", "F"], "dead": [3, 40], "animals": 50})
    limits = Shaped(f"{BINOMIAL}, by: sex, where: {{strain: W}}, future: {{data: f.csv}}", history, f=future).limits
    assert limits[["series", "status"]].to_numpy().tolist() == [["sex=F", "ok"], ["sex=M", "ok"], ["sex=X", "skipped"]]
    assert limits["observed"].fillna(-1).tolist() == [40, -1, 3]
    assert limits["notes"][2].startswith("Not assessed")
    with pytest.raises(InputError, match="no column 'sex'"):
        Shaped(f"{BINOMIAL}, by: sex, future: {{data: f.csv}}", history, f=future.drop(columns="sex"))


def test_a_design_without_values_serves_every_series():
    history = pd.concat([GROUPS.assign(sex=sex) for sex in "FM"])
    limits = Shaped(f"{BINOMIAL}, by: sex, future: {{data: f.csv}}", history, f="animals\n60\n40\n").limits
    assert limits["size"].tolist() == [60, 40, 60, 40]
    assert limits["cover"].isna().all()


def test_a_new_study_needs_no_row_in_the_joined_table_for_a_filter():
    facts = GROUPS[["study"]].assign(route="diet")
    keys = f"{BINOMIAL}, join: {{data: j.csv, key: study}}, future: {{data: f.csv}}"
    assert Shaped(f"{keys}, where: {{route: diet}}", GROUPS, j=facts, f=TRIAL[:1]).row["observed"] == 12
    with pytest.raises(InputError, match=r"f.csv, row 2, column 'study': 'T' has no row in j.csv"):
        Shaped(f"{keys}, by: route", GROUPS, j=facts, f=TRIAL[:1])


def test_group_means_skip_blanks_and_take_their_own_size():
    table = ANIMALS.assign(weight=ANIMALS["weight"].mask(ANIMALS.index == len(ANIMALS) - 1))
    keys = f"{WEIGHT}, by: sex, cluster: study, future: {{where: {{study: S12}}, mean_of: %s}}"
    limits = Shaped(keys % "true", table).limits
    assert limits["observed"].tolist() == pytest.approx(table.query("study == 'S12'").groupby("sex")["weight"].mean())
    assert limits[["future", "size"]].to_numpy().tolist() == [["study=S12", 5], ["study=S12", 4]]
    assert Shaped(keys % 5, table).limits["notes"].str.contains("judged group has 4").tolist() == [False, True]


def test_future_rows_are_counted_before_any_filter():
    keys = f"{WEIGHT}, where: {{sex: M}}, future: {{rows: %s}}"
    one_study, three_studies = (Shaped(keys % rows, ANIMALS).row for rows in ([1, 2, 3], [1, 9, 19]))
    assert (one_study["m"], one_study["future"]) == (3, "")
    assert one_study["upper"] != three_studies["upper"]
    with pytest.raises(InputError, match="only 108 data rows"):
        Shaped(keys % [109], ANIMALS)


def test_each_on_its_own_is_narrower_than_all_together():
    together, apart = (
        Shaped(f"{BINOMIAL}, future: {{size: [50, 50, 40], simultaneous: {flag}}}", DEATHS).limits
        for flag in ("true", "false")
    )
    assert (together["m"].tolist(), apart["m"].tolist()) == ([3] * 3, [1] * 3)
    assert (apart["upper"] < together["upper"]).all()


def library_mixed(formula, **arguments):
    return lambda **options: pl.lmer_pi_futmat(pl.lmer(formula, ANIMALS), **arguments, **options)


FUTURE = ANIMALS[ANIMALS["study"].isin(["S2", "S11"])]
HISTORY = DEATHS.assign(animals=50 - DEATHS["dead"]).set_axis(["dead", "alive"], axis=1)


@pytest.mark.parametrize(
    ("keys", "table", "library"),
    [
        (
            f"{BINOMIAL}, future: {{size: [60, 40]}}",
            DEATHS,
            lambda **options: pl.quasi_bin_pi(HISTORY, newsize=[60, 40], **options),
        ),
        (
            f"{BINOMIAL}, model: beta_binomial, tolerance_interval: {{content: 0.9}}",
            DEATHS,
            lambda **options: pl.beta_bin_pi(HISTORY, tolerance_interval={"content": 0.9}, **options),
        ),
        (
            "type: count, count: colonies, exposure: plates, model: negative_binomial, future: {m: 2}",
            COLONIES,
            lambda **options: pl.neg_bin_pi(COLONIES, m=2, **options),
        ),
        (
            "type: continuous, formula: log(weight) ~ sex + (1|study)",
            ANIMALS,
            library_mixed("log(weight) ~ sex + (1|study)"),
        ),
        (
            "type: continuous, formula: weight ~ sex + (1|study), future: {data: f.csv}",
            ANIMALS,
            library_mixed("weight ~ sex + (1|study)", newdat=FUTURE),
        ),
        (
            "type: continuous, formula: weight ~ sex + (1|study), cluster: study, future: {data: f.csv, mean_of: true}",
            ANIMALS,
            library_mixed("weight ~ sex + (1|study)", newdat=FUTURE, mean_of=True),
        ),
        (
            f"{WEIGHT}, future: {{rows: [1, 2, 30]}}",
            ANIMALS,
            lambda **options: pl.lmer_pi_futvec(pl.lmer("weight ~ (1|study)", ANIMALS), [0, 1, 29], **options),
        ),
    ],
)
def test_the_library_gives_a_rows_numbers_from_its_seed(keys, table, library):
    limits = Shaped(keys, table, f=FUTURE).limits
    frame = library(seed=limits["seed"][0], nboot=2000).to_frame()
    np.testing.assert_allclose(frame[NUMBERS], limits[NUMBERS], rtol=1e-13)
    assert not limits.duplicated(["series", "future"]).any()


DOSED = pd.concat([ANIMALS.assign(dose=dose, weight=ANIMALS["weight"] + dose) for dose in (0, 90)]).query("sex == 'F'")


@pytest.mark.parametrize("cluster", ["", "cluster: study,"])
def test_dose_groups_are_averaged_apart_with_or_without_a_cluster(cluster):
    future = "future: {where: {study: S12, sex: F, dose: [0, 90]}, mean_of: true}"
    limits = Shaped(f"{WEIGHT}, {cluster} by: sex, where: {{dose: 0}}, {future}", DOSED).limits
    assert limits[["future", "size", "cover"]].to_numpy().tolist() == [
        ["study=S12; dose=0", 5, True],
        ["study=S12; dose=90", 5, False],
    ]


@pytest.mark.parametrize(
    ("keys", "change", "warning"),
    [
        ("", {}, "differ in 'dose' are pooled"),
        ("where: {dose: 0},", {"dose": "dose (mg)"}, "If 'dose (mg)' is that column"),
        ("where: {dose: 0}, unit: sex,", {"sex": "sexes"}, "taken to be in the history's unit"),
        ("where: {dose: 0}, cluster: study,", {}, "S12 is in the history too"),
    ],
)
def test_a_future_file_that_could_mislead_is_warned_of(keys, change, warning):
    future = DOSED.query("study == 'S12'").rename(columns=change)
    row = Shaped(f"{WEIGHT}, {keys} future: {{data: f.csv, mean_of: true}}", DOSED.query("dose == 0"), f=future).row
    assert row["status"] == "warning"
    assert warning in row["notes"]


def test_single_future_animals_need_their_cluster():
    with pytest.raises(InputError, match=r"f.csv has no column 'study'"):
        Shaped(
            "type: binomial, events: y, cluster: study, future: {data: f.csv}",
            "study,y\nA,1\nA,0\nB,0\n",
            f="y\n1\n1\n",
        )


def test_a_two_valued_code_is_a_factor_to_the_default_future():
    coded, keys = ANIMALS.assign(sex=ANIMALS["sex"].map({"F": 1, "M": 2})), "type: continuous, formula: weight ~ sex"
    np.testing.assert_allclose(Shaped(keys, coded).limits[NUMBERS], Shaped(keys, ANIMALS).limits[NUMBERS], rtol=1e-5)


def test_a_covariate_with_two_values_does_not_split_a_future_mean():
    table = ANIMALS.query("sex == 'F'").assign(weeks=lambda rows: 8 + rows.index % 2)
    keys = "type: continuous, formula: weight ~ weeks + (1|study), future: {where: {study: S12}, mean_of: true}"
    row = Shaped(keys, table).row
    assert (row["size"], row["observed"]) == (5, pytest.approx(table.query("study == 'S12'")["weight"].mean()))
    assert "factor(weeks)" in row["notes"]


def test_a_future_animal_without_a_result_needs_no_unit_and_a_faulty_one_gets_advice_that_works():
    table = ANIMALS.query("sex == 'F'").assign(unit="g").astype({"weight": object})
    table.iloc[-1, -2:] = "clotted", ""
    keys = f"{WEIGHT}, unit: unit, future: {{where: {{study: S12}}}}"
    with pytest.raises(InputError, match='`recode` the cell to ""'):
        Shaped(keys, table)
    limits = Shaped(f"{keys}, recode: [{{where: {{weight: clotted}}, set: {{weight: ''}}}}]", table).limits
    assert limits["cover"].isna().tolist() == [False] * 4 + [True]


def test_a_skipped_series_lists_the_group_mean():
    table = ANIMALS.query("study in ('S1', 'S12') and sex == 'F'")
    row = Shaped(f"{WEIGHT}, future: {{where: {{study: S12}}, mean_of: true}}", table).row
    assert (row["status"], row["future"]) == ("skipped", "study=S12")
    assert row["observed"] == pytest.approx(table.query("study == 'S12'")["weight"].mean())


def test_a_doubtful_future_number_follows_the_historys_decimal_mark():
    history = "id\ty\n" + "".join(f"{n}\t1.2{n}4,5\n" for n in range(10))
    assert (
        Shaped("type: continuous, formula: y ~ 1, future: {data: f.csv}", history, f="id\ty\n1\t1.234\n").row[
            "observed"
        ]
        == 1234
    )
    with pytest.raises(InputError, match="`decimal`"):
        Shaped("type: continuous, formula: y ~ 1", "id\ty\na\t980\nb\t1.020\nc\t1.105\n")


def test_future_rows_are_named_by_an_identifying_column():
    table = ANIMALS.assign(USUBJID=[f"R-{n}" for n in range(len(ANIMALS))])
    limits = Shaped(f"{WEIGHT}, where: {{sex: F}}, future: {{where: {{study: S12}}}}", table).limits
    assert limits["future"][0] == "study=S12; USUBJID=R-98"
    assert limits["observed"][0] == table["weight"][98]
