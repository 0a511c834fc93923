"""Cells that were read without fault, but may not mean what they say."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from predint_lib.analysis.dataset import about_series
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.fixes import Edit, recoding
from predint_lib.common.units import conversion, unit_key
from predint_lib.design.levels import combine
from predint_lib.design.observations import Observations
from predint_lib.design.question import Question
from predint_lib.errors import Note, counted, listing
from predint_lib.reading.rows import Rows

_NOTHING = ["", "-", "--", "–", "—"]
_PLACEHOLDERS = [-1, -9, *(sign * nines for sign in (1, -1) for nines in (99, 999, 9999, 99999, 999999, 99.9, 999.9))]
_PERCENT = re.compile(r"%|per ?cent|prozent|pourcent|\bpct\b", re.IGNORECASE)
_REPLICATE = re.compile(
    r"(?:(?:.*[\W_])?(?:plat\w*|rep\w*|well|slide|culture|run|tube|dish)|[pr])[\W_]*(?:\d+|[a-f])", re.I
)
_UNIT_NAME = re.compile(r"\b(?:units?|uom|einheit|unité|unidad|unità|eenheid)\b|resu$|単位|单位", re.IGNORECASE)
_OTHER_QUANTITY = re.compile(r"dos|\bage\b|time|duration|volume", re.IGNORECASE)
_UNIT = re.compile(r"[^\s/]{0,9} ?/ ?\d{0,3} ?[^\W\d]{1,4}\d?|%|[kmµμunpfdc]?(?:g|l|mol|m)|s|sec|min|°[cf]", re.I)
_CONCENTRATION = re.compile(r".+/[dmµμun]?l", re.IGNORECASE)

_Found = Iterator[tuple[Note, Bools]]
"""Warnings, each with the rows that it is about."""


def value_warnings(question: Question, rows: Rows, numbers: Observations, history: Bools, missing: Bools) -> list[Note]:
    """`missing` are the rows that would be history if they had a value."""
    search = _ValueSearch(question, rows, numbers, history, missing)
    kinds = [getattr(search, name)() for name in question.outcome.doubts]
    return [about_series(note, question, rows, which) for kind in kinds for note, which in kind]


@dataclass
class _ValueSearch:
    question: Question
    rows: Rows
    numbers: Observations
    history: Bools
    missing: Bools

    @cached_property
    def series(self) -> Ints:
        return combine([self.rows.cells[name].codes for name in self.question.series_columns], len(self.rows))

    @cached_property
    def columns(self) -> dict[str, Bools]:
        """The rows that each column of values gave. Replicates are one measure."""
        endpoints = self.question.endpoints or []
        found = {name: np.asarray(self.rows.cells["endpoint"] == name) for name in endpoints}
        return found or {self.question.response: np.ones(len(self.rows), bool)}

    def _series_of(self, suspects: Bools) -> Iterator[Ints]:
        """The positions of the history of each series that has a suspect."""
        at = np.flatnonzero(self.history & np.isin(self.series, self.series[suspects & self.history]))
        return (at[own] for own in pd.Series(at).groupby(self.series[at]).indices.values())

    def _mask(self, at: Ints) -> Bools:
        return np.bincount(at, minlength=len(self.rows)) > 0

    def _range(self, values: Floats) -> tuple[Floats, Floats]:
        """For each row, the least and the greatest of these values in its series' history."""
        ends = np.full((2, self.series.max(initial=0) + 1), np.nan)
        for end, choose in zip(ends, (np.fmin, np.fmax), strict=True):
            choose.at(end, self.series[self.history], values[self.history])
        return ends[0][self.series], ends[1][self.series]

    def _where(self, which: Bools, cells: object, columns: Sequence[str]) -> dict[str, object]:
        labels = {name: self.rows.labels(name, which) for name in columns}
        return {name: each[0] if len(each) == 1 else each for name, each in labels.items()} | {
            self.question.response: cells
        }

    def _place(self, which: Bools) -> str:
        return self.rows.place(self.question.response, which)

    def blanks_for_zero(self) -> _Found:
        response, values = self.question.response, self.numbers.value
        empty = (
            self.missing & np.isnan(values) & np.isfinite(self.numbers.size) & self.rows.cells[response].isin(_NOTHING)
        )
        for own in self.columns.values() if empty.any() else ():
            # Among counts of 20, a blank is a lost plate.
            if (blank := empty & own).any() and 0 < np.nanmin(values[own], initial=np.inf) <= 5:
                where = self._where(
                    blank, self.rows.labels(response, blank), ["endpoint"] * bool(self.question.endpoints)
                )
                note = Note(
                    "blank_for_zero",
                    f"{self._place(blank)}: {counted(int(blank.sum()), 'blank or dash', 'blanks or dashes')} left out "
                    "as missing, in a column that never says 0.",
                    "If they mean none, count them as 0.",
                    fix=(recoding(where, set={response: 0}),),
                )
                yield note, blank

    def percentages(self) -> _Found:
        question, values, sizes = self.question, self.numbers.value, self.numbers.size
        for name, own in self.columns.items() if getattr(question.outcome, "total", None) else ():
            events, size = values[own & self.history], sizes[own & self.history]
            counts = np.rint(events * size / 100)
            fit = np.abs(100 * counts / size - events) <= 0.5
            # Out of 50, only even percentages occur; a count is even by a chance of a half.
            chance = np.prod(np.minimum(size[events > 0] / 100, 1)) if fit.all() and len(set(events)) > 3 else 1
            is_named = _PERCENT.search(f"{name} {self.rows.table.detected.get(f'unit of {name}', '')}")
            is_plain = fit.all() or not re.search(r"\bn\b", name, re.IGNORECASE)  # "n (%)" heads counts
            if (counts != events).any() and ((is_named and is_plain) or chance < 2e-4):
                note = Note(
                    "percent_as_count",
                    f"{self.rows.table.name}, column {name!r}, seems to hold percentages, but was read as counts.",
                    "If it does, read it as percentages.",
                    fix=(Edit("percent", question.response), Edit("events")),
                )
                yield note, own

    def placeholders(self) -> _Found:
        values, response = self.numbers.value, self.question.response
        suspects = self.history & np.isin(values, _PLACEHOLDERS)
        if not suspects.any():
            return
        low, high = self._range(np.where(suspects, np.nan, values))
        # A small value is far from the others in ratio, and a large one in distance.
        is_far = (values > high + 3 * (high - low)) & (values > 3 * high) | (
            values < np.minimum(low, 0) - 3 * (high - low)
        )
        suspects &= is_far | ((values < 0) & (low > 0) & ((values < -9) | (3 * low > high)))
        if suspects.any():
            texts = self.rows.labels(response, suspects)
            is_elsewhere = (self.rows.cells[response].isin(texts) & self.history & ~suspects).any()
            wheres = (
                [self._where(self._mask(own), texts, self.question.series_columns) for own in self._series_of(suspects)]
                if is_elsewhere
                else [{response: texts}]
            )
            note = Note(
                "placeholder",
                f"{self._place(suspects)}: {listing(texts)} was used {counted(int(suspects.sum()), 'time')}, "
                "but looks like a code for a missing one.",
                f"If it is, take it as missing, which leaves out {counted(int(suspects.sum()), 'row')}.",
                fix=(Edit("recode", [{"where": where, "set": {response: ""}} for where in wheres], "add"),),
            )
            yield note, suspects

    def thousandfold(self) -> _Found:
        """A series in two heaps, as where 1.050 was taken for 1.05, or grams stand among milligrams."""
        question, values = self.question, self.numbers.value
        values = np.where((values > 0) & ~np.isin(values, _PLACEHOLDERS[2:]), values, np.nan)
        low, high = self._range(values)
        for at in self._series_of(high > 200 * low):
            ordered = np.sort(values[at][np.isfinite(values[at])])
            cut = int(np.diff(np.log(ordered)).argmax()) + 1
            small, large = ordered[:cut], ordered[cut:]
            is_apart = large[0] > 30 * small[-1] and 300 < np.median(large) / np.median(small) < 3000
            if is_apart and len(ordered) > 3:
                own = self._mask(at)
                if question.unit and len(set(map(unit_key, self.rows.labels(question.unit, own)))) > 1:
                    continue
                middle = float(f"{np.sqrt(small[-1] * large[0]):.1g}")
                # The commoner heap is taken as right, unless the small values are what 1.050 to 9.999 would become.
                is_up = len(small) <= len(large) or (small[0] >= 1 and large[-1] < 1000)
                end, factor, right = ("to", 1000, "large") if is_up else ("from", 0.001, "small")
                where = self._where(own, {end: middle}, question.series_columns)
                fewer = own & (values < middle if len(small) <= len(large) else values > middle)
                note = Note(
                    "thousandfold",
                    f"{self._place(fewer)}: values near {np.median(small):.3g} and near {np.median(large):.4g} are a "
                    "thousandfold apart in one series, as after a misread thousands separator or a change of unit.",
                    f"If the {right} ones are right, multiply the others by {factor}.",
                    fix=(recoding(where, multiply={question.response: factor}),),
                )
                yield note, own

    def units(self) -> _Found:
        """Of several columns of units, such as the original and the standard one, one that agrees is enough."""
        found = [name for name in self.rows.cells if not self.question.unit and self._holds_units(name)]
        differs = self.history & bool(found)
        for name in found:
            cells = self.rows.cells[name]
            keys = pd.factorize(np.array([unit_key(text) or None for text in cells.categories], object))[0][cells.codes]
            low, high = self._range(np.where(keys < 0, np.nan, keys))
            differs &= low < high
        if differs.any():
            name, own = found[-1], self._mask(next(self._series_of(differs)))
            usual, *others = [unit for unit in self.rows.labels(name, own) if unit]
            units = listing([repr(unit) for unit in (usual, *others)])
            advice, fix = "convert them to one", [Edit("unit", name)]
            if any(conversion(unit, usual) is None for unit in others):
                advice = "give each limits of its own"
                fix.append(Edit("by", [*self.question.by, name]))
            note = Note(
                "units_differ",
                f"{self.rows.table.name}, column {name!r}, has the units {units} within one series, which were pooled.",
                f"If these are the values' units, {advice}.",
                fix=tuple(fix),
            )
            yield note, differs

    def _holds_units(self, name: str) -> bool:
        cells, words = self.rows.cells[name], name.replace("_", " ")
        if len(cells.categories) > 200 or name == self.question.response or _OTHER_QUANTITY.search(words):
            return False
        texts = [text for text in self.rows.labels(name, self.history) if text]
        is_named = _UNIT_NAME.search(words)
        like = sum(bool((_UNIT if is_named else _CONCENTRATION).fullmatch(text)) for text in texts)
        return 2 * like > len(texts) if is_named else like == len(texts) > 0

    def like_endpoints(self) -> _Found:
        names = self.question.endpoints or []
        stems = {re.sub(r"(?:\d+|.)$", "", name) for name in names}
        if len(stems) == 1 and all(map(_REPLICATE.fullmatch, names)) and len(self.rows.labels("endpoint")) > 1:
            note = Note(
                "replicates_as_endpoints",
                f"The columns {listing(names)} look like replicates, but each got limits of its own.",
                "Take them as replicates of one endpoint.",
                fix=(Edit("replicates", names), Edit("endpoints"), *self._by_without_endpoint()),
            )
            yield note, self.history

    def _by_without_endpoint(self) -> list[Edit]:
        by = [name for name in self.question.by if name != "endpoint"]
        return [Edit("by", by or None)] if len(by) < len(self.question.by) else []
