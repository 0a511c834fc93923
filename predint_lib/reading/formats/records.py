"""Reads the formats that store typed records under column names: SAS, Parquet and SQLite."""

import io
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import count
from typing import Any

from predint_lib.common import capacity
from predint_lib.errors import InputError
from predint_lib.reading.formats import refusing_damage
from predint_lib.reading.formats.encoding import WESTERN
from predint_lib.reading.grid import Grid, Sheet, check_cells, grid_of_records
from predint_lib.reading.options import ReadOptions

_RECORD_BYTES = 80
_LISTED = (
    r"SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"
)
_STEPS_PER_CHECK = 100_000


def read_transport(content: bytes, name: str, options: ReadOptions, *_: object) -> list[Sheet]:
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError(f"{name} holds several SAS data sets. Export the one you need to a file of its own.")
    encodings = [options.encoding] if options.encoding else ["utf-8", WESTERN]
    sheets, facts = _read_sas("read_xport", content, name, "SAS transport", encodings)
    if _ends_mid_observation(content, sum(facts.variable_storage_width.values())):
        raise InputError(f"{name} is a damaged or incomplete SAS transport file. Export or copy it again.")
    return sheets


def read_data_set(content: bytes, name: str, options: ReadOptions, *_: object) -> list[Sheet]:
    """A data set names its own encoding."""
    return _read_sas("read_sas7bdat", content, name, "sas7bdat", [options.encoding])[0]


def _read_sas(reader: str, content: bytes, name: str, kind: str, encodings: list[Any]) -> tuple[Any, Any]:
    import pyreadstat

    read = getattr(pyreadstat, reader)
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
