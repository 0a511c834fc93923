"""Finds rows that are sums or means of other rows by their numbers, whatever their label says."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.errors import listing
from predint_lib.reading.duplicates import combined, numeric_columns, rough_values
from predint_lib.reading.layout.page import UNNAMED
from predint_lib.reading.layout.summaries import summary_note
from predint_lib.reading.table import Table
from predint_lib.reading.texts import Doubt

# Of a long table, only so many rows at each end are looked at.
_END_ROWS = 2_500
_MOST_VALUES, _MOST_LABELS, _FEW_LEVELS = 4, 8, 8
# The chance of a false alarm that is accepted for a label that stands out, and for any other.
_RISK_IF_ODD, _RISK = 0.05, 0.001
# The chance that a row equals the sum of two others, and of more.
_CHANCE_OF_SUM = 0.05, 0.0005


def warn_of_derived_rows(table: Table) -> None:
    search, seen = _Derivations(table), np.zeros(len(table.keys), bool)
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
                table.doubts.append(Doubt(summary_note(text, name, labels), table.keys[rows]))


def _rounding(text: str) -> float:
    decimals = re.search(r"[.,](\d+)$", text)
    return 0.51 * 10.0 ** -min(len(decimals[1]), 9) if decimals else 0.51


class _Derivations:
    def __init__(self, table: Table) -> None:
        count, request = len(table.keys), table.request
        self.table = table
        self.rows = np.arange(count) if count <= 2 * _END_ROWS else np.r_[:_END_ROWS, count - _END_ROWS : count]
        numeric = numeric_columns(table)
        names = ([name for name in request.values if name in numeric] if request.values else numeric)[:_MOST_VALUES]
        self.values = {name: np.clip(rough_values(table, name, self.rows), -1e100, 1e100) for name in names}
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
            found |= (hits >= 0.75 * sizes) & (np.exp(surprise) < risk)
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

    @cached_property
    def _slack(self) -> dict[str, Floats]:
        columns = {name: self.table.columns[name].take(self.rows) for name in self.values}
        return {name: np.array(list(map(_rounding, each.texts)))[each.codes] for name, each in columns.items()}

    def _chances(self, blocks: dict[str, Floats]) -> list[Floats]:
        """For the sum and for the mean: how likely each row's match with its block is by chance; 1 if it has none."""
        chances, votes = np.ones((2, len(self.rows))), np.zeros((2, len(self.rows)))
        for name, (count, nonzero, total, squares) in blocks.items():
            values, slack, size = self.values[name], self._slack[name], np.maximum(count, 1)
            spread = np.sqrt(np.maximum(squares / size - (total / size) ** 2, 0))
            # A normal value falls this near to the mean with a chance of about 0.8 slack / SD.
            by_chance = np.array([np.where(nonzero > 2, *_CHANCE_OF_SUM[::-1]), 0.8 * slack / (spread + slack * 0.8)])
            matches = np.array([np.isclose(values, total, 1e-9, 1e-9), np.abs(values - total / size) <= slack])
            telling = matches & [nonzero >= 2, (count >= 2) & (spread > slack)]
            chances *= np.where(telling, by_chance, 1)
            votes += telling.astype(int) - (~matches & np.isfinite(values))
        return list(np.where(votes > 0, chances, 1))
