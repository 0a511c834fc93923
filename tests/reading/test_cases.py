"""Each faulty laboratory table gives its plain twin's limits: as first configured, or with the keys it is told."""

from pathlib import Path

import openpyxl
import pytest

from predint_lib.analysis.series import split_series
from predint_lib.config.load import parse_yaml
from tests.reading.studies import run
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "cases" / "files"
READ_AT_ONCE = [
    *["appended_extra_column", "csv_gz", "file_per_study", "flagged_values", "fraction_text", "mean_pm_sd"],
    *["mean_sd_n_columns", "parquet", "percent_xlsx_continuous", "shift_jis_labels", "sqlite", "superscript_footnote"],
]
# The warning, or None for a refusal; the keys whose printed lines are pasted; and what the message asks for in words.
ADVISED = {
    "ames_positive_block": ("section_headings", "sections", {"where": {"section": "Solvent control"}}),
    "animal_blank_is_absent": ("blank_for_zero", "recode", {}),
    "both_sexes_rows": ("possible_summary_rows", "exclude", {}),
    "dash_means_zero": ("blank_for_zero", "recode", {}),
    "dates_half_converted": ("half_converted_dates", "recode", {}),
    "dates_yy_mm_dd_slash": (None, "date_format", {"date_format": "YY/MM/DD"}),
    "ditto": ("ditto_marks", "fill_down", {}),
    "duplicate_export_all": ("duplicate_rows", "skip_rows", {}),
    "duplicate_rows_cluster": ("duplicate_rows", "skip_rows", {}),
    "filldown_plates": ("blank_label", "fill_down", {}),
    "fraction_became_date": (None, "recode", {}),
    "hidden_rows": ("hidden_rows", "skip_rows", {}),
    "mean_sd_each_study_mw": ("possible_summary_rows", "exclude", {}),
    "percent_with_n": ("percent_as_count", "percent", {"events": None}),
    "percent_xlsx": (None, "percent", {"events": None}),
    "placeholder_999": ("placeholder", "recode", {}),
    "plates_three_columns": ("replicates_as_endpoints", "replicates", {"endpoints": None}),
    "replicates_in_columns": ("replicates_as_endpoints", "replicates", {"endpoints": None}),
    "sheet_per_study": (None, "sheet", {"formula": "ALT ~ (1|sheet)"}),
    "thousands_comma_group_list": (None, "decimal", {}),
    "thousands_dot_in_english_excel": ("thousandfold", "recode", {}),
    "total_row_all": ("possible_summary_rows", "exclude", {}),
    "transposed": (None, "transposed", {}),
    "two_header_follow_advice": ("unnamed_columns", "upper_headers", {"formula": "Mean ~ 1", "exclude": []}),
    "two_header_rows": (None, "upper_headers by", {}),
    "where_blank": ("blank_filter", "fill_down", {}),
}
OF_THEIR_OWN = [
    *["java_dates", "organ_spellings", "proportion_and_trials", "several_send_files", "sheet_header_renamed"],
    "unit_column_not_named",
]


@pytest.fixture
def case(monkeypatch):
    def studies(name):
        monkeypatch.chdir(FOLDER / name)
        found = parse_yaml(Path("config.yaml").read_text(encoding="utf-8"), name)["studies"]
        return [keys | {"method": "asymptotic"} for keys in found.values()]

    return studies


def assert_same(lab, twin):
    # A column called Mean draws a warning about the question, not about the reading.
    assert (set(lab.warnings) - {"group_means"}, twin.warnings) == (set(), [])
    for column in ("value", "size"):
        assert sorted(lab.history[column]) == pytest.approx(sorted(twin.history[column]))
    assert lab.limits() == [pytest.approx(limits, rel=1e-6) for limits in twin.limits()]


def test_every_case_is_tested():
    assert {path.name for path in FOLDER.iterdir()} == {*READ_AT_ONCE, *ADVISED, *OF_THEIR_OWN}


@pytest.mark.parametrize("name", READ_AT_ONCE)
def test_read_at_once(name, case):
    assert_same(*map(run, case(name)))


@pytest.mark.parametrize("name", ADVISED)
def test_right_with_the_advised_keys(name, case):
    (lab, twin), (warning, keys, in_words) = case(name), ADVISED[name]
    first = run(lab)
    assert (first.warnings, bool(first.error)) == (([warning], False) if warning else ([], True))
    assert_same(run(lab | first.advised(*keys.split()) | in_words), run(twin))


def test_labels_in_shift_jis(case):
    assert set(run(case("shift_jis_labels")[0]).labels("sex")) == {"雄", "雌"}


def test_java_dates(case):
    assert run(*case("java_dates")).history["date"].tolist()[:2] == ["2023-01-10", "2023-02-09"]


def test_organ_spellings(case):
    first = run(*(keys := case("organ_spellings")))
    said = {
        str(note) for series in split_series("s", first.study.question, 1, first.table, []) for note in series.notes
    }
    assert any("`recode: [{where: {organ: [KIDNEYS]}, set: {organ: KIDNEY}}]`" in each for each in said)
    merged = run(*keys, recode=[{"where": {"organ": ["KIDNEYS"]}, "set": {"organ": "KIDNEY"}}])
    assert merged.labels("organ") == ["KIDNEY"] * 36


def test_proportions(case):
    (keys,) = case("proportion_and_trials")
    assert run(keys | run(keys).advised("proportion"), events=None).values[:5] == [18, 19, 20, 20, 17]


def test_a_list_of_files(case):
    both = run(*case("several_send_files"))
    assert both.history["file"].tolist() == ["a.csv"] * 5 + ["b.csv"] * 5
    assert both.values[4:6] == [35, 52]


def test_a_sheet_with_a_respelt_header(case, tmp_path):
    lab, twin = case("sheet_header_renamed")
    first = run(lab)
    assert first.warnings == ["sheet_passed_over"]
    assert "'2016-2020') has no column 'tumours'. Did you mean 'tumors'" in run(lab | first.advised("sheet")).error
    book = openpyxl.load_workbook("lab.xlsx")
    book["2016-2020"]["B1"] = "tumours"
    book.save(tmp_path / "lab.xlsx")
    assert_same(run(lab | first.advised("sheet"), data=str(tmp_path / "lab.xlsx")), run(twin))


def test_a_column_of_units(case):
    lab, twin = case("unit_column_not_named")
    first = run(lab)
    assert first.warnings == ["units_differ"]
    assert len(run(lab | first.advised("unit", "by")).limits()) == 2
    convert = {"where": {"unit": "mg/dL"}, "multiply": {"glucose": 1 / 18.016}, "set": {"unit": "mmol/L"}}
    assert run(lab | first.advised("unit"), recode=[convert]).values == pytest.approx(run(twin).values, abs=0.06)
