"""A table of texts whose rows know their file, sheet and row, and its columns as numbers, dates or labels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.errors import Note, counted, listing
from predint_lib.reading.columns.dates import read_dates
from predint_lib.reading.columns.numbers import NumberColumns
from predint_lib.reading.columns.selection import Selection
from predint_lib.reading.grid import Column, column_letters
from predint_lib.reading.listing import Listing
from predint_lib.reading.options import ColumnRequest, ReadOptions

KEYS_PER_PART = 2**32
"""A row's key is its part's position times this, plus its row number."""
_LIKE_NOTES = 3


@dataclass(eq=False)
class Part:
    """The rows under one header of one sheet or file."""

    file: str
    sheet: str = ""
    detected: dict[str, str] = field(default_factory=dict)
    transposed: bool = False
    among_sheets: bool = False
    """Whether other sheets of its file are read too."""

    @property
    def name(self) -> str:
        return f"{self.file}, sheet {self.sheet!r}" if self.among_sheets else self.file

    def rows_text(self, rows: Sequence[int]) -> str:
        """Such as "rows 4, 7"; the rows of a transposed table are the columns of its sheet."""
        word, shown = ("column", [column_letters(row) for row in rows]) if self.transposed else ("row", rows)
        return f"{word}{'s' * (len(rows) > 1)} {listing(shown)}"


class Doubt(NamedTuple):
    """A warning about some rows, which lapses if the study uses none of them."""

    note: Note
    keys: Ints


@dataclass(eq=False)
class Table:
    name: str
    keys: Ints
    """One for each row, ascending. In the first part they are the row numbers."""
    columns: dict[str, Column] = field(repr=False)
    parts: list[Part]
    set_aside: dict[str, list[int]] = field(default_factory=dict)
    """The keys of the rows that are no data, by reason."""
    notes: list[Note] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list, kw_only=True)
    options: ReadOptions = field(default_factory=ReadOptions, repr=False)
    request: ColumnRequest = field(default_factory=lambda: ColumnRequest([]), repr=False)
    made: set[str] = field(default_factory=set)
    """Those of the columns `file` and `sheet` that the reader added."""
    related_marks: set[str] = field(default_factory=set)
    """Decimal marks of the study's other files, for where this one gives no sign of its own."""
    _remarks: dict[tuple[str, str], Doubt] = field(default_factory=dict, repr=False)

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Categorical text, "" where blank, indexed by the keys."""
        texts = {name: column.categorical(column.codes) for name, column in self.columns.items()}
        return pd.DataFrame(texts, index=pd.Index(self.keys), copy=False)

    @property
    def rows_read(self) -> int:
        return len(self.keys) + sum(map(len, self.set_aside.values()))

    @property
    def detected(self) -> dict[str, str]:
        """How the parts were read, with every answer where they differ."""
        found: dict[str, dict[str, None]] = {}
        for part in self.parts:
            for what, answer in part.detected.items():
                found.setdefault(what, {})[answer] = None
        return {what: listing(list(answers)) for what, answers in found.items()}

    @property
    def has_one_sheet(self) -> bool:
        """Whether a row number alone says where a row is."""
        return len({(part.file, part.sheet) for part in self.parts}) == 1

    @cached_property
    def spans(self) -> list[slice]:
        """The positions of each part's rows."""
        starts = np.searchsorted(self.keys, np.arange(len(self.parts) + 1) * KEYS_PER_PART).tolist()
        return list(map(slice, starts, starts[1:]))

    def part_numbers(self, keys: Ints) -> Ints:
        return np.asarray(keys, np.int64) // KEYS_PER_PART

    def origins(self, keys: Ints) -> tuple[pd.Categorical, pd.Categorical, Ints]:
        """The file, the sheet and the row number of each key."""
        numbers = self.part_numbers(keys)
        files, sheets = ([getattr(part, what) for part in self.parts] for what in ("file", "sheet"))
        return pd.Categorical(files)[numbers], pd.Categorical(sheets)[numbers], keys - numbers * KEYS_PER_PART

    def place(self, keys: int | Ints | Sequence[int]) -> str:
        """Such as "lab.xlsx, sheet '2019', row 5", for one key or many."""
        numbers, all_rows = np.divmod(np.sort(np.array(keys, np.int64, ndmin=1)), KEYS_PER_PART)
        found, starts = np.unique(numbers, return_index=True)
        rows: dict[str, tuple[Part, list[Ints]]] = {}
        for number, own in zip(found, np.split(all_rows, starts[1:]), strict=False):
            rows.setdefault(self.parts[number].name, (self.parts[number], []))[1].append(own)
        shown = [(part, _ascending(np.concatenate(own)).tolist()) for part, own in list(rows.values())[:3]]
        more = f" and {counted(len(rows) - 3, 'more place')}" if len(rows) > 3 else ""
        return "; ".join(f"{part.name}, {part.rows_text(own)}" for part, own in shown) + more

    def note(self, code: str, text: str, advice: str = "") -> None:
        if Note(code, text, advice) not in self.notes:
            self.notes.append(Note(code, text, advice))

    def remark(self, column: str, keys: Ints, note: Note) -> None:
        """A column is read again for its faulty cells, so only the first remark of a kind on it counts."""
        self._remarks.setdefault((column, note.code), Doubt(note, keys))

    def doubts_about(self, used: Ints) -> list[Doubt]:
        """All notes for a study that uses these rows. Many files with one fault do not each get their own."""
        doubts = [*self.doubts, *self._remarks.values()]
        index = pd.Index(used if doubts else []).unique()
        live = [doubt for doubt in doubts if (index.get_indexer(pd.Index(doubt.keys)) >= 0).any()]
        by_code: dict[str, dict[Note, list[Ints]]] = {}
        for note, keys in [*live, *((note, self.keys) for note in self.notes)]:
            by_code.setdefault(note.code, {}).setdefault(note, []).append(keys)
        found = []
        for like in by_code.values():
            notes = sorted(like, key=lambda note: not note.is_warning)
            if more := notes[_LIKE_NOTES:]:
                last = notes[_LIKE_NOTES - 1]
                notes[_LIKE_NOTES - 1 :] = [replace(last, text=f"{last.text} So too in {len(more):,} more places.")]
                like[notes[-1]] = [keys for note in (last, *more) for keys in like[note]]
            found += [
                Doubt(note, np.concatenate(list({id(keys): keys for keys in like[note]}.values()))) for note in notes
            ]
        return found

    def notes_about(self, used: Ints) -> list[Note]:
        return [doubt.note for doubt in self.doubts_about(used)]

    def tally(self, keys: Ints | Sequence[int], most: int) -> tuple[list[int], str]:
        """The first few row numbers of some keys, and their places where those numbers would not say enough."""
        is_plain = self.has_one_sheet and not self.parts[0].transposed
        return _ascending(np.asarray(keys) % KEYS_PER_PART)[:most].tolist(), "" if is_plain else self.place(keys)

    def without(self, rows: Bools, reason: str) -> "Table":
        kept = np.flatnonzero(~rows)
        set_aside = self.set_aside | {reason: self.set_aside.get(reason, []) + self.keys[rows].tolist()}
        columns = {name: column.take(kept) for name, column in self.columns.items()}
        return replace(self, keys=self.keys[kept], columns=columns, set_aside=set_aside)

    def labels(self, column: str) -> pd.Series:
        """The column with each vertically merged cell repeated in all its rows."""
        source = self.columns[column]
        return pd.Series(source.categorical(source.unmerged()), self.cells.index, name=column)

    @cached_property
    def _numbers(self) -> NumberColumns:
        return NumberColumns(self)

    def numbers(
        self, column: str, cells: pd.Series, *, whole: bool = False, lenient: bool = False, part: str = "value"
    ) -> Floats:
        """The values of some cells of a column, NaN where missing. `lenient` makes NaN of unreadable cells too.

        `part` picks another number than the value from a cell that has several: see `cells.annotated.part_of`. The
        part "percent" is 1 for a cell that is shown with that sign, and "step" is the worth of its last digit.
        """
        return self._numbers.read(Selection.of(self, column, cells), whole, lenient, part)

    def numeric_share(self, column: str, cells: pd.Series) -> float:
        """The share of cells, blank and missing ones apart, that are plain numbers under either decimal mark."""
        return self._numbers.share(Selection.of(self, column, cells))

    def dates(self, column: str, cells: pd.Series, *, lenient: bool = False) -> NDArray[np.datetime64]:
        """The days of some cells of a column, NaT where missing. `lenient` makes NaT of unreadable cells too."""
        return read_dates(Selection.of(self, column, cells), lenient)


def _ascending(numbers: Ints) -> Ints:
    """As np.unique, which is many times slower on a million distinct integers."""
    ordered = np.sort(numbers)
    return ordered[np.diff(ordered, prepend=-1) > 0]


def table_of(
    frame: pd.DataFrame,
    file: str,
    detected: Mapping[str, str] | None = None,
    set_aside: Mapping[str, list[int]] | None = None,
    notes: Iterable[Note] = (),
) -> Table:
    """A table of one part, from columns of texts or of stored numbers that are indexed by their row numbers."""
    frame = frame.sort_index(kind="stable")
    columns = {str(name): Column.of(cells) for name, cells in frame.items()}
    part = Part(file, detected=dict(detected or {}))
    return Table(file, frame.index.to_numpy(np.int64), columns, [part], dict(set_aside or {}), list(notes))
