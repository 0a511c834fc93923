"""Columns, encodings, and files that cannot be read."""

import pytest

from predint_lib.common import capacity
from predint_lib.errors import InputError
from tests.reading.files import read, xls_file, xlsx_file

TABLE = [["a", "b"], [1, 2], [3, 5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\r\n,,\r\n", "is empty"),
        (b"a,b\n", "no rows of data"),
        (b"a,c\n1,2\n", "no column 'b'. Choose from 'a', 'c'"),
        (b"a,bb\n1,2\n", "Did you mean 'bb'"),
        (b"a,b,b\n1,2,3\n", r"more than one column named 'b': 'b' \(column 2\), 'b' \(column 3\)"),
        (b"a,B,B \n1,2,3\n", "more than one column named 'b'"),
        (b"a,b\n1,2\n3,4,5\n", "row 3 has 3 cells, but the header has 2"),
        (b"a,b\n1,2,5\n2,4,5\n", "row 2 has 3 cells"),
        (b"a,b\n1,2\n3", "ends in the middle of row 3"),
        (b'a,b\n1,"2\n3,4\n5,6\n', "row 2: a quotation mark"),
        (b'a,b\n1,2\n3,"4', "row 3: a quotation mark"),
        (b'a,c,b\n1,",2\n3,",4\n', "row 2: a quotation mark"),
        (b'a,b\n1,"x\n3,"y\n', "row 2: a quotation mark"),
        (b"a,b\n1,2\n\0\0\0\0", "zero byte in row 3"),
        (b"<html><table></table></html>", "web page"),
        ("a,b\n1,2\n".encode("utf-16")[:-1], "not valid utf-16"),
        (xlsx_file(TABLE)[:-200], "damaged, incomplete"),
        (xls_file(TABLE)[:700], "damaged, incomplete"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_cause(content, message):
    with pytest.raises(InputError, match=f"^data/lab.*{message}"):
        read(content, "a", "b")


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_BYTES", b"a,b\n1,2\n"),
        ("CELLS", b"a,b\n1,2\n3,4\n"),
        ("CELLS", xlsx_file(TABLE)),
        ("UNPACKED_WORKBOOK_BYTES", xlsx_file(TABLE)),
    ],
    ids=range(4),
)
def test_limits(limit, content, monkeypatch):
    monkeypatch.setattr(capacity, limit, 5)
    with pytest.raises(InputError, match=r"limits? (is|are) 5\b"):
        read(content, "a")


def test_an_exact_name_wins_and_optional_columns_may_be_absent():
    table = read("n,N,Sex\n1,2,F\n", "N", optional=["sex", "strain"])
    assert table.cells.to_dict("list") == {"n": ["1"], "N": ["2"], "sex": ["F"]}


def test_one_column_does_not_stand_for_two_names():
    with pytest.raises(InputError, match="no column 'n'"):
        read("N,x\n1,2\n", "n", "N")


def test_short_rows_are_blank_at_the_end_and_noted():
    table = read("a,b\n1\n2,3\n", "a")
    assert table.cells["b"].tolist() == ["", "3"]
    assert [note.code for note in table.notes] == ["short_rows"]


def test_quoted_cells_may_span_lines_or_be_padded():
    assert read('a,b\r\n1,"x\r\ny"\r\n2,z\r\n', "b").cells["b"].tolist() == ["x\ny", "z"]
    assert read('a , b\n"1" , "x,y" \n', "b").cells["b"].tolist() == ["x,y"]


def test_separator_can_be_given():
    assert read("a  b\n1  2\n", "a", "b", separator="space").cells["b"].tolist() == ["2"]


@pytest.mark.parametrize(
    ("encoding", "header", "label", "options"),
    [
        ("cp1252", "lab", "M… µg ß“", {}),
        ("cp1250", "pohlaví zvířete", "samička", {}),
        ("cp1251", "lab", "Контрольная группа животных", {}),
        ("cp932", "体重", "対照群", {}),
        ("mac_roman", "Größe", "Zürich", {}),
        ("cp1250", "lab", "samička", {"encoding": "windows-1250"}),
    ],
)
def test_code_pages(encoding, header, label, options):
    assert read(f"{header},y\n{label},1\n".encode(encoding), header, **options).cells[header].tolist() == [label]


def test_rows_added_in_another_encoding():
    content = "unit,y\nµg,1\n".encode() + "µg,2\n".encode("cp1252")
    assert read(content, "unit").cells["unit"].tolist() == ["µg", "µg"]


def test_a_long_file_keeps_every_row_in_place():
    rows = [(str(number % 300), f"x{number}") for number in range(3000)]
    table = read("a,b\n" + "".join(f"{a},{b}\n" for a, b in rows), "a")
    assert list(table.cells.itertuples(index=False, name=None)) == rows
