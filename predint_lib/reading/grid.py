"""A sheet of cells in compact form: each column is its distinct texts and one integer for each row."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from predint_lib import capacity
from predint_lib.errors import InputError, Note
from predint_lib.labels import tidy

Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]

# Small enough to stay in the processor's cache and out of the garbage collector's way.
_CHUNK_ROWS = 500
# The widest sheet that Excel allows.
_COLUMNS = 16_384


@dataclass
class Column:
    texts: NDArray[np.object_]
    """Distinct and tidied. The first is the blank."""
    codes: NDArray[np.signedinteger]
    typed: Mask
    """Cells stored as a number or date. Their text is ours, so no convention applies to it."""
    merged: list[tuple[int, int]] = field(default_factory=list)
    """First and last position of each vertically merged range."""

    def text(self, position: int) -> str:
        return str(self.texts[self.codes[position]])

    def keep_rows(self, rows: Positions) -> None:
        """Drops the other rows, and the texts that only they had."""
        codes = self.codes[rows]
        used = np.zeros(len(self.texts), bool)
        used[0] = used[codes] = True
        self.texts, self.typed = self.texts[used], self.typed[rows]
        self.codes = (np.cumsum(used) - 1).astype(codes.dtype)[codes]
        merged, self.merged = self.merged, []
        for top, bottom in merged:
            first, end = np.searchsorted(rows, [top, bottom + 1]).tolist()
            if first < end and rows[first] == top:
                self.merged.append((first, end - 1))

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

    def __len__(self) -> int:
        return len(self.widths)

    def row(self, position: int) -> list[str]:
        return [column.text(position) for column in self.columns]


def check_cells(rows: int, columns: int, name: str) -> None:
    if rows * columns > capacity.CELLS or columns > _COLUMNS:
        raise InputError(
            f"{name} spans at least {rows:,} rows and {columns:,} columns; the limits are {capacity.CELLS:,} cells "
            f"and {_COLUMNS:,} columns. Delete stray cells outside the table, or split the file."
        )


def build_grid(rows: Iterable[Sequence[Any]], name: str, as_text: Callable[[Any], str] | None = None) -> Grid:
    """Gathers rows of texts or, given `as_text`, of values of any type."""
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
            builder.add(values or ("",) * len(chunk), as_text)
        done += len(chunk)
    # Each builder is released as soon as its column is done.
    return Grid([builders.pop(0).finish() for _ in range(len(builders))], np.concatenate(widths))


def _chunks(rows: Iterator[Sequence[Any]]) -> Iterator[list[Sequence[Any]]]:
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        yield chunk


class _ColumnBuilder:
    # Sharing repeats through a dictionary costs more than it saves once a column has this many distinct texts.
    _SHARED_TEXTS = 250_000

    def __init__(self, blank_rows: int) -> None:
        self.texts = [""]
        self.known = {"": 0}
        self.codes = array("i", [0]) * blank_rows
        self.typed = bytearray(blank_rows)

    def add(self, values: Sequence[Any], as_text: Callable[[Any], str] | None) -> None:
        if as_text is None:
            self.typed += bytes(len(values))
        else:
            self.typed.extend([not isinstance(value, str) for value in values])
            values = [value if isinstance(value, str) else as_text(value) for value in values]
        if len(self.known) > self._SHARED_TEXTS:
            self.known = {"": 0}
        for text in dict.fromkeys(values):
            if text not in self.known:
                self.known[text] = len(self.texts)
                self.texts.append(tidy(text))
        self.codes.fromlist(list(map(self.known.__getitem__, values)))

    def finish(self) -> Column:
        self.known.clear()
        recoded, texts = pd.factorize(np.array(self.texts, dtype=object))
        # Room for one more text: a header may yet move here from the next column.
        narrowest = np.min_scalar_type(-len(texts) - 1)
        return Column(texts, recoded.astype(narrowest)[np.asarray(self.codes)], np.frombuffer(self.typed, bool))
