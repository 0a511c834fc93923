"""Gives a response the cells of a user's DataFrame, so that they pass the same checks as a file's."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Bools, Floats
from predint_lib.design.cells import Cells
from predint_lib.design.censored import sign_of
from predint_lib.design.levels import Labels
from predint_lib.errors import InputError
from predint_lib.reading.cells import is_missing, part_of, read_number


@dataclass(frozen=True)
class FrameCells(Cells):
    name: str  # of the argument
    columns: Mapping[str, pd.Series]
    rows: int

    def __len__(self) -> int:
        return self.rows

    def _column(self, name: str) -> pd.Series:
        return self.columns[name] if name in self.columns else pd.Series(np.full(len(self), np.nan))

    @cached_property
    def spellings(self) -> Mapping[str, Iterable[str]]:
        return {
            name: () if cells.dtype.kind in "iufb" else self.texts(name).names for name, cells in self.columns.items()
        }

    def part(self, column: str, part: str) -> Floats:
        texts = self.texts(column)
        return np.array([read_number(part_of(text, part), ".") for text in texts.names])[texts.codes]

    def texts(self, column: str) -> Labels:
        cells = self._column(column)
        return Labels.of(
            np.full(len(self), np.nan)
            if cells.dtype.kind in "iufb"
            else cells.astype(str).str.strip().where(cells.notna())
        )

    def numbers(self, column: str, whole: bool = False, among: Bools | None = None) -> Floats:
        """Text is taken for a number only beside cells such as <0.5 or 41.2 ± 4.1, which make a column text."""
        cells = self._column(column)
        if any(sign_of(text) or part_of(text, "spread") for text in self.spellings.get(column, ())):
            texts, values = self.texts(column), self.part(column, "value")
            is_blank = np.array([is_missing(text) for text in texts.names])[texts.codes]
            cells = cells.astype(object).where(np.isnan(values) & ~is_blank, values)
        cells = cells if among is None or among.all() else cells.astype(object).where(among)
        if cells.dtype.kind not in "iufb":
            is_number = np.array([isinstance(cell, int | float | np.number) for cell in cells], dtype=bool)
            self.refuse(column, ~is_number & cells.notna().to_numpy(), "is not a number")
        values = cells.to_numpy(dtype=float, na_value=np.nan)
        self.refuse(column, np.isinf(values), "is not finite")
        self.refuse(column, whole & (values % 1 > 0), "is not a whole number, which a count must be")
        return values

    def refuse(self, column: str, bad: Bools, problem: str, remedy: str = "") -> None:
        if bad.any():
            cells, at = self._column(column), int(bad.argmax())
            place = self.name if cells.name is None else f"{self.name}, column {cells.name!r}"
            raise InputError(
                f"{place}, row {cells.index[at]}: {cells.iloc[[at]].tolist()[0]!r} {problem}. {remedy}".strip()
            )
