"""Guesses the keys that a file's layout needs, for a drafted config. A run never guesses: it follows the keys."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from predint_lib.common.labels import folded
from predint_lib.errors import listing
from predint_lib.reading.cells import is_number, part_of
from predint_lib.reading.files import Contents, SkipList
from predint_lib.reading.formats import format_of
from predint_lib.reading.formats.delimited import first_rows, is_regular
from predint_lib.reading.formats.encoding import as_utf8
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
_TOP_ROWS, _TITLE_ROWS = 30, 5


class LikeTables(NamedTuple):
    """The sheets of a workbook, or the tables of a database, that have one header."""

    key: str
    """The config key that chooses them."""
    titles: list[str]
    names: list[str]
    rows: int


@dataclass
class Survey:
    keys: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    table: Table = field(init=False)
    """Read with the keys."""
    tables: list[LikeTables] = field(default_factory=list)
    """All that the first file offers, the largest first."""

    def suggest(self, key: str, value: object, reason: str) -> bool:
        """False if the key is settled already."""
        if is_open := key not in self.keys:
            self.keys[key], self.reasons[key] = value, reason
        return is_open

    @property
    def options(self) -> ReadOptions:
        keys: Any = {key: tuple(value) if isinstance(value, list) else value for key, value in self.keys.items()}
        return ReadOptions(**{key: value for key, value in keys.items() if value and key != "skip_files"})


def survey(path: str, **given: Any) -> Survey:
    """`path` is what `data` may be. Keys that are `given` are kept; an empty value switches a guess off."""
    source = PlainFiles([path], skip_files=given.get("skip_files") or ())
    found, contents = Survey(given, dict.fromkeys(given, "As given.")), Contents(source.files)
    name, content, _ = next(unpacked(contents[source.files[0]], source.files[0], skip=SkipList(source.skip_files)))
    page = _choose_sheets(found, content, name)
    if page and _is_cut_by_spaces(page, content):
        found.suggest("separator", "space", "Spaces stand between the columns.")
        page = _choose_sheets(found, content, name)
    if page and "transposed" not in given and _looks_transposed(page.grid):
        found.suggest("transposed", True, "The names stand down the first column, and each study has a column.")
    elif page and not given.get("transposed") and (upper := _upper_header(page.grid)):
        found.suggest("upper_headers", ["block"], f"Above the column names stand {listing(upper)}.")
    # A key can bring the need for another to light.
    while True:
        before, found.table = dict(found.keys), source.read(contents, found.options, _ANYTHING)
        _follow_warnings(found)
        if found.keys == before:
            found.keys = {key: value for key, value in before.items() if value and found.reasons[key]}
            return found


def _choose_sheets(found: Survey, content: bytes, name: str) -> Page | None:
    """The sheets with one header that hold the most cells together. Gives the first."""
    kind, options = format_of(content, name), found.options
    sheets = kind.sheets(content, name, options, _ANYTHING)
    alike: dict[frozenset[str], list[Page]] = {}
    for sheet in [sheet for sheet in sheets if sheet.visible] or sheets:
        if (page := Page(sheet.grid(), Part(name, sheet.title), options, _ANYTHING)).has_rows:
            alike.setdefault(frozenset(map(folded, page.header[1])), []).append(page)
    groups = sorted(alike.values(), key=lambda each: -sum(int(page.grid.filled.sum()) for page in each))
    found.tables = [_like_tables(kind.key, pages) for pages in groups]
    if chosen := found.keys.get(kind.key):
        named = [chosen] if isinstance(chosen, str) else chosen
        groups = [own for pages in groups if (own := [page for page in pages if page.part.sheet in named])] or groups
    pages = groups[0] if groups else []
    titles = [page.part.sheet for page in pages]
    if len(titles) > 1 and kind.key == "sheet":
        reason = f"The sheets {listing(titles)} have the same columns. Name one alone if the others are copies."
        found.suggest("sheet", "*" if len(titles) == len(sheets) else titles, reason)
    elif titles and len(sheets) > 1:
        others = [sheet.title for sheet in sheets if sheet.title != titles[0]]
        reason = f"The largest table. The file also has {listing(others)}."
        # A key without a reason is not passed on. To name this sheet would silence the warning of a like one.
        names = header_names(pages[0])
        is_rivalled = any(resembles(header_names(each[0]), names, set()) for each in groups[1:])
        found.suggest(kind.key, titles[0], "" if is_rivalled and kind.key == "sheet" else reason)
    return pages[0] if pages else None


def _like_tables(key: str, pages: list[Page]) -> LikeTables:
    rows = sum(int(np.count_nonzero(page.grid.filled[page.header[0] + 1 :])) for page in pages)
    return LikeTables(key, [page.part.sheet for page in pages], [name for name in pages[0].header[1] if name], rows)


def _is_cut_by_spaces(page: Page, content: bytes) -> bool:
    """Whether a text that gave no columns under its header has regular ones between its spaces."""
    if page.grid.detected["format"] != "text" or page.options.separator or page.grid.filled[:_TOP_ROWS].min() > 1:
        return False
    rows = first_rows(as_utf8(content, page.part.file, page.options.encoding, [])[0], " ")
    # A title of a few lines may stand above the header.
    return any(
        page.grid.filled[start] == 1 and not any(map(is_number, rows[start])) and is_regular(rows[start:])
        for start in range(min(_TITLE_ROWS, len(rows) - 2))
        if any(map(is_number, rows[start + 1])) and len(rows[start + 1]) > page.grid.filled[start + 1]
    )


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
    """The texts of a row with gaps, above a row of names that it cuts into like blocks, above the first values."""
    rows = [grid.row(position) for position in range(min(len(grid), _TOP_ROWS))]
    first = next((at for at, row in enumerate(rows) if sum(map(_is_value, row)) > 1), 0)
    if first < 2:
        return []
    upper, lower = rows[first - 2 : first]
    # Rows of data that have fewer numbers than the rest, as controls without a dose do, are no header.
    if any(_is_value(own) and _is_value(above) for above, own in zip(upper, lower, strict=True)):
        return []
    if any(own and not _is_value(own) and own in column for own, *column in zip(lower, *rows[first:], strict=True)):
        return []
    names = [name for name in lower if name]
    is_spread = any(above == "" and own for above, own in zip(upper[1:], lower[1:], strict=True))
    is_named = all(
        lower[index] for index, cell in enumerate(rows[first]) if index and _is_value(cell) and not upper[index]
    )
    texts = [above for above, own in zip(upper[1:], lower[1:], strict=True) if above and own]
    # Blocks with different names, as under Details and Values, are one table, unless its first names stand above them.
    has_blocks = len(set(names)) < len(names) or (bool(upper[0]) and not lower[0] and is_spread)
    return list(dict.fromkeys(texts)) if has_blocks and is_named and (is_spread or len(set(texts)) < len(texts)) else []


def _follow_warnings(found: Survey) -> None:
    """Suggests one more key, since each changes what the others would find."""
    table = found.table
    notes = {note.code: note.text for note in table.notes_about(table.keys)}
    if "section_headings" in notes and found.suggest("sections", "section", "Headings stand between blocks of rows."):
        return
    reason = "These labels are written once, with blanks or ditto marks under them."
    if (repeated := _written_once(table)) and found.suggest("fill_down", repeated, reason):
        return
    if kinds := [kind for kind in ("duplicate", "hidden", "struck") if f"{kind}_rows" in notes]:
        found.suggest("skip_rows", kinds, " ".join(notes[f"{kind}_rows"] for kind in kinds))


def _written_once(table: Table) -> list[str]:
    """Leading columns with a label in the first row and many blanks, and any column with ditto marks.

    Past the first three, a column must go on with the outline: it has a label wherever the one before it starts anew.
    """
    names, is_leading, starts = [], True, None
    for index, (name, column) in enumerate(table.columns.items()):
        blank = column.unmerged() == 0
        may_lead = index < 3 or (starts is not None and not blank[starts].any())
        is_leading &= index == 0 or (may_lead and not holds_numbers(column, np.arange(len(blank))))
        starts = ~blank if is_leading and not blank[0] and blank.mean() >= 0.3 else None
        if column.where(is_ditto).any() or starts is not None:
            names.append(name)
    return names
