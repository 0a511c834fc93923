"""One simulated table, saved in every ordinary way, gives the same values."""

import csv
from datetime import date

import pandas as pd
import pyreadstat
import pytest

from predint_lib.errors import InputError
from tests.reading.files import dates, numbers, read, text_file, xls_file, xlsx_file
from tests.shared import SHARED, needs_shared

HEADER = ["study", "lab name", "start", "weight", "cells"]
ROWS = [
    ["007", "Zürich Süd", date(2015, 3, 4), 1234.5, 177000],
    ["7", "North, annex; 2", date(2016, 11, 25), 12.25, 2400],
    ["NA", "Lab B", date(2017, 1, 2), 0.5, 50],
    ["S4", "Lab B", date(2018, 7, 19), -3.125, 1200000],
]
CLEAN = [HEADER, *ROWS]


def values(content):
    table = read(content, *HEADER, labels=HEADER[:2])
    labels = [table.labels(name).tolist() for name in HEADER[:2]]
    columns = [*labels, dates(table, "start"), numbers(table, "weight"), numbers(table, "cells", whole=True)]
    return [list(row) for row in zip(*columns, strict=True)]


def respelled(spell, *indices):
    return [HEADER] + [[spell(cell) if i in indices else cell for i, cell in enumerate(row)] for row in ROWS]


def grouped(group, mark):
    return respelled(lambda value: f"{value:,}".translate(str.maketrans({",": group, ".": mark})), 3, 4)


def dated(pattern):
    return respelled(lambda day: day.strftime(pattern), 2)


FORMS = {
    "clean": CLEAN,
    "titles": [["Historical controls"], ["Endpoint", "weight"], [], *CLEAN],
    "empty rows": [HEADER, [], ROWS[0], [""] * 5, [" "], *ROWS[1:], []],
    "empty columns": [["", "", *row[:2], "", *row[2:], ""] for row in CLEAN],
    "footnotes": [*CLEAN, ["* weighed twice"], [], ["Source: archive", 2020], ["n.d. = not determined"]],
    "comment between": [*CLEAN[:3], ["# second site"], *CLEAN[3:]],
    "row numbers": [[number or "", *row] for number, row in enumerate(CLEAN)],
    "header spelling": [[" STUDY", "Lab\xa0 Name ", "Start", "WEIGHT", "ce lls"], *ROWS],
    "repeated header": [*CLEAN[:3], HEADER, *CLEAN[3:]],
    "units row": [HEADER, ["", "", "", "g", "(10^3/µl)"], *ROWS],
    "unused twins": [[*row, "remark", "remark"] if row is HEADER else [*row, "", "x"] for row in CLEAN],
    "total": [*CLEAN, ["Total", "", "", 1244.125, 1379450]],
    "mean and SD": [*CLEAN, [], ["Mean", "", "", 311.03, 344862.5], ["SD", "", "", 615.7, 576109.6]],
    "padded": respelled(lambda cell: f" {cell}\xa0", 0, 1, 2, 3, 4),
    "guarded zeros": respelled(lambda cell: f'="{cell}"', 0),
    "decomposed accents": respelled(lambda cell: cell.replace("ü", "u\u0308"), 1),
    "decimal comma": grouped("", ","),
    "thousands comma": grouped(",", "."),
    "thousands point": grouped(".", ","),
    "thousands space": grouped("\u202f", ","),
    "thousands apostrophe": grouped("’", "."),
    "exponent": respelled(lambda value: f"{value:.5E}", 3, 4),
    "count with a point": respelled(lambda value: f"{value:.1f}", 4),
    "minus sign": respelled(lambda value: str(value).replace("-", "−"), 3),
    "serial": respelled(lambda day: (day - date(1899, 12, 30)).days, 2),
} | {
    pattern: dated(pattern)
    for pattern in ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%d-%b-%Y", "%B %d, %Y", "%d%b%Y", "%Y%m%d", "%Y-%m-%dT08:30"]
}


@pytest.mark.parametrize("write", [text_file, lambda rows: text_file(rows, ";"), xlsx_file, xls_file])
@pytest.mark.parametrize("form", FORMS)
def test_form_equals_its_clean_twin(form, write):
    assert values(write(FORMS[form])) == ROWS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(("separator", "ending"), [(",", "\r\n"), (";", "\r"), ("\t", "\n"), ("|", "\r\n")])
def test_text_dialects(encoding, separator, ending):
    assert values(text_file(CLEAN, separator, ending, encoding)) == ROWS


def test_quotes_and_a_missing_last_line_end():
    assert values(text_file(CLEAN, quoting=csv.QUOTE_ALL).rstrip()) == ROWS


def test_sep_line_names_the_separator_and_counts_as_a_row():
    content = b"sep=:\r\n" + text_file(CLEAN, ":")
    assert values(content) == ROWS
    assert read(content, "weight").cells.index.tolist() == [3, 4, 5, 6]


def test_r_row_names_without_a_heading():
    table = read('"a","b"\n"1",5,6\n"4",7,9\n', "a", "b")
    assert table.cells.to_dict("list") == {"a": ["5", "7"], "b": ["6", "9"]}


def test_rows_add_up_and_keep_their_numbers():
    table = read(
        text_file([["Title"], *CLEAN[:3], [], *CLEAN[3:], ["Sum", "", "", 1, 2], ["Note: simulated"]]), "cells"
    )
    assert table.cells.index.tolist() == [3, 4, 6, 7]
    assert table.set_aside == {"empty rows": [5], "total or mean rows": [8], "footnotes": [9]}
    assert table.rows_read == 7
    assert table.detected == {"format": "text", "encoding": "utf-8", "separator": "comma", "header row": "2"}


def test_sas_transport(tmp_path):
    path = tmp_path / "lb.xpt"
    pyreadstat.write_xport(pd.DataFrame(ROWS, columns=["STUDY", "LABNAME", *HEADER[2:]]), path, file_format_version=5)
    assert values(path.read_bytes()) == ROWS
    assert read(path.read_bytes(), "study").cells.index.tolist() == [1, 2, 3, 4]
    for length in (160, path.stat().st_size - 80, path.stat().st_size - 7):
        with pytest.raises(InputError, match="damaged or incomplete"):
            read(path.read_bytes()[:length], "study")


@needs_shared
def test_reference_files_equal_what_pandas_reads():
    paths = sorted(SHARED.glob("data/*/*.csv"))
    assert len(paths) > 10
    for path in paths:
        separator = ";" if path.stem == "ntp_rat_tumours" else ","
        encoding = "cp1252" if path.stem.startswith("sanger") else "utf-8"
        expected = pd.read_csv(path, sep=separator, encoding=encoding, dtype=str, keep_default_na=False)
        expected = expected.drop(columns="Unnamed: 0", errors="ignore")
        cells = read(path.read_bytes(), expected.columns[-1]).cells
        assert cells.to_dict("list") == {name: column.str.strip().tolist() for name, column in expected.items()}, path
