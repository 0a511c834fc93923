"""Finds the rows that summarise other rows.

The evidence is a row's label, its place and its numbers. A row is set aside only if its label is a word such as Total
and its place or its numbers agree. Any lesser evidence, such as numbers alone, is a warning.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from predint_lib.common.arrays import Bools, Ints
from predint_lib.common.fixes import Edit
from predint_lib.common.vocabulary import COMPOUND_SUMMARY, MEAN, MINOR_SUMMARY, SUM, SUMMARY
from predint_lib.errors import InputError, Note, counted, listing
from predint_lib.reading.arithmetic import Derivations, Figures
from predint_lib.reading.cells import is_number, read_number
from predint_lib.reading.layout.page import Body
from predint_lib.reading.table import Table
from predint_lib.reading.texts import Doubt

_ANY = re.compile("|".join(kind.pattern for kind in (SUMMARY, MINOR_SUMMARY, COMPOUND_SUMMARY)), re.I)
# So many rows of one label are recalculated, and a closing block of summaries has no more.
_CHECKED_ROWS = 20
# Totals by sex or dose fill at most so many rows in a run; more are a test that is the sum of others.
_GROUPED_TOTALS = 10


@dataclass(frozen=True)
class _Suspect:
    """The rows in which one column has one summary-like text, counted among the rows of the body."""

    column: str
    text: str
    rows: Ints

    @property
    def is_minor(self) -> bool:
        return bool(MINOR_SUMMARY.fullmatch(self.text))

    @property
    def fills_runs(self) -> bool:
        """A label often fills neighbouring rows; a summary seldom does."""
        return bool(2 * np.count_nonzero(np.diff(self.rows) == 1) >= len(self.rows))


def set_aside_summaries(body: Body) -> None:
    suspects = list(_suspects(body)) if len(body.rows) else []
    if suspects:
        body.put_aside("total or mean rows", _Judge(body, suspects).summaries())
    _refuse_unlabelled_summary(body)


def _suspects(body: Body) -> Iterator[_Suspect]:
    for name, column in body.columns.items():
        # Sparing numbers and codes such as S-0042 the pattern saves most of the time in a large file.
        matching = [(" " in text or not text[-1:].isdigit()) and bool(_ANY.fullmatch(text)) for text in column.texts]
        codes = body.codes(name)
        rows = np.flatnonzero(np.array(matching)[codes])
        rows = rows[np.argsort(codes[rows], kind="stable")]
        for group in np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1) if len(rows) else []:
            yield _Suspect(name, column.texts[codes[group[0]]], group)


class _Judge:
    """Weighs where a suspect stands, what else its row holds, and whether its numbers follow from the rows above."""

    def __init__(self, body: Body, suspects: list[_Suspect]) -> None:
        self.body = body
        self.suspects = suspects
        self.codes = {name: column.codes[body.rows] for name, column in body.columns.items()}
        self.figures = cache(lambda name: Figures(body.columns[name], body.rows))
        self.ordinary = np.ones(len(body.rows), bool)
        for suspect in suspects:
            self.ordinary[suspect.rows] &= suspect.fills_runs
        self.data_rows = np.flatnonzero(self.ordinary)
        self.breaks = np.flatnonzero(~self.ordinary)
        self.label_columns = _label_columns(body, self.data_rows)

    def summaries(self) -> Bools:
        found = np.zeros(len(self.body.rows), bool)
        for suspect in self.suspects:
            if SUMMARY.fullmatch(suspect.text):
                found[self._summary_rows(suspect)] = True
            elif not suspect.is_minor and self._is_compound_summary(suspect):
                found[suspect.rows] = True
        # SD, Min and the like count only in the company of a total or mean, each perhaps by way of the last.
        minor = [suspect for suspect in self.suspects if suspect.is_minor]
        for suspect in minor:
            if re.match("min|max", suspect.text, re.I) and suspect.rows[0] >= self._end_of_data:
                found[suspect.rows] |= self._is_derived(suspect, 3)
        while joining := [suspect for suspect in minor if self._joins(suspect, found)]:
            for suspect in joining:
                found[suspect.rows] = True
        for suspect in minor:
            if suspect.rows[-1] >= self._end_of_data:
                found[suspect.rows[self._lack_labels(suspect) & (suspect.rows >= self._end_of_data)]] = True
        self._warn_of_rows_under_a_closing_summary(found)
        return found

    def _warn_of_rows_under_a_closing_summary(self, found: Bools) -> None:
        summaries = np.flatnonzero(found)
        if not len(summaries) or not summaries[0] or len(found) - summaries[0] > min(2 * summaries[0], _CHECKED_ROWS):
            return
        under = np.flatnonzero(~found[summaries[0] :]) + summaries[0]
        if len(under) and not found[-1] and under[0] > summaries[-1]:
            text = f"{self.body.place(under)}: the table goes on under its total or mean; this was kept as data."
            self._doubt(text, self.label_columns[0] if self.label_columns else next(iter(self.codes)), under)

    @property
    def _end_of_data(self) -> int:
        return int(self.data_rows[-1]) + 1 if len(self.data_rows) else len(self.body.rows)

    def _summary_rows(self, suspect: _Suspect) -> Ints:
        """The rows of a plain Total or Mean that are summaries."""
        rows, lack_labels = suspect.rows, self._lack_labels(suspect)
        if suspect.column in self.body.numeric:
            return rows
        derived = self._is_derived(suspect, 2)
        if suspect.fills_runs:
            if derived and len(rows) <= _GROUPED_TOTALS:
                return rows
            doubtful = derived
        elif suspect.column in self.body.request.labels and self._recurs(suspect):
            if derived and (lack_labels.all() or not re.match(SUM, suspect.text, re.I)):
                return rows
            doubtful, lack_labels = derived, lack_labels & ~lack_labels.all()
        else:
            opens_row = self.label_columns[:1] in ([], [suspect.column])
            if derived or (opens_row and rows[0] >= self._end_of_data):
                return rows
            doubtful = not self._recurs(suspect)
        if doubtful and not lack_labels.all():
            self._warn(suspect)
        return rows[lack_labels]

    def _is_compound_summary(self, suspect: _Suspect) -> bool:
        """Only its place or its numbers can tell "Lab A total" from "Total protein"."""
        request = self.body.request
        if suspect.column in self.body.numeric:
            return suspect.column in request.labels or suspect.column not in request.names
        if suspect.fills_runs or self._recurs(suspect):
            return False
        return self._is_derived(suspect, 2 if self._lack_labels(suspect).all() else 3)

    def _lack_labels(self, suspect: _Suspect) -> Bools:
        others = [self.codes[name][suspect.rows] == 0 for name in self.label_columns if name != suspect.column]
        return np.all(others, axis=0) if others else np.zeros(len(suspect.rows), bool)

    def _recurs(self, suspect: _Suspect) -> bool:
        """True if the text takes turns with the column's other labels, as one test among several does."""
        codes, first = self.codes[suspect.column], suspect.rows[0]
        if len(suspect.rows) == 1:
            return False
        return bool(first == 0 or codes[first - 1] in codes[first + 1 : suspect.rows[-1]])

    def _joins(self, suspect: _Suspect, found: Bools) -> bool:
        if found[suspect.rows].all() or suspect.fills_runs:
            return False
        codes, last = self.codes[suspect.column], len(found) - 1
        beside = np.maximum(suspect.rows - 1, 0)
        if suspect.text.lower() in ("n", "count") and not found[beside].all():
            beside = np.minimum(suspect.rows + 1, last)
        texts = self.body.columns[suspect.column].texts[np.unique(codes[beside])]
        return bool(found[beside].all()) and all(map(_ANY.fullmatch, texts))

    def _is_derived(self, suspect: _Suspect, fewest: int) -> bool:
        """True if, in most of its rows, a number is the sum, mean or median of at least `fewest` other rows."""
        checked = suspect.rows[:_CHECKED_ROWS]
        derived = sum(
            any(
                self._follows(suspect.text, name, row, block)
                for block in self._blocks(suspect, row)
                if len(block) >= fewest
                for name in self.body.measures
            )
            for row in checked
        )
        return 2 * derived > len(checked)

    def _blocks(self, suspect: _Suspect, row: int) -> Iterator[Ints]:
        """The sets of rows that a row might summarise: those that share its labels, the block above it, or all."""
        if suspect.fills_runs:
            peers = self.ordinary & (self.codes[suspect.column] != self.codes[suspect.column][row])
            for name in self.label_columns:
                if name != suspect.column and self.codes[name][row]:
                    peers &= self.codes[name] == self.codes[name][row]
            yield np.flatnonzero(peers)
            return
        end = int(np.searchsorted(self.data_rows, row))
        previous = np.searchsorted(self.breaks, self.data_rows[end - 1]) if end else 0
        start = np.searchsorted(self.data_rows, self.breaks[previous - 1]) if previous else 0
        yield self.data_rows[start:end]
        if end in (0, len(self.data_rows)):
            yield self.data_rows

    def _follows(self, text: str, name: str, row: int, block: Ints) -> bool:
        words = {"median": "median", "mean": MEAN, "min": r"^min", "max": r"^max"}
        kind = next((kind for kind, word in words.items() if re.search(word, text, re.I)), "sum")
        rounded = kind in ("mean", "median") and bool(SUMMARY.fullmatch(text))
        return self.figures(name).is_statistic(row, block, kind, may_be_whole=rounded)

    def _warn(self, suspect: _Suspect) -> None:
        text = f"{self.body.place(suspect.rows)} has {suspect.text!r} in column {suspect.column!r}, kept as data."
        self._doubt(text, suspect.column, suspect.rows)

    def _doubt(self, text: str, column: str, rows: Ints) -> None:
        labels = self.body.columns[column].texts[np.unique(self.codes[column][rows])]
        self.body.doubt(_warning(text, column, list(labels), len(rows)), rows)


def warn_of_summaries(table: Table) -> None:
    """For the rows that are left, which may summarise those of other sheets and files."""
    search, seen = Derivations(table), np.zeros(len(table.keys), bool)
    for name in search.labels if search.values else ():
        column = table.columns[name]
        if codes := search.derived_labels(name):
            rows = np.isin(column.unmerged(), codes)
            if (rows & ~seen).any():
                labels, seen = list(column.texts[codes]), seen | rows
                text = (
                    f"{table.place(table.keys[rows])}: the numbers labelled {labels[0]!r} in column {name!r} "
                    "are sums or means of other rows, but were used as data"
                )
                text += f", as were those labelled {listing(list(map(repr, labels[1:])))}." if labels[1:] else "."
                table.doubts.append(Doubt(_warning(text, name, labels, int(rows.sum())), table.keys[rows]))


def _warning(text: str, column: str, labels: list[str], rows: int) -> Note:
    rule = {"where": {column: labels}, "reason": "summary of other rows"}
    advice = f"If such a row summarises others, exclude it, which leaves out {counted(rows, 'row')} here."
    return Note("possible_summary_rows", text, advice, fix=(Edit("exclude", [rule], "add"),))


def _label_columns(body: Body, rows: Ints) -> list[str]:
    """The columns that name nearly every one of these rows."""
    named = [name for name in body.columns if name not in body.measures]
    return [name for name in named if np.count_nonzero(body.codes(name)[rows]) > 0.9 * len(rows)]


def _refuse_unlabelled_summary(body: Body) -> None:
    if len(body.rows) < 4:
        return
    cells = {name: column.text(body.rows[-1]) for name, column in body.columns.items()}
    filled = [name for name, text in cells.items() if text]
    if not filled or any(name not in body.measures or not is_number(cells[name]) for name in filled):
        return
    used = [name for name in filled if name in body.request.names] or filled
    figures = {name: Figures(body.columns[name], body.rows) for name in used}
    lacks_label = bool(_label_columns(body, np.arange(len(body.rows) - 1)))
    for kind in ("sum", "mean") if lacks_label else ("sum",):
        matches = []
        for name in used:
            above = figures[name].values[:-1]
            if figures[name].is_statistic(-1, slice(-1), kind):
                # Among small counts in a lone column, the last may be the sum of the others by chance.
                matches.append(lacks_label or len(used) > 1 or (np.count_nonzero(above) > 2 and np.nansum(above) >= 10))
            elif np.count_nonzero(above) > 1 or not np.isclose(np.nansum(above), read_number(cells[name], ".")):
                break
        else:
            if any(matches):
                raise InputError(
                    f"{body.place([-1])} has no label and equals the {kind} of the rows above in "
                    f"{listing([repr(name) for name in used])}. If it is their {kind}, delete it; "
                    "if it is data, give it a label or move it up."
                )
