"""Reads SAS transport files, the form in which CDISC SEND data comes."""

import io
from itertools import chain

import pyreadstat

from predint_lib.errors import InputError
from predint_lib.tables.encoding import WESTERN
from predint_lib.tables.grid import Grid, build_grid
from predint_lib.tables.options import ReadOptions
from predint_lib.tables.stored import stored_text

_RECORD_BYTES = 80


def read_transport(content: bytes, name: str, options: ReadOptions) -> Grid:
    damaged = f"{name} is a damaged or incomplete SAS transport file"
    if len(content) % _RECORD_BYTES:
        raise InputError(f"{damaged}. Export or copy it again.")
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError(f"{name} holds several SAS data sets. Export the one you need to a file of its own.")
    for encoding in [options.encoding] if options.encoding else ["utf-8", WESTERN]:
        try:
            columns, _ = pyreadstat.read_xport(io.BytesIO(content), encoding=encoding, output_format="dict")
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
            reason = error
            continue
        grid = build_grid(chain([list(columns)], zip(*columns.values(), strict=True)), name, stored_text)
        # Viewers number the observations from 1 and give the names no row.
        grid.first_row = 0
        grid.detected = {"format": "SAS transport", "encoding": encoding}
        return grid
    raise InputError(f"{damaged} ({reason}). Export it again or, if its text is at fault, set `encoding`.")
