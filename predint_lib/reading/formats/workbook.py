"""What all workbooks share. Calamine reads their values; each format's module finds what calamine does not tell."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from predint_lib.reading.cells import is_number, stored_text
from predint_lib.reading.formats import refusing_damage
from predint_lib.reading.grid import HIDDEN_COLUMN, HIDDEN_ROW, PERCENT, STORED, STRUCK, Grid, Sheet, build_grid


@dataclass
class Looks:
    """What a person sees in a sheet beyond its values. Rows and columns are counted from 0."""

    texts: dict[int, dict[int, str]] = field(default_factory=dict)
    """By row and column, the cells that calamine would blank or misread: errors, and numbers with a footnote."""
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
    """A per cent sign in quotes, or after a backslash, is mere text and does not scale the number."""
    unquoted = "".join(number_format.replace("\\%", "").replace("_%", "").split('"')[::2])
    return PERCENT * ("%" in unquoted) | STRUCK * is_struck


def footnoted(runs: Sequence[tuple[str, bool]]) -> str:
    """From runs of text that are raised or not: 2 with a raised 1 is "2 [1]", not 21. "" for any other cell."""
    number = "".join(text for text, is_raised in runs if not is_raised).strip()
    raised = "".join(text for text, is_raised in runs if is_raised).strip(" ()")
    if not (raised and (is_number(number.rstrip("%")) or (number[-1:].isdigit() and is_number(number[0])))):
        return ""
    return f"{number}^{raised}" if number == "10" and raised.lstrip("-").isdigit() else f"{number} [{raised}]"


def sheets_of(content: bytes, name: str, kind: str, looks: Callable[[str], Looks]) -> list[Sheet]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def grid(title: str) -> Grid:
        with refusing_damage(name, "a workbook"):
            seen = looks(title)  # first, since it refuses a sheet that is too large to load
            found = _grid(book.get_sheet_by_name(title), seen, name)
        found.detected = {"format": kind, "sheet": title}
        return found

    return [
        Sheet(partial(grid, sheet.name), sheet.name, sheet.visible == SheetVisibleEnum.Visible)
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _grid(sheet: CalamineSheet, looks: Looks, name: str) -> Grid:
    grid = build_grid(_rows(sheet, looks.texts), name, stored_text)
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
            row[index] = text if isinstance(row[index], str) else row[index]
        yield row
    for below in range(position + 1, max(texts, default=-1) + 1):
        yield [texts.get(below, {}).get(index, "") for index in range(width)]
