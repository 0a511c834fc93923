"""Formats beside text, and what their cells show beyond their values."""

import bz2
import gzip
import io
import lzma
import pickle
import sqlite3
import struct
import sys
from contextlib import closing
from datetime import date

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, style, table, text
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from predint_lib.common import capacity
from predint_lib.errors import InputError
from tests.reading.files import dates, numbers, read, zip_file
from tests.reading.studies import ALT, run, save

# Each writer saves this table. Row C is hidden, D is struck through, and E's 2 has a raised 1 after it.
ROWS = [["study", "ALT", "share"], ["A", 7, 0.412], ["B", 8, 0.07], ["C", 9, 0.5], ["D", 5, 0.5], ["E", "21", 1]]
HIDDEN, STRUCK, RAISED = 3, 4, 5


def saved(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def with_xlsxwriter(stream):
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate(ROWS):
            sheet.write_row(row, 0, cells, book.add_format({"font_strikeout": row == STRUCK, "num_format": '0"%"'}))
            sheet.write(row, 2, cells[2], book.add_format({"num_format": "0.0%" if row % 2 else 9}))
        sheet.set_row(HIDDEN, options={"hidden": True})
        sheet.write_rich_string(RAISED, 1, "2", book.add_format({"font_script": 1}), "1")


def with_openpyxl(stream):
    book = openpyxl.Workbook()
    for row, cells in enumerate(ROWS, 1):
        book.active.append(cells)
        book.active.cell(row, 3).number_format = "0.0%"
    book.active.row_dimensions[HIDDEN + 1].hidden = True
    book.active.cell(STRUCK + 1, 2).font = openpyxl.styles.Font(strike=True)
    book.active.cell(RAISED + 1, 2).value = CellRichText("2", TextBlock(InlineFont(vertAlign="superscript"), "1"))
    book.save(stream)


def with_xlwt(stream):
    sheet = (book := xlwt.Workbook()).add_sheet("Data", cell_overwrite_ok=True)
    for row, cells in enumerate(ROWS):
        for index, value in enumerate(cells):
            sheet.write(
                row, index, value, xlwt.easyxf(f"font: struck_out {int(row == STRUCK)}", ["0", "0%"][index // 2])
            )
    sheet.row(HIDDEN).hidden = True
    sheet.write_rich_text(RAISED, 1, ["2", ("1", xlwt.easyfont("escapement superscript"))])
    book.save(stream)


def with_odfpy(stream):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    looks = {"table-cell": {"textlinethroughstyle": "solid"}, "text": {"textposition": "super 58%"}}
    for family, properties in looks.items():
        book.automaticstyles.addElement(own := style.Style(name=family, family=family))
        own.addElement(style.TextProperties(**properties))
    for row, cells in enumerate(ROWS):
        sheet.addElement(line := table.TableRow(visibility="collapse" if row == HIDDEN else "visible"))
        for index, value in enumerate(cells):
            kind = "string" if isinstance(value, str) else "percentage" if index == 2 else "float"
            facts = ({} if kind == "string" else {"value": value}) | (
                {"stylename": "table-cell"} if row == STRUCK else {}
            )
            line.addElement(cell := table.TableCell(valuetype=kind, **facts))
            cell.addElement(shown := text.P(text="2" if value == "21" else value))
            if value == "21":
                shown.addElement(text.Span(stylename="text", text="1"))
    sheet.addElement(rest := table.TableRow(numberrowsrepeated=1_000_000))
    rest.addElement(table.TableCell(numbercolumnsrepeated=1000))
    book.spreadsheet.addElement(sheet)
    book.write(stream)


def record(kind, *parts):
    body = b"".join(parts)
    return (bytes([kind]) if kind < 128 else bytes([kind % 128 + 128, kind // 128])) + bytes([len(body)]) + body


def wide(value):
    return struct.pack("<I", len(value)) + value.encode("utf-16-le")


def as_xlsb(stream, error=False):
    """No library writes this format, so its records are put together here, after Microsoft's specification."""
    texts, rows = [], []
    for row, cells in enumerate(ROWS):
        rows.append(record(0, struct.pack("<IIHBBBI", row, 0, 300, 0, 0x10 * (row == HIDDEN), 0, 0)))
        for index, value in enumerate(cells):
            start = struct.pack("<II", index, 1 if index == 2 else 2 * (row == STRUCK))
            if error and (row, index) == (1, 1):
                rows.append(record(3, start, b"\x07"))
            elif isinstance(value, str):
                rows.append(record(7, start, struct.pack("<I", len(texts))))
                runs = struct.pack("<IHH", 1, 1, 2) * (value == "21")
                texts.append(record(19, bytes([bool(runs)]), wide(value), runs))
            else:
                rows.append(record(5, start, struct.pack("<d", value)))
    fonts = [
        record(43, struct.pack("<4H", 220, *each), bytes(13), wide("A"))
        for each in ((0, 400, 0), (8, 400, 0), (0, 400, 1))
    ]
    styles = [record(47, struct.pack("<3H", 0, *each), bytes(10)) for each in ((0, 0), (10, 0), (0, 1))]
    link = '<Relationship Id="r1" Type="worksheet" Target="worksheets/sheet1.bin"/>'
    members = {
        "workbook.bin": [
            record(131),
            record(143),
            record(156, bytes(8), wide("r1"), wide("Data")),
            record(144),
            record(132),
        ],
        "_rels/workbook.bin.rels": [f"<Relationships>{link}</Relationships>".encode()],
        "styles.bin": [record(278), *fonts, record(617, struct.pack("<I", 3)), *styles, record(618), record(279)],
        "sharedStrings.bin": [record(159, struct.pack("<II", len(texts), len(texts))), *texts, record(160)],
        "worksheets/sheet1.bin": [
            record(129),
            record(148, struct.pack("<4I", 0, 5, 0, 2)),
            record(145),
            *rows,
            record(146),
            record(130),
        ],
    }
    stream.write(zip_file({f"xl/{name}": b"".join(parts) for name, parts in members.items()}))


@pytest.mark.parametrize("write", [with_xlsxwriter, with_openpyxl, with_xlwt, with_odfpy, as_xlsb])
def test_what_a_workbook_shows(write, folder):
    content = saved(write)
    first = run(ALT, data=save("lab", content))
    assert (first.values, first.warnings) == ([7, 8, 9, 5, 2], ["hidden_rows", "struck_rows"])
    assert run(ALT, data="lab", skip_rows=["hidden", "struck"]).labels("study") == ["A", "B", "E"]
    assert run(ALT, data="lab", where={"study": ["A", "B"]}).warnings == []
    assert numbers(read(content, "share"), "share") == [41.2, 7, 50, 50, 100]


def test_an_error_cell_of_an_xlsb_workbook_is_not_a_blank():
    with pytest.raises(InputError, match="row 2, column 'ALT': '#DIV/0!'"):
        numbers(read(saved(lambda stream: as_xlsb(stream, error=True)), "ALT"), "ALT")


def database(*statements):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(";".join(statements))
        return connection.serialize()


TABLES = [
    "CREATE TABLE 'a\"; --' (y, day)",
    "INSERT INTO 'a\"; --' VALUES (1.234, '2020-01-02'), (NULL, NULL), (5, NULL)",
]


def test_sqlite_tables_and_views():
    content = database(*TABLES, "CREATE TABLE facts (x)")
    assert numbers(read(content, "y"), "y") == [1.234, 5]
    content = database(*TABLES, "CREATE VIEW doubled AS SELECT 2 * y AS y FROM 'a\"; --'")
    assert numbers(read(content, "y", table="Doubled"), "y") == [2.468, 10]
    with pytest.raises(InputError, match=r"more than one table.*`table`"):
        read(content, "y")
    with pytest.raises(InputError, match="has no `table`"):
        read(content, "y", table="doubled; DROP VIEW doubled")


def test_an_endless_view_is_refused(monkeypatch):
    monkeypatch.setattr(capacity, "SQL_STEPS", 10**5)
    view = "CREATE VIEW v AS WITH RECURSIVE n(y) AS (SELECT 1 UNION ALL SELECT y FROM n) SELECT max(y) AS y FROM n"
    with pytest.raises(InputError, match="takes too long"):
        read(database(view), "y")


def test_rows_still_in_sqlites_log_are_not_lost(folder):
    with closing(sqlite3.connect("lab.db")) as connection:
        connection.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE t (study, ALT); INSERT INTO t VALUES ('A', 1)"
        )
        assert "latest rows are still in lab.db-wal" in run(ALT, data="lab.db").error
    assert run(ALT, data="lab.db").values == [1]


def test_parquet(monkeypatch):
    frame = pd.DataFrame({"y": pd.array([41.2, None], "Float32"), "day": [date(2020, 1, 2), date(2021, 3, 4)]})
    found = read(content := frame.to_parquet(), "y", "day")
    assert (found.cells["y"].tolist(), dates(found, "day")) == (["41.2", ""], frame["day"].tolist())
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"is a Parquet file.*predint-lib\[parquet\]"):
        read(content, "y")


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zip_file({"a.csv": content})])
def test_packed_files_keep_to_the_limit_once_unpacked(pack, monkeypatch):
    content = pack(b"y\n" + b"1\n" * 500)
    assert len(read(content, "y").cells) == 500
    with pytest.raises(InputError, match="damaged"):
        read(content[:-12], "y")
    monkeypatch.setattr(capacity, "FILE_BYTES", 1000)
    with pytest.raises(InputError, match="1,000"):
        read(content, "y")


def test_other_formats_are_refused_by_their_name(tmp_path):
    frame = pd.DataFrame({"y": [1.5]})
    pyreadstat.write_sav(frame, tmp_path / "a.sav")
    formats = {
        "an SPSS file": (tmp_path / "a.sav").read_bytes(),
        "a Stata file": saved(frame.to_stata),
        "an Arrow or Feather file": saved(frame.to_feather),
        "a JSON document": frame.to_json(orient="records").encode(),
        "a Python pickle": pickle.dumps([1]),
        "a bzip2 file": bz2.compress(b"y\n1\n"),
        "an xz file": lzma.compress(b"y\n1\n"),
        "an R data file": gzip.compress(b"X\n\0\0\0\3\0\4"),
        "a Word document": zip_file({"word/document.xml": b""}),
        "a PDF document": b"%PDF-1.7\n\0",
        "a damaged or incomplete sas7bdat file": bytes(12) + b"\xc2\xea\x81\x60" + bytes(500),
    }
    for name, content in formats.items():
        with pytest.raises(InputError, match=f"^data/lab is {name}"):
            read(content, "y")


@pytest.mark.parametrize(
    ("encodings", "labels"),
    [
        ("cp932 euc_jp", "雄 雌"),
        ("cp932 euc_jp", "オス メス"),
        ("cp932 euc_jp", "肝臓 腎臓 下垂体"),
        ("cp932", "東京研究所 大阪"),
        ("gbk cp950", "雄性 雌性"),
        ("gbk", "公 母"),
        ("gbk", "北京实验室 上海"),
        ("cp950", "對照組 臺北"),
        ("cp949", "수컷 암컷"),
        ("cp949", "서울 대전"),
        ("cp1252", "µg °C ±"),
        ("cp1252", "µg/L"),
        ("cp1252", "rat’s \u2018A’ Größe"),
        ("cp1252", "ÄÖÜ été"),
    ],
)
def test_east_asian_code_pages_are_told_from_each_other_and_from_western_text(encodings, labels):
    for encoding in encodings.split():
        content = "".join(f"{label},1\n" for label in ["group", *labels.split()]).encode(encoding)
        assert read(content, "group").cells["group"].tolist() == labels.split(), encoding
