"""A table of texts whose rows know where they came from, and a selection of one column's cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple, NoReturn, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from predint_lib.common.arrays import Bools, Ints
from predint_lib.common.fixes import Fix
from predint_lib.errors import InputError, Note, counted, listing
from predint_lib.reading.cells import EXCEL_DAY_ZERO, is_missing
from predint_lib.reading.files import Listing
from predint_lib.reading.grid import Column, column_letters
from predint_lib.reading.options import ColumnRequest, ReadOptions

KEYS_PER_PART = 2**32
"""A row's key is its part's position times this, plus its row number."""
_LIKE_NOTES = 3
LEAVE_OUT = "Correct the cell, replace it with `recode`, or leave the row out with `exclude`."
MOST_RECODES = 30
"""More lines than this are no help in a message."""
_LAYOUTS = ("section_headings", "unnamed_columns", "unfit_header")


@dataclass(eq=False)
class Part:
    """The rows under one header of one sheet or file."""

    file: str
    sheet: str = ""
    detected: dict[str, str] = field(default_factory=dict)
    transposed: bool = False
    among_sheets: bool = False
    """Whether other sheets of its file are read too."""
    day_zero: date = EXCEL_DAY_ZERO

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
class TextTable:
    """Columns of text whose rows know their file, sheet and row, with what the reader has to say about them."""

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
    names: dict[str, str] = field(default_factory=dict, kw_only=True)
    """What reports call a column, or under a key such as "SEX=M" one of its labels, where the source knows."""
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

    def note(self, code: str, text: str, advice: str = "", fix: Fix = ()) -> None:
        if (note := Note(code, text, advice, fix=fix)) not in self.notes:
            self.notes.append(note)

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

    def without(self, rows: Bools, reason: str) -> Self:
        kept = np.flatnonzero(~rows)
        set_aside = self.set_aside | {reason: self.set_aside.get(reason, []) + self.keys[rows].tolist()}
        columns = {name: column.take(kept) for name, column in self.columns.items()}
        return replace(self, keys=self.keys[kept], columns=columns, set_aside=set_aside)

    def labels(self, column: str) -> pd.Series:
        """The column with each vertically merged cell repeated in all its rows."""
        source = self.columns[column]
        return pd.Series(source.categorical(source.unmerged()), self.cells.index, name=column)


def _ascending(numbers: Ints) -> Ints:
    """As np.unique, which is many times slower on a million distinct integers."""
    ordered = np.sort(numbers)
    return ordered[np.diff(ordered, prepend=-1) > 0]


@dataclass(frozen=True)
class Selection:
    """Distinct texts, and a code for each cell."""

    table: TextTable
    column: str
    keys: Ints
    texts: NDArray[np.object_]
    codes: Ints
    source_codes: Ints
    """Each text's code in the column, or -1 for one that only a recode brought."""
    traits: NDArray[np.uint8]
    recoded: Bools

    @classmethod
    def of(cls, table: TextTable, column: str, cells: pd.Series) -> "Selection":
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        texts = np.array([text if isinstance(text, str) else "" for text in np.asarray(distinct, object)], dtype=object)
        source, keys = table.columns[column], cells.index.to_numpy(np.int64)
        positions = np.searchsorted(table.keys, keys).clip(max=len(table.keys) - 1)
        recoded = (table.keys[positions] != keys) | (source.texts[source.codes[positions]] != texts[codes])
        source_codes = np.full(len(texts), -1)
        source_codes[codes[~recoded]] = source.codes[positions[~recoded]]
        return cls(table, column, keys, texts, codes, source_codes, source.traits[positions] * ~recoded, recoded)

    def has(self, trait: int) -> Bools:
        return (self.traits & trait) > 0

    def where(self, test: Callable[[str], object], among: Bools) -> Bools:
        """Those of some cells whose text passes a test."""
        passes = np.zeros(len(self.texts), bool)
        suspects = pd.unique(self.codes[among])
        passes[suspects] = [bool(test(text)) for text in self.texts[suspects]]
        return among & passes[self.codes]

    def distinct(self, which: Bools) -> list[str]:
        return list(self.texts[np.unique(self.codes[which])])

    def unread(self, failed: Bools) -> Bools:
        """Those of the failed cells that are not simply missing."""
        return failed & ~self.where(is_missing, failed)

    def place(self, which: Bools) -> str:
        return f"{self.table.place(self.keys[which])}, column {self.column!r}"

    def remark(self, which: Bools, note: Note) -> None:
        self.table.remark(self.column, self.keys[which], note)

    def refuse(self, faulty: Bools, fault: str, fix: Fix = ()) -> NoReturn:
        """The first sentence of `fault` says what is wrong with the first faulty cell, and the rest what to do."""
        first, others = int(faulty.argmax()), int(faulty.sum()) - 1
        key, text = int(self.keys[first]), self.texts[self.codes[first]]
        problem, stop, remedy = fault.partition(". ")
        # A fault of the layout is the likelier cause, and the remedies for a single cell would only hide it.
        for note, _ in (doubt for doubt in self.table.doubts if doubt.note.code in _LAYOUTS and key in doubt.keys):
            remedy, fix = f"{note.text} {note.advice}", note.fix
            break
        more = f"The column has {counted(others, 'more cell')} that cannot be read. " if others else ""
        place = f"{self.table.place(key)}, column {self.column!r}"
        raise InputError(f"{place}: {text[:80]!r} {problem}{stop}{more}{remedy}", fix)
