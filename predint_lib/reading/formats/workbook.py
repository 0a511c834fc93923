"""What all workbooks share. Calamine reads their values; each format's module finds what calamine does not tell."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from predint_lib.reading.cells import is_number
from predint_lib.reading.formats import refusing_damage
from predint_lib.reading.grid import HIDDEN_COLUMN, HIDDEN_ROW, PERCENT, STORED, STRUCK, Grid, Sheet, build_grid

PERCENT_FORMATS = {9: "0%", 10: "0.00%", 67: "t0%", 68: "t0.00%"}
"""Excel's built-in number formats that scale by 100."""
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


class Run(NamedTuple):
    """A stretch of a cell's text in one font."""

    text: str
    is_raised: bool = False
    is_struck: bool = False


class Look(NamedTuple):
    """What calamine does not tell of a cell."""

    traits: int = 0
    text: str = ""
    """Stands in place of the value that calamine gives, if that is not what the cell shows."""


@dataclass
class Looks:
    """What a person sees in a sheet beyond its values. Rows and columns are counted from 0."""

    texts: dict[int, dict[int, str]] = field(default_factory=dict)
    """By row and column: errors, formulas without a result, and numbers with a footnote."""
    traits: list[tuple[int, int, int]] = field(default_factory=list)
    """The row, the column and the bits of each cell that is struck through or shown as a percentage."""
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    """Top, left, bottom and right."""

    def add_cell(self, row: int, column: int, traits: int = 0, text: str = "") -> None:
        if traits:
            self.traits.append((row, column, traits))
        if text:
            self.texts.setdefault(row, {})[column] = text


def style_traits(number_format: str, is_struck: bool) -> int:
    """A per cent sign in quotes or brackets, or after a backslash, is mere text and does not scale the number."""
    return PERCENT * ("%" in _LITERALS.sub("", number_format)) | STRUCK * is_struck


def look_of(runs: Sequence[Run]) -> Look:
    """For text in several fonts, whose digits must not run together.

    2 with a raised 1 is "2 [1]", not 21. A 12 that was struck through and replaced by 15 is not 1215.
    """
    written = [run for run in runs if run.text.strip()]
    if written and all(run.is_struck for run in written):
        return Look(STRUCK, look_of([run._replace(is_struck=False) for run in runs]).text)
    if any(run.is_struck for run in written) and is_number("".join(run.text.strip() for run in runs)):
        return Look(0, " ".join(run.text.strip() + " (struck through)" * run.is_struck for run in written))
    number = "".join(run.text for run in runs if not run.is_raised).strip()
    raised = "".join(run.text for run in runs if run.is_raised).strip(" ()")
    if not (raised and (is_number(number.rstrip("%")) or (number[-1:].isdigit() and is_number(number[0])))):
        return Look()
    is_power = re.search(r"(?:^|[x×*·] ?)10$", number) and raised.lstrip("-−+").isdigit()
    return Look(0, f"{number}^{raised}" if is_power else f"{number} [{raised}]")


def sheets_of(content: bytes, name: str, kind: str, looks: Callable[[str], Looks], day_zero: date) -> list[Sheet]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def grid(title: str) -> Grid:
        with refusing_damage(name, "a workbook"):
            seen = looks(title)  # first, since it refuses a sheet that is too large to load
            found = _grid(book.get_sheet_by_name(title), seen, name)
        found.detected, found.day_zero = {"format": kind, "sheet": title}, day_zero
        return found

    return [
        Sheet(partial(grid, sheet.name), sheet.name, sheet.visible == SheetVisibleEnum.Visible)
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _grid(sheet: CalamineSheet, looks: Looks, name: str) -> Grid:
    grid = build_grid(_rows(sheet, looks.texts), name, is_typed=True)
    for merged in [(*first, *last) for first, last in sheet.merged_cell_ranges or []] or looks.merged:
        grid.merge(*merged)
    for row, index, traits in looks.traits:
        if row < len(grid) and index < len(grid.columns):
            own = grid.columns[index].traits
            own[row] |= traits if own[row] & STORED else traits & ~PERCENT
    hidden_rows, hidden_columns = [row for row in looks.hidden_rows if row < len(grid)], set(looks.hidden_columns)
    for index, column in enumerate(grid.columns):
        column.traits[hidden_rows] |= HIDDEN_ROW
        column.traits |= HIDDEN_COLUMN * (index in hidden_columns)
    return grid


def _rows(sheet: CalamineSheet, texts: dict[int, dict[int, str]]) -> Iterator[list[Any]]:
    if sheet.start is None or sheet.end is None:
        return
    width = max([sheet.end[1], *(max(cells) for cells in texts.values())]) + 1
    position = -1
    for position, values in enumerate(sheet.iter_rows()):
        # Calamine gives the empty rows above the data, but not the empty columns to its left.
        row: list[Any] = [""] * (sheet.end[1] + 1 - len(values)) + values + [""] * (width - sheet.end[1] - 1)
        for index, text in texts.get(position, {}).items():
            row[index] = text
        yield row
    for below in range(position + 1, max(texts, default=-1) + 1):
        yield [texts.get(below, {}).get(index, "") for index in range(width)]
