"""Columns without a header. One of words is kept, as "column C"; one of numbers beside the values is a warning."""

import numpy as np

from predint_lib.common.fixes import setting
from predint_lib.errors import Note, listing
from predint_lib.reading.cells.numbers import is_missing, is_number
from predint_lib.reading.layout.body import Body, holds_numbers
from predint_lib.reading.layout.upper import upper_headers_advice


def sort_unnamed_columns(body: Body) -> None:
    beside: dict[str, list[str]] = {}
    values = {id(body.columns[name]): name for name in body.request.values if name in body.columns}
    owners = {index: values[id(column)] for index, column in enumerate(body.grid.columns) if id(column) in values}
    for name, index in body.unnamed.items():
        column = body.grid.columns[index]
        filled = np.count_nonzero(column.codes[body.rows])
        if not holds_numbers(column, body.rows):
            body.columns |= {name: column} if filled and name not in body.columns else {}
        elif index - 1 in owners and (2 * filled > len(body.rows) or _is_under_merged_header(body, index)):
            owners[index] = owners[index - 1]
            beside.setdefault(owners[index], []).append(name)
    for owner, names in beside.items():
        text = f"{body.part.name} has numbers without a header of their own beside {owner!r}, which were not read"
        text += f": {listing(names)}."
        first = {index: body.grid.columns[index].text(body.rows[0]) for index in sorted(owners)}
        lower = [cell for index, cell in first.items() if owners[index] == owner]
        if all(cell and not is_number(cell) and not is_missing(cell) for cell in lower):
            text, advice = f"{text} The header seems to have a second row.", upper_headers_advice(lower)
        else:
            lines = setting("replicates", [owner, *names])
            advice = f"If they are replicates, set {lines} and call the values `value`. If not, give them a header."
        body.doubt(Note("unnamed_columns", text, advice))


def _is_under_merged_header(body: Body, index: int) -> bool:
    return any(row == body.header and left < index <= right for row, left, right in body.grid.spans)
