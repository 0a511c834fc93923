"""Finds the header row by the columns the caller asks for, and names the columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from predint_lib.errors import InputError, listing, suggestion
from predint_lib.labels import folded
from predint_lib.reading.cells.numbers import is_number
from predint_lib.reading.grid import Grid

SEARCHED_ROWS = 200


class Fit(NamedTuple):
    """How much a row resembles the header. The better fit is the larger tuple."""

    wanted: int = 0
    optional: int = 0
    words: int = 0


@dataclass(frozen=True)
class Request:
    wanted: Sequence[str]
    optional: Sequence[str]
    labels: Sequence[str]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.wanted, *self.optional]))

    def best_row(self, rows: Iterable[Sequence[str]]) -> tuple[int, Fit]:
        """The position and fit of the first row that fits best."""
        wanted, optional = set(map(folded, self.wanted)), set(map(folded, self.optional))
        best = 0, Fit()
        for position, row in enumerate(rows):
            cells = [folded(cell) for cell in row if cell]
            words = sum(bool(cell) and not is_number(cell) for cell in cells)
            fit = Fit(len(wanted.intersection(cells)), len(optional.intersection(cells)), words)
            if fit > best[1]:
                best = position, fit
        return best


def find_header(grid: Grid, request: Request) -> tuple[int, list[str], Fit]:
    rows = [grid.row(position) for position in range(min(len(grid), SEARCHED_ROWS))]
    # A heading merged over two rows belongs to the lower one, beside the sub-headings.
    for index, column in enumerate(grid.columns):
        for first, last in column.merged:
            if last < len(rows):
                rows[first][index], rows[last][index] = "", rows[first][index]
    position, fit = request.best_row(rows)
    return position, rows[position] if rows else [], fit


def name_columns(header: Sequence[str], request: Request, place: str, remedy: str) -> dict[str, int]:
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
            raise InputError(f"{place} has no column {name!r}. {hint} {'' if used else remedy}".strip())
    named: dict[str, int] = {}
    for index, cell in enumerate(header):
        name = used.get(index, cell)
        while name in named:
            name = f"{name} (column {index + 1})"
        if name:
            named[name] = index
    return named
