"""Gives a response the cells of a study's rows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from predint_lib.common.arrays import Bools, Floats
from predint_lib.design.cells import Cells
from predint_lib.design.levels import Labels
from predint_lib.reading.cells import part_of
from predint_lib.reading.rows import Rows

_REMEDY = "Correct the cell, or leave the row out with `exclude`."


@dataclass
class RowCells(Cells):
    """Only the `chosen` rows are read. Unless `strict`, a faulty one is noted in place of an error."""

    rows: Rows
    chosen: Bools
    strict: bool
    faults: list[Bools] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def spellings(self) -> Mapping[str, Iterable[str]]:
        return {name: np.asarray(cells.categories) for name, cells in self.rows.cells.items()}

    def texts(self, column: str) -> Labels:
        if column not in self.rows.cells:
            return Labels(np.zeros(len(self), dtype=np.int64), [""], {"": 0})
        labels = Labels.of(np.array([*self.rows.cells[column].categories, ""], dtype=object))
        return labels[np.where(self.chosen, self.rows.cells[column].codes, -1)]

    def numbers(self, column: str, whole: bool = False, among: Bools | None = None) -> Floats:
        chosen = self.chosen if among is None else self.chosen & among
        return self.rows.numbers(column, chosen, whole=whole, lenient=not self.strict)

    def part(self, column: str, part: str) -> Floats:
        return self.rows.numbers(column, self.chosen, lenient=True, part=part)

    def has_fractions(self, column: str) -> bool:
        return column in self.rows.cells and any(part_of(text, "total") for text in self.rows.cells[column].categories)

    def events(self, column: str, among: Bools | None = None) -> Floats:
        chosen = self.chosen if among is None else self.chosen & among
        return self.rows.numbers(column, chosen, whole=True, lenient=not self.strict, part="events")

    def warn(self, code: str, column: str, doubtful: Bools, problem: str, advice: str) -> None:
        self.rows.warn(code, column, doubtful & self.chosen, problem, advice)

    def refuse(self, column: str, bad: Bools, problem: str, remedy: str = "") -> None:
        if self.strict:
            self.rows.refuse(column, bad & self.chosen, f"{problem}. {remedy or _REMEDY}")
        self.faults.append(bad)
