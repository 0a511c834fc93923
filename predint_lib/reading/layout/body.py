"""The rows under the header, and what each column mostly holds."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from predint_lib.reading.cells.numbers import is_missing, is_number
from predint_lib.reading.grid import Column, Grid, Mask, Positions
from predint_lib.reading.layout.header import Request

_SAMPLED_ROWS = 200


@dataclass
class Body:
    name: str
    grid: Grid
    columns: dict[str, Column]
    request: Request
    rows: Positions
    """Positions in the grid of the rows still taken for data."""
    set_aside: dict[str, list[int]] = field(default_factory=dict)

    def put_aside(self, reason: str, which: Mask) -> None:
        if which.any():
            self.set_aside[reason] = (self.rows[which] + self.grid.first_row).tolist()
            self.rows = self.rows[~which]

    def codes(self, name: str) -> Positions:
        return self.columns[name].codes[self.rows].astype(np.intp)

    def row_number(self, index: int) -> int:
        return int(self.rows[index]) + self.grid.first_row

    @cached_property
    def numeric(self) -> list[str]:
        """Columns that hold mostly numbers, judged by rows from all over the table."""
        sample = self.rows[:: max(1, len(self.rows) // _SAMPLED_ROWS)]
        names = []
        for name, column in self.columns.items():
            texts = [text for text in column.texts[column.codes[sample]] if not is_missing(text)]
            if texts and 2 * sum(map(is_number, texts)) >= len(texts):
                names.append(name)
        return names

    @property
    def measures(self) -> list[str]:
        """The numeric columns, apart from those that the caller takes for labels."""
        return [name for name in self.numeric if name not in self.request.labels]
