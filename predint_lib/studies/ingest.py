"""From a study's files to its cleaned table, and the account of every row."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from predint_lib import capacity
from predint_lib.arrays import Ints
from predint_lib.config.schema import Study
from predint_lib.design.levels import combine
from predint_lib.errors import InputError
from predint_lib.reading.rows import Working, stacked
from predint_lib.results.account import Account
from predint_lib.studies.cleaner import Cleaner, classify_columns, read_days
from predint_lib.studies.filters import Fates
from predint_lib.studies.future_rows import doubts, find_identifier, read_future_file, settle_future
from predint_lib.studies.gather import Gatherer
from predint_lib.studies.values import ValueReader


def _design_rows(study: Study, rows: Working) -> Ints:
    """The positions of `future.rows`. Under `endpoints` these are the copies of the first one."""
    count = len(rows.table.cells)
    for number in study.future.rows or ():
        if number > count:
            raise InputError(f"`future.rows` has {number:,}, but {rows.table.name} has only {count:,} data rows.")
    return np.array(study.future.rows or [], dtype=np.int64) - 1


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
    columns, days = classify_columns(study, rows, fates.open), read_days(study, rows, fates.open)
    edges = fates.filter_dates(study, days, as_of) if study.date else []
    if study.window and study.window.last:
        usable = np.isfinite(np.add(*ValueReader(study, rows, fates.open, lenient=True).read()))
        usable = np.logical_and.reduce([usable, *(rows.cells[column] != "" for column in columns.required)])
        fates.keep_latest(study, study.window.last, days, usable)
    cleaner = Cleaner(study, fates, columns, fates.open, future, days)
    fates.settle(cleaner.unplaced(fates.open, "row"), "left out: a blank label")
    fates.settle(cleaner.incomplete() | np.isnan(cleaner.value), "left out: a missing value", "missing")
    fates.settle(fates.open, "history", "history")
    if study.future.where:
        settle_future(cleaner, future)
    other = read_future_file(gatherer, columns) if study.future.data else cleaner
    future, identifier = other.fates.with_role("future"), []
    if future.any():
        identifier = find_identifier(study, other.rows, future)
        fates.notes += doubts(study, fates, other.rows, future)
    tables = cleaner.tables(identifier) + (other.tables(identifier) if other is not cleaner else [])
    if len(design := _design_rows(study, rows)):
        chosen = np.isin(np.arange(len(rows)), design)
        cleaner.covariates = {column: cleaner.covariate(column, chosen) for column in columns.covariates}
        for column in study.parsed_formula.predictors if study.parsed_formula else ():
            blank = np.isnan(cleaner.covariates[column]) if column in columns.covariates else rows.cells[column] == ""
            rows.refuse(column, chosen & blank, "is blank, but `future.rows` lists this row. List another.")
        tables.append(cleaner.table(design, "design", "", identifier))
    if not any(role != "design" for each in (fates, other.fates) for role, _, _ in each.kept):
        raise InputError(f"{study.data} has no row left for the history. {' '.join(map(str, fates.notes))}")
    notes = [*(note for table in gatherer.tables.values() for note in table.notes if note.is_warning), *fates.notes]
    remarks = [
        *(note for table in gatherer.tables.values() for note in table.notes if not note.is_warning),
        *gatherer.notes,
    ]
    files = gatherer.accounts({"data": fates.tallies, "future": other.fates.tallies})
    return _stacked(tables), Account(files, list(dict.fromkeys([*notes, *other.fates.notes, *remarks])), edges)
