"""Headings between blocks of rows, such as Positive control or Females."""

import re

import numpy as np

from predint_lib.errors import InputError, Note, listing
from predint_lib.reading.cells.numbers import is_missing, is_number
from predint_lib.reading.grid import Column
from predint_lib.reading.layout.body import Body
from predint_lib.reading.layout.margins import CAPTION
from predint_lib.reading.layout.page import Page
from predint_lib.snippets import setting

_SAMPLED_ROWS = 500
_DIGITS = re.compile(r"\d+")


def shape(text: str) -> str:
    """S05 and AB123 have one shape, which Females and Study 12 do not."""
    return _DIGITS.sub("9", re.sub(r"[^\W\d]+", "a", text))


class Sections:
    """Finds a sheet's headings. With `sections` they become a column; without it, they are a warning."""

    def __init__(self, page: Page, headers: list[int]) -> None:
        self.page, self.grid, self.headers = page, page.grid, headers
        self.tops = {header - len(page.options.upper_headers) for header in headers}
        is_data = page.grid.filled > 1
        is_data[: headers[0] + 1] = is_data[[row for row in (*headers, *self.tops) if row < len(is_data)]] = False
        self.data = np.flatnonzero(is_data)
        self.headings = self._find() if len(self.data) and (page.grid.filled == 1).any() else {}
        if page.options.sections and not self.headings:
            raise InputError(
                f"{page.title} has no headings between its rows, as `sections` says. "
                "A heading is the only text in its row."
            )

    def _find(self) -> dict[int, str]:
        """A lone text may also be a label whose values are missing. Its place or its shape tells them apart."""
        grid, data, tops, first = self.grid, self.data, self.tops, self.headers[0]
        filled = np.flatnonzero(grid.filled).tolist()
        lone, sure, usual, sample = {}, set(), {}, data[:: max(1, len(data) // _SAMPLED_ROWS)]
        merged = {row for row, _, _ in grid.spans}
        for at in np.flatnonzero(grid.filled[filled] == 1).tolist():
            row = filled[at]
            if not first < row < data[-1]:
                continue
            index, text = next((index, cell) for index, cell in enumerate(grid.row(row)) if cell)
            column = grid.columns[index]
            if index not in usual:
                labels = column.texts[np.unique(column.codes[sample])]
                usual[index] = {*map(shape, labels), *(_DIGITS.sub("9", label) for label in labels)}
            is_next_code = bool(_DIGITS.search(text)) and _DIGITS.sub("9", text) in usual[index]
            opens = (filled[at - 1] in self.headers and not is_next_code) or filled[at + 1] in tops or row in merged
            is_odd = shape(text) not in usual[index]
            is_stray = index > 0 and "9" in usual[index] and not opens and any(self.page.header[1][:index])
            if not (is_missing(text) or CAPTION.match(text) or is_stray or (is_number(text) and not (opens or is_odd))):
                lone[row] = text, (index, shape(text))
                sure |= {lone[row][1]} if opens or is_odd else set()
        headings = {row: text for row, (text, kind) in lone.items() if kind in sure}
        # Where each block repeats the header, the first heading stands above the first header.
        above = [row for row in filled if row < min(tops)][-1:]
        if above and grid.filled[above[0]] == 1 and min(headings, default=len(grid)) > data[0]:
            headings = {above[0]: "".join(grid.row(above[0]))} | headings
        return headings

    def _column(self) -> Column:
        """Of headings in a row, the first is the wider. Later ones replace only as many levels as they have."""
        texts, codes, path, run = [""], np.zeros(len(self.grid), np.int32), list[str](), list[str]()
        for row, text in self.headings.items():
            run.append(text.rstrip(" :"))
            if row + 1 not in self.headings:
                path, run = path[: -len(run)] + run, []
                codes[row] = len(texts)
                texts.append(" / ".join(path))
        return Column.coded(texts, np.maximum.accumulate(codes), np.zeros(len(self.grid), np.uint8))

    def apply(self, body: Body) -> None:
        if name := self.page.options.sections:
            body.made[name] = self._column()
            body.put_aside("headings", np.isin(body.rows, list(self.headings)))
        elif self.headings and len(np.unique((column := self._column()).codes[self.data])) > 1:
            rows = body.part.rows_text([row + self.grid.first_row for row in self.headings])
            text = (
                f"{body.part.name}, {rows}: the blocks under the headings {listing(list(map(repr, column.texts[1:])))}"
            )
            advice = (
                f"Set {setting('sections', 'section')} to make them a column. Then keep them apart with "
                f"{setting('by', ['section'])}, or choose among them with `where`."
            )
            body.doubt(Note("section_headings", f"{text} were pooled.", advice))
