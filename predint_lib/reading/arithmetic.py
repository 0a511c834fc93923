"""The arithmetic by which a row is known for a sum or a mean of other rows, whatever its label says."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.reading.cells import Readings
from predint_lib.reading.grid import Column
from predint_lib.reading.layout.page import UNNAMED, holds_numbers
from predint_lib.reading.table import Table

# To keep the search quick, it looks at so many rows at each end of a table, columns of values, and columns of labels.
_END_ROWS, _MOST_VALUES, _MOST_LABELS = 2_500, 4, 8
# A label such as M+F sums its peers only in a column with few levels.
_FEW_LEVELS = 8
# The chance of a false alarm that is accepted for a label that stands out, and for any other.
_RISK_IF_ODD, _RISK = 0.05, 0.001
# The chance that a row equals the sum of two others, and of more.
_CHANCE_OF_SUM = 0.05, 0.0005
# So many of a label's rows must fit; the rest may have been typed over.
_SHARE_THAT_FITS = 0.75
# A little more than half of the last digit, since programs round a half differently.
_ROUNDING = 0.51
_DECIMALS = re.compile(r"[.,](\d{1,9})\d*$")


class Figures:
    """Some cells of a column as numbers, under the likelier decimal mark, which is good enough to see a pattern."""

    def __init__(self, column: Column, rows: Ints | slice) -> None:
        codes, self._which = np.unique(column.codes[rows], return_inverse=True)
        self._texts = column.texts[codes]
        readings = Readings.of(self._texts)
        self._readings = readings[self._which]
        self.values = np.clip(self._readings.preferring("," if readings.marks == {","} else "."), -1e100, 1e100)

    @cached_property
    def rounding(self) -> Floats:
        """How far each cell may lie from the number that it was rounded from."""
        places = [len(found[1]) if (found := _DECIMALS.search(text)) else 0 for text in self._texts]
        return _ROUNDING * 10.0 ** -np.array(places)[self._which]

    def equal(self, expected: Floats | float, slack: Floats | float, at: int | slice = slice(None)) -> Bools:
        """Whether the cells are these numbers, under either decimal mark."""
        point, comma = (np.isclose(self._readings.under(mark)[at], expected, 1e-9, slack) for mark in ".,")
        return point | comma

    def is_statistic(self, row: int, block: Ints | slice, kind: str, may_be_whole: bool = False) -> bool:
        """Whether a cell is the "sum", "mean", "median", "min" or "max" of a block, to the digits shown.

        Zeros prove nothing, and a whole number is too often a rounded mean by chance, unless it `may_be_whole`.
        """
        values = self.values[block][~np.isnan(self.values[block])]
        slack = self.rounding[row] * (may_be_whole or self.rounding[row] < _ROUNDING)
        return bool(np.count_nonzero(values) > 1 and self.equal(getattr(np, kind)(values), slack, row))


def numeric_columns(table: Table) -> list[str]:
    """Those of numbers that the study does not take for labels."""
    rows, labels = np.arange(len(table.keys)), table.request.labels
    return [name for name, column in table.columns.items() if name not in labels and holds_numbers(column, rows)]


def combined(columns: Iterable[Ints], rows: int) -> Ints:
    """One code for each combination, numbered in order of appearance."""
    codes, count = np.zeros(rows, np.int64), 1
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if count * size >= 2**62:
            codes, count = pd.factorize(codes)[0], rows
        codes, count = codes * size + column, count * size
    return pd.factorize(codes)[0]


class Derivations:
    """Tries every row of a table against the blocks that it might summarise, and weighs the matches against chance."""

    def __init__(self, table: Table) -> None:
        count, request = len(table.keys), table.request
        self.table = table
        self.rows = np.arange(count) if count <= 2 * _END_ROWS else np.r_[:_END_ROWS, count - _END_ROWS : count]
        numeric = numeric_columns(table)
        names = ([name for name in request.values if name in numeric] if request.values else numeric)[:_MOST_VALUES]
        self.figures = {name: Figures(table.columns[name], self.rows) for name in names}
        self.values = {name: figures.values for name, figures in self.figures.items()}
        self.labels: dict[str, Ints] = {}
        self.odd: dict[str, Bools] = {}
        """The rows whose label stands out: no digit among labels such as S05, or a word in a mostly blank column."""
        for name in sorted(table.columns, key=lambda name: name not in request.labels):
            column = table.columns[name].take(self.rows)
            if name in request.values or len(column.texts) < 2 or len(self.labels) == _MOST_LABELS:
                continue
            codes = column.unmerged().astype(np.intp)
            has_digit, is_blank = np.array([bool(re.search(r"\d", text)) for text in column.texts])[codes], codes == 0
            if name in numeric and (has_digit | is_blank).all():
                continue
            self.labels[name] = codes
            if UNNAMED.fullmatch(name) and is_blank.mean() >= 0.5:
                self.odd[name] = ~is_blank
            else:
                is_coded = has_digit.mean() >= 0.25 and len(np.unique(codes[has_digit])) > 1
                self.odd[name] = ~has_digit & is_coded & ~(is_blank & (is_blank.mean() > 0.25))
        self.plain = ~np.any([np.zeros(len(self.rows), bool), *self.odd.values()], axis=0)
        self.parts = table.part_numbers(table.keys[self.rows])

    def derived_labels(self, name: str) -> list[int]:
        """The codes of the labels whose rows follow from others, and then of those that go with them, such as SD."""
        codes, odd = self.labels[name], self.odd[name]
        sizes = np.bincount(codes)
        is_odd, is_last = np.bincount(codes, odd) > 0, np.arange(len(sizes)) == codes[-1]
        is_usual = ~is_odd & ((sizes >= 3) | (is_last & (sizes == 1)))
        risk = np.where(is_odd, _RISK_IF_ODD / max(1, is_odd.sum()), is_usual * _RISK / max(1, is_usual.sum()))
        if odd.sum() == 1 and odd[-1] and len(codes) > 4:
            risk[codes[-1]] = 1  # a lone word under a column of codes needs no more than to fit
        # A number that a label's rows merely repeat is evidence only once.
        is_new = ~pd.DataFrame(dict(enumerate([codes, *self.values.values()]))).duplicated().to_numpy()
        found = np.zeros(len(sizes), bool)
        for chance in [*self._chances_from_above, *self._chances_from_peers(name)]:
            hits = np.bincount(codes, chance < 1)
            # Where other rows often pass the test too, passing it says little.
            others = (hits.sum() - hits) / np.maximum(1, len(codes) - sizes)
            surprise = np.bincount(codes, is_new * np.log(np.maximum(chance, others[codes])))
            found |= (hits >= _SHARE_THAT_FITS * sizes) & (np.exp(surprise) < risk)
        labels = [code for code in np.flatnonzero(found).tolist() if self._is_pooled(codes == code)]
        for step in (1, -1) if labels else ():
            while (beside := self._companions(codes, labels, step, is_odd)) is not None:
                labels.append(beside)
        whole = self.table.columns[name].unmerged()[self.rows]
        return [int(whole[np.argmax(codes == code)]) for code in labels]

    def _is_pooled(self, rows: Bools) -> bool:
        """A sum that is a series of its own, as total protein is, does no harm."""
        names = [name for name in self.table.request.series if name in self.table.columns]
        series = combined((self.table.columns[name].unmerged()[self.rows] for name in names), len(rows))
        return bool(np.isin(series[rows], series[~rows]).any())

    @staticmethod
    def _companions(codes: Ints, labels: list[int], step: int, is_odd: Bools) -> int | None:
        """A label that is found nowhere but next to these, on one side."""
        found = np.isin(codes, labels)
        beside = np.append(False, found[:-1]) if step > 0 else np.append(found[1:], False)
        own = [code for code in np.unique(codes[beside & ~found]).tolist() if is_odd[code]]
        return next((code for code in own if beside[codes == code].all()), None)

    @cached_property
    def _chances_from_above(self) -> list[Floats]:
        """Each row against the plain rows above it: all, those since an odd row, or those that share a label."""
        at, plain = np.arange(len(self.rows)), np.flatnonzero(self.plain)
        if len(plain) < 2:
            return []
        latest = np.maximum(np.searchsorted(plain, at) - 1, 0)
        totals = {name: np.cumsum(np.pad(terms, [(0, 0), (1, 0)]), axis=1) for name, terms in self._terms.items()}
        chances: list[Floats] = []
        written = (np.maximum.accumulate(at * (codes != 0)) for codes in self.labels.values())
        runs = [codes[last] for codes, last in zip(self.labels.values(), written, strict=True)]
        for groups in (self.parts, np.cumsum(~self.plain), *runs):
            opens = (np.diff(groups[plain], prepend=-1) != 0) | (np.diff(self.parts[plain], prepend=-1) != 0)
            start = np.minimum(np.maximum.accumulate(plain * opens)[latest], at)
            chances += self._chances({name: each[:, at] - each[:, start] for name, each in totals.items()})
        return chances

    def _chances_from_peers(self, name: str) -> Iterator[Floats]:
        """Each row against the others that share its other labels, as M+F does with M and F, and against all."""
        has_few = len(np.unique(self.labels[name])) <= _FEW_LEVELS
        others = combined((codes for other, codes in self.labels.items() if other != name), len(self.rows))
        for groups in (others, self.parts) if has_few else (self.parts,):
            yield from self._chances(
                {
                    column: np.array([np.bincount(groups, term)[groups] for term in terms]) - terms
                    for column, terms in self._terms.items()
                }
            )

    @cached_property
    def _terms(self) -> dict[str, Floats]:
        """What each plain row adds to a block's count, count of non-zeros, sum and sum of squares."""
        terms = {}
        for name, values in self.values.items():
            counts = self.plain & np.isfinite(values)
            own = np.where(counts, values, 0)
            terms[name] = np.array([counts, own != 0, own, own**2], float)
        return terms

    def _chances(self, blocks: dict[str, Floats]) -> list[Floats]:
        """For the sum and for the mean: how likely each row's match with its block is by chance; 1 if it has none."""
        chances, votes = np.ones((2, len(self.rows))), np.zeros((2, len(self.rows)))
        for name, (count, nonzero, total, squares) in blocks.items():
            figures, size = self.figures[name], np.maximum(count, 1)
            values, slack = figures.values, figures.rounding
            spread = np.sqrt(np.maximum(squares / size - (total / size) ** 2, 0))
            # A normal value falls this near to the mean with a chance of about 0.8 slack / SD.
            by_chance = np.array([np.where(nonzero > 2, *_CHANCE_OF_SUM[::-1]), 0.8 * slack / (spread + slack * 0.8)])
            matches = np.array([figures.equal(total, 1e-9), figures.equal(total / size, slack)])
            telling = matches & [nonzero >= 2, (count >= 2) & (spread > slack)]
            chances *= np.where(telling, by_chance, 1)
            votes += telling.astype(int) - (~matches & np.isfinite(values))
        return list(np.where(votes > 0, chances, 1))
