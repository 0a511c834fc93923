"""A cell's meaning may lie beside it, or below the day. All tables are simulated."""

import numpy as np
import pytest

from predint_lib.reading.dates import time_of_day
from tests.reading.studies import ALT, run, save

pytestmark = pytest.mark.usefixtures("folder")


def results(found):
    signs = found.history.get("extra: censored", found.history["value"] * 0).fillna(0)
    return ["< >"[int(sign) + 1].strip() + f"{value:g}" for sign, value in zip(signs, found.values, strict=True)]


@pytest.mark.parametrize(
    ("header", "plain", "marked", "result"),
    [
        ("condition,detection limit", ",0.7", ",Not Detected,0.7", "<0.7"),
        ("remark,LOD,LOQ", "ok,0.2,0.7", "0,below LOQ,0.2,0.7", "<0.7"),
        ("remark,LOD,LOQ", "ok,0.2,0.7", "0.1,n.d.,0.2,0.7", "<0.2"),
        ("censoring", "none", "20,right", ">20"),
        ("sign", "=", "0.5,<", "<0.5"),
        ("sign", "", "20,>", ">20"),
        ("censored", "FALSE", "0.5,TRUE", "<0.5"),
        ("censored", "0", "20,1", ">20"),
        ("detected,MDL", "Y,0.3", ",N,0.3", "<0.3"),
        ("lab_qualifier", "J", "0.5,U", "<0.5"),
        ("Befund,Nachweisgrenze", ",0.7", ",nicht nachweisbar,0.7", "<0.7"),
        ("note", "", ",<0.4", "<0.4"),
    ],
)
def test_a_mark_beside_the_result_is_a_warning_whose_fix_censors_it(header, plain, marked, result):
    first = run(ALT, data=save("lab.csv", f"study,ALT,{header} / A,1,{plain} / A,{marked} / B,3,{plain}"))
    assert first.warnings == ["censored_elsewhere"]
    assert (results(first.fixed()), first.fixed().warnings) == (["1", result, "3"], [])


@pytest.mark.parametrize(
    "cells",
    [
        "BILI,BILI flag|2,|,ND",
        "diet,x|HF,|ND,",
        "side,x|RIGHT,|LEFT,",
        "length,x|4 weeks,|>13 weeks,",
        "note,x|,|not dosed,<b>",
    ],
)
def test_marks_of_something_else_draw_no_warning(cells):
    header, plain, marked = cells.split("|")
    assert (
        run(ALT, data=save("lab.csv", f"study,ALT,{header} / A,1,{plain} / A,2,{marked} / B,3,{plain}")).warnings == []
    )


def test_the_limit_of_a_censored_result():
    save("lab.csv", b"study;ALT;flag;lod\nA;1,5;;0,25\nA;;ND;0,25\nB;<0,1;ND;0,25\nB;2;;\n")
    keys = ALT | {"data": "lab.csv", "censored": {"where": {"flag": "ND"}, "below": "lod"}}
    assert results(run(keys)) == ["1.5", "<0.25", "<0.1", "2"]
    assert results(run(keys, censored={"where": {"flag": "ND"}, "below": 0.3}))[1] == "<0.3"
    tenfold = [{"where": {"study": "A"}, "multiply": {"ALT": 10}}]
    assert results(run(keys, recode=tenfold)) == ["15", "<2.5", "<0.1", "2"]
    (series,) = run(keys, censored={"where": {"flag": "ND"}}).series()
    assert "row 3 is censored, but its limit is missing" in series.skipped
    assert "has no column 'LoD2'" in run(keys, censored={"where": {"flag": "ND"}, "below": "LoD2"}).error


def test_a_mark_in_one_endpoint_leaves_the_others_and_reaches_the_future():
    keys = {"type": "continuous", "formula": "value ~ 1", "endpoints": ["a", "b"]}
    future = {"data": save("new.csv", "a,b / ND,7")}
    found = run(
        keys, data=save("lab.csv", "a,b / 1,5 / ND,6"), censored={"where": {"a": "ND"}, "below": 0.5}, future=future
    )
    assert results(found) == ["1", "<0.5", "5", "6"]
    assert found.table.query("role == 'future'")["extra: censored"].tolist() == [-1, 0]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("2025-01-14", 0),
        ("14.01.2025 8:30", 8.5),
        ("1/14/2025 12:15 AM", 0.25),
        ("1/14/2025 4:00 pm", 16),
        ("2025-01-14T16:00:00+01:30", 14.5),
        ("2025-01-14T08", 8),
        ("20250114T083000Z", 8.5),
        ("14JAN2025:08:30:36", 8.51),
        ("45671.75", 18),
    ],
)
def test_times_of_day(text, hours):
    assert 24 * time_of_day(text) == pytest.approx(hours)


@pytest.mark.parametrize("times", ["2025-01-14 16:00,2025-01-14 08:00", "4:00 PM,9:00 AM", "45671.7,45671.2"])
def test_the_time_of_day_orders_repeats(times):
    late, early = times.split(",")
    save("lab.csv", f"study,rat,at,ALT / A,1,{late},9 / A,1,{early},1 / B,1,{early},2 / B,1,{late},8")
    for rule, values in (("first", [1, 2]), ("last", [9, 8])):
        dated = {"date": "at"} if ":00 " not in late else {}
        (series,) = run(ALT | dated, data="lab.csv", animal="rat", repeats={rule: "at"}).series()
        assert (series.points.value.tolist(), series.notes) == (values, [])


def test_rows_that_still_tie_are_reported():
    save("lab.csv", "study,rat,day,ALT / A,1,1,5 / A,1,2,9 / A,1,2,1 / B,1,2,2 / B,1,2,2")
    (last,), (first,) = (
        run(ALT, data="lab.csv", animal="rat", repeats={rule: "day"}).series() for rule in ("last", "first")
    )
    assert "In 1 animal, several rows tie for the last, and were pooled (such as rows 3, 4)" in str(last.notes[0])
    assert (last.notes[0].is_warning, first.notes) == (True, [])


def test_a_window_says_when_ties_keep_more():
    save("lab.csv", "study,at,ALT / A,2020,1 / B,2021-01-01 08:00,2 / C,2021-01-01 16:00,3 / D,2022,4 / D,2022,5")
    (tied,), (exact,) = (run(ALT, data="lab.csv", date="at", window={"last": last}).series() for last in (2, 3))
    assert "asks for the latest 2 studies, but keeps 3" in str(tied.notes[0])
    assert exact.notes == []


@pytest.mark.parametrize(
    ("cells", "is_covariate"),
    [("8 9 08 10", True), ("08 10 12 10 12 14", True), ("01 02 1 02 01", False), ("01 10 20 01 10 20", False)],
)
def test_most_cells_decide_between_covariate_and_factor(cells, is_covariate):
    save("lab.csv", [["age", "y"], *([cell, 5 + number] for number, cell in enumerate(cells.split()))])
    assert ("covariate: age" in run({"type": "continuous", "formula": "y ~ age"}, data="lab.csv").table) == is_covariate


@pytest.mark.parametrize(("odd", "code"), [("male.", "lookalike"), ("Males", "lookalike"), ("#REF!", "na_label")])
def test_an_odd_label_is_a_warning_with_a_fix(odd, code):
    first = run(ALT, data=save("lab.csv", f"study,sex,ALT / A,male,1 / A,male,2 / B,{odd},3"), by="sex")
    (note,) = {note for series in first.series() for note in series.notes}
    assert (note.code, set(first.fixed(note).labels("sex"))) == (code, {"male"})


def papers(seed, control):
    """Some papers have two controls, and each control has up to five treatments."""
    random = np.random.default_rng(seed)
    controls = [[f"P{number // 2 if number < 6 else number}", *control(random, number)] for number in range(16)]
    return controls, [[*row, 10**dose] for row in controls for dose in range(random.integers(1, 6))]


@pytest.mark.parametrize(
    ("keys", "header", "control"),
    [
        ({"summary": {"sd": "sd", "n": "n"}}, "y,sd,n", lambda r, _: [*r.normal([70, 8], [9, 1]).round(1), 10]),
        ({}, "y", lambda r, _: [round(r.normal(70, 9), 1)]),
        (
            {"type": "binomial", "formula": None, "events": "y", "total": "n", "cluster": "paper"},
            "y,n",
            lambda r, n: [1 + n % 7, 20],
        ),
    ],
)
def test_a_control_beside_each_treatment_counts_once(keys, header, control):
    controls, rows = papers(1, control)
    save("lab.csv", [["paper", *header.split(","), "conc"], *rows])
    first = run({"type": "continuous", "formula": "y ~ (1|paper)"} | keys, data="lab.csv")
    assert first.warnings == ["duplicate_rows"]
    assert (first.fixed().values, first.fixed().warnings) == ([row[1] for row in controls], [])


@pytest.mark.parametrize("numbered", [False, True])
def test_beakers_with_equal_counts_are_no_copies(numbered):
    keys = {"type": "binomial", "events": "dead", "total": "n", "cluster": "test", "data": "lab.csv"}
    for seed in range(10):
        random = np.random.default_rng(seed)
        rows = [
            [f"T{test}", conc, random.binomial(10, risk), 10, beaker][: 4 + numbered]
            for test in range(random.integers(2, 9))
            for beaker in (1, 2)
            for conc, risk in {0: 0.03, 1: 0.03, 10: 0.97, 100: 1}.items()
            if beaker == 1 or seed % 2 or (test, conc) == (1, 0)
        ]
        save("lab.csv", [["test", "conc", "dead", "n", "beaker"][: 4 + numbered], *rows])
        assert run(keys, control={"conc": 0}).warnings == [], seed


def test_coarse_measurements_that_agree_within_a_study_are_no_copies():
    random = np.random.default_rng(0)
    values = (random.normal(3, 0.3, (15, 1)) + random.normal(0, 0.03, (15, 6))).round(1)
    rows = [[f"S{study}", value, random.normal()] for study, own in enumerate(values) for value in own]
    for other in ("weight", "dose"):
        assert run(ALT, data=save("lab.csv", [["study", "ALT", other], *rows])).warnings == []
