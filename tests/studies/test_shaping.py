import io
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from predint_lib.common import capacity
from predint_lib.errors import InputError
from tests.lab import COLONIES, DEATHS, Shaped, weights

BINOMIAL = "type: binomial, events: dead, total: animals"
WEIGHT = "type: continuous, formula: weight ~ (1|study)"
ANIMALS = weights()
FEMALES = ANIMALS[ANIMALS["sex"] == "F"]
GROUPS = DEATHS.assign(study=[f"S{n}" for n in range(1, 13)], start=[f"{year}-03-01" for year in range(2013, 2025)])


def with_cell(table, row, column, text):
    changed = table.astype({column: object})
    changed.iloc[row, table.columns.get_loc(column)] = text
    return changed


def test_where_join_and_recode_give_the_result_of_the_tidy_file():
    facts = pd.DataFrame({"study": [f"S{n}" for n in range(1, 14)], "strain": ["Wistar", "WI"] * 6 + ["SD"]})
    other = FEMALES[:3].assign(study="S13")
    keys = "join: {data: facts.csv, key: study}, recode: [{where: {strain: WI}, set: {strain: Wistar}}]"
    shaped = Shaped(f"{WEIGHT}, {keys}, where: {{sex: F, strain: Wistar}}", pd.concat([other, ANIMALS]), facts=facts)
    assert shaped.csv == Shaped(WEIGHT, FEMALES).csv


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        (GROUPS[["study"]][1:], r"d.csv, row 2, column 'study': 'S1' has no row in facts.csv"),
        (
            pd.concat([GROUPS, GROUPS[:1]])[["study"]],
            r"facts.csv, rows 2, 14, column 'study': 'S1' is there more than once",
        ),
        (GROUPS[["study", "dead"]].assign(dead=1), "is not what facts.csv has"),
    ],
)
def test_a_join_may_not_lose_repeat_or_contradict_rows(facts, message):
    with pytest.raises(InputError, match=message):
        Shaped(f"{BINOMIAL}, join: {{data: facts.csv, key: study}}", GROUPS, facts=facts)


def test_endpoints_become_series_in_the_configs_order():
    wide = DEATHS.assign(liver=[1, 3, 2, None, 4, 2, 1, 5, 2, 3, 2, 1])
    shaped = Shaped("type: binomial, endpoints: [liver, dead], events: value, total: animals", wide)
    assert shaped.limits["series"].tolist() == ["endpoint=liver", "endpoint=dead"]
    assert shaped.limits["hist_mean"].tolist() == pytest.approx([26 / 550, DEATHS["dead"].mean() / 50])
    assert "1 row with a missing value" in shaped.limits["notes"][0]
    with pytest.raises(InputError, match=r"row 4, column 'liver': '<1'"):
        Shaped("type: count, endpoints: [dead, liver], count: value", with_cell(wide, 2, "liver", "<1"))


@pytest.mark.parametrize(("yes", "no"), [(1, 0), ("Yes", "no"), ("TRUE", "FALSE")])
def test_per_animal_rows_are_summed_by_cluster(yes, no):
    each = [(row.study, yes if animal < row.dead else no) for row in GROUPS.itertuples() for animal in range(50)]
    shaped = Shaped("type: binomial, events: dead, cluster: study", pd.DataFrame(each, columns=["study", "dead"]))
    assert shaped.csv == Shaped(BINOMIAL, DEATHS).csv


def test_plates_of_one_cluster_are_summed_with_their_exposures():
    plates = pd.DataFrame(
        [(at, row.colonies * (n == 0)) for at, row in COLONIES.iterrows() for n in range(row.plates)],
        columns=["run", "colonies"],
    )
    summed = Shaped("type: count, count: colonies, cluster: run", plates)
    assert summed.csv == Shaped("type: count, count: colonies, exposure: plates", COLONIES).csv


def test_an_excluded_row_is_out_of_the_limits_but_still_drawn():
    faulty = with_cell(GROUPS, 2, "dead", "n.d.")
    with pytest.raises(InputError, match=r"d.csv, row 4, column 'dead': 'n.d.' is not a number.*exclude"):
        Shaped(BINOMIAL, faulty)
    shaped = Shaped(f"{BINOMIAL}, exclude: [{{where: {{study: [S3, S6]}}, reason: Infection}}]", faulty)
    assert shaped.csv == Shaped(BINOMIAL, GROUPS.drop([2, 5])).csv
    assert shaped.fates == {"excluded: Infection": 2, "history": 10}
    points = shaped.series[0].points
    assert (points.value[-1], points.reasons[points.reason[-1]]) == (20, "Infection")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("where: {study: s1}", "`where`.*matches no row.*Did you mean 'S1'"),
        ("where: {study: S1, dead: 9}", "not together"),
        ("where: {studdy: S1}", "'study'"),
        ("exclude: [{where: {study: S99}, reason: x}]", "`exclude` 1.*matches no row"),
        ("exclude: [{where: {study: [S1, S99]}, reason: x}]", "a value that matches no row"),
        ("where: {study: [S1, S2]}, exclude: [{where: {study: S3}, reason: x}]", "matches no row"),
        ("future: {where: {study: S99}}", "`future.where`.*matches no row"),
    ],
)
def test_a_filter_that_matches_nothing(keys, message):
    with pytest.raises(InputError, match=message):
        Shaped(f"{BINOMIAL}, {keys}", GROUPS)


@pytest.mark.parametrize(
    ("column", "text", "message"),
    [
        ("dead", -1, "negative"),
        ("dead", 2.5, "whole number"),
        ("dead", 51, "more than the row's total"),
        ("animals", 0, "total"),
    ],
)
def test_impossible_counts_name_their_cell(column, text, message):
    with pytest.raises(InputError, match=f"d.csv, row 5, column .*{message}"):
        Shaped(BINOMIAL, with_cell(DEATHS, 3, column, text))


def test_a_value_outside_a_transforms_domain_names_its_row():
    with pytest.raises(InputError, match=r"row 7, column 'weight': '0' cannot be transformed: log\(\) needs"):
        Shaped("type: continuous, formula: log(weight) ~ (1|study)", with_cell(FEMALES, 5, "weight", 0))


def test_labels_stay_labels_and_a_number_matches_its_other_spellings():
    table = pd.concat([DEATHS.assign(code=code, dose="5.0") for code in ("007", "7", "NA", "=1+1")])
    shaped = Shaped(f"{BINOMIAL}, by: code, where: {{dose: 5}}", table)
    assert shaped.limits["series"].tolist() == ["code=007", "code=7", "code==1+1", "code=NA"]
    assert Shaped(f"{BINOMIAL}, where: {{code: 007}}", table).row["n_history"] == 12


def test_labels_that_look_alike_are_warned_of():
    split = Shaped(f"{BINOMIAL}, by: sex", pd.concat([DEATHS.assign(sex=sex) for sex in ("Male", "male", "Female")]))
    assert split.limits["status"].tolist() == ["ok", "warning", "warning"]
    filtered = Shaped(f"{BINOMIAL}, where: {{sex: M}}", DEATHS.assign(sex=["M"] * 11 + ["m"]))
    assert "passes over 'm'" in filtered.row["notes"]


def test_a_blank_label_is_counted_and_warned_of():
    shaped = Shaped(WEIGHT, with_cell(FEMALES, 5, "study", ""))
    assert (shaped.row["status"], shaped.row["n_history"]) == ("warning", len(FEMALES) - 1)


def test_units_are_one_by_meaning_and_never_pooled():
    table = pd.concat(
        [
            FEMALES.assign(test=test, unit=[*units, *units[:1] * (len(FEMALES) - 2)])
            for test, units in (("A", ["U/L", "U/l"]), ("B", ["g/l", "G/l"]))
        ]
    )
    keys = f"{WEIGHT}, by: test, unit: unit"
    limits = Shaped(keys, table).limits
    assert limits[["status", "unit"]].to_numpy().tolist() == [["ok", "U/L"], ["skipped", ""]]
    recode = limits["notes"][1].split("`")[1]
    assert Shaped(f"{keys}, {recode}", table).limits["unit"].tolist() == ["U/L", "g/l"]


def test_a_thin_series_is_skipped_and_the_others_go_on():
    limits = Shaped(f"{BINOMIAL}, by: lab", DEATHS.assign(lab=["a"] * 11 + ["b"])).limits
    assert limits["status"].tolist() == ["ok", "skipped"]
    assert "only one historical" in limits["notes"][1]
    assert limits.loc[1, "n_history":].isna().all()


@pytest.mark.parametrize(
    ("window", "as_of", "years"),
    [
        ("", date(2020, 3, 1), range(2013, 2021)),
        (", window: {years: 5}", date(2024, 2, 29), range(2019, 2024)),
        (", window: {years: 5}", date(2024, 3, 1), range(2020, 2025)),
        (", window: {last: 6}", date(2023, 12, 31), range(2018, 2024)),
    ],
)
def test_the_history_ends_with_the_as_of_date(window, as_of, years):
    shaped = Shaped(f"{BINOMIAL}, date: start{window}", GROUPS, as_of)
    assert shaped.table.query("role == 'history'")["date"].tolist() == [f"{year}-03-01" for year in years]
    for days in (-400, -366, -365, -1, 1, 364, 365, 366):
        other = Shaped(f"{BINOMIAL}, method: asymptotic, date: start{window}", GROUPS, as_of + timedelta(days))
        same = other.table["reason"].tolist() == shaped.table["reason"].tolist() and other.table["row"].equals(
            shaped.table["row"]
        )
        assert shaped.study.period.has_same_rows(shaped.account.edges, as_of + timedelta(days)) == same


def test_the_latest_clusters_come_with_ties_and_need_a_value_and_a_date():
    table = GROUPS.assign(start=[*GROUPS["start"][:7], "2019-03-01", "", *GROUPS["start"][9:]])
    shaped = Shaped(f"{BINOMIAL}, date: start, cluster: study, window: {{last: 3}}", with_cell(table, 11, "dead", ""))
    assert shaped.table.query("role == 'history'")["label: study"].tolist() == ["S7", "S8", "S10", "S11"]
    assert Shaped(f"{BINOMIAL}, date: start", table).row["n_history"] == 12
    assert Shaped(f"{WEIGHT}, date: start, window: {{last: 10}}", FEMALES).row["n_history"] == 45


def test_a_stray_text_does_not_turn_a_covariate_into_a_factor():
    table = with_cell(FEMALES.assign(age=range(len(FEMALES))), 3, "age", "?")
    with pytest.raises(InputError, match=r"row 5, column 'age'.*factor\(age\)"):
        Shaped("type: continuous, formula: weight ~ age + (1|study)", table)


def test_too_many_series_are_refused(monkeypatch):
    monkeypatch.setattr(capacity, "SERIES", 11)
    with pytest.raises(InputError, match="12 series; the limit is 11"):
        Shaped(f"{BINOMIAL}, by: study", GROUPS)


def test_row_order_changes_no_byte_even_of_the_notes():
    table = with_cell(with_cell(ANIMALS, 3, "weight", 900), 20, "weight", "")
    keys = f"{WEIGHT}, by: sex, date: start, future: {{where: {{study: S12}}}}"
    shaped = Shaped(keys, table)
    assert "900" in shaped.limits["notes"][0]
    assert Shaped(keys, table.sample(frac=1, random_state=1)).csv == shaped.csv


def test_the_cleaned_table_keeps_every_digit():
    rng = np.random.default_rng(1)
    values = rng.normal(size=5000) * 10.0 ** rng.integers(-30, 30, 5000)
    table = Shaped("type: continuous, formula: y ~ 1", pd.DataFrame({"y": values})).table
    assert table["value"].tolist() == values.tolist()


def test_an_excluded_value_in_another_unit_is_not_drawn_as_this_one():
    table = FEMALES.assign(unit=np.where(FEMALES["study"] == "S1", "oz", "g"))
    [series] = Shaped(f"{WEIGHT}, unit: unit, exclude: [{{where: {{unit: oz}}, reason: Old scales}}]", table).series
    assert (series.unit, np.isnan(series.points.value).sum()) == ("g", 4)


def test_a_recode_of_an_endpoints_column_reaches_its_values_alone():
    wide, keys = DEATHS.assign(liver=range(12)), "type: count, endpoints: [dead, liver], count: value"
    recode = "recode: [{where: {liver: <1}, set: {liver: 0}}]"
    assert Shaped(f"{keys}, {recode}", with_cell(wide, 0, "liver", "<1")).csv == Shaped(keys, wide).csv


@pytest.mark.parametrize(("label", "wanted"), [("1,000", "1"), ("19.10", "19.1"), ("007", "7")])
def test_a_filter_never_takes_another_label_for_the_same_number(label, wanted):
    with pytest.raises(InputError, match="matches no row"):
        Shaped(f"{BINOMIAL}, where: {{code: {wanted}}}", DEATHS.assign(code=label))


def test_a_merged_group_size_holds_for_each_of_its_rows():
    long = pd.concat([DEATHS.assign(site=site) for site in "AB"]).sort_index(kind="stable")
    with pd.ExcelWriter(content := io.BytesIO(), engine="openpyxl") as writer:
        long.to_excel(writer, index=False)
        for row in range(2, 26, 2):
            writer.book.active.merge_cells(f"B{row}:B{row + 1}")
    assert Shaped(f"{BINOMIAL}, by: site", content.getvalue()).csv == Shaped(f"{BINOMIAL}, by: site", long).csv


def test_a_code_in_place_of_one_plate_has_a_fix_that_blanks_that_cell_alone():
    plates = pd.DataFrame({"run": [*"ABCDEF"], "p1": [20, 25, 31, 18, 22, 27], "p2": [22, 24, 28, 19, 25, 30]})
    keys = "type: count, count: value, replicates: [p1, p2], cluster: run"
    with pytest.raises(InputError, match=r"'C' is not a number.*read it as blank \(1 cell\)") as raised:
        Shaped(keys, with_cell(plates, 2, "p2", "C"))
    (edit,) = raised.value.fix
    mended = Shaped(f"{keys}, {edit.shown().partition('`')[2].rstrip('`')}", with_cell(plates, 2, "p2", "C"))
    assert mended.csv == Shaped(keys, with_cell(plates, 2, "p2", "")).csv
    for text in ("#REF!", "12 or 13"):
        with pytest.raises(InputError, match="is not a number") as raised:
            Shaped(keys, with_cell(plates, 2, "p2", text))
        assert not raised.value.fix
