"""Tidies the rows under a header: sets aside what is no data, fills labels down, and refuses rows out of line."""

import re
from dataclasses import replace

import numpy as np

from predint_lib.common.arrays import Bools
from predint_lib.common.fixes import Edit
from predint_lib.errors import InputError, Note, counted, listing
from predint_lib.reading.cells import NOT_CALCULATED, UNCALCULATED, is_missing, is_number
from predint_lib.reading.grid import HIDDEN_ROW, PERCENT, STORED, STRUCK, Column
from predint_lib.reading.layout.page import Body

_KEYWORD = r"(?:(?:foot)?notes?|sources?|abbreviations?|legend|comments?|remarks?|quelle|anmerkung(?:en)?|hinweis)"
CAPTION = re.compile(
    rf"{_KEYWORD}\s*:|#\s|[-=_`]{{3,}}$|(?:exported|generated|printed|created) (?:on|by|from|at|with)\b", re.I
)
_MARKED = re.compile(rf"(?:[*†‡§¹²³©]+|//|[(\[]?\w[)\]]|#(?![A-Z/0_]+[!?]?$))\s*\w.*\w|{_KEYWORD}$|.+ = .", re.I)
_PROSE = re.compile(r"\S+\s+\S+\s+\S|.+: .")
_UNIT = re.compile(
    r"[(\[].*[^\d.,].*[)\]]|[-–%]|[kmµμunpfd]?[glL]|[sh]|sec|min|days|weeks|(?![#<>]|[nN]/)\S*/[a-zµμL]+\d?"
)
_DITTO = re.compile(r"""-? ?(?:["“”„〃″»]{1,2}|''|’’|,,) ?-?|ditto|dito|dto\.?|do\.|idem|同上""", re.IGNORECASE)
# The traits that belong to a cell's content, and so are copied with it.
_OWN = np.uint8(STORED | PERCENT)
_KINDS = {"hidden": (HIDDEN_ROW, "hidden"), "struck": (STRUCK, "struck through")}


def set_aside_margins(body: Body) -> None:
    filled = body.grid.filled
    body.put_aside("empty rows", filled[body.rows] == 0)
    body.put_aside("repeated headers", _repeats(body, body.header))
    body.put_aside("units under the header", _units(body, body.header))
    body.put_aside("footnotes", _footnotes(body) | _comments(body, filled[body.rows] == 1))
    if body.grid.detected["format"] == "text" and not body.part.transposed:
        _check_widths(body, body.header)


def _repeats(body: Body, header: int) -> Bools:
    same = np.ones(len(body.rows), bool)
    for name, column in body.columns.items():
        same &= body.codes(name) == column.codes[header]
    return same


def _units(body: Body, header: int) -> Bools:
    below: Bools = body.rows == header + 1
    if below.any():
        cells = {name: column.text(header + 1) for name, column in body.columns.items() if column.codes[header + 1]}
        below &= any(name in body.numeric for name in cells) and all(map(_UNIT.fullmatch, cells.values()))
        if below.any():
            body.part.detected |= {f"unit of {name}": cells[name] for name in body.request.values if name in cells}
    return below


def _comments(body: Body, single: Bools) -> Bools:
    """Lines such as "# second run" between the rows."""
    first = body.grid.columns[0]
    comments = np.zeros(len(body.rows), bool)
    comments[single] = [bool(CAPTION.match(text)) for text in first.texts[first.codes[body.rows[single]]]]
    return comments


def _footnotes(body: Body) -> Bools:
    """Rows after the last one with data, from the first that reads as a remark. A lone "n.d." is not one."""
    start = len(body.rows)
    for index in range(len(body.rows) - 1, 0, -1):
        position = int(body.rows[index])
        cells = [(column, column.text(position)) for column in body.grid.columns if column.codes[position]]
        column, text = cells[0]
        captioned = CAPTION.match(text) and _is_new(column, position)
        if not captioned and _holds_data(body, position, len(cells)):
            break
        after_gap = position - body.rows[index - 1] > 1
        if captioned or (_reads_as_remark(body, text, len(cells), after_gap) and _is_new(column, position)):
            start = index
    return np.arange(len(body.rows)) >= start


def _is_new(column: Column, position: int) -> bool:
    """A label that was used further up is a label, however wordy."""
    return bool((column.codes == column.codes[position]).argmax() == position)


def _holds_data(body: Body, position: int, filled: int) -> bool:
    if body.numeric:
        return any(is_number(body.columns[name].text(position)) for name in body.numeric)
    return filled >= min(2, len(body.columns))


def _reads_as_remark(body: Body, text: str, filled: int, after_gap: bool) -> bool:
    if is_missing(text) or text.startswith(("<", ">")):
        return False
    alone = filled == 1 and len(body.columns) > 1
    if _MARKED.match(text):
        return filled == 1 or after_gap or bool(_PROSE.match(text))
    return (alone or after_gap) if _PROSE.match(text) else (alone and after_gap and " " in text)


def _check_widths(body: Body, header: int) -> None:
    grid = body.grid
    expected, widths = int(grid.widths[header]), grid.widths[body.rows]
    named = max((index + 1 for index, column in enumerate(grid.columns) if column.codes[header]), default=expected)
    spilled = np.zeros(len(body.rows), bool)
    for column in grid.columns[named:]:
        spilled |= column.codes[body.rows] != 0
    too_long = np.flatnonzero(spilled & (widths > expected))
    if len(too_long):
        raise InputError(
            f"{body.place(too_long[:1])} has {widths[too_long[0]]} cells, but the header has "
            f"{expected}. Put quotation marks around any cell that contains the {grid.detected['separator']} "
            "(a decimal comma, say), name the extra column, or set `separator`."
        )
    short = np.flatnonzero(widths < named)
    if grid.ends_mid_line and body.rows[short].tolist() == [len(grid) - 1]:
        raise InputError(
            f"{body.part.name} ends in the middle of row {body.row_number(-1)}, after {widths[-1]} of {named} cells. "
            "Copy or export the file again, or complete the row."
        )
    if len(short) and grid.detected["separator"] == "space":
        raise InputError(
            f"{body.place(short[:1])} has {widths[short[0]]} of {named} cells, and spaces do not show which ones. "
            "Write NA in each empty cell, or save the table with another separator."
        )
    if len(short):
        rows = listing((body.rows[short] + grid.first_row).tolist())
        text = f"{body.part.name} has {counted(len(short), 'row')} with fewer cells than the header ({rows})"
        body.notes.append(Note("short_rows", f"{text}; the last cells were taken as blank."))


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
            if name in declared:
                body.doubt(Note("ditto_marks", text, "Write the first label out."), ditto)
            else:
                fix = (Edit("fill_down", [*declared, name]),)
                body.doubt(Note("ditto_marks", text, "If it means the label above, repeat that.", fix=fix), ditto)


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
            advice = f"If such rows are no data, skip them, which leaves out {counted(int(marked.sum()), 'row')} here."
            fix = (Edit("skip_rows", [*body.options.skip_rows, kind]),)
            body.doubt(Note(f"{kind}_rows", text, advice, fix=fix), marked)


def refuse_uncalculated_labels(body: Body) -> None:
    """Filters pass over a row by its label, so such a cell would never come to light."""
    for name in body.request.labels:
        column = body.columns.get(name)
        if column and UNCALCULATED in column.texts and (rows := column.texts[body.codes(name)] == UNCALCULATED).any():
            raise InputError(f"{body.place(rows)}, column {name!r}: {UNCALCULATED!r} {NOT_CALCULATED}")
