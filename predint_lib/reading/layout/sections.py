"""Headings between blocks of rows, such as Positive control or Females."""

import re
from functools import cache

import numpy as np

from predint_lib.common.fixes import Edit
from predint_lib.common.labels import folded
from predint_lib.errors import InputError, Note, listing
from predint_lib.reading.cells import is_missing, is_number
from predint_lib.reading.grid import Column
from predint_lib.reading.layout.margins import CAPTION
from predint_lib.reading.layout.page import Body, Page, holds_numbers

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
        self.columns = self._telling_columns()
        self.filled = sum(
            (page.grid.columns[index].codes != 0 for index in self.columns), np.zeros(len(page.grid), int)
        )
        # "Sex:" and "Females" in two cells are one heading.
        self.filled -= (self.filled == 2) & page.grid.columns[self.columns[0]].where(lambda text: text[-1:] == ":")
        is_data = self.filled > 1
        is_data[: headers[0] + 1] = is_data[[row for row in (*headers, *self.tops) if row < len(is_data)]] = False
        self.data = np.flatnonzero(is_data)
        self.headings = self._corners() or (self._find() if len(self.data) and (self.filled == 1).any() else {})
        if page.options.sections and not self.headings:
            raise InputError(
                f"{page.title} has no headings between its rows, as `sections` says. "
                "A heading is the only text in its row."
            )

    def _telling_columns(self) -> list[int]:
        """All but the unused columns that are never blank, such as row numbers, which a heading's row has too."""
        grid, used = self.grid, set(map(folded, self.page.request.names))
        below = np.flatnonzero(grid.filled[self.headers[0] + 1 :]) + self.headers[0] + 1
        full = [index for index, column in enumerate(grid.columns) if used and column.codes[below].all()]
        idle = [index for index in full if folded(self.page.header[1][index]) not in used]
        if idle == full and idle:
            # The headings themselves leave no blank in their column.
            idle.remove(min(idle, key=lambda index: holds_numbers(grid.columns[index], below)))
        return [index for index in range(len(grid.columns)) if index not in idle]

    def _find(self) -> dict[int, str]:
        """A lone text may also be a label whose values are missing. Its place or its shape tells them apart."""
        grid, first = self.grid, self.headers[0]
        filled, merged = np.flatnonzero(grid.filled).tolist(), {row for row, _, _ in grid.spans}
        labels_of = cache(self._labels)
        lone, sure = {}, set()
        for at in np.flatnonzero(self.filled[filled] == 1).tolist():
            if not first < (row := filled[at]) < self.data[-1]:
                continue
            cells = [*grid.row(row), ""]
            index = next(index for index in self.columns if cells[index])
            text, after = cells[index : index + 2]
            if text.endswith(":") and after and _DIGITS.sub("9", after) not in labels_of(index + 1)[0]:
                text = after
            labels, shapes = labels_of(index)
            opens = filled[at + 1] in self.tops or row in merged
            opens |= filled[at - 1] in self.headers and _DIGITS.sub("9", text) not in labels
            is_comment = text.startswith("# ")
            is_sure = opens or (shape(text) not in shapes and not is_comment)
            is_value = index > 0 and any(map(is_number, labels)) and any(self.page.header[1][:index])
            if not (is_missing(text) or (CAPTION.match(text) and not is_comment) or (is_value and not opens)):
                lone[row] = text, (index, shape(text))
                sure |= {lone[row][1]} if is_sure else set()
        headings = {row: text for row, (text, kind) in lone.items() if kind in sure}
        # Where each block repeats the header, the first heading stands above the first header.
        above = [row for row in filled if row < min(self.tops)][-1:]
        if above and grid.filled[above[0]] == 1 and min(headings, default=len(grid)) > self.data[0]:
            headings = {above[0]: "".join(grid.row(above[0]))} | headings
        return headings

    def _corners(self) -> dict[int, str]:
        """The first cells of headers that differ in nothing else."""
        rows = {row: self.grid.row(row) for row in self.headers}
        corners = sorted({folded(cells[0]) for cells in rows.values()})
        is_respelt = len(corners) < 2 or corners[1].startswith(corners[0])
        is_alike = len({tuple(cells[1:]) for cells in rows.values()}) == 1
        return {row: cells[0] for row, cells in rows.items()} if is_alike and not is_respelt else {}

    def _labels(self, index: int) -> tuple[set[str], set[str]]:
        """A column's texts in the rows of data, with 9 for any number, and their shapes."""
        column, sample = self.grid.columns[index], self.data[:: max(1, len(self.data) // _SAMPLED_ROWS)]
        texts = column.texts[np.unique(column.codes[sample])]
        return {_DIGITS.sub("9", text) for text in texts}, set(map(shape, texts))

    def _column(self) -> Column:
        """Of headings in a row, the first is the wider. Later ones replace only as many levels as they have."""
        texts, codes, path, run = [""], np.zeros(len(self.grid), np.int32), list[str](), list[str]()
        for row, text in self.headings.items():
            run.append(text.strip(" :#*"))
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
            advice = "If they are different things, make the headings a column, and give each block its own limits."
            fix = body.request.fix(Edit("sections", "section"), apart="section")
            body.doubt(Note("section_headings", f"{text} were pooled.", advice, fix=fix))
