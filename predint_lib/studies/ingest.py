"""From a study's files to its cleaned table, and the account of every row."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from predint_lib import capacity
from predint_lib.arrays import Bools, Floats, Ints
from predint_lib.config.schema import Study
from predint_lib.design.levels import combine
from predint_lib.errors import InputError, Note, counted
from predint_lib.studies.account import Account
from predint_lib.studies.cleaned import ANY, COVARIATE, LABEL
from predint_lib.studies.filters import Fates
from predint_lib.studies.gather import Gatherer, used_columns
from predint_lib.studies.values import ValueReader, measurements
from predint_lib.studies.working import Working, stacked

_IDENTIFIER = re.compile(r"(?<![a-z])(id|animal|subject|sample|group|study|label|name|no|nr)(?![a-z])|usubjid|barcode")
_PADDED_CODE = re.compile(r"0\d+")


@dataclass(frozen=True)
class _Columns:
    required: list[str]  # labels without which a row cannot be placed
    other_labels: list[str]
    covariates: list[str]


def _covariates(study: Study, rows: Working, chosen: Bools) -> list[str]:
    """A stray text among numbers must not turn a covariate into a factor, so most cells decide."""
    formula = study.parsed_formula
    return [
        column
        for column in (formula.fixed_columns if formula else [])
        if formula and column not in formula.factors and rows.numeric_share(column, chosen) > 0.5
        if not any(_PADDED_CODE.fullmatch(label) for label in rows.labels(column, chosen))
    ]


def _columns(study: Study, rows: Working, chosen: Bools) -> _Columns:
    covariates, formula = _covariates(study, rows, chosen), study.parsed_formula
    factors = (
        [*(name for name in formula.fixed_columns if name not in covariates), *formula.random_columns]
        if formula
        else []
    )
    required = list(dict.fromkeys([*study.series_columns, *factors, *filter(None, [study.cluster])]))
    others = [*filter(None, [study.unit]), *(study.future.where or ())]
    return _Columns(required, [column for column in dict.fromkeys(others) if column not in required], covariates)


def _identifier(study: Study, rows: Working, future: Bools) -> list[str]:
    """A column, such as the animal's number, that tells apart the future rows of each series."""
    series = [rows.cells[column].codes[future] for column in study.series_columns if column in rows.cells]
    for column, cells in rows.cells.items():
        if _IDENTIFIER.search(column.casefold()) and column not in used_columns(study):
            is_unique = combine([*series, cells.codes[future]], int(future.sum())).max(initial=-1) + 1 == future.sum()
            if is_unique and not {"", "NA"} & set(rows.labels(column, future)):
                return [column]
    return []


class _Cleaner:
    """Reads the values of one file's rows, and lays out those that are kept."""

    def __init__(self, study: Study, fates: Fates, columns: _Columns, used: Bools, days: Floats) -> None:
        self.study, self.fates, self.rows, self.columns, self.days = study, fates, fates.rows, columns, days
        drawn = np.logical_or.reduce([np.zeros_like(used), *(chosen for _, _, chosen in fates.kept)]) & ~used
        self.value, self.size = np.where(
            used,
            ValueReader(study, self.rows, used, lenient=False).read(),
            ValueReader(study, self.rows, drawn, lenient=True).read(),
        )
        self.covariates = {column: self._covariate(column, used) for column in columns.covariates}

    def _covariate(self, column: str, used: Bools) -> Floats:
        try:
            return measurements(self.rows, column, used)
        except InputError as error:
            raise InputError(f"{error} If the column holds levels, write factor({column}) in the formula.") from None

    def unplaced(self, chosen: Bools, what: str) -> Bools:
        """Rows with a blank label. Unlike a missing value, that is rarely meant, so it is a warning."""
        blank = np.zeros(len(self.rows), dtype=bool)
        for column in self.columns.required:
            if column in self.rows.cells and (lacking := chosen & (self.rows.cells[column] == "")).any():
                text = f"{column!r} is blank in {counted(int(lacking.sum()), what)}, left out for that reason."
                self.fates.notes.append(Note("blank_label", text, "Fill it in, or give it a label with `recode`."))
                blank |= lacking
        return blank

    def incomplete(self) -> Bools:
        return np.isnan(self.size + sum(self.covariates.values()))

    def table(self, at: Ints, role: str, reason: str, identifier: list[str]) -> pd.DataFrame:
        days, which = np.unique(self.days[at], return_inverse=True)
        dates = [str(np.datetime64(int(day), "D")) if np.isfinite(day) else "" for day in days]
        table = {
            "row": self.rows.row[at],
            "role": pd.Categorical([role]).repeat(len(at)),
            "reason": pd.Categorical([reason]).repeat(len(at)),
            "date": pd.Categorical(dates)[which],
            "value": self.value[at] if role != "design" else np.nan,
            "size": self.size[at],
        }
        for column in (*self.columns.required, *self.columns.other_labels, *identifier):
            is_known = column in self.rows.cells and (role == "future" or column not in identifier)
            absent = pd.Categorical([ANY if role == "future" else ""]).repeat(len(at))
            table[LABEL + column] = self.rows.cells[column][at] if is_known else absent
        return pd.DataFrame(table | {COVARIATE + column: values[at] for column, values in self.covariates.items()})

    def tables(self, identifier: list[str]) -> list[pd.DataFrame]:
        return [
            self.table(np.flatnonzero(chosen), role, reason, identifier) for role, reason, chosen in self.fates.kept
        ]


def _days(study: Study, rows: Working, strict: Bools) -> Floats:
    if not study.date:
        return np.full(len(rows), np.nan)
    return np.where(strict, rows.days(study.date, strict), rows.days(study.date, ~strict, lenient=True))


def _design_rows(study: Study, rows: Working) -> Ints:
    """The positions of `future.rows`. Under `endpoints` these are the copies of the first one."""
    count = len(rows.table.cells)
    for number in study.future.rows or ():
        if number > count:
            raise InputError(f"`future.rows` has {number:,}, but {rows.table.name} has only {count:,} data rows.")
    return np.array(study.future.rows or [], dtype=np.int64) - 1


def _settle_future(cleaner: _Cleaner, future: Bools) -> None:
    """A future row without a value still gets limits; one without its size or labels cannot."""
    fates = cleaner.fates
    fates.open = future.copy()
    fates.tallies = [tally for tally in fates.tallies if tally.fate != "future rows"]
    fates.settle(cleaner.unplaced(future, "future row"), "future rows with a blank label")
    if (incomplete := fates.settle(cleaner.incomplete(), "future rows without a size or covariate")).any():
        text = f"{counted(int(incomplete.sum()), 'future row')} without a size or covariate could not be assessed."
        fates.notes.append(Note("future_incomplete", text, "Fill in the blank cells."))
    fates.settle(fates.open, "future rows", "future")


def _future_file(gatherer: Gatherer, columns: _Columns) -> _Cleaner:
    study, formula = gatherer.study, gatherer.study.parsed_formula
    needed = [*(formula.fixed_columns if formula else ()), *filter(None, [study.size_column])]
    fates = Fates(gatherer.future([column for column in needed if not (study.endpoints and column == "endpoint")]))
    fates.filter_future_file(study)
    rows = fates.rows
    cleaner = _Cleaner(study, fates, columns, fates.open, _days(study, rows, np.zeros(len(rows), dtype=bool)))
    if study.response not in rows.cells:
        fates.notes.append(Note("unjudged", f"The future rows have no column {study.response!r}, so none is judged."))
    for column in study.series_columns:
        if column not in rows.cells and np.isfinite(cleaner.value).any():
            raise InputError(f"{rows.table.name} has no column {column!r}, so its values match no series. Add it.")
    _settle_future(cleaner, fates.open)
    return cleaner


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    def stack(parts: list[pd.Series]) -> object:
        if not isinstance(parts[0].dtype, pd.CategoricalDtype):
            return np.concatenate(parts)
        return stacked([part.array for part in parts]).remove_unused_categories()

    return pd.DataFrame({name: stack([table[name] for table in tables]) for name in tables[0].columns})


def ingest(study: Study, contents: Mapping[str, bytes], as_of: date) -> tuple[pd.DataFrame, Account]:
    gatherer = Gatherer(study, contents)
    fates = Fates(rows := gatherer.history())
    future = fates.filter_history(study)
    series = combine([rows.cells[name].codes[fates.open] for name in study.series_columns], int(fates.open.sum()))
    if series.max(initial=0) >= capacity.SERIES:
        raise InputError(
            f"{study.data} splits into {series.max() + 1:,} series; the limit is {capacity.SERIES:,}. "
            "Check that `by` names no column of single animals, or divide the study with `where`."
        )
    columns, days = _columns(study, rows, fates.open), _days(study, rows, fates.open)
    edges = fates.filter_dates(study, days, as_of) if study.date else []
    if study.window and study.window.last:
        usable = np.isfinite(np.add(*ValueReader(study, rows, fates.open, lenient=True).read()))
        usable &= np.logical_and.reduce([usable, *(rows.cells[column] != "" for column in columns.required)])
        fates.keep_latest(study, study.window.last, days, usable)
    cleaner = _Cleaner(study, fates, columns, fates.open | future, days)
    fates.settle(cleaner.unplaced(fates.open, "row"), "left out: a blank label")
    fates.settle(cleaner.incomplete() | np.isnan(cleaner.value), "left out: a missing value", "missing")
    fates.settle(fates.open, "history", "history")
    if study.future.where:
        _settle_future(cleaner, future)
    other = _future_file(gatherer, columns) if study.future.data else cleaner
    future = next((chosen for role, _, chosen in other.fates.kept if role == "future"), future[:0])
    identifier = _identifier(study, other.rows, future) if len(future) else []
    tables = cleaner.tables(identifier) + (other.tables(identifier) if other is not cleaner else [])
    if len(design := _design_rows(study, rows)):
        chosen = np.isin(np.arange(len(rows)), design)
        cleaner.covariates = {column: cleaner._covariate(column, chosen) for column in columns.covariates}
        for column in study.parsed_formula.predictors if study.parsed_formula else ():
            blank = np.isnan(cleaner.covariates[column]) if column in columns.covariates else rows.cells[column] == ""
            rows.refuse(column, chosen & blank, "is blank, but `future.rows` lists this row. List another.")
        tables.append(cleaner.table(design, "design", "", identifier))
    if not tables:
        raise InputError(f"{study.data} has no row left for the history. Check `where` and the columns that are named.")
    notes = [*(note for table in gatherer.tables.values() for note in table.notes if note.is_warning), *fates.notes]
    remarks = [
        *(note for table in gatherer.tables.values() for note in table.notes if not note.is_warning),
        *gatherer.notes,
    ]
    files = gatherer.accounts({"data": fates.tallies, "future": other.fates.tallies})
    return _stacked(tables), Account(files, list(dict.fromkeys([*notes, *other.fates.notes, *remarks])), edges)
