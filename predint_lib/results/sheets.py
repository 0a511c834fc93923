"""CSV files that a spreadsheet can open without running anything."""

import csv
import io
import re
from collections.abc import Iterable
from types import SimpleNamespace

from predint_lib.results.columns import TEXT, Cell, Row

# Text that already starts with apostrophes before such a sign gets one more, which makes the change reversible.
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")


def neutralised(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def restored(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _written(cell: Cell) -> str:
    if isinstance(cell, str):
        return neutralised(cell)
    # Fifteen digits survive a spreadsheet. Adding 0 turns a negative zero into 0.
    return "" if cell is None else f"{cell + 0.0:.15g}" if isinstance(cell, float) else str(cell)


def csv_bytes(columns: Iterable[str], rows: Iterable[Row]) -> bytes:
    names = list(columns)
    lines: list[str] = []
    # The writer quotes a carriage return only while that is part of its line ending.
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerows([names, *([_written(row[name]) for name in names] for row in rows)])
    return "".join(f"{line[:-2]}\n" for line in lines).encode()


def _cell(column: str, text: str) -> Cell:
    if column in TEXT:
        return restored(text) or None
    if text in ("", "True", "False"):
        return text == "True" if text else None
    return int(text) if text.removeprefix("-").isdecimal() else float(text)


def csv_rows(content: bytes) -> list[Row]:
    """Reads limits.csv or changes.csv back. An empty cell is None."""
    csv.field_size_limit(2**30)
    reader = csv.DictReader(io.StringIO(content.decode(), newline=""))
    return [{column: _cell(column, text) for column, text in row.items()} for row in reader]
