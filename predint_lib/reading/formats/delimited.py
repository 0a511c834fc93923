"""Reads CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np

from predint_lib.common.arrays import Ints
from predint_lib.common.labels import folded
from predint_lib.common.vocabulary import SEX, meaning, reads_as
from predint_lib.errors import InputError, Note
from predint_lib.reading.dates import DateReader
from predint_lib.reading.formats.encoding import as_utf8
from predint_lib.reading.grid import Column, Grid, Sheet, build_grid
from predint_lib.reading.layout.page import SEARCHED_ROWS, best_row, find_header, holds_numbers
from predint_lib.reading.options import SEPARATOR_NAMES, ColumnRequest, ReadOptions

_DECLARATION = re.compile(rb'"?sep=([^\w"\r\n\x80-\xff])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_MARKUP = re.compile(rb"\s*(?:<\?xml|<!doctype|<html|<table)", re.IGNORECASE)
_ONLY_SEPARATORS = re.compile(rb"[\s,;]*+")
# Never present, since text with a zero byte is refused.
_NO_SEPARATOR = "\0"


class _UnpairedQuoteError(InputError):
    def __init__(self, name: str, row: int) -> None:
        super().__init__(
            f"{name}, row {row}: a quotation mark opens a cell and is not properly closed, or the cell is too long. "
            "Mend the row, or export the file again if it was cut short."
        )


def read(content: bytes, name: str, options: ReadOptions, request: ColumnRequest) -> list[Sheet]:
    return [Sheet(partial(_grid, content, name, options, request))]


def _grid(content: bytes, name: str, options: ReadOptions, request: ColumnRequest) -> Grid:
    content, encoding, notes = as_utf8(content, name, options.encoding, request.names)
    if _MARKUP.match(content):
        raise InputError(f"{name} is a web page or an XML document. Save its table as xlsx or CSV.")
    content = b"" if _ONLY_SEPARATORS.fullmatch(content) else content.removesuffix(b"\x1a")
    separator, first_row = options.separator, 1
    if declared := _DECLARATION.match(content):
        content, separator, first_row = content[declared.end() :], separator or declared[1].decode(), 2
    separator = separator or _find_separator(content, request)
    try:
        grid = build_grid(_records(content, name, separator, first_row, strict=True), name)
    except _UnpairedQuoteError:
        grid = build_grid(_records(content, name, separator, first_row, strict=False), name)
    grid.first_row, grid.notes, grid.ends_mid_line = first_row, notes, not content.endswith((b"\n", b"\r"))
    shown = "none" if separator == _NO_SEPARATOR else SEPARATOR_NAMES.get(separator, separator)
    grid.detected = {"format": "text", "encoding": encoding, "separator": shown}
    _drop_row_names(grid, request, content, name)
    return grid


def _lines(content: bytes) -> Iterator[str]:
    yield from io.TextIOWrapper(io.BytesIO(content), encoding="utf-8")
    if not content.endswith((b"\n", b"\r")):
        # An empty line, which shows whether the last cell was closed.
        yield "\n"


def _find_separator(content: bytes, request: ColumnRequest) -> str:
    """Spaces also stand within cells, so they count only if they bring more of the study's columns to light."""
    fits = {}
    for separator in (_NO_SEPARATOR, ",", ";", "\t", "|", " "):
        if separator != _NO_SEPARATOR and separator.encode() not in content:
            continue
        rows = first_rows(content, separator)
        position, fit = best_row(rows, request)
        fits[separator] = fit.wanted, fit.optional, len(rows[position]) if rows else 0
        if separator == " " and not (fit.wanted == len(request.wanted) > 1 and is_regular(rows[position:])):
            del fits[separator]
    return max(fits, key=lambda separator: (fits[separator][0], separator != " ", *fits[separator][1:]))


def first_rows(content: bytes, separator: str) -> list[list[str]]:
    """Of text in UTF-8. A faulty row ends them; it is reported when the whole file is read."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(csv.reader(_lines(content), delimiter=separator, skipinitialspace=True), SEARCHED_ROWS))
    return rows


def is_regular(rows: list[list[str]]) -> bool:
    """Whether rows that were cut at spaces all have as many cells as the first, or one more for R's row names."""
    widths = [sum(map(bool, row)) if row[-1:] == [""] else len(row) for row in rows if any(row)]
    return len(set(widths[1:])) == 1 and widths[0] > 1 and widths[1] - widths[0] in (0, 1)


def _records(content: bytes, name: str, separator: str, first_row: int, strict: bool) -> Iterator[list[str]]:
    """Strict reading lets a quoted cell span lines; the other lets text follow a closing quote.

    Allowing both at once would let a stray quotation mark swallow the rows after it.
    """
    reader = csv.reader(_lines(content), delimiter=separator, skipinitialspace=True, strict=strict)
    # What two ditto marks enclose: the end of one row and the start of another.
    edges = (separator, "\n")
    row, line = first_row, 0
    added_line = not content.endswith((b"\n", b"\r"))
    previous = None
    try:
        for record in reader:
            if reader.line_num > line + 1 and (
                not strict
                or any(cell.startswith(edges) and cell.endswith(edges) and separator in cell for cell in record)
            ):
                raise _UnpairedQuoteError(name, row)
            if previous is not None:
                yield previous
            previous, row, line = record, row + 1, reader.line_num
    except csv.Error:
        raise _UnpairedQuoteError(name, row) from None
    if previous is not None and not added_line:
        yield previous


def _drop_row_names(grid: Grid, request: ColumnRequest, content: bytes, name: str) -> None:
    """R's write.table starts each row with its name, and gives that column no place in the header."""
    if len(set(grid.widths.tolist()) - {0}) < 2:
        return
    position, header, _ = find_header(grid, request)
    body = position + 1 + np.flatnonzero(grid.widths[position + 1 :])
    if not len(body) or (grid.widths[body] != grid.widths[position] + 1).any() or not header[0]:
        return
    header = header[: grid.widths[position]]
    if (verdict := _has_row_names(grid, header, body, request, content)) is None:
        text = (
            f"The rows of {name} have one cell more than its header, and their last is empty. They were read from "
            "the left, which is wrong if they start with row names, as R writes them."
        )
        grid.notes.append(Note("unnamed_columns", text, "If they do, give that first column a name in the header."))
    if not verdict:
        return
    del grid.columns[0]
    for column, cell in zip(grid.columns, header, strict=False):
        if cell not in column.texts:
            column.texts = np.append(column.texts, np.array([cell], dtype=object))
        column.codes[position] = np.flatnonzero(column.texts == cell)[0]
    grid.widths[body] -= 1
    grid.detected["row numbers"] = "first column, without a heading"


def _has_row_names(grid: Grid, header: list[str], body: Ints, request: ColumnRequest, content: bytes) -> bool | None:
    """For rows that have one cell more than the header. None if nothing settles it."""
    names = grid.columns[0].texts[grid.columns[0].codes[body]].tolist()
    if len(set(names)) < len(names) or "" in names:
        return False
    are_numbers, is_quoted = all(map(str.isdigit, names)), f'\n"{names[0]}"'.encode() in content
    is_counting = len(names) > 1 and names == [str(count + 1) for count in range(len(names))]
    if grid.columns[len(header)].codes[body].any():
        # Between commas, an unquoted decimal comma in every row would look the same.
        return (is_quoted and are_numbers) if grid.detected["separator"] == "comma" else (is_quoted or is_counting)
    # The last cell is always empty: a column without entries, or a separator at the end of each row.
    plain, shifted = (_agreement(header, grid.columns[first:], body, request) for first in (0, 1))
    return None if plain == shifted and (are_numbers or is_quoted) else shifted > plain


def _agreement(header: list[str], columns: list[Column], body: Ints, request: ColumnRequest) -> int:
    """How many columns hold what the study, or their name, leads one to expect."""
    values, used, score = set(map(folded, request.values)), set(map(folded, request.names)), 0
    for name, column in zip(header, columns, strict=False):
        texts = [text for text in column.texts[column.codes[body[:SEARCHED_ROWS]]] if text]
        if not texts:
            # Remarks are often empty; a column that the study uses is not.
            score += -len(header) if folded(name) in used else meaning(name, loosely=True) == "fact"
        elif folded(name) in values:
            score += 2 * holds_numbers(column, body)
        elif (kind := meaning(name, loosely=False)) == "date":
            score += bool(DateReader(texts, None).candidates(texts[0]))
        elif kind == "sex":
            score += all(reads_as(SEX, text) for text in texts)
    return score
