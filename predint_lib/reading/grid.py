"""A sheet of cells in compact form: each column is its distinct texts and one integer for each row."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from predint_lib.common import capacity
from predint_lib.common.arrays import Bools, Ints
from predint_lib.common.labels import tidy
from predint_lib.errors import InputError, Note
from predint_lib.reading.cells import EXCEL_DAY_ZERO, stored_text

# What is known of a cell beside its text, as bits.
STORED = 1
"""Stored as a number or date. Its text is ours, so no convention applies to it."""
PERCENT, STRUCK, HIDDEN_ROW, HIDDEN_COLUMN = 2, 4, 8, 16

# Small enough to stay in the processor's cache and out of the garbage collector's way.
_CHUNK_ROWS = 500
# The widest sheet that Excel allows.
MOST_COLUMNS = 16_384


@dataclass
class Column:
    texts: NDArray[np.object_]
    """Distinct and tidied. The first is the blank."""
    codes: NDArray[np.signedinteger]
    traits: NDArray[np.uint8]
    merged: list[tuple[int, int]] = field(default_factory=list)
    """First and last position of each vertically merged range."""

    @classmethod
    def coded(cls, texts: Sequence[str] | NDArray[np.object_], codes: Ints, traits: NDArray[np.uint8]) -> "Column":
        """From texts that start with the blank and may repeat."""
        recoded, distinct = pd.factorize(np.array(texts, dtype=object))
        # Room for one more text: a header may yet move here from the next column.
        return cls(distinct, recoded.astype(np.min_scalar_type(-len(distinct) - 1))[codes], traits)

    @classmethod
    def filled(cls, text: str, rows: int) -> "Column":
        return cls.coded(["", text], np.ones(rows, np.int8), np.zeros(rows, np.uint8))

    @classmethod
    def of(cls, cells: pd.Series) -> "Column":
        """From texts or stored values. Every kind of missing value is a blank."""
        try:
            codes, distinct = pd.factorize(cells)
        except TypeError:  # lists and the like
            codes, distinct = pd.factorize(cells.map(str, na_action="ignore"))
        values = distinct.tolist()
        if str(cells.dtype).lower().startswith("float32"):
            # By way of its shortest text, a single-precision 41.2 stays 41.2.
            values = [float(str(np.float32(value))) for value in values]
        return cls.of_values(codes, values)

    @classmethod
    def of_values(cls, codes: Ints, values: Sequence[object]) -> "Column":
        """From distinct texts or stored values, and each row's position among them, or -1."""
        traits = np.array([0, *(STORED * (not isinstance(value, str)) for value in values)], np.uint8)
        return cls.coded(["", *(tidy(stored_text(value)) for value in values)], codes + 1, traits[codes + 1])

    @classmethod
    def joined(cls, columns: Sequence["Column"]) -> "Column":
        if len(columns) == 1:
            return columns[0]
        codes, merged, texts, rows = [], [], 0, 0
        for column in columns:
            codes.append(column.codes.astype(np.int32) + texts)
            merged += [(first + rows, last + rows) for first, last in column.merged]
            texts, rows = texts + len(column.texts), rows + len(column.codes)
        # Zeros that are never written take no memory.
        has_traits = any(column.traits.any() for column in columns)
        traits = np.concatenate([column.traits for column in columns]) if has_traits else np.zeros(rows, np.uint8)
        whole = cls.coded(np.concatenate([column.texts for column in columns]), np.concatenate(codes), traits)
        return replace(whole, merged=merged)

    def has(self, trait: int) -> Bools:
        return (self.traits & trait) > 0

    def text(self, position: int) -> str:
        return str(self.texts[self.codes[position]])

    def where(self, test: Callable[[str], object]) -> Bools:
        """The cells whose text passes a test, which sees each distinct text once."""
        return np.array([bool(test(text)) for text in self.texts])[self.codes]

    def unmerged(self) -> NDArray[np.signedinteger]:
        """The codes, with that of each merged cell in all its rows."""
        codes = self.codes.copy()
        for first, last in self.merged:
            codes[first : last + 1] = codes[first]
        return codes

    def take(self, rows: Ints) -> "Column":
        """These rows, in ascending order, without the texts that only the others had."""
        codes, merged = self.codes[rows], []
        for top, bottom in self.merged:
            first, end = np.searchsorted(rows, [top, bottom + 1]).tolist()
            if first < end and rows[first] == top:
                merged.append((first, end - 1))
        used = np.zeros(len(self.texts), bool)
        used[0] = used[codes] = True
        return Column(self.texts[used], (np.cumsum(used) - 1).astype(codes.dtype)[codes], self.traits[rows], merged)

    def categorical(self, codes: NDArray[np.signedinteger]) -> "pd.Categorical[str]":
        return pd.Categorical.from_codes(codes, pd.Index(self.texts, dtype="str", copy=False))


@dataclass
class Grid:
    columns: list[Column]
    widths: NDArray[np.int32]
    """How many cells each row was written with."""
    first_row: int = 1
    detected: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    ends_mid_line: bool = False
    spans: list[tuple[int, int, int]] = field(default_factory=list)
    """Row, first and last column of each horizontally merged range."""
    day_zero: date = EXCEL_DAY_ZERO
    """The day from which the file counts a date that is a mere number."""

    def __len__(self) -> int:
        return len(self.widths)

    def row(self, position: int) -> list[str]:
        return [column.text(position) for column in self.columns]

    @cached_property
    def filled(self) -> Ints:
        """How many cells of each row are not blank."""
        return sum((column.codes != 0 for column in self.columns), np.zeros(len(self), np.int32))

    def merge(self, top: int, left: int, bottom: int, right: int) -> None:
        bottom, right = min(bottom, len(self) - 1), min(right, len(self.columns) - 1)
        if top < bottom and left <= right:
            self.columns[left].merged.append((top, bottom))
        if left < right and top <= bottom:
            self.spans.append((top, left, right))

    def transposed(self, name: str) -> "Grid":
        check_cells(len(self.columns), len(self), name)
        turned = build_grid((column.texts[column.codes] for column in self.columns), name)
        for column, traits in zip(turned.columns, np.array([each.traits for each in self.columns]).T, strict=True):
            is_hidden = (traits & HIDDEN_COLUMN) > 0
            column.traits = (traits & (STORED | PERCENT | STRUCK) | HIDDEN_ROW * is_hidden).astype(np.uint8)
        for row, left, right in self.spans:
            turned.merge(left, row, right, row)
        for index, column in enumerate(self.columns):
            for top, bottom in column.merged:
                turned.merge(index, top, index, bottom)
        return replace(turned, detected=self.detected, notes=self.notes, day_zero=self.day_zero)


class Sheet(NamedTuple):
    """A sheet of a workbook, a table of a database, or the whole of another file."""

    grid: Callable[[], Grid]
    title: str = ""
    visible: bool = True


def column_letters(number: int) -> str:
    """A spreadsheet's name for a column, counted from 1."""
    return column_letters((number - 1) // 26) + chr(ord("A") + (number - 1) % 26) if number else ""


def check_cells(rows: int, columns: int, name: str) -> None:
    if rows * columns > capacity.CELLS or columns > MOST_COLUMNS:
        raise InputError(
            f"{name} spans at least {rows:,} rows and {columns:,} columns; the limits are {capacity.CELLS:,} cells "
            f"and {MOST_COLUMNS:,} columns. Delete stray cells outside the table, or split the file."
        )


def build_grid(rows: Iterable[Any], name: str, is_typed: bool = False) -> Grid:
    """Gathers rows of texts or, if `is_typed`, of stored values of any type."""
    builders: list[_ColumnBuilder] = []
    widths: list[NDArray[np.int32]] = [np.zeros(0, np.int32)]
    done = 0
    for chunk in _chunks(iter(rows)):
        widths.append(np.fromiter(map(len, chunk), np.int32, len(chunk)))
        width = max(len(builders), int(widths[-1].max()))
        check_cells(done + len(chunk), width, name)
        builders += [_ColumnBuilder(done) for _ in range(width - len(builders))]
        for builder, values in zip_longest(builders, zip_longest(*chunk, fillvalue=""), fillvalue=None):
            assert builder is not None
            values = values or ("",) * len(chunk)
            builder.add(_distinguishable(values) if is_typed else values)
        done += len(chunk)
    # Each builder is released as soon as its column is done.
    return Grid([builders.pop(0).finish() for _ in range(len(builders))], np.concatenate(widths))


def grid_of_records(names: Sequence[str], records: Iterable[Any], name: str, detected: dict[str, str]) -> Grid:
    """For formats that store the column names apart. Their viewers number the records from 1."""
    return replace(build_grid(chain([names], records), name, is_typed=True), first_row=0, detected=detected)


def grid_of_columns(columns: Iterable[tuple[str, Column]], rows: int, detected: dict[str, str]) -> Grid:
    """Each column under its name."""
    named = [Column.joined([Column.filled(tidy(name), 1), column]) for name, column in columns]
    return Grid(named, np.full(rows + 1, len(named), np.int32), detected=detected)


def grid_of_frame(frame: pd.DataFrame, name: str) -> Grid:
    """A named index counts among the columns."""
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    check_cells(len(frame), frame.shape[1], name)
    columns = ((str(title), Column.of(cells)) for title, cells in frame.items())
    return grid_of_columns(columns, len(frame), {"format": "DataFrame"})


def _distinguishable(values: Sequence[Any]) -> Sequence[Any]:
    """As keys of a dictionary, True is 1 and a list is none at all, so these become text at once."""
    if {bool, list, dict}.isdisjoint(map(type, values)):
        return values
    return [stored_text(value) if isinstance(value, bool | list | dict) else value for value in values]


def _chunks(rows: Iterator[Sequence[Any]]) -> Iterator[list[Sequence[Any]]]:
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        yield chunk


class _ColumnBuilder:
    # Sharing repeats through a dictionary costs more than it saves once a column has this many distinct texts.
    _SHARED_TEXTS = 250_000

    def __init__(self, blank_rows: int) -> None:
        self.texts = [""]
        self.traits = bytearray(1)  # of each text
        self.known: dict[object, int] = {"": 0}
        self.codes = array("i", [0]) * blank_rows

    def add(self, values: Sequence[Any]) -> None:
        if len(self.known) > self._SHARED_TEXTS:
            self.known = {"": 0}
        for value in dict.fromkeys(values):
            if value not in self.known:
                self.known[value] = len(self.texts)
                self.texts.append(tidy(value) if isinstance(value, str) else stored_text(value))
                self.traits.append(0 if isinstance(value, str) else STORED)
        self.codes.fromlist(list(map(self.known.__getitem__, values)))

    def finish(self) -> Column:
        self.known.clear()
        codes = np.asarray(self.codes)
        return Column.coded(self.texts, codes, np.frombuffer(self.traits, np.uint8)[codes])
