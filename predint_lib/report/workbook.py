"""limits.xlsx: the limits, the changes, and what the columns mean."""

import io
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any

from xlsxwriter import Workbook

from predint_lib import __version__
from predint_lib.results.columns import CHANGES, LIMITS, Cell, Row

_SHEET_ROWS = 2**20 - 1  # under the header
_CELL_UNITS = 32_767  # of UTF-16
_CUT = " … [cut; the CSV file has all of it]"
_WIDEST = 48


def _fitted(text: str) -> str:
    units = text.encode("utf-16-le", errors="replace")
    if len(units) <= 2 * _CELL_UNITS:
        return text
    return units[: 2 * (_CELL_UNITS - len(_CUT))].decode("utf-16-le", errors="ignore") + _CUT


def write_cell(sheet: Any, row: int, column: int, cell: Cell) -> None:
    """Never `write`, which would take some text for a formula or a link."""
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, int | float):
        sheet.write_number(row, column, cell)
    elif cell:
        text = _fitted(cell)
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy such text into the file as markup. In pieces, it is escaped.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            sheet.write_string(row, column, text)


def _add_table(book: Any, name: str, columns: Sequence[str], rows: Sequence[Row], widest: int = _WIDEST) -> None:
    """What one sheet cannot hold goes on in the next."""
    heading = book.add_format({"bold": True, "bg_color": "#E4EEF8", "bottom": 1})
    for part, start in enumerate(range(0, max(len(rows), 1), _SHEET_ROWS), 1):
        sheet, own = book.add_worksheet(name if part == 1 else f"{name} {part}"), rows[start : start + _SHEET_ROWS]
        for at, column in enumerate(columns):
            sheet.write_string(0, at, column, heading)
            cells = [row.get(column) for row in own]
            for number, cell in enumerate(cells, 1):
                write_cell(sheet, number, at, cell)
            longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=10)
            sheet.set_column(at, at, max(min(longest, widest) + 2, len(column) + 4))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(own), len(columns) - 1)


def _meanings(sheet: str, columns: Mapping[str, str]) -> list[Row]:
    return [{"sheet": sheet, "column": name, "meaning": text.replace("`", "")} for name, text in columns.items()]


def workbook_bytes(rows: Sequence[Row], changes: Sequence[Row], as_of: date) -> bytes:
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        # Left to itself, XlsxWriter records the clock.
        book.set_properties(
            {"title": "Historical control limits", "created": datetime(max(as_of.year, 1980), as_of.month, 1)}
        )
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
