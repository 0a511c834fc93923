"""Reads the formats that store typed records under column names: SAS, Parquet and SQLite."""

import codecs
import io
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from predint_lib.common import capacity
from predint_lib.common.arrays import Ints
from predint_lib.errors import InputError
from predint_lib.reading.cells import SAS_DAY_ZERO
from predint_lib.reading.formats import refusing_damage
from predint_lib.reading.formats.encoding import WESTERN, is_utf8
from predint_lib.reading.grid import Column, Grid, Sheet, check_cells, grid_of_columns, grid_of_records
from predint_lib.reading.options import ReadOptions

_RECORD_BYTES = 80
_Coded = dict[str, tuple[Ints, list[Any]]]
"""For each column, a code for each row (-1 where it is missing) and the distinct values."""
_LISTED = (
    r"SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"
)
_STEPS_PER_CHECK = 100_000


def read_transport(content: bytes, name: str, options: ReadOptions, *_: object) -> list[Sheet]:
    """A transport file does not name its encoding.

    Its texts are taken byte for byte and decoded here, since ReadStat drops a last byte that could start a character.
    """
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError(f"{name} holds several SAS data sets. Export the one you need to a file of its own.")
    columns, facts = _read_sas("read_xport", content, name, "SAS transport", "iso-8859-1")
    widths = facts.variable_storage_width
    if _ends_mid_observation(content, sum(widths.values())):
        raise InputError(f"{name} is a damaged or incomplete SAS transport file. Export or copy it again.")
    foreign = [text.encode("latin-1") for _, values in columns.values() for text in values if _is_foreign(text)]
    is_western = bool(foreign) and not any(map(is_utf8, foreign))
    encoding = options.encoding or (WESTERN if is_western else "utf-8")
    for title in columns if foreign else ():
        values = columns[title][1]
        try:
            values[:] = [
                _decoded(text.encode("latin-1"), encoding, widths[title], options) if _is_foreign(text) else text
                for text in values
            ]
        except UnicodeDecodeError:
            raise InputError(
                f"{name}, column {title!r}, is not valid {encoding} text. Set `encoding` to the one it was saved in."
            ) from None
    return _sas_sheets(columns, name, {"format": "SAS transport", "encoding": encoding})


def _is_foreign(value: object) -> bool:
    return isinstance(value, str) and not value.isascii()


def _decoded(text: bytes, encoding: str, width: int, options: ReadOptions) -> str:
    """SAS cuts a long text at the column's width in bytes, also in the middle of a character."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(text, final=len(text) < width)
    except UnicodeDecodeError:
        return text.decode(options.encoding or WESTERN)


def read_data_set(content: bytes, name: str, options: ReadOptions, *_: object) -> list[Sheet]:
    """A data set names its own encoding."""
    columns, facts = _read_sas("read_sas7bdat", content, name, "sas7bdat", options.encoding)
    return _sas_sheets(columns, name, {"format": "sas7bdat", "encoding": options.encoding or facts.file_encoding})


def _read_sas(reader: str, content: bytes, name: str, kind: str, encoding: str | None) -> tuple[_Coded, Any]:
    import pyreadstat

    try:
        columns, facts = getattr(pyreadstat, reader)(io.BytesIO(content), encoding=encoding, output_format="dict")
    except MemoryError:
        raise
    except Exception as error:  # not every version of pyreadstat exports its errors
        raise InputError(
            f"{name} is a damaged or incomplete {kind} file ({error}). "
            "Export it again or, if its text is at fault, set `encoding`."
        ) from None
    coded = {title: pd.factorize(np.asarray(values, object)) for title, values in columns.items()}
    return {title: (codes, values.tolist()) for title, (codes, values) in coded.items()}, facts


def _sas_sheets(columns: _Coded, name: str, detected: dict[str, str]) -> list[Sheet]:
    rows = max((len(codes) for codes, _ in columns.values()), default=0)
    check_cells(rows, len(columns), name)
    grid = grid_of_columns(((title, Column.of_values(*each)) for title, each in columns.items()), rows, detected)
    grid.first_row, grid.day_zero = 0, SAS_DAY_ZERO
    return [Sheet(lambda: grid)]


def _ends_mid_observation(content: bytes, width: int) -> bool:
    """A whole file has only blanks, which fill the last record, after its last observation."""
    start = content.find(b"HEADER RECORD*******OBS") + _RECORD_BYTES
    rest = content[len(content) - (len(content) - start) % max(1, width) :]
    return bool(len(content) % _RECORD_BYTES or rest.strip(b" \0"))


def read_parquet(content: bytes, name: str, *_: object) -> list[Sheet]:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError(f"{name} is a Parquet file. To read those, run: pip install 'predint-lib[parquet]'") from None
    with refusing_damage(name, "a Parquet file"):
        file = ParquetFile(io.BytesIO(content))
        check_cells(file.metadata.num_rows, file.metadata.num_columns, name)
        grid = grid_of_records(file.schema_arrow.names, _parquet_records(file), name, {"format": "Parquet"})
    return [Sheet(lambda: grid)]


def _parquet_records(file: Any) -> Iterator[tuple[object, ...]]:
    for batch in file.iter_batches():
        # By way of its shortest text, a single-precision 41.2 stays 41.2.
        columns = [each.cast("string").cast("double") if each.type == "float" else each for each in batch.columns]
        yield from zip(*(column.to_pylist() for column in columns), strict=True)


def read_sqlite(content: bytes, name: str, *_: object) -> list[Sheet]:
    """The tables and views, from a copy in memory. No text from the config enters a query."""
    with _database(content, name) as database:
        return [Sheet(partial(_sqlite_grid, content, name, title), title) for title, _ in database.execute(_LISTED)]


def _sqlite_grid(content: bytes, name: str, title: str) -> Grid:
    with _database(content, f"{name}, table {title!r},") as database:
        rows = database.execute('SELECT * FROM "{}"'.format(title.replace('"', '""')))
        return grid_of_records([each[0] for each in rows.description], rows, name, {"format": "SQLite", "table": title})


@contextmanager
def _database(content: bytes, name: str) -> Iterator[sqlite3.Connection]:
    checks = count()
    with closing(sqlite3.connect(":memory:")) as database:
        try:
            # Bytes 18 and 19 may ask for a write-ahead log, which a database in memory cannot have.
            database.deserialize(content[:18] + b"\x01\x01" + content[20:])
            database.executescript("PRAGMA query_only = ON; PRAGMA trusted_schema = OFF")
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, capacity.FILE_BYTES)
            # A view may never end.
            database.set_progress_handler(
                lambda: next(checks) * _STEPS_PER_CHECK > capacity.SQL_STEPS, _STEPS_PER_CHECK
            )
            yield database
        except (sqlite3.Error, UnicodeError) as error:
            raise InputError(
                f"{name} cannot be read from SQLite: it is damaged, or a view that fails or takes too long ({error}). "
                "Choose another with `table`, or export it as CSV."
            ) from None
