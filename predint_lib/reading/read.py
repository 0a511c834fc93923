"""From the bytes of a file to a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from predint_lib.errors import InputError
from predint_lib.reading.formats.delimited import read_delimited
from predint_lib.reading.grid import Grid
from predint_lib.reading.layout.body import Body
from predint_lib.reading.layout.header import Request, find_header, name_columns
from predint_lib.reading.layout.margins import set_aside_margins
from predint_lib.reading.layout.summaries import set_aside_summaries
from predint_lib.reading.options import ReadOptions
from predint_lib.reading.size import check_file_size
from predint_lib.reading.table import Table

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_TRANSPORT_SIGNATURE = b"HEADER RECORD*******LIB"


def read_table(
    content: bytes,
    name: str,
    options: ReadOptions,
    wanted: Sequence[str],
    labels: Sequence[str] = (),
    optional: Sequence[str] = (),
) -> Table:
    """Reads the table that has the `wanted` columns, and perhaps the `optional` ones. `labels` are among them."""
    request = Request(wanted, optional, labels)
    grid = _read_grid(content, name, options, request)
    position, header, _ = find_header(grid, request)
    if not any(column.codes.any() for column in grid.columns):
        raise InputError(f"{name} is empty. It needs a row of column names and, under it, the data.")
    if "sheet" in grid.detected:
        place, remedy = f"{name} (sheet {grid.detected['sheet']!r})", "If the table is on another sheet, set `sheet`."
    else:
        place, remedy = name, "If the names look garbled or run together, set `encoding` or `separator`."
    indices = name_columns(header, request, place, remedy if "SAS" not in grid.detected["format"] else "")
    if not indices:
        raise InputError(f"{place} has no row of column names. Add one above the data.")
    if grid.first_row:
        grid.detected["header row"] = str(position + grid.first_row)

    columns = {column: grid.columns[index] for column, index in indices.items()}
    body = Body(name, grid, columns, request, np.arange(position + 1, len(grid)))
    set_aside_margins(body, position)
    set_aside_summaries(body)
    if not len(body.rows):
        raise InputError(f"{place} has no rows of data under its column names.")

    measures = body.measures
    for source in columns.values():
        source.keep_rows(body.rows)
    cells = pd.DataFrame(
        {column: source.categorical(source.codes) for column, source in columns.items()},
        index=pd.Index(body.rows + grid.first_row),
        copy=False,
    )
    return Table(name, cells, grid.detected, body.set_aside, grid.notes, columns, options, measures)


def _read_grid(content: bytes, name: str, options: ReadOptions, request: Request) -> Grid:
    check_file_size(name, len(content))
    if content.startswith(_WORKBOOK_SIGNATURES):
        from predint_lib.reading.formats.workbook import read_workbook

        return read_workbook(content, name, options.sheet, request)
    if content.startswith(_TRANSPORT_SIGNATURE):
        from predint_lib.reading.formats.transport import read_transport

        return read_transport(content, name, options)
    return read_delimited(content, name, options, request)
