"""Reads SAS data sets, and transport files, the form in which CDISC SEND data comes."""

import io
from collections.abc import Callable
from typing import Any

import pyreadstat

from predint_lib.errors import InputError
from predint_lib.reading.formats.encoding import WESTERN
from predint_lib.reading.grid import Sheet, grid_of_records
from predint_lib.reading.options import ReadOptions

_RECORD_BYTES = 80


def read_transport(content: bytes, name: str, options: ReadOptions, *_: object) -> list[Sheet]:
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError(f"{name} holds several SAS data sets. Export the one you need to a file of its own.")
    encodings = [options.encoding] if options.encoding else ["utf-8", WESTERN]
    sheets, facts = _read(pyreadstat.read_xport, content, name, "SAS transport", encodings)
    if _ends_mid_observation(content, sum(facts.variable_storage_width.values())):
        raise InputError(f"{name} is a damaged or incomplete SAS transport file. Export or copy it again.")
    return sheets


def read_data_set(content: bytes, name: str, options: ReadOptions, *_: object) -> list[Sheet]:
    """A data set names its own encoding."""
    return _read(pyreadstat.read_sas7bdat, content, name, "sas7bdat", [options.encoding])[0]


def _read(read: Callable[..., Any], content: bytes, name: str, kind: str, encodings: list[Any]) -> tuple[Any, Any]:
    for encoding in encodings:
        try:
            columns, facts = read(io.BytesIO(content), encoding=encoding, output_format="dict")
            break
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
            reason = error
    else:
        raise InputError(
            f"{name} is a damaged or incomplete {kind} file ({reason}). "
            "Export it again or, if its text is at fault, set `encoding`."
        )
    detected = {"format": kind, "encoding": encoding or facts.file_encoding}
    grid = grid_of_records(list(columns), zip(*columns.values(), strict=True), name, detected)
    return [Sheet(lambda: grid)], facts


def _ends_mid_observation(content: bytes, width: int) -> bool:
    """A whole file has only blanks, which fill the last record, after its last observation."""
    start = content.find(b"HEADER RECORD*******OBS") + _RECORD_BYTES
    rest = content[len(content) - (len(content) - start) % max(1, width) :]
    return bool(len(content) % _RECORD_BYTES or rest.strip(b" \0"))
