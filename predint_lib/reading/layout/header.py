"""Finds the header row by the columns the caller asks for, and names the columns."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from predint_lib.common.labels import folded
from predint_lib.errors import InputError, listing, suggestion
from predint_lib.reading.cells.numbers import is_number
from predint_lib.reading.grid import Grid
from predint_lib.reading.options import ColumnRequest

SEARCHED_ROWS = 200
_folded = lru_cache(4096)(folded)


class HeaderFit(NamedTuple):
    """How much a row resembles the header. The better fit is the larger tuple."""

    wanted: int = 0
    optional: int = 0
    words: int = 0


def best_row(rows: Iterable[Sequence[str]], request: ColumnRequest) -> tuple[int, HeaderFit]:
    """The position and fit of the first row that fits best."""
    wanted, optional = set(map(folded, request.wanted)), set(map(folded, request.optional))
    best = 0, HeaderFit()
    for position, row in enumerate(rows):
        cells = [_folded(cell) for cell in row if cell]
        most = HeaderFit(len(wanted.intersection(cells)), len(optional.intersection(cells)), len(cells))
        if most > best[1]:
            fit = most._replace(words=sum(bool(cell) and not is_number(cell) for cell in cells))
            best = (position, fit) if fit > best[1] else best
    return best


def find_header(grid: Grid, request: ColumnRequest, upper_rows: int = 0) -> tuple[int, list[str], HeaderFit]:
    """The header's position, cells and fit. With `upper_rows`, a name may stand above a blank in the header."""
    cells = [column.texts[column.codes[:SEARCHED_ROWS]] for column in grid.columns]
    for texts, column in zip(cells, grid.columns, strict=True):
        # A heading merged over two rows belongs to the lower one, beside the sub-headings.
        for first, last in column.merged:
            if last < len(texts):
                texts[first], texts[last] = "", texts[first]
        for _ in range(upper_rows):
            texts[1:] = np.where(texts[1:] == "", texts[:-1], texts[1:])
    rows = list(zip(*cells, strict=True))[upper_rows:]
    position, fit = best_row(rows, request)
    return position + upper_rows, list(rows[position]) if rows else [], fit


def name_columns(header: Sequence[str], request: ColumnRequest, place: str) -> dict[str, int]:
    """The index of each named column, under the caller's spelling where the caller uses it."""
    keys = [folded(cell) for cell in header]
    names = request.names
    used: dict[int, str] = {}
    for name in names:
        key = folded(name)
        matches = [index for index, cell in enumerate(header) if cell and cell == name] or [
            index for index, cell in enumerate(header) if cell and keys[index] == key and cell not in names
        ]
        if len(matches) > 1:
            found = listing([f"{header[index]!r} (column {index + 1})" for index in matches])
            raise InputError(f"{place} has more than one column named {name!r}: {found}. Rename all but one of them.")
        if matches and matches[0] not in used:
            used[matches[0]] = name
        elif name in request.wanted:
            hint = suggestion(name, [cell[:80] for cell in header if cell])
            raise InputError(f"{place} has no column {name!r}. {hint}".strip())
    named: dict[str, int] = {}
    for index, cell in enumerate(header):
        name = used.get(index, cell)
        while name in named:
            name = f"{name} (column {index + 1})"
        if name:
            named[name] = index
    return named
