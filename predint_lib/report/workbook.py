"""Workbooks: the result files as sheets, and blocks as sheets. Numbers stay numbers, and text is never a formula."""

import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from functools import cache
from typing import Any

from xlsxwriter import Workbook

from predint_lib.common import __version__
from predint_lib.common.digits import NOTHING
from predint_lib.report.blocks import (
    AnyBlock,
    DataColumn,
    DataTable,
    Division,
    Facts,
    Heading,
    Notice,
    Paragraph,
    Written,
    plain,
)
from predint_lib.results.columns import CHANGES, LIMITS, Cell, Row

_SHEET_ROWS = 2**20 - 1  # under the header
_CELL_UNITS = 32_767  # of UTF-16
_CUT = " … [cut; the CSV file has all of it]"
_WIDEST = 48
_NAME_LENGTH = 31  # of a sheet
_HEADING = {"bold": True, "bg_color": "#E4EEF8", "bottom": 1}
_DECIMALS = re.compile(r"\d\.(\d+)(?![\de])")


def _fitted(text: str) -> str:
    units = text.encode("utf-16-le", errors="replace")
    if len(units) <= 2 * _CELL_UNITS:
        return text
    return units[: 2 * (_CELL_UNITS - len(_CUT))].decode("utf-16-le", errors="ignore") + _CUT


def _write_cell(sheet: Any, row: int, column: int, cell: Cell, style: Any = None) -> None:
    """Never `write`, which would take some text for a formula or a link."""
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, int | float):
        sheet.write_number(row, column, cell, style)
    elif cell:
        text = _fitted(cell)
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy such text into the file as markup. In pieces, it is escaped.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            sheet.write_string(row, column, text, style)


def _add_table(book: Any, name: str, columns: Sequence[str], rows: Sequence[Row], widest: int = _WIDEST) -> None:
    """What one sheet cannot hold goes on in the next."""
    heading = book.add_format(_HEADING)
    for part, start in enumerate(range(0, max(len(rows), 1), _SHEET_ROWS), 1):
        sheet, own = book.add_worksheet(name if part == 1 else f"{name} {part}"), rows[start : start + _SHEET_ROWS]
        for at, column in enumerate(columns):
            sheet.write_string(0, at, column, heading)
            cells = [row.get(column) for row in own]
            for number, cell in enumerate(cells, 1):
                _write_cell(sheet, number, at, cell)
            longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=10)
            sheet.set_column(at, at, max(min(longest, widest) + 2, len(column) + 4))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(own), len(columns) - 1)


def _meanings(sheet: str, columns: Mapping[str, str]) -> list[Row]:
    return [{"sheet": sheet, "column": name, "meaning": text.replace("`", "")} for name, text in columns.items()]


@contextmanager
def _book(buffer: io.BytesIO, title: str, as_of: date) -> Iterator[Any]:
    with Workbook(buffer, {"in_memory": True}) as book:
        # Left to itself, XlsxWriter records the clock.
        book.set_properties({"title": title, "created": datetime(max(as_of.year, 1980), as_of.month, 1)})
        yield book


def workbook_bytes(rows: Sequence[Row], changes: Sequence[Row], as_of: date) -> bytes:
    """limits.xlsx: the limits, the changes, and what the columns mean."""
    with _book(buffer := io.BytesIO(), "Historical control limits", as_of) as book:
        _add_table(book, "Limits", list(LIMITS), rows)
        _add_table(book, "Changes", list(CHANGES), changes)
        meanings = _meanings("Limits", LIMITS) + _meanings("Changes", CHANGES)
        _add_table(book, "Columns", ["sheet", "column", "meaning"], meanings, widest=120)
        _add_table(
            book,
            "About",
            ["as_of", "software"],
            [{"as_of": as_of.isoformat(), "software": f"predint-lib {__version__}"}],
        )
    return buffer.getvalue()


def _sheet_columns(column: DataColumn) -> Iterator[tuple[str, list[tuple[Cell, int]]]]:
    """One for each number of the column's cells: its heading, and each value with the decimals to show."""
    places, texts = column.places, column.texts()
    for at, part in enumerate(column.parts or [column.head]):
        cells: list[tuple[Cell, int]] = []
        for cell, text in zip(column.cells, texts, strict=True):
            if isinstance(cell, Written):
                value, own = cell.values[at], max(map(len, _DECIMALS.findall(cell.text)), default=0)
            elif cell is None or isinstance(cell, int | float):
                value, own = cell, places
            else:
                value, own = "" if at or text == NOTHING else plain(text), 0
            cells.append((None if isinstance(value, float) and not math.isfinite(value) else value, own))
        yield f"{column.over}: {part}" if column.over else part, cells


class _SheetWriter:
    def __init__(self, book: Any, name: str) -> None:
        self.sheet, self.row, self.widths = book.add_worksheet(name[:_NAME_LENGTH]), 0, dict[int, int]()
        self.heading = book.add_format(_HEADING | {"text_wrap": True, "valign": "top"})
        self.title = book.add_format({"bold": True, "font_size": 13})
        self.digits = cache(lambda places: book.add_format({"num_format": f"#,##{0:.{places}f}"}))

    def _table(self, table: DataTable) -> None:
        columns = [each for column in table.columns for each in _sheet_columns(column)]
        for at, (head, cells) in enumerate(columns):
            _write_cell(self.sheet, self.row, at, head, self.heading)
            for row, (cell, places) in enumerate(cells, self.row + 1):
                _write_cell(self.sheet, row, at, cell, None if isinstance(cell, str) else self.digits(places))
            texts = [*head.split(), *(cell for cell, _ in cells if isinstance(cell, str))]
            self.widths[at] = min(max([self.widths.get(at, 10), *map(len, texts)]), 2 * _WIDEST)
            self.sheet.set_column(at, at, self.widths[at] + 3)
        self.row += len(table) + 1

    def _line(self, text: str, style: Any = None) -> None:
        _write_cell(self.sheet, self.row, 0, text, style)
        self.row += 1

    def write(self, blocks: Sequence[AnyBlock]) -> None:
        for block in blocks:
            match block:
                case Heading(text):
                    self.row += self.row > 0
                    self._line(text, self.title)
                case Paragraph(words):
                    self._line(plain(words))
                case DataTable() if len(block):
                    self._table(block)
                    self._line(block.remark)
                case Facts(pairs):
                    self.write([Paragraph(f"{term}: {plain(value)}") for term, value in pairs])
                case Notice(inner) | Division(inner):
                    self.write(inner)

    def write_list(self, table: DataTable) -> None:
        """A table alone on its sheet, to be sorted and filtered."""
        self._table(table)
        self.sheet.freeze_panes(1, 0)
        self.sheet.autofilter(0, 0, len(table), len(self.widths) - 1)


def sheets_bytes(title: str, sheets: Mapping[str, DataTable | Sequence[AnyBlock]], as_of: date) -> bytes:
    """A sheet is one plain table, or blocks one under the other. Numbers are unrounded, and shown with their digits."""
    with _book(buffer := io.BytesIO(), title, as_of) as book:
        for name, content in sheets.items():
            writer = _SheetWriter(book, name)
            if not isinstance(content, DataTable):
                writer.write(content)
            elif len(content):
                writer.write_list(content)
    return buffer.getvalue()
