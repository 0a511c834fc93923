"""Reads the tables and views of an SQLite file, from a copy in memory. No text from the config enters a query."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import count

from predint_lib.common import capacity
from predint_lib.errors import InputError
from predint_lib.reading.grid import Grid, Sheet, grid_of_records

_LISTED = (
    r"SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"
)
_STEPS_PER_CHECK = 100_000


def read(content: bytes, name: str, *_: object) -> list[Sheet]:
    with _opened(content, name) as database:
        return [Sheet(partial(_grid, content, name, title), title) for title, _ in database.execute(_LISTED)]


def _grid(content: bytes, name: str, title: str) -> Grid:
    with _opened(content, f"{name}, table {title!r},") as database:
        rows = database.execute('SELECT * FROM "{}"'.format(title.replace('"', '""')))
        return grid_of_records([each[0] for each in rows.description], rows, name, {"format": "SQLite", "table": title})


@contextmanager
def _opened(content: bytes, name: str) -> Iterator[sqlite3.Connection]:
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
