"""Labels that are written once, with blanks or ditto marks under them."""

import re
from dataclasses import replace

import numpy as np

from predint_lib.common.fixes import setting
from predint_lib.errors import Note
from predint_lib.reading.grid import PERCENT, STORED
from predint_lib.reading.layout.body import Body

_DITTO = re.compile(r"""-? ?(?:["“”„〃″»]{1,2}|''|’’|,,) ?-?|ditto|dito|dto\.?|do\.|idem|同上""", re.IGNORECASE)
# The traits that belong to a cell's content, and so are copied with it.
_OWN = np.uint8(STORED | PERCENT)


def is_ditto(text: str) -> bool:
    return len(text) < 6 and bool(_DITTO.fullmatch(text))


def fill_down(body: Body) -> None:
    declared = body.options.fill_down
    for name in (name for name in dict.fromkeys([*declared, *body.request.labels]) if name in body.columns):
        column = body.columns[name]
        ditto = column.where(is_ditto)[body.rows]
        if name in declared:
            repeats = ditto | (body.codes(name) == 0)
            above = body.rows[np.maximum.accumulate(np.where(repeats, 0, np.arange(len(repeats))))]
            codes, traits = column.codes.copy(), column.traits.copy()
            codes[body.rows], traits[body.rows] = codes[above], traits[body.rows] & ~_OWN | traits[above] & _OWN
            body.columns[name] = replace(column, codes=codes, traits=traits, merged=[])
            ditto &= np.logical_and.accumulate(repeats)
        if ditto.any():
            text = f"{body.place(ditto)}, column {name!r}: a ditto mark was taken for a label of its own."
            remedy = f"To repeat the label above, set {setting('fill_down', [*declared, name])}."
            body.doubt(Note("ditto_marks", text, "Write the first label out." if name in declared else remedy), ditto)
