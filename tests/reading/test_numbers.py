import math

import pandas as pd
import pytest

from predint_lib.errors import InputError
from tests.reading.files import numbers, read, xlsx_file


@pytest.mark.parametrize(
    ("content", "whole", "expected"),
    [
        ("y;id\n1,234;a\n0,5;b\n", False, [1.234, 0.5]),
        ("y;id\n1,234;a\n0.5;b\n", False, [1234, 0.5]),
        ("y;x\n1.234;2,5\n7;3\n", False, [1234, 7]),
        ("y;x\n1.234;2.5\n7;3\n", False, [1.234, 7]),
        ("y,id\n1.234,a\n7,b\n", False, [1.234, 7]),
        ("y\tid\n1.234\ta\n7\tb\n", False, [1.234, 7]),
        ("y;id\n1.234;a\n7;b\n", True, [1234, 7]),
        ('y,id\n"1,234",a\n7,b\n', True, [1234, 7]),
        ("y,id\n50.000,a\n", True, [50]),
        ("y\n1,5\n2,25\n", False, [1.5, 2.25]),
        ("y;id\n1,77E+05;a\n１５;b\n", True, [177000, 15]),  # noqa: RUF001
    ],
)
def test_what_settles_the_mark(content, whole, expected):
    assert numbers(read(content, "y"), "y", whole=whole) == expected


@pytest.mark.parametrize(
    "content", ['y,id\n"1,234",a\n', "y;id\n1.234;a\n", 'y,cages\n"1,234","1,2"\n', "y;cages\n1,234;1,2\n980;1\n"]
)
def test_ambiguity_names_the_cell_and_the_key(content):
    with pytest.raises(InputError, match=r"data/lab, row 2, column 'y': '1.234' could be .* `decimal`"):
        numbers(read(content, "y"), "y")
    assert {numbers(read(content, "y", decimal=mark), "y")[0] for mark in ".,"} == {1.234, 1234}


def test_a_label_column_is_no_evidence():
    with pytest.raises(InputError, match="`decimal`"):
        numbers(read("y;dose\n1,234;0.5\n", "y", "dose", labels=["dose"]), "y")


def test_a_subset_follows_the_whole_column():
    table = read("y;id\n1.234;a\n0,5;b\n", "y")
    assert table.numbers("y", table.cells["y"].loc[[2]]).tolist() == [1234]
    assert table.detected["decimal mark"] == "comma"


def test_recoded_cells_are_written_with_a_point():
    table = read("y;id\n<0,5;a\n0,5;b\n1.234;c\n", "y", decimal=",")
    assert table.numbers("y", pd.Series(["1.234", "0,5", "1.234"], [2, 3, 4])).tolist() == [1.234, 0.5, 1234]


def test_stored_numbers_are_never_reinterpreted():
    table = read(xlsx_file([["y"], [1.234], ["1.234"], ["2,5"], [0.1 + 0.7]]), "y")
    assert numbers(table, "y") == [1.234, 1234, 2.5, 0.1 + 0.7]


def test_mixed_marks_are_read_with_a_warning():
    table = read("y;id\n1.5;a\n2,5;b\n", "y")
    assert numbers(table, "y") == numbers(table, "y") == [1.5, 2.5]
    assert [(note.code, note.is_warning) for note in table.notes] == [("mixed_decimal_marks", True)]


def test_a_cell_that_contradicts_the_key_is_refused():
    with pytest.raises(InputError, match="not a number with `decimal`"):
        numbers(read("y;id\n1.5;a\n", "y", decimal=","), "y")


@pytest.mark.parametrize("text", ["", "NA", "n/a", "NaN", ".", "-"])
def test_missing_is_never_zero(text):
    assert math.isnan(numbers(read(f"id,y\na,1\nb,{text}\n", "y"), "y")[1])


@pytest.mark.parametrize(
    "text", ["<0.5", "n.d.", "inf", "1e999", "#DIV/0!", "#N/A", "3/50", "10³", "5 g", "1_000", "1,23,4", "5 6"]
)
@pytest.mark.parametrize("layout", ["id;y\na;1\nb;{}\n", "y\n1\n{}\n"])
def test_text_among_numbers_is_refused_until_left_out(text, layout):
    table = read(layout.format(text), "y")
    with pytest.raises(InputError, match=r"row 3, column 'y': .* is not a number.*`recode`.*`exclude`"):
        numbers(table, "y")
    assert table.numbers("y", table.cells["y"].drop(3)).tolist() == [1]
    assert math.isnan(numbers(table, "y", lenient=True)[1])
    assert table.numeric_share("y", table.cells["y"]) == 0.5


@pytest.mark.parametrize("text", ["2.5", "-0.5", "1.234"])
def test_a_fractional_count_is_refused(text):
    with pytest.raises(InputError, match=r"row 2, column 'y'.*not a whole number"):
        numbers(read(f"y,id\n{text},a\n", "y"), "y", whole=True)


def test_no_cells_give_no_values():
    table = read("y\n1\n", "y")
    none = table.cells["y"].iloc[:0]
    assert len(table.numbers("y", none)) == len(table.dates("y", none)) == table.numeric_share("y", none) == 0
