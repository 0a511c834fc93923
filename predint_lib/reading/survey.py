"""Guesses the keys that a file's layout needs, for a drafted config. A run never guesses: it follows the keys."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from predint_lib.common.labels import folded
from predint_lib.errors import listing
from predint_lib.reading.cells import is_number, part_of
from predint_lib.reading.files import Contents
from predint_lib.reading.formats import format_of
from predint_lib.reading.grid import Grid
from predint_lib.reading.layout.margins import is_ditto
from predint_lib.reading.layout.page import Page, holds_numbers
from predint_lib.reading.layout.sections import shape
from predint_lib.reading.layout.sheets import header_names, resembles
from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.read import unpacked
from predint_lib.reading.sources import PlainFiles
from predint_lib.reading.table import Table
from predint_lib.reading.texts import Part

_ANYTHING = ColumnRequest([])
_TOP_ROWS = 30


@dataclass
class Survey:
    keys: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    table: Table = field(init=False)
    """Read with the keys."""

    def suggest(self, key: str, value: object, reason: str) -> None:
        if key not in self.keys:
            self.keys[key], self.reasons[key] = value, reason

    @property
    def options(self) -> ReadOptions:
        keys: Any = {key: tuple(value) if isinstance(value, list) else value for key, value in self.keys.items()}
        return ReadOptions(**keys)


def survey(path: str, **given: Any) -> Survey:
    """`path` is what `data` may be. Keys that are `given` are kept."""
    source, found = PlainFiles([path]), Survey(given, dict.fromkeys(given, "As given."))
    contents = Contents(source.files)
    name, content, _ = next(unpacked(contents[source.files[0]], source.files[0]))
    if page := _choose_sheets(found, content, name):
        if _looks_transposed(page.grid):
            found.suggest("transposed", True, "The names stand down the first column, and each study has a column.")
        elif upper := _upper_header(page.grid):
            found.suggest("upper_headers", ["block"], f"Above the column names stand {listing(upper)}.")
    # A key can bring the need for another to light.
    while True:
        before, found.table = dict(found.keys), source.read(contents, found.options, _ANYTHING)
        _follow_warnings(found)
        if found.keys == before:
            found.keys = {key: value for key, value in before.items() if found.reasons[key]}
            return found


def _choose_sheets(found: Survey, content: bytes, name: str) -> Page | None:
    """The sheets with one header that hold the most cells together. Gives the first."""
    kind, options = format_of(content, name), found.options
    sheets = kind.sheets(content, name, options, _ANYTHING)
    alike: dict[frozenset[str], list[Page]] = {}
    for sheet in [sheet for sheet in sheets if sheet.visible] or sheets:
        if (page := Page(sheet.grid(), Part(name, sheet.title), options, _ANYTHING)).has_rows:
            alike.setdefault(frozenset(map(folded, page.header[1])), []).append(page)
    pages = max(alike.values(), key=lambda each: sum(int(page.grid.filled.sum()) for page in each), default=[])
    titles = [page.part.sheet for page in pages]
    if len(titles) > 1 and kind.key == "sheet":
        reason = f"The sheets {listing(titles)} have the same columns. Name one alone if the others are copies."
        found.suggest("sheet", "*" if len(titles) == len(sheets) else titles, reason)
    elif titles and len(sheets) > 1:
        others = [sheet.title for sheet in sheets if sheet.title != titles[0]]
        reason = f"The largest table. The file also has {listing(others)}."
        # A key without a reason is not passed on. To name this sheet would silence the warning of a like one.
        names = header_names(pages[0])
        is_rivalled = any(
            resembles(header_names(each[0]), names, set()) for each in alike.values() if each is not pages
        )
        found.suggest(kind.key, titles[0], "" if is_rivalled and kind.key == "sheet" else reason)
    return pages[0] if pages else None


def _is_value(text: str) -> bool:
    return is_number(text) or bool(part_of(text, "events"))


def _looks_transposed(grid: Grid) -> bool:
    """Codes such as S01 run along the top, and words down the side."""
    rows = [grid.row(position) for position in np.flatnonzero(2 * grid.filled > len(grid.columns))[:_TOP_ROWS]]
    side = [row[0] for row in rows[1:]]
    if len(rows) < 2 or len(rows[0]) < 5 or len(set(side)) < len(side):
        return False
    top, count = Counter(map(shape, rows[0][1:])).most_common(1)[0]
    has_words = 2 * sum("9" not in shape(name) for name in side) > len(side)
    return "9" in top and count >= 0.8 * (len(rows[0]) - 1) and has_words


def _upper_header(grid: Grid) -> list[str]:
    """The texts of a row with gaps, above a row of names, above the first values."""
    rows = [grid.row(position) for position in range(min(len(grid), _TOP_ROWS))]
    first = next((at for at, row in enumerate(rows) if sum(map(_is_value, row)) > 1), 0)
    if first < 2:
        return []
    upper, lower = rows[first - 2 : first]
    names = [name for name in lower if name]
    is_spread = any(above == "" and own for above, own in zip(upper[1:], lower[1:], strict=True))
    is_merged = any(row == first - 2 and left > 0 for row, left, _ in grid.spans)
    has_blocks = is_merged or len(set(names)) < len(names) or (not lower[0] and is_spread)
    is_named = all(
        lower[index] for index, cell in enumerate(rows[first]) if index and _is_value(cell) and not upper[index]
    )
    texts = [above for above, own in zip(upper[1:], lower[1:], strict=True) if above and own]
    return list(dict.fromkeys(texts)) if has_blocks and is_named and (is_spread or len(set(texts)) < len(texts)) else []


def _follow_warnings(found: Survey) -> None:
    table = found.table
    notes = {note.code: note.text for note in table.notes_about(table.keys)}
    if "section_headings" in notes:
        found.suggest("sections", "section", "Headings stand between blocks of rows.")
    elif repeated := _written_once(table):
        found.suggest("fill_down", repeated, "These labels are written once, with blanks or ditto marks under them.")
    elif kinds := [kind for kind in ("duplicate", "hidden", "struck") if f"{kind}_rows" in notes]:
        found.suggest("skip_rows", kinds, " ".join(notes[f"{kind}_rows"] for kind in kinds))


def _written_once(table: Table) -> list[str]:
    """Leading columns with a label in the first row and many blanks, and any column with ditto marks."""
    names, is_leading = [], True
    for index, (name, column) in enumerate(table.columns.items()):
        blank = column.unmerged() == 0
        is_leading &= index == 0 or (index < 3 and not holds_numbers(column, np.arange(len(blank))))
        if column.where(is_ditto).any() or (is_leading and not blank[0] and blank.mean() >= 0.3):
            names.append(name)
    return names
