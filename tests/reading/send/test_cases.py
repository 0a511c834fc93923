"""Each shared case of SEND and of findings, as its config was first written and with the fix that it draws."""

import shutil

import pytest
import yaml

from predint_lib.drafting.interview import interview
from tests.reading.send.studies import Read
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared
CASES = SHARED / "cases"


def case(name, study=None):
    config = yaml.safe_load((CASES / name / "config.yaml").read_text(encoding="utf-8"))
    keys = config["studies"][study] if study else next(iter(config["studies"].values()))
    return Read(CASES / name / keys.pop("data"), "", **keys)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("control_with_dose_unit", {"SEX=M": (20, 305)}),
        ("dataset_json", {"SEX=M": (25, 310)}),
        ("non_moribund", {"OMSPEC=LIVER; SEX=M": (20, 10.25)}),
    ],
)
def test_every_control_is_history(name, expected):
    read = case(f"send/{name}")
    assert read.means == expected and not read.warnings


def test_a_texts_last_character_is_kept():
    assert list(case("send/cp1252_text", "by_name").series) == ["LBTEST=Interleukin 1ß; SEX=M"]
    assert len(case("send/cp1252_text", "chosen_by_name").history) == 15


def test_doses_in_powers_of_ten():
    read = case("send/control_with_dose_unit").fixed(future={"where": {"STUDYID": "S4"}})
    judged = read.table[read.table["role"] == "future"]
    assert set(zip(judged["label: group"], judged["extra: dose"], strict=True)) == {
        ("Control", 0),
        ("1e+10 vp/dose", 1e10),
        ("1e+11 vp/dose", 1e11),
    }


@pytest.mark.parametrize(
    ("name", "study", "expected"),
    [
        ("send/follow_up_rows", None, [(9, 30)]),
        ("send/tf", "from_tf", [(6, 30), (3, 30)]),
        ("send/tf", "from_mi", [(6, 30), (3, 30)]),
        ("send/organ_of_one_sex", "necropsy", [(6, 15)] * 4),
        ("send/organ_of_one_sex", "by_sex", [(6, 15)] * 4),
        ("send/organ_of_one_sex", "gonads", [(6, 15)] * 2),
        ("values/not_examined_full_stop", None, [(6, 24)]),
    ],
)
def test_incidences_are_right_as_first_written(name, study, expected):
    read = case(name, study)
    assert list(read.incidences.values()) == expected and not read.warnings


@pytest.mark.parametrize(
    ("name", "columns", "means"),
    [
        ("portion", ["OMLAT", "OMPORTOT"], [1.2, 1.8, 2.4, 3.6]),
        ("time_points", ["LBTPT"], [100, 180]),
        ("dosdur_minutes", ["DOSDUR"], None),
    ],
)
def test_qualifiers_are_named_and_the_fix_parts_them(name, columns, means):
    first = case(f"send/{name}")
    assert all(column in first.notes["mixed_population"].text for column in columns)
    mended = first.following("mixed_population")
    assert not mended.warnings
    if means:
        assert sorted(mean for _, mean in mended.means.values()) == pytest.approx(means, rel=0.01)
    else:
        assert len(mended.history) == 10 and "10 of 20 rows" in first.notes["mixed_population"].advice


def test_metastases_are_counted_apart():
    first = case("send/metastases")
    assert first.incidences["MISPEC=LUNG; SEX=M; finding=CARCINOMA, MALIGNANT"] == (12, 30)
    assert [label for label, each in first.series.items() if each.notes] == list(first.series)[1:]
    mended = first.following("mixed_population")
    assert not mended.warnings
    assert mended.incidences == {
        "MISPEC=LIVER; SEX=M; MIRESCAT=MALIGNANT; finding=CARCINOMA, MALIGNANT": (9, 30),
        "MISPEC=LUNG; SEX=M; MIRESCAT=MALIGNANT; finding=CARCINOMA, MALIGNANT": (3, 30),
        "MISPEC=LUNG; SEX=M; MIRESCAT=METASTATIC; finding=CARCINOMA, MALIGNANT": (9, 30),
    }


@pytest.mark.parametrize(
    ("study", "code"), [("all_animals", "mixed_population"), ("printed_remedy", "deaths_left_out")]
)
def test_the_fix_drops_the_interim_kill_and_keeps_early_deaths(study, code):
    first = case("advice/interim_remedy", study)
    mended = first.following(code)
    assert first.warnings == {code} and not mended.warnings
    assert list(mended.incidences.values()) == [(60, 150)]


def test_two_spellings_of_a_finding_are_merged_by_the_fix():
    first = case("values/finding_spelling")
    mended = first.following("near_twins")
    assert len(first.series) == 2 and not mended.warnings
    assert list(mended.incidences.values()) == [(47, 110)]


@pytest.mark.parametrize(
    "name", ["send/portion", "send/time_points", "send/metastases", "send/dataset_json", "advice/interim_remedy"]
)
def test_a_draft_has_the_fix_already(name, tmp_path):
    shutil.copytree(CASES / name / "studies", tmp_path / "studies")
    (keys,) = interview("studies", {}, root=tmp_path).studies.values()
    assert not Read(tmp_path / keys.pop("data"), "", **keys).warnings
