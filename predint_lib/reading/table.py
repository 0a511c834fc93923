"""The table that every source gives, and how tables are made from a DataFrame or put end to end."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.labels import folded
from predint_lib.errors import InputError, suggestion
from predint_lib.reading.dates import read_dates
from predint_lib.reading.grid import Column, check_cells
from predint_lib.reading.numbers import NumberColumns
from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.texts import KEYS_PER_PART, Doubt, Selection, TextTable


class Table(TextTable):
    """A table of texts whose columns can be read as numbers and dates."""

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


def stack(tables: Iterable[Table], name: str, options: ReadOptions, request: ColumnRequest) -> Table:
    whole = Table(name, np.zeros(0, np.int64), {}, [], options=options, request=request)
    pieces: dict[str, dict[int, Column]] = {}  # by name and table
    spellings: dict[str, str] = {}
    keys, rows = [], 0
    for number, table in enumerate(tables):
        keys.append(_take_over(whole, table))
        for own_name, column in table.columns.items():
            known = spellings.setdefault(folded(own_name), own_name)
            is_apart = known in table.columns or own_name in request.names or own_name in pieces
            pieces.setdefault(own_name if is_apart else known, {})[number] = column
        check_cells(rows := rows + len(table.keys), len(pieces), name)
    if not rows:
        raise InputError(f"{name} has no rows of data under its column names.")
    whole.keys = np.concatenate(keys)
    for title in list(pieces):
        found = pieces[title]
        lacking = [number for number, own in enumerate(keys) if len(own) and number not in found]
        if lacking and title in request.names:
            hint = suggestion(title, [other for other in pieces if lacking[0] in pieces[other]])
            part = whole.parts[keys[lacking[0]][0] // KEYS_PER_PART]
            raise InputError(f"{part.name} has no column {title!r}, which the rest of {name} has. {hint}")
        columns = [found.get(number) or Column.filled("", len(own)) for number, own in enumerate(keys)]
        whole.columns[title] = Column.joined(columns)
    return whole


def _take_over(whole: Table, table: Table) -> Ints:
    """Adds all that a table has but its columns. Gives its rows' new keys."""
    shift = len(whole.parts) * KEYS_PER_PART
    whole.parts += table.parts
    whole.made |= table.made
    whole.notes += table.notes
    whole.doubts += [Doubt(note, keys.astype(np.int64) + shift) for note, keys in table.doubts]
    for reason, rows in table.set_aside.items():
        whole.set_aside.setdefault(reason, []).extend(key + shift for key in rows)
    return table.keys.astype(np.int64) + shift
