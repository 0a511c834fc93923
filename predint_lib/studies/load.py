"""Loads a study's files into a dataset. Only `ingest` depends on the day."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from predint_lib.analysis.backtest import Trial
from predint_lib.analysis.dataset import ColumnRoles, Dataset, Filtered, RowCells, TypedRows, read_values
from predint_lib.analysis.facts import cluster_facts
from predint_lib.analysis.select import cluster_days, select
from predint_lib.analysis.survival import first_day_of_kill
from predint_lib.common import capacity, vocabulary
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.config.schema import Study, judging
from predint_lib.design.fixed import read_covariate
from predint_lib.design.levels import combine
from predint_lib.design.observations import CONTROL, DEATH, DOSE, END, ORDER, POSITIVE, Observations
from predint_lib.design.question import Question
from predint_lib.errors import InputError, suggestion
from predint_lib.reading.rows import Rows
from predint_lib.reading.sources import Source
from predint_lib.results.account import Account
from predint_lib.results.backtest import PastCluster
from predint_lib.studies.columns import column_roles, spare_columns
from predint_lib.studies.filters import filter_data, filter_future_file
from predint_lib.studies.findings import with_findings
from predint_lib.studies.read import read_rows


def _days(study: Study, rows: Rows, strict: Bools) -> Floats:
    if not study.date:
        return np.full(len(rows), np.nan)
    return np.where(strict, rows.days(study.date, strict), rows.days(study.date, ~strict, lenient=True))


def _roles(study: Study, cells: RowCells, filtered: Filtered) -> dict[str, Floats]:
    """The numbers that place a row among the repeats of its animal and the groups of its cluster."""
    rows, roles = cells.rows, {}
    if study.repeats and (column := study.repeats.column):
        is_number = column in rows.cells and rows.numeric_share(column, cells.chosen) > 0.5 and column != study.date
        read, used = rows.numbers if is_number else rows.moments, filtered.eligible | filtered.future
        roles[ORDER] = np.where(used, read(column, used), read(column, cells.chosen & ~used, lenient=True))
    if columns := [study.dose] if study.dose else study.group:
        # Of several columns that name the groups, the doses are in the one that is named so, or has the most numbers.
        numbers = {name: cells.numbers(name) for name in columns}
        counts = {name: int(np.isfinite(each).sum()) for name, each in numbers.items()}
        is_named = {name: counts[name] > 0 and vocabulary.meaning(name, loosely=True) == "dose" for name in columns}
        roles[DOSE] = numbers[max(reversed(columns), key=lambda name: (is_named[name], counts[name]))]
    if study.control:
        roles[CONTROL] = filtered.is_control.astype(float)
    if study.positive:
        roles[POSITIVE] = filtered.is_positive.astype(float)
    return roles


def _tells_sex(name: str, cells: pd.Categorical) -> bool:
    """Not where some are blank: those animals would have a terminal kill of their own."""
    return vocabulary.is_sex(name, cells.categories) and not (cells == "").any()


def _ends_of_life(question: Question, rows: Rows, days: Floats) -> Floats:
    """For each row, the first day of its cluster's terminal kill. A sex that was killed sooner has its own."""
    assert question.survival
    if question.survival.end:
        return np.full(len(rows), question.survival.end)
    clusters = [name for name in question.cluster_columns if name in rows.cells]
    sexes = [name for name, cells in rows.cells.items() if _tells_sex(name, cells)]
    last, last_of_sex = (cluster_days(rows, each, days, np.isfinite(days)) for each in (clusters, clusters + sexes))
    end = first_day_of_kill(question.survival.day, last)
    is_sooner = last_of_sex < (end + last) / 2
    return np.where(is_sooner, first_day_of_kill(question.survival.day, last_of_sex), end)


def _with_numbers(study: Study, rows: Rows, filtered: Filtered, columns: ColumnRoles, wanted: Bools) -> TypedRows:
    days, cells = _days(study, rows, filtered.eligible), RowCells(rows, wanted, strict=False)
    read = read_values(study.question, cells)
    suspect = np.logical_or.reduce([np.isnan(read.value + read.size), *cells.faults])
    covariates = {column: read_covariate(cells, study.terms, column) for column in columns.covariates}
    extras = {**read.extras, **_roles(study, cells, filtered)}
    extras |= {END: _ends_of_life(study.question, rows, extras[DEATH])} if DEATH in extras else {}
    numbers = Observations(read.value, read.size, days, rows.row, covariates=covariates, extras=extras)
    return TypedRows(rows, filtered, numbers, suspect)


def _check_series_count(study: Study, rows: Rows, history: Bools) -> None:
    series = combine([rows.cells[name].codes[history] for name in study.series_columns], int(history.sum()))
    if series.max(initial=0) >= capacity.SERIES:
        raise InputError(
            f"{rows.table.name} splits into {series.max() + 1:,} series; the limit is {capacity.SERIES:,}. "
            "Check that `by` names no column of single animals, or divide the study with `where`."
        )


def _design_rows(study: Study, rows: Rows) -> Ints:
    """Under `endpoints` these are the copies of the first one."""
    count = len(rows.table.keys)
    for number in study.future.rows or ():
        if number > count:
            raise InputError(f"`future.rows` has {number:,}, but {rows.table.name} has only {count:,} data rows.")
    return np.array(study.future.rows or [], dtype=np.int64) - 1


def _check_design(study: Study, data: TypedRows, chosen: Bools) -> None:
    data.refuse_faulty_covariates(study.question, chosen)
    covariates = data.numbers.covariates
    for column in study.terms.predictors:
        blank = np.isnan(covariates[column]) if column in covariates else data.rows.cells[column] == ""
        data.rows.refuse(column, chosen & blank, "is blank, but `future.rows` lists this row. List another.")


def _future_file(study: Study, rows: Rows, data: Rows, columns: ColumnRoles) -> TypedRows:
    mark = {"point": ".", "comma": ","}.get(data.table.detected.get("decimal mark", ""))
    rows.table.related_marks = {mark} if mark else set()
    filtered = filter_future_file(study, rows)
    loaded = _with_numbers(study, rows, filtered, columns, filtered.kept)
    for column in study.series_columns:
        if column not in rows.cells and np.isfinite(loaded.numbers.value).any():
            raise InputError(f"{rows.table.name} has no column {column!r}, so its values match no series. Add it.")
    for column in filter(None, [*(study.group or ()), study.dose]):
        if column not in rows.cells and column not in data.cells:
            hint = suggestion(column, [*rows.cells, *data.cells])
            raise InputError(f"Neither {data.table.name} nor {rows.table.name} has a column {column!r}. {hint}")
    return loaded


def load(study: Study, contents: Mapping[str, bytes], source: Source | None = None) -> Dataset:
    """`source` stands in for the study's `data`, as a DataFrame does."""
    question = study.question  # with the filters on findings, which name series
    study, read = with_findings(study, read_rows(study, contents, source))
    rows = read.data
    filtered, design_rows = filter_data(study, rows), _design_rows(study, rows)
    _check_series_count(study, rows, filtered.eligible)
    wanted, is_design = filtered.kept | filtered.future, np.isin(np.arange(len(rows)), design_rows)
    spare = spare_columns(study, rows, wanted, read.future)
    columns = column_roles(study, rows, filtered.eligible, spare)
    data = _with_numbers(study, rows, filtered, columns, wanted | is_design)
    if is_design.any():
        _check_design(study, data, is_design)
    future = None if read.future is None else _future_file(study, read.future, rows, columns)
    return Dataset(question, read, columns, data, future, design_rows)


def ingest(study: Study, contents: Mapping[str, bytes], as_of: date) -> tuple[pd.DataFrame, Account]:
    table, account = select(dataset := load(study, contents), as_of)
    return table, replace(account, facts=cluster_facts(dataset))


def trial_of(study: Study, dataset: Dataset, cluster: PastCluster) -> Trial:
    """One past cluster of a backtest, with the question that judges it."""
    return Trial.of(judging(study, cluster.label, bool(study.future.mean_of)).question, dataset, cluster)
