"""A table of texts, and its columns as numbers, dates or labels."""

from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from predint_lib.errors import InputError, Note, counted
from predint_lib.reading.cells.dates import DateReader, read_iso
from predint_lib.reading.cells.numbers import Floats, Readings, is_missing, read_number, settle_mark
from predint_lib.reading.formats.xlsx import UNCALCULATED
from predint_lib.reading.grid import Column, Mask, Positions
from predint_lib.reading.options import ReadOptions

_LEAVE_OUT = "Correct the cell, replace it with `recode`, or leave the row out with `exclude`."


@dataclass(frozen=True)
class _Selection:
    """Some cells of a column, as distinct texts and a code for each cell."""

    column: str
    rows: pd.Index
    texts: NDArray[np.object_]
    codes: Positions
    source_codes: Positions
    """Each text's code in the column, or -1 for one that only a recode brought."""
    typed: Mask
    recoded: Mask

    def unread(self, failed: Mask) -> Mask:
        """Those of the failed cells that are not simply missing."""
        missing = np.zeros(len(self.texts), bool)
        suspects = np.unique(self.codes[failed])
        missing[suspects] = [is_missing(text) for text in self.texts[suspects]]
        return failed & ~missing[self.codes]


@dataclass(eq=False)
class Table:
    name: str
    cells: pd.DataFrame
    """Categorical text, "" where blank, indexed by the row numbers of the file."""
    detected: dict[str, str]
    set_aside: dict[str, list[int]]
    notes: list[Note]
    _columns: dict[str, Column] = field(repr=False)
    _options: ReadOptions = field(repr=False)
    _number_columns: list[str] = field(repr=False)
    _parsed: dict[str, Readings] = field(default_factory=dict, repr=False)
    related_marks: set[str] = field(default_factory=set)
    """Decimal marks of the study's other files, for where this one gives no sign of its own."""

    @property
    def rows_read(self) -> int:
        return len(self.cells) + sum(map(len, self.set_aside.values()))

    def labels(self, column: str) -> pd.Series:
        """The column with each vertically merged cell repeated in all its rows."""
        cells, source = self.cells[column], self._columns[column]
        if not source.merged:
            return cells
        codes = source.codes.copy()
        for first, last in source.merged:
            codes[first : last + 1] = codes[first]
        return pd.Series(source.categorical(codes), cells.index, name=column)

    def numbers(self, column: str, cells: pd.Series, *, whole: bool = False, lenient: bool = False) -> Floats:
        """The values of some cells of a column, NaN where missing. `lenient` makes NaN of unreadable cells too."""
        chosen = self._select(column, cells)
        readings = self._readings_of(chosen)
        mark = self._decimal_mark(column, whole)
        values = (readings.under(mark) if mark and self._options.decimal else readings.preferring(mark))[chosen.codes]
        # Stored numbers and those from the config are written with a point, whatever the file's convention.
        exact = (chosen.typed | chosen.recoded) & ~np.isnan(readings.point)[chosen.codes]
        if exact.any():
            exact &= np.array(["," not in text for text in chosen.texts])[chosen.codes]
        values[exact] = readings.point[chosen.codes[exact]]
        faulty = chosen.unread(np.isnan(values))
        if whole:
            faulty |= values % 1 > 0
        if faulty.any() and not lenient:
            first = int(faulty.argmax())
            self._refuse(chosen, faulty, self._number_fault(chosen.texts[chosen.codes[first]], values[first]))
        values[faulty] = np.nan
        return values

    def numeric_share(self, column: str, cells: pd.Series) -> float:
        """The share of cells, blank and missing ones apart, that read as numbers under either decimal mark."""
        chosen = self._select(column, cells)
        numeric = self._readings_of(chosen).numeric[chosen.codes]
        return float(numeric.sum() / max(1, numeric.sum() + chosen.unread(~numeric).sum()))

    def dates(self, column: str, cells: pd.Series, *, lenient: bool = False) -> NDArray[np.datetime64]:
        """The days of some cells of a column, NaT where missing. `lenient` makes NaT of unreadable cells too."""
        chosen = self._select(column, cells)
        reader = DateReader(self._columns[column].texts, self._options.date_format)
        found = [reader.candidates(text) for text in chosen.texts]
        days = np.array([dates[0] if len(dates) == 1 else None for dates in found], "datetime64[D]")[chosen.codes]
        if reader.pattern:
            stored = np.array([read_iso(text) if "-" in text else None for text in chosen.texts], "datetime64[D]")
            days = np.where(chosen.typed & ~np.isnat(stored)[chosen.codes], stored[chosen.codes], days)
        self._record_date_order(column, reader.used_orders)
        faulty = chosen.unread(np.isnat(days))
        if faulty.any() and not lenient:
            if dates := found[chosen.codes[faulty.argmax()]]:
                fault = (
                    f"could be {' or '.join(f'{day.day} {day:%B %Y}' for day in dates)}, and the column does not "
                    "settle it. Set `date_format`, for example to DD/MM/YYYY or MM/DD/YYYY."
                )
            elif self._options.date_format:
                fault = f"is not a date under `date_format` {self._options.date_format}. {_LEAVE_OUT}"
            else:
                fault = f"is not a date in a known form. {_LEAVE_OUT} For another form, set `date_format`."
            self._refuse(chosen, faulty, fault)
        return days

    def _select(self, column: str, cells: pd.Series) -> _Selection:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        texts = np.array(["" if pd.isna(text) else str(text) for text in np.asarray(distinct, object)], dtype=object)
        source = self._columns[column]
        positions = self.cells.index.get_indexer(cells.index)
        recoded = (positions < 0) | (source.texts[source.codes[positions]] != texts[codes])
        source_codes = np.full(len(texts), -1)
        source_codes[codes[~recoded]] = source.codes[positions[~recoded]]
        return _Selection(column, cells.index, texts, codes, source_codes, source.typed[positions] & ~recoded, recoded)

    def _readings(self, column: str) -> Readings:
        if column not in self._parsed:
            self._parsed[column] = Readings.of(self._columns[column].texts)
        return self._parsed[column]

    def _readings_of(self, chosen: _Selection) -> Readings:
        known = chosen.source_codes
        readings, new = self._readings(chosen.column)[known], Readings.of(chosen.texts[known < 0])
        readings.point[known < 0], readings.comma[known < 0] = new.point, new.comma
        return readings

    def _written(self, column: str) -> Readings:
        """The column's distinct texts, without those of stored numbers."""
        source = self._columns[column]
        return self._readings(column)[np.bincount(source.codes[~source.typed], minlength=len(source.texts)) > 0]

    def _decimal_mark(self, column: str, whole: bool) -> str | None:
        written = self._written(column)
        marks = {self._options.decimal} if self._options.decimal else written.marks
        if len(marks) > 1:
            self._note(
                "mixed_decimal_marks",
                f"{self.name}, column {column!r}, has both decimal points and decimal commas; each was read as such.",
                "Check that none of them separates thousands.",
            )
            return None
        mark = next(iter(marks), None)
        if mark is None and written.ambiguous.any():
            elsewhere = {mark for other in self._number_columns for mark in self._written(other).marks}
            mark = settle_mark(written, elsewhere or self.related_marks, self.detected.get("separator"), whole)
        if mark:
            word = "point" if mark == "." else "comma"
            self.detected["decimal mark"] = word if self.detected.get("decimal mark", word) == word else "by column"
        return mark

    def _number_fault(self, text: str, value: float) -> str:
        point, comma = read_number(text, "."), read_number(text, ",")
        has_both = not np.isnan(point + comma)
        if not np.isnan(value):
            hint = " If the mark separates thousands, set `decimal` to the other one." if has_both else ""
            return f"is not a whole number, as a count must be. {_LEAVE_OUT}{hint}"
        if has_both:
            return (
                f"could be {point:g} or {comma:g}, and the file does not settle it. "
                'Set `decimal` to "." for the first or "," for the second.'
            )
        if not (np.isnan(point) and np.isnan(comma)):
            return f'is not a number with `decimal` set to "{self._options.decimal}". Change that, or mend the cell.'
        if text == UNCALCULATED:
            return "stands for a formula without a stored result. Open the workbook in a spreadsheet and save it."
        return f"is not a number. {_LEAVE_OUT}"

    def _record_date_order(self, column: str, orders: list[str]) -> None:
        if orders:
            self.detected["date order"] = " and ".join(orders)
        if len(orders) > 1:
            self._note(
                "mixed_date_orders",
                f"{self.name}, column {column!r}, has dates in several spellings, read {' and '.join(orders)}.",
                "If they all have one order, set `date_format`.",
            )

    def _note(self, code: str, text: str, advice: str) -> None:
        if Note(code, text, advice) not in self.notes:
            self.notes.append(Note(code, text, advice))

    def _refuse(self, chosen: _Selection, faulty: Mask, fault: str) -> NoReturn:
        first, others = int(faulty.argmax()), int(faulty.sum()) - 1
        text = chosen.texts[chosen.codes[first]]
        more = f" The column has {counted(others, 'more cell')} that cannot be read." if others else ""
        raise InputError(
            f"{self.name}, row {chosen.rows[first]}, column {chosen.column!r}: {text[:80]!r} {fault}{more}"
        )
