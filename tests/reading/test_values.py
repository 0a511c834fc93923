"""Cells as people type them, and values that may not mean what they say."""

import math
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from predint_lib.analysis.series import split_series
from tests.lab import Shaped
from tests.reading.files import numbers, read, text_file
from tests.reading.studies import ALT, TUMOURS, run, save

pytestmark = pytest.mark.usefixtures("folder")
PLAIN = {"type": "continuous", "formula": "y ~ 1"}


def column(*cells, name="y", **others):
    rows = [[f"S{at}", cell, *others.values()] for at, cell in enumerate(cells)]
    return save("lab.csv", [["study", name, *others], *rows])


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        *[(text, {"value": 45, "events": 45}) for text in ("45.0 H", "45,0L", "45**", "45 (H)", "45ᵃ", "45²", "45 %")],
        ("45 (9%)", {"value": 45, "events": 45}),
        ("-1.5e2 ↓", {"value": -150, "events": -150}),
        *[(text, {"value": 41.2, "events": 41.2, "spread": 4.1}) for text in ("41.2 ± 4.1", "41,2+/-4,1*")],
        *[
            (text, {"events": 3, "total": 50})
            for text in ("3/50", "3 / 50 (6%)", "3/50* (6,0 %)", "6% (3/50)", "3 of 50")
        ],
        *[(text, {"bound": 0.5}) for text in ("<0.5", "≥ 0,5", "<=.5 L")],
        *[(text, {}) for text in ("3/50/2", "1.5/3", "3-5", "45 mg", "10³", "2×10³", "H", "± 4")],
    ],
)
def test_the_parts_of_a_cell(text, parts):
    table = read(text_file([["id", "y"], ["a", text]], ";"), "y")
    found = {
        part: numbers(table, "y", lenient=True, part=part)[0]
        for part in ("value", "spread", "events", "total", "bound")
    }
    assert {part: value for part, value in found.items() if not math.isnan(value)} == parts


def test_flags_are_counted():
    found = run(PLAIN, data=column("1.5 H", "2", "3 H", "4*"))
    assert (found.values, found.warnings) == ([1.5, 2, 3, 4], [])
    assert "rows 2, 4, 5, column 'y': 3 flagged values kept: 'H' (2), '*' (1)" in found.said


def test_a_fraction_gives_its_own_total_and_must_agree_with_another():
    keys = {"type": "binomial", "events": "y", "cluster": "study"}
    for more in ({}, {"total": "y", "cluster": None}):
        history = run(keys | more, data=column("3/50", "-", "0/49 (0%)")).history
        assert history[["value", "size"]].to_numpy().tolist() == [[3, 50], [0, 49]]
    assert "'3/49' has another total than 'n'" in run(keys, data=column("3/50", "3/49", n=50), total="n").error
    assert "'1' has no total" in run(keys, data=column("3/50", "1")).error
    assert "'51/50' is more than" in run(keys, data=column("51/50")).error
    assert "'120/80' is not a number" in run(PLAIN, data=column("120/80")).error


@settings(derandomize=True, deadline=None, database=None, max_examples=15)
@given(st.lists(st.tuples(st.integers(1, 99), st.floats(0, 1)), min_size=1, max_size=6), st.integers(0, 4))
def test_a_rounded_percentage_gives_back_its_count(groups, digits):
    counts = [(round(size * share), size) for size, share in groups]
    rows = [[f"{100 * events / size:.{digits}f}", size] for events, size in counts]
    study = Shaped("type: binomial, percent: p, total: n, method: asymptotic", text_file([["p", "n"], *rows]))
    assert study.table["value"].tolist() == [events for events, _ in counts]


def test_a_share_that_fits_no_count_or_several():
    keys = {"type": "binomial", "total": "n"}
    assert "'7' is not the share of any whole number" in run(keys, data=column(6, 7, n=50), percent="y").error
    assert "`proportion`" in run(keys, data=column(0.06, 0.1, n=50), percent="y").error
    assert "`percent`" in run(keys, data=column(6, 10, n=50), proportion="y").error
    assert run(keys, data=column(6, 7, n=300), percent="y").warnings == ["rounded_shares"]
    sure = run(keys, data=column(6, 7.5, "8%", n=200), percent="y")
    assert (sure.values, sure.warnings) == ([12, 15, 16], [])


@pytest.mark.parametrize(
    ("name", "cells", "warns"),
    [
        ("Anteil", [6, 10, 4, 14, 8, 2, 12, 6, 10, 16, 4, 8, 2], True),
        ("Percent", [6, 10, 4], True),
        ("n (%)", ["3 (6%)", "4 (8%)"], False),
        ("Anzahl", [6, 10, 4, 14], False),
    ],
)
def test_percentages_read_as_counts(name, cells, warns):
    assert (
        run(TUMOURS, data=column(*cells, name=name, animals=50), events=name).warnings == ["percent_as_count"] * warns
    )


@pytest.mark.parametrize(
    ("cells", "warns"),
    [(["", 1, 2], True), (["–", 3], True), (["", 0, 2], False), (["", 21, 18], False), (["NA", 1], False)],
)
def test_blanks_where_no_zero_is_written(cells, warns):
    assert run({"type": "count", "count": "y"}, data=column(*cells)).warnings == ["blank_for_zero"] * warns


def test_blanks_are_judged_for_each_endpoint():
    keys = TUMOURS | {"data": save("lab.csv", "study,animals,a,b / S1,50,,0 / S2,50,2, / S3,50,1,3"), "events": "value"}
    first = run(keys, endpoints=["a", "b"])
    assert run(keys | first.advised("recode"), endpoints=["a", "b"]).values == [0, 2, 1, 0, 3]


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        ([41, 38, 44, 9999], "placeholder"),
        ([41, 38, 44, -1], "placeholder"),
        ([0.2, -0.4, 0.1, -99], "placeholder"),
        ([850, 1100, 940, 999], None),
        ([2, -3, 5, -1], None),
        ([0.41, 0.38, 0.44, 402], "thousandfold"),
        (["92%", 0.88, "95%"], "percent_cells"),
        (["92%", 88, "95%"], None),
        ([0.4, 3, 20, 110, 900], None),
    ],
)
def test_placeholders_and_slips_of_scale(cells, warning):
    assert run(PLAIN, data=column(*cells)).warnings == ([warning] if warning else [])


def test_a_warning_about_one_series_stays_with_it_and_so_does_its_remedy():
    tests = {"ALT": [41, 38, 44, 999], "PLT": [850, 1100, 940, 999]}
    rows = [["test", "y"], *([test, y] for test, values in tests.items() for y in values)]
    first = run(PLAIN, data=save("lab.csv", rows), by="test")
    series = split_series("s", first.study.question, 1, first.table, first.account.notes)
    assert ["placeholder" in [note.code for note in each.notes] for each in series] == [True, False]
    assert run(PLAIN | first.advised("recode"), data="lab.csv", by="test").values == [41, 38, 44, *tests["PLT"]]


@pytest.mark.parametrize(
    ("name", "units", "warns"),
    [
        ("Einheit", ["g", "kg"], True),
        ("x", ["mg/dL", "mmol/L"], True),
        ("unit", ["U/L", "U/l"], False),
        ("unit", ["North wing", "South wing"], False),
        ("dose unit", ["mg/kg", "mg/L"], False),
    ],
)
def test_a_column_of_units_that_differ(name, units, warns):
    rows = [["y", name], [1, units[0]], [2, units[1]]]
    assert run(PLAIN, data=save("lab.csv", rows)).warnings == ["units_differ"] * warns


def test_an_unused_column_only_hints_at_the_decimal_mark():
    first = run(PLAIN, data=save("lab.csv", b"y;other\n1,234;2,5\n1,198;2,75\n"))
    assert (first.values, first.warnings) == ([1.234, 1.198], ["decimal_mark_assumed"])
    assert run(PLAIN | first.advised("decimal"), data="lab.csv").warnings == []


@pytest.mark.parametrize(
    ("cells", "warns"),
    [
        (["03/25/2019", date(2019, 4, 11), date(2020, 6, 7)], True),
        (["25/03/2019", date(2019, 4, 11), date(2020, 6, 17)], False),
        (["25/03/2019", "04/03/2019", date(2019, 4, 11)], False),
    ],
)
def test_half_converted_dates(cells, warns):
    rows = [["study", "ALT", "day"], *([f"S{at}", at, cell] for at, cell in enumerate(cells))]
    assert run(ALT, data=save("lab.xlsx", rows), date="day").warnings == ["half_converted_dates"] * warns


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        ("%a %b %d %H:%M:%S %Z %Y", "Wed Mar 04 08:30:00 CET 2015"),
        ("%Y-%m-%dT%H:%M:%S.%f%z", "2015-03-04T23:30:00.5-0500"),
        ("%y%j", "15063"),
        ("%-d/%-m/%Y %T", "4/3/2015 08:30:00"),
        ("%G-W%V-%u", "2015-W10-3"),
        ("%Y年%m月%d日", "2015年3月4日"),
    ],
)
def test_any_strptime_pattern(pattern, text):
    found = run(PLAIN, data=column(1, day=text), date="day", date_format=pattern)
    assert found.history["date"].tolist() == ["2015-03-04"]


def test_two_digit_years_stay_last_where_that_keeps_the_history_together():
    rows = [["y", "day"], [1, "25/03/19"], [2, "04/11/19"], [3, "13/02/20"]]
    assert run(PLAIN, data=save("lab.csv", rows), date="day").history["date"].tolist()[0] == "2019-03-25"


def test_a_plate_with_precipitate_keeps_its_count():
    found = run(PLAIN, data=column("271 P", "30", "28"))
    assert 271 in list(found.history["value"]) and "1 flagged value kept: 'P' (1)" in found.said
