"""Reads SAS transport files, the form in which CDISC SEND data comes."""

import io
from itertools import chain

import pyreadstat

from predint_lib.errors import InputError
from predint_lib.reading.cells.stored import stored_text
from predint_lib.reading.formats.encoding import WESTERN
from predint_lib.reading.grid import Grid, build_grid
from predint_lib.reading.options import ReadOptions

_RECORD_BYTES = 80


def read_transport(content: bytes, name: str, options: ReadOptions) -> Grid:
    damaged = f"{name} is a damaged or incomplete SAS transport file"
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError(f"{name} holds several SAS data sets. Export the one you need to a file of its own.")
    for encoding in [options.encoding] if options.encoding else ["utf-8", WESTERN]:
        try:
            columns, facts = pyreadstat.read_xport(io.BytesIO(content), encoding=encoding, output_format="dict")
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
            reason = error
            continue
        if _ends_mid_observation(content, sum(facts.variable_storage_width.values())):
            raise InputError(f"{damaged}. Export or copy it again.")
        grid = build_grid(chain([list(columns)], zip(*columns.values(), strict=True)), name, stored_text)
        # Viewers number the observations from 1 and give the names no row.
        grid.first_row = 0
        grid.detected = {"format": "SAS transport", "encoding": encoding}
        return grid
    raise InputError(f"{damaged} ({reason}). Export it again or, if its text is at fault, set `encoding`.")


def _ends_mid_observation(content: bytes, width: int) -> bool:
    """A whole file has only blanks, which fill the last record, after its last observation."""
    start = content.find(b"HEADER RECORD*******OBS") + _RECORD_BYTES
    rest = content[len(content) - (len(content) - start) % max(1, width) :]
    return bool(len(content) % _RECORD_BYTES or rest.strip(b" \0"))
