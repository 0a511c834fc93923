"""The rows under one header, and what each column mostly holds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from predint_lib.common.arrays import Bools, Ints
from predint_lib.errors import Note
from predint_lib.reading.cells.numbers import is_missing, is_number
from predint_lib.reading.grid import Column, Grid
from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.table import Doubt, Part, Table

_SAMPLED_ROWS = 200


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
