"""A cell, a file or a key that once gave a wrong number gives the right one: as first written, or with its fix."""

import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from predint_lib.analysis.limits import analyse, limit_rows
from predint_lib.config.load import parse_yaml
from predint_lib.reading.files import Contents
from predint_lib.reading.survey import survey
from predint_lib.studies.load import load
from tests.lab import Lab, read_limits
from tests.reading.studies import TUMOURS, run, save
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared


@pytest.fixture
def case(folder):
    def studies(name):
        shutil.copytree(SHARED / "cases" / "values" / name, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
        folder.chmod(0o700)
        if Path("make.py").exists():
            subprocess.run([sys.executable, "make.py"], check=True)
        found = parse_yaml(Path("config.yaml").read_text(encoding="utf-8"), name)["studies"]
        return [run(keys, method="asymptotic") for keys in found.values()]

    return studies


def row_of(found):
    study = found.study
    (result,) = analyse("s", load(study, Contents(study.files)), date(2027, 1, 1), 1)[1]
    return next(limit_rows("s", study.question, result))


def assert_history(found, count, mean):
    row = row_of(found)
    assert (found.warnings, row["n_history"], row["hist_mean"]) == ([], count, pytest.approx(mean, rel=5e-4))


def test_a_control_repeated_beside_its_treatments(case):
    (first,) = case("control_repeated_beside_treatments")
    assert first.warnings == ["duplicate_rows"]
    assert_history(first.fixed(), 140, 70.76)


def test_a_covariate_with_one_leading_zero(case):
    assert [row_of(each)["expected"] for each in case("covariate_leading_zero")] == pytest.approx([260, 320], abs=0.5)


def test_a_label_with_a_period(case):
    (first,) = case("label_with_period")
    (warning,) = {note for series in first.series() for note in series.notes if note.is_warning}
    males = sum(label.startswith("male") for label in first.labels("sex"))
    assert (warning.code, first.fixed(warning).labels("sex").count("male")) == ("lookalike", males)


def test_blanks_that_were_not_detected(case):
    (first,) = case("not_detected_blank")
    assert first.warnings == ["censored_elsewhere"]
    assert_history(first.fixed(), 60, 0.960)
    assert row_of(first.fixed())["lower_censored"] == "below 0.7"


def test_error_cells_of_ods(case):
    for first in case("ods_error"):
        assert "row 7, column 'per_plate': '#DIV/0!' is not a number" in first.error
        assert_history(run(first.keys, recode=[{"where": {"per_plate": "#DIV/0!"}, "set": {"per_plate": ""}}]), 5, 20)


def test_repeats_on_one_day(case):
    (last,) = case("repeats_last_same_day")
    assert_history(last, 40, 141.51)
    assert_history(run(last.keys, repeats={"first": "sampled"}), 40, 100.87)


@pytest.mark.parametrize(
    ("name", "count", "mean"), [("row_names_empty_last_column", 60, 46.25), ("serials_in_1904_workbook", 16, 0.15625)]
)
def test_right_at_once(case, name, count, mean):
    assert_history(*case(name), count, mean)


@pytest.mark.parametrize(
    ("name", "count", "mean"), [("sqlite_hot_journal", 6, 0.06), ("sqlite_wal_behind_link", 8, 0.1)]
)
def test_a_database_is_refused_until_sqlite_has_opened_it(case, name, count, mean):
    (first,) = case(name)
    assert "controls.db is an SQLite database in" in first.error
    code = "import sqlite3; db = sqlite3.connect('controls.db'); db.execute('VACUUM'); db.close()"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert_history(run(first.keys), count, mean)


@pytest.mark.slow
def test_such_a_database_fails_its_own_study_and_not_the_night(case, folder):
    (first,) = case("sqlite_hot_journal")
    lab, sound = Lab(folder), save("sound.csv", "study,tumours,animals / A,3,50 / B,5,50 / C,2,50 / D,4,50 / E,1,50")
    lab.config["studies"] = {"database": first.keys, "sound": TUMOURS | {"data": sound, "method": "asymptotic"}}
    lab.run(status=1)
    assert read_limits(lab.results / "limits.csv").dropna(subset="upper")["study"].tolist() == ["sound"]


def test_a_workbook_with_prefixes(case):
    footnote, error = case("xlsx_prefixed")
    assert_history(footnote, 6, 0.06)
    assert "'#REF!' is not a number" in error.error


def test_formulas_that_were_never_calculated(case):
    (first,) = case("xlsx_uncalculated")
    assert "row 6, column 'tumours': '#UNCALCULATED!' stands for a formula without a stored result" in first.error


@pytest.mark.parametrize(
    ("file", "keys", "columns"),
    [
        ("group_row_above_header/t.xlsx", {}, "study start sex animals tumours comment"),
        ("na_dose_taken_for_header/data.csv", {}, "Study Solvent Group Dose Growth"),
        ("space_separated/data.txt", {"separator": "space"}, "lab dose organ_mg"),
    ],
)
def test_the_survey_finds_the_columns(file, keys, columns):
    found = survey(str(SHARED / "cases" / "drafts" / file))
    assert (found.keys, list(found.table.columns)) == (keys, columns.split())
