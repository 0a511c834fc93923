import pandas as pd
import pytest

from predint_lib.config.schema import Study
from predint_lib.report.glossary import Glossary, split_unit
from predint_lib.report.sentences import headlines
from tests.report.cases import BINOMIAL, Page, files_of, report_of

PLATES = pd.DataFrame({"run": [*"ABCDEF"] * 3, "y": [20, 25, 31, 18, 22, 27] * 3, "plates": 1, "cells": 8000, "t": 2})
COUNT = {"type": "count", "count": "y", "cluster": "run", "method": "asymptotic"}
CELLS = BINOMIAL | {"events": "y", "total": "cells", "cluster": "run", "method": "asymptotic"}


@pytest.mark.parametrize(
    ("keys", "scale", "unit", "group"),
    [
        (COUNT | {"exposure": "plates"}, 1 / 3, " per plate", "of 3 plates"),
        (COUNT | {"labels": {"y": "Revertants"}}, 1 / 3, " per plate", "of 3 plates"),
        (COUNT | {"labels": {"y": "Foci/flask"}}, 1 / 3, " per flask", "of 3 flasks"),
        (COUNT | {"per": "well"}, 1 / 3, " per well", "of 3 wells"),
        (COUNT | {"by": "strain"}, 1 / 3, " per plate", "of 3 plates"),
        (COUNT, 1 / 3, " per replicate", "of 3 replicates"),
        (COUNT | {"exposure": "t"}, 1 / 6, " per unit of t", "with t = 6"),
        (COUNT | {"exposure": "cells", "per": 1000}, 1 / 24, " per 1,000 cells", "of 24,000 cells"),
        (CELLS, 1 / 240, "%", "of 24,000 cells"),
        (CELLS | {"per": 1000}, 1 / 24, " per 1,000 cells", "of 24,000 cells"),
    ],
)
def test_counts_and_events_are_shown_on_the_laboratory_s_scale(keys, scale, unit, group):
    report = report_of(keys, PLATES.assign(strain="TA98"))
    (sentence,), row = headlines(report.study, report.results[0]), report.results[0].interval.rows[0]
    upper = sentence.partition(f"{unit} (unc")[0].rpartition(" ")[2]
    assert sentence.startswith(f"In a new group {group}, ")
    assert float(upper) == pytest.approx(row.upper // 1 * scale, rel=0.005)
    assert row.upper > 70, "the result keeps its scale"


def test_a_total_of_cells_is_no_group_size():
    text = Page(files_of(report_of(CELLS, PLATES))["report.html"]).text
    assert "Cells 144,000 (24,000 in a group)" in text and "Group size" not in text


@pytest.mark.parametrize(
    ("header", "parts"),
    [
        ("Weight (g)", ("Weight", "g")),
        ("ALT [U/L]", ("ALT", "U/L")),
        ("liver_mg", ("liver", "mg")),
        ("Cells (%)", ("Cells", "%")),
        ("Weight (terminal)", ("Weight (terminal)", "")),
        ("Kidney (left/right)", ("Kidney (left/right)", "")),
        ("(g)", ("(g)", "")),
    ],
)
def test_a_unit_is_taken_from_a_header_only_if_it_is_one(header, parts):
    assert split_unit(header) == parts


def test_the_study_s_labels_win_over_the_names_that_its_files_give():
    study = Study.model_validate(BINOMIAL | {"data": "d.csv", "labels": {"ALT": "GPT", "d": "Dose (ppm)"}})
    glossary = Glossary.of(study, {"TEST=ALT": "Alanine Aminotransferase", "SEX=M": "Male", "STUDYID": "Study"})
    assert glossary.series("TEST=ALT; SEX=M; S9=-; d=50.0; day=28") == "GPT, Male, −S9, 50 ppm, day 28"
    assert (
        glossary.reworded("Levels of 'STUDYID' differ: `by: ['STUDYID']`.")
        == "Levels of 'Study' differ: `by: ['STUDYID']`."
    )


def test_small_measurements_keep_their_digits_beside_large_ones():
    small = PLATES.assign(organ="Pituitary", y=PLATES["y"] / 1000 + 0.107)
    data = pd.concat([small, PLATES.assign(organ="Liver", y=PLATES["y"] / 2)]).round(3)
    keys = {"type": "continuous", "formula": "y ~ 1", "by": "organ", "method": "asymptotic"}
    ranges = [row[3] for row in Page(files_of(report_of(keys, data))["report.html"]).rows if "±" in "".join(row)]
    assert ranges == ["Range", "9.0 to 15.5", "0.125 to 0.138"]


@pytest.mark.parametrize(
    ("response", "heading"),
    [
        ("100 * `Liver (g)` / `Body (g)`", "Liver / Body (%)"),
        ("`Thymus (mg)` / `Body (g)`", "Thymus / Body (mg/g)"),
        ("100 * spleen / `Body (g)`", "100 × spleen / Body"),
    ],
)
def test_a_ratio_never_takes_the_unit_of_one_of_its_columns(response, heading):
    data = PLATES.assign(**dict.fromkeys(["Liver (g)", "Thymus (mg)", "spleen"], PLATES["y"]), **{"Body (g)": 300})
    report = report_of({"type": "continuous", "formula": f"{response} ~ 1", "method": "asymptotic"}, data)
    assert report.glossary.series_subject(report.results[0].series).with_unit == heading


def test_a_warning_has_the_laboratory_s_names_and_no_long_numbers():
    glossary = Glossary.of(Study.model_validate(BINOMIAL | {"data": "d.csv"}), {"STUDYID": "Study"})
    assert glossary.reworded("One value (3.14285714285714 in STUDYID S1) lies") == "One value (3.1429 in Study S1) lies"
    assert glossary.reworded("One value (STUDYID S1, with 3 in 50)") == "One value (Study S1, with 3 in 50)"
    assert glossary.reworded(quoted := "'0.123456789' and `x: 0.123456789`") == quoted


def test_an_endpoint_of_one_letter_keeps_its_name():
    glossary = Glossary.of(Study.model_validate(BINOMIAL | {"data": "d.csv"}))
    assert glossary.series("endpoint=y; fasted=y") == "y, fasted y"


def test_the_question_of_a_wide_table_does_not_count_a_value():
    table = pd.DataFrame({"run": [*"ABCDEF"], "a": PLATES["y"][:6], "b": PLATES["y"][:6] + 2})
    report = report_of(COUNT | {"count": "value", "replicates": ["a", "b"]}, table)
    assert report.results[0].series.question.startswith("the count in one new group of 2")
