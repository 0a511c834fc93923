"""From the bytes of a file to its tables: unpack, choose the sheets, find the blocks, and sort their rows."""

from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath

import pandas as pd

from predint_lib.errors import InputError
from predint_lib.reading.duplicates import settle_duplicates
from predint_lib.reading.files import SkipList, check_file_size
from predint_lib.reading.formats import format_of
from predint_lib.reading.grid import Sheet, grid_of_frame
from predint_lib.reading.layout.blocks import find_blocks, sort_unnamed_columns
from predint_lib.reading.layout.margins import (
    fill_down,
    refuse_uncalculated_labels,
    set_aside_margins,
    set_aside_marked,
)
from predint_lib.reading.layout.page import Body
from predint_lib.reading.layout.sheets import choose_sheets
from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.summaries import set_aside_summaries, warn_of_summaries
from predint_lib.reading.table import Table, stack

_MOST_WRAPPINGS = 2


def unpacked(
    content: bytes, name: str, label: str = "", skip: SkipList | None = None, wrappings: int = 0
) -> Iterator[tuple[str, bytes, str]]:
    """The name, the bytes and the label of the file itself, or of each file that is packed in it."""
    check_file_size(name, len(content))
    kind = format_of(content, name)
    if not kind.packed:
        yield name, content, label
    elif wrappings == _MOST_WRAPPINGS:
        raise InputError(f"{name} is {kind.name} inside other archives. Unpack it.")
    else:
        for member, inner in kind.files(content, name):
            inner_name, inner_label = ("/".join(filter(None, [outer, member])) for outer in (name, label))
            if not (member and skip and skip.skips(inner_name, name)):
                yield from unpacked(inner, inner_name, inner_label, skip, wrappings + 1)


def read_tables(
    content: bytes,
    name: str,
    options: ReadOptions,
    request: ColumnRequest,
    label: str = "",
    skip: SkipList | None = None,
) -> Iterator[Table]:
    """A table for each block of each chosen sheet. `label` tells the file from the others of its source."""
    for file, own, own_label in unpacked(content, name, label, skip):
        kind = format_of(own, file)
        for page in choose_sheets(kind.sheets(own, file, options, request), kind.key, file, options, request):
            if own_label or "file" in request.wanted:
                page.labels["file"] = own_label or PurePosixPath(file).name
            yield from map(_sorted, find_blocks(page))


def frame_tables(frame: pd.DataFrame, name: str, options: ReadOptions, request: ColumnRequest) -> Iterator[Table]:
    for page in choose_sheets([Sheet(lambda: grid_of_frame(frame, name))], "sheet", name, options, request):
        yield from map(_sorted, find_blocks(page))


def whole_table(tables: Iterable[Table], name: str, options: ReadOptions, request: ColumnRequest) -> Table:
    """The tables end to end, with the checks that only all rows together allow."""
    table = settle_duplicates(stack(tables, name, options, request))
    warn_of_summaries(table)
    return table


def _sorted(body: Body) -> Table:
    set_aside_margins(body)
    sort_unnamed_columns(body)
    set_aside_summaries(body)
    fill_down(body)
    set_aside_marked(body)
    refuse_uncalculated_labels(body)
    return body.table()
