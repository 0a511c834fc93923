"""A sheet that is being read: its header, found by the columns that are asked for, and the rows under it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from predint_lib.common.arrays import Bools, Ints
from predint_lib.common.labels import folded
from predint_lib.errors import InputError, Note, listing, suggestion
from predint_lib.reading.cells import is_missing, is_number
from predint_lib.reading.grid import Column, Grid
from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.table import Table
from predint_lib.reading.texts import Doubt, Part

SEARCHED_ROWS = 200
_folded = lru_cache(4096)(folded)
UNNAMED = re.compile(r"column [A-Z]{1,3}")
"""What a column without a header is called."""
_SAMPLED_ROWS = 200


class HeaderFit(NamedTuple):
    """How much a row resembles the header. The better fit is the larger tuple."""

    wanted: int = 0
    optional: int = 0
    words: int = 0


def best_row(rows: Iterable[Sequence[str]], request: ColumnRequest) -> tuple[int, HeaderFit]:
    """The position and fit of the first row that fits best."""
    wanted, optional = set(map(folded, request.wanted)), set(map(folded, request.optional))
    best = 0, HeaderFit()
    for position, row in enumerate(rows):
        cells = [_folded(cell) for cell in row if cell]
        most = HeaderFit(len(wanted.intersection(cells)), len(optional.intersection(cells)), len(cells))
        if most > best[1]:
            fit = most._replace(words=sum(bool(cell) and not is_number(cell) for cell in cells))
            best = (position, fit) if fit > best[1] else best
    return best


def find_header(grid: Grid, request: ColumnRequest, upper_rows: int = 0) -> tuple[int, list[str], HeaderFit]:
    """The header's position, cells and fit. With `upper_rows`, a name may stand above a blank in the header."""
    cells = [column.texts[column.codes[:SEARCHED_ROWS]] for column in grid.columns]
    for texts, column in zip(cells, grid.columns, strict=True):
        # A heading merged over two rows belongs to the lower one, beside the sub-headings.
        for first, last in column.merged:
            if last < len(texts):
                texts[first], texts[last] = "", texts[first]
        for _ in range(upper_rows):
            texts[1:] = np.where(texts[1:] == "", texts[:-1], texts[1:])
    rows = list(zip(*cells, strict=True))[upper_rows:]
    position, fit = best_row(rows, request)
    return position + upper_rows, list(rows[position]) if rows else [], fit


def name_columns(header: Sequence[str], request: ColumnRequest, place: str) -> dict[str, int]:
    """The index of each named column, under the caller's spelling where the caller uses it."""
    keys = [folded(cell) for cell in header]
    names = request.names
    used: dict[int, str] = {}
    for name in names:
        key = folded(name)
        matches = [index for index, cell in enumerate(header) if cell and cell == name] or [
            index for index, cell in enumerate(header) if cell and keys[index] == key and cell not in names
        ]
        if len(matches) > 1:
            found = listing([f"{header[index]!r} (column {index + 1})" for index in matches])
            raise InputError(f"{place} has more than one column named {name!r}: {found}. Rename all but one of them.")
        if matches and matches[0] not in used:
            used[matches[0]] = name
        elif name in request.wanted:
            hint = suggestion(name, [cell[:80] for cell in header if cell])
            raise InputError(f"{place} has no column {name!r}. {hint}".strip())
    named: dict[str, int] = {}
    for index, cell in enumerate(header):
        name = used.get(index, cell)
        while name in named:
            name = f"{name} (column {index + 1})"
        if name:
            named[name] = index
    return named


@dataclass
class Page:
    grid: Grid
    part: Part
    options: ReadOptions
    request: ColumnRequest
    labels: dict[str, str] = field(default_factory=dict)
    """The columns `file` and `sheet`, where it gets them."""

    @cached_property
    def sought(self) -> ColumnRequest:
        """The request without the columns that the reader makes, which the header may still have of its own."""
        made = {*self.options.upper_headers, self.options.sections, "file", "sheet" if self.part.sheet else ""}
        wanted = [name for name in self.request.wanted if name not in made and not UNNAMED.fullmatch(name)]
        return replace(
            self.request, wanted=wanted, optional=[each for each in self.request.names if each not in wanted]
        )

    @cached_property
    def header(self) -> tuple[int, list[str], HeaderFit]:
        return find_header(self.grid, self.sought, len(self.options.upper_headers))

    @property
    def has_rows(self) -> bool:
        position, _, fit = self.header
        return fit != HeaderFit() and position + 1 < len(self.grid)

    @property
    def title(self) -> str:
        return f"{self.part.file} (sheet {self.part.sheet!r})" if self.part.sheet else self.part.file


def holds_numbers(column: Column, rows: Ints) -> bool:
    """Whether most of these cells do, judged by some from all over."""
    codes, counts = np.unique(column.codes[rows[:: max(1, len(rows) // _SAMPLED_ROWS)]], return_counts=True)
    votes = [
        count if is_number(text) else -count
        for text, count in zip(column.texts[codes], counts.tolist(), strict=True)
        if not is_missing(text)
    ]
    return bool(votes) and sum(votes) >= 0


@dataclass
class Body:
    part: Part
    grid: Grid
    options: ReadOptions
    request: ColumnRequest
    header: int
    columns: dict[str, Column]
    rows: Ints
    """Positions in the grid of the rows still taken for data."""
    unnamed: dict[str, int] = field(default_factory=dict)
    """The index of each column without a header."""
    made: dict[str, Column] = field(default_factory=dict)
    """Columns of what stands outside the rows: file, sheet, section and upper headers."""
    set_aside: dict[str, list[int]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def put_aside(self, reason: str, which: Bools) -> None:
        if which.any():
            self.set_aside[reason] = (self.rows[which] + self.grid.first_row).tolist()
            self.rows = self.rows[~which]

    def doubt(self, note: Note, which: Bools | Ints | slice = slice(None)) -> None:
        self.doubts.append(Doubt(note, self.rows[which] + self.grid.first_row))

    def codes(self, name: str) -> Ints:
        return self.columns[name].codes[self.rows].astype(np.intp)

    def row_number(self, index: int) -> int:
        return int(self.rows[index]) + self.grid.first_row

    def place(self, which: Bools | Ints | Sequence[int]) -> str:
        return f"{self.part.name}, {self.part.rows_text((self.rows[which] + self.grid.first_row).tolist())}"

    @cached_property
    def numeric(self) -> list[str]:
        return [name for name, column in self.columns.items() if holds_numbers(column, self.rows)]

    @property
    def measures(self) -> list[str]:
        """The numeric columns, apart from those that the caller takes for labels."""
        return [name for name in self.numeric if name not in self.request.labels]

    def table(self) -> Table:
        columns = {name: column.take(self.rows) for name, column in (self.columns | self.made).items()}
        keys = self.rows + self.grid.first_row
        made = self.made.keys() & {"file", "sheet"}
        return Table(self.part.name, keys, columns, [self.part], self.set_aside, self.notes, self.doubts, made=made)
