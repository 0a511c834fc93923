"""Reads CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np

from predint_lib.errors import InputError
from predint_lib.reading.formats.encoding import as_utf8
from predint_lib.reading.grid import Grid, Sheet, build_grid
from predint_lib.reading.layout.page import SEARCHED_ROWS, best_row, find_header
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
    _drop_row_names(grid, request, content)
    return grid


def _lines(content: bytes) -> Iterator[str]:
    yield from io.TextIOWrapper(io.BytesIO(content), encoding="utf-8")
    if not content.endswith((b"\n", b"\r")):
        # An empty line, which shows whether the last cell was closed.
        yield "\n"


def _find_separator(content: bytes, request: ColumnRequest) -> str:
    fits = {}
    for separator in (_NO_SEPARATOR, ",", ";", "\t", "|"):
        if separator != _NO_SEPARATOR and separator.encode() not in content:
            continue
        rows: list[list[str]] = []
        # A faulty row is reported when the whole file is read.
        with suppress(csv.Error):
            rows.extend(islice(csv.reader(_lines(content), delimiter=separator, skipinitialspace=True), SEARCHED_ROWS))
        position, fit = best_row(rows, request)
        fits[separator] = fit.wanted, fit.optional, len(rows[position]) if rows else 0
    return max(fits, key=fits.__getitem__)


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


def _drop_row_names(grid: Grid, request: ColumnRequest, content: bytes) -> None:
    """R's write.table starts each row with its number, and gives that column no place in the header."""
    if len(set(grid.widths.tolist()) - {0}) < 2:
        return
    position, header, _ = find_header(grid, request)
    body = position + 1 + np.flatnonzero(grid.widths[position + 1 :])
    if (
        not len(body)
        or (grid.widths[body] != grid.widths[position] + 1).any()
        or not grid.columns[-1].codes[body].any()
    ):
        return
    numbers = grid.columns[0].texts[grid.columns[0].codes[body]]
    if header[0] and f'\n"{numbers[0]}"'.encode() in content:
        are_row_names = all(map(str.isdigit, numbers)) and len(set(numbers)) == len(body)
    else:
        # Between commas, an unquoted decimal comma in every row would look the same.
        counting = all(number == str(count) for count, number in enumerate(numbers, 1))
        are_row_names = counting and len(body) > 1 and grid.detected["separator"] != "comma"
    if are_row_names:
        del grid.columns[0]
        for column, cell in zip(grid.columns, header, strict=False):
            if cell not in column.texts:
                column.texts = np.append(column.texts, np.array([cell], dtype=object))
            column.codes[position] = np.flatnonzero(column.texts == cell)[0]
        grid.widths[body] -= 1
        grid.detected["row numbers"] = "first column, without a heading"
