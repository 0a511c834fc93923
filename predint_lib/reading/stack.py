"""Puts tables end to end, matching their columns by name."""

from collections.abc import Iterable

import numpy as np

from predint_lib.errors import InputError, suggestion
from predint_lib.labels import folded
from predint_lib.reading.grid import Column, check_cells
from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.table import KEYS_PER_PART, Doubt, Table


def stack(tables: Iterable[Table], name: str, options: ReadOptions, request: ColumnRequest) -> Table:
    whole = Table(name, np.zeros(0, np.int64), {}, [], options=options, request=request)
    pieces: dict[str, dict[int, Column]] = {}
    keys, spellings, rows = [], {}, 0
    for number, table in enumerate(tables):
        shift = len(whole.parts) * KEYS_PER_PART
        keys.append(table.keys.astype(np.int64) + shift)
        whole.parts += table.parts
        whole.made |= table.made
        whole.notes += table.notes
        whole.doubts += [Doubt(note, own.astype(np.int64) + shift) for note, own in table.doubts]
        for reason, own in table.set_aside.items():
            whole.set_aside.setdefault(reason, []).extend(key + shift for key in own)
        for own_name, column in table.columns.items():
            known = spellings.setdefault(folded(own_name), own_name)
            is_apart = known in table.columns or own_name in request.names or own_name in pieces
            pieces.setdefault(own_name if is_apart else known, {})[number] = column
        check_cells(rows := rows + len(table.keys), len(pieces), name)
    if not rows:
        raise InputError(f"{name} has no rows of data under its column names.")
    whole.keys = np.concatenate(keys)
    for column in (column for column in request.names if column in pieces):
        for number, own in enumerate(keys):
            if len(own) and number not in pieces[column]:
                hint = suggestion(column, [other for other in pieces if number in pieces[other]])
                part = whole.parts[own[0] // KEYS_PER_PART]
                raise InputError(f"{part.name} has no column {column!r}, which the rest of {name} has. {hint}")
    for column in list(pieces):
        found = pieces.pop(column)
        whole.columns[column] = Column.joined(
            [found.get(number) or Column.filled("", len(own)) for number, own in enumerate(keys)]
        )
    return whole
