"""Tells a table's values from its labels, for looking at the table as a whole."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Floats, Ints
from predint_lib.reading.cells.numbers import Readings
from predint_lib.reading.layout.body import holds_numbers
from predint_lib.reading.table import Table


def numeric_columns(table: Table) -> list[str]:
    """Those of numbers that the study does not take for labels."""
    rows, labels = np.arange(len(table.keys)), table.request.labels
    return [name for name, column in table.columns.items() if name not in labels and holds_numbers(column, rows)]


def rough_values(table: Table, name: str, rows: Ints) -> Floats:
    """Under the likelier decimal mark, which is good enough to see a pattern."""
    codes, which = np.unique(table.columns[name].codes[rows], return_inverse=True)
    readings = Readings.of(table.columns[name].texts[codes])
    return readings.preferring("," if readings.marks == {","} else ".")[which]


def combined(columns: Iterable[Ints], rows: int) -> Ints:
    """One code for each combination, numbered in order of appearance."""
    codes, count = np.zeros(rows, np.int64), 1
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if count * size >= 2**62:
            codes, count = pd.factorize(codes)[0], rows
        codes, count = codes * size + column, count * size
    return pd.factorize(codes)[0]
