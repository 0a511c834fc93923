"""Rows that a workbook hides or strikes through."""

from dataclasses import replace

import numpy as np

from predint_lib.common.fixes import setting
from predint_lib.errors import Note
from predint_lib.reading.grid import HIDDEN_ROW, STRUCK
from predint_lib.reading.layout.body import Body

_KINDS = {"hidden": (HIDDEN_ROW, "hidden"), "struck": (STRUCK, "struck through")}


def set_aside_marked(body: Body) -> None:
    """A row is struck through if any cell is that the study reads."""
    read = [body.columns[name] for name in body.request.names if name in body.columns] or body.columns.values()
    traits = np.bitwise_or.reduce([column.traits * (column.codes != 0) for column in read])
    for kind, (trait, words) in _KINDS.items():
        marked = traits[body.rows] & trait > 0
        if marked.any() and kind in body.options.skip_rows:
            # A label that is merged down from such a row still holds for the others.
            for name in body.columns.keys() & set(body.request.labels):
                body.columns[name] = replace(body.columns[name], codes=body.columns[name].unmerged())
            body.put_aside(f"{words} rows", marked)
        elif marked.any():
            text = f"{body.place(marked)}: {words} in the workbook, but used."
            advice = f"To leave such rows out, set {setting('skip_rows', [*body.options.skip_rows, kind])}."
            body.doubt(Note(f"{kind}_rows", text, advice), marked)
