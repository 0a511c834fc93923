"""A study's rows while they are shaped: text cells that remember the file, row and column they came from."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from predint_lib.common import capacity
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.days import day_numbers
from predint_lib.common.fixes import Fix
from predint_lib.errors import InputError, Note, counted, listing
from predint_lib.reading.cells import is_missing
from predint_lib.reading.dates import is_time_alone, time_of_day
from predint_lib.reading.table import Table

_PLAIN_NUMBER = re.compile(r"(-?\d+(\.\d+)?)?", re.ASCII)
_PLAIN_DATE = re.compile(r"(\d{4}-\d\d-\d\d)?", re.ASCII)


class Origin(NamedTuple):
    table: Table
    column: str
    rows: Ints  # for each row here, its key in that table; -1 where it has none


def stacked(parts: Sequence[Any]) -> pd.Categorical:
    """Categorical texts end to end."""
    alike: Any = [pd.Categorical.from_codes(part.codes, part.categories.astype(object)) for part in parts]
    return union_categoricals(alike)


@dataclass(frozen=True)
class Rows:
    table: Table
    row: Ints  # its key in `table`
    cells: dict[str, pd.Categorical]
    origins: dict[str, Origin]

    @classmethod
    def of(cls, table: Table, labels: Sequence[str]) -> "Rows":
        row = table.keys
        cells: dict[str, Any] = {
            name: pd.Categorical(table.labels(name))
            if name in labels and column.merged
            else column.categorical(column.codes)
            for name, column in table.columns.items()
        }
        return cls(table, row, cells, {name: Origin(table, name, row) for name in cells})

    def __len__(self) -> int:
        return len(self.row)

    def labels(self, column: str, rows: Bools | slice = slice(None)) -> list[str]:
        cells = self.cells[column]
        return list(cells.categories[np.unique(cells.codes[rows])])

    def with_text(self, column: str, rows: Bools, text: str | NDArray[np.object_]) -> "Rows":
        """`text` is one for all, or one for each row."""
        cells = self.cells[column]
        texts = pd.Index([text] if isinstance(text, str) else text[rows], dtype=cells.categories.dtype)
        cells = cells.add_categories(texts.unique().difference(cells.categories, sort=False))
        codes = cells.codes.copy()
        codes[rows] = cells.categories.get_indexer(texts)
        cells = pd.Categorical.from_codes(codes, dtype=cells.dtype)
        return replace(self, cells=self.cells | {column: cells})

    def joined(self, other: "Rows", positions: Ints, columns: Sequence[str]) -> "Rows":
        """With columns of `other`, whose row at each position goes with each row here; blank at -1."""
        cells, origins = dict(self.cells), dict(self.origins)
        for column in columns:
            theirs = other.cells[column]
            theirs = theirs if "" in theirs.categories else theirs.add_categories([""])
            cells[column] = theirs.take(positions, allow_fill=True, fill_value="")
            origins[column] = Origin(other.table, column, np.where(positions < 0, -1, other.row[positions]))
        return replace(self, cells=cells, origins=origins)

    def lengthened(self, endpoints: Sequence[str], keep: Sequence[str], label: str = "endpoint") -> "Rows":
        """Each row once for each endpoint, which the column `label` names. One that the file lacks is blank."""
        count, rows = len(endpoints), len(self)
        if count * rows * (len(keep) + 2) > capacity.CELLS:
            raise InputError(f"{self.table.name} has more than {capacity.CELLS:,} cells as a long table. Split it.")
        again, which = np.tile(np.arange(rows), count), np.repeat(np.arange(count), rows)
        kept = [column for column in self.cells if column in keep]
        cells = {column: self.cells[column][again] for column in kept}
        origins = {name: self.origins[name]._replace(rows=self.origins[name].rows[again]) for name in kept}
        parts = [self.cells.get(endpoint, pd.Categorical([""] * rows)) for endpoint in endpoints]
        cells["value"] = stacked(parts)
        if label == "endpoint" or label not in cells:  # a file's own column `replicate` keeps its meaning
            cells[label] = stacked([pd.Categorical(list(endpoints))])[which]
        return _Long(self.table, self.row[again], cells, origins, self, list(endpoints))

    def _parts(self, column: str, rows: Bools) -> Iterator[tuple[Origin, Ints, pd.Series]]:
        """For each origin of the chosen rows: their positions here, and their cells under its own row numbers."""
        if (origin := self.origins.get(column)) and (at := np.flatnonzero(rows & (origin.rows >= 0))).size:
            yield origin, at, pd.Series(self.cells[column][at], index=origin.rows[at])

    def _is_plain(self, column: str, pattern: re.Pattern[str]) -> bool:
        """Whether a text of the column reads the same in every row, and draws no remark. So it is with SEND."""
        origin = self.origins.get(column)
        if not origin or origin.table.options.decimal != "." or origin.table.options.date_format:
            return False
        has_traits = origin.table.columns[origin.column].traits.any()
        return not has_traits and origin.rows is self.row and all(map(pattern.fullmatch, self.cells[column].categories))

    def _read(
        self, column: str, rows: Bools, read: Callable[[Origin, pd.Series], Any], plain: re.Pattern[str] | None = None
    ) -> Floats:
        """If all texts fit `plain`, one row of each is read, which spares a large table much time and memory."""
        if plain and self._is_plain(column, plain):
            cells, sampled = self.cells[column], np.zeros(len(self), bool)
            sample = np.zeros(len(cells.categories), np.int64)
            sample[cells.codes[rows]] = np.flatnonzero(rows)
            sampled[sample] = True
            values = self._read(column, sampled & rows, read)[sample][cells.codes]
            values[~rows] = np.nan
            return values
        values = np.full(len(self), np.nan)
        for origin, at, own in self._parts(column, rows):
            values[at] = read(origin, own)
        return values

    def numbers(
        self, column: str, rows: Bools, whole: bool = False, lenient: bool = False, part: str = "value"
    ) -> Floats:
        """One for each row; NaN where it is missing or not among `rows`. For `part`, see `Table.numbers`."""
        return self._read(
            column,
            rows,
            lambda of, cells: of.table.numbers(of.column, cells, whole=whole, lenient=lenient, part=part),
            _PLAIN_NUMBER if lenient and part == "value" else None,
        )

    def days(self, column: str, rows: Bools, lenient: bool = False) -> Floats:
        return self._read(
            column,
            rows,
            lambda of, cells: day_numbers(of.table.dates(of.column, cells, lenient=lenient)),
            _PLAIN_DATE if lenient else None,
        )

    def moments(self, column: str, rows: Bools, lenient: bool = False) -> Floats:
        """Like `days`, with the time of day as their fraction. A column of times alone is all of one day."""
        if (cells := self.cells.get(column)) is None:
            return np.full(len(self), np.nan)
        texts, pattern = cells.categories.tolist(), self.table.options.date_format
        times = np.array([time_of_day(text, pattern) for text in texts])[cells.codes]
        is_clock = np.array(list(map(is_time_alone, texts)))[cells.codes] & rows
        if 2 * is_clock.sum() <= (rows & (cells != "")).sum():
            return self.days(column, rows, lenient) + times
        if not lenient:
            is_faulty = rows & ~is_clock & ~np.array(list(map(is_missing, texts)))[cells.codes]
            self.refuse(column, is_faulty, "is not a time of day such as 08:30, as the rest of the column is. Mend it.")
        return np.where(is_clock, times, np.nan)

    def numeric_share(self, column: str, rows: Bools) -> float:
        shares = [origin.table.numeric_share(origin.column, cells) for origin, _, cells in self._parts(column, rows)]
        return float(np.mean(shares)) if shares else 0.0

    def place(self, column: str, rows: Bools) -> str:
        """Where some cells stand in the files."""
        parts = list(self._parts(column, rows))
        keys = np.concatenate([cells.index for _, _, cells in parts])
        columns = listing([repr(origin.column) for origin, _, _ in parts])
        return f"{parts[0][0].table.place(keys)}, column{'s' * (len(parts) > 1)} {columns}"

    def warn(self, code: str, column: str, rows: Bools, problem: str, advice: str, fix: Fix = ()) -> None:
        for origin, _, cells in self._parts(column, rows):
            keys = cells.index.to_numpy()
            text = f"{origin.table.place(keys)}, column {origin.column!r}: {cells.iloc[0]!r} {problem}."
            origin.table.remark(origin.column, keys, Note(code, text, advice, fix=fix))

    def refuse(self, column: str, bad: Bools, problem: str, fix: Fix = ()) -> None:
        for origin, _, cells in self._parts(column, bad):
            more = f" So too in {counted(int(bad.sum()) - 1, 'more row')}." if bad.sum() > 1 else ""
            place = f"{origin.table.place(cells.index[0])}, column {origin.column!r}"
            # The last sentence describes the fix.
            text = problem.replace(". ", f".{more} ", 1) if fix else problem + more
            raise InputError(f"{place}: {cells.iloc[0]!r} {text}", fix)


@dataclass(frozen=True)
class _Long(Rows):
    wide: Rows
    endpoints: list[str]

    def with_text(self, column: str, rows: Bools, text: str | NDArray[np.object_]) -> Rows:
        """A change to an endpoint's own column is one to its values."""
        changed = super().with_text(column, rows, text)
        if column not in self.endpoints:
            return changed
        own = np.arange(len(self)) // len(self.wide) == self.endpoints.index(column)
        return Rows.with_text(changed, "value", rows & own, text)

    def _parts(self, column: str, rows: Bools) -> Iterator[tuple[Origin, Ints, pd.Series]]:
        if column != "value":
            yield from super()._parts(column, rows)
            return
        for endpoint, here in zip(self.endpoints, np.arange(len(self)).reshape(len(self.endpoints), -1), strict=True):
            for origin, at, cells in self.wide._parts(endpoint, rows[here]):
                yield origin, here[at], pd.Series(self.cells[column][here[at]], index=cells.index)
