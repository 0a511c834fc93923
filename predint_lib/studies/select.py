"""Selects from a loaded study, for one day, its history and its future, and accounts for every other row."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Bools, Ints
from predint_lib.common.fixes import setting
from predint_lib.design.levels import combine, natural_key, varies_within
from predint_lib.errors import InputError, Note, counted, listing
from predint_lib.results.account import Account
from predint_lib.studies.calendar import Ends, history_ends
from predint_lib.studies.cleaned import cleaned_rows, stacked_tables
from predint_lib.studies.conditions import acknowledged
from predint_lib.studies.fates import Fates
from predint_lib.studies.filters import beside
from predint_lib.studies.future_rows import absent_columns, find_identifier, pooling_warnings
from predint_lib.studies.judged import JudgedCluster, cluster_labels
from predint_lib.studies.load import Loaded, LoadedFile
from predint_lib.studies.value_warnings import value_warnings
from predint_lib.studies.window import apply_window, cluster_days


def _unplaced(loaded: Loaded, fates: Fates, chosen: Bools, what: str) -> Bools:
    """Rows with a blank label. Unlike a missing value, that is rarely meant, so it is a warning."""
    blank, cells = np.zeros_like(chosen), fates.rows.cells
    for column in loaded.columns.required:
        if column in cells and (lacking := chosen & (cells[column] == "")).any():
            text = f"{column!r} is blank in {counted(int(lacking.sum()), what)}, left out for that reason."
            advice = f"If the label above holds for it, add {setting('fill_down', [column])}; otherwise fill it in."
            fates.notes.append(Note("blank_label", text, advice))
            blank |= lacking
    return blank


def _dosed_history(loaded: Loaded, history: Bools) -> Iterator[Note]:
    study, cells = loaded.study, loaded.data.rows.cells
    if study.control or not history.any() or (column := study.group or study.dose) not in cells:
        return
    clusters = combine([cells[name].codes[history] for name in study.cluster_columns], int(history.sum()))
    if varies_within(clusters, cells[column].codes[history]):
        groups = sorted(loaded.data.rows.labels(column, history), key=natural_key)
        text = f"The history has several groups of {column!r} ({listing(groups)}), and all count as controls."
        yield Note("dosed_history", text, f"Say which are controls, as in {setting('control', {column: groups[0]})}.")


def _settle_history(
    loaded: Loaded, fates: Fates, future: Bools, ends: Ends, judged: JudgedCluster | None
) -> list[list[str | None]]:
    study, data, numbers = loaded.study, loaded.data, loaded.data.numbers
    fates.open &= ~future
    fates.settle(~data.filtered.kept, "filtered out by `where`")
    days = numbers.day
    if judged:
        fates.settle(cluster_labels(study, data) == judged.label, "in the judged cluster")
        # Unless `control` tells, the config's own future rows may be dosed ones.
        fates.settle(data.filtered.future & (not study.control), "future rows of the nightly run")
        if study.cluster_columns:
            days = cluster_days(data.rows, study.cluster_columns, days, data.filtered.kept)
        fates.settle(np.isnan(days) & judged.is_backtest, "undated, so not known to be earlier")
    else:
        fates.settle(beside(study, data.rows, future), f"in the same {study.cluster} as a future row")
    fates.settle(~data.filtered.is_control, "not a control")
    for reason, matched in data.filtered.exclusions:
        fates.settle(matched, f"excluded: {reason}", "excluded", reason)
    labelled = (data.rows.cells[column] != "" for column in loaded.columns.required)
    usable = np.logical_and.reduce([np.isfinite(numbers.value + numbers.size), *labelled])
    edges = apply_window(study, fates, days, usable, ends) if study.date else []
    data.refuse_faults(study, fates.open)
    data.refuse_faulty_covariates(fates.open)
    fates.settle(_unplaced(loaded, fates, fates.open, "row"), "left out: a blank label")
    missing = fates.settle(data.incomplete | np.isnan(numbers.value), "left out: a missing value", "missing")
    history = fates.settle(fates.open, "history", "history")
    fates.notes += value_warnings(study, data.rows, numbers, history, missing)
    fates.notes += _dosed_history(loaded, history)
    return edges


def _settle_future(loaded: Loaded, file: LoadedFile, fates: Fates, future: Bools) -> None:
    """A future row without a value still gets limits; one without its size or labels cannot."""
    try:
        file.refuse_faults(loaded.study, future)
    except InputError as error:
        if "`exclude`" not in str(error):
            raise
        remedy = 'This is a future row, which `exclude` leaves alone; `recode` the cell to "" to leave it unjudged.'
        raise InputError(f"{error} {remedy}") from None
    file.refuse_faulty_covariates(future)
    fates.open = future.copy()
    fates.settle(_unplaced(loaded, fates, future, "future row"), "future rows with a blank label")
    if (incomplete := fates.settle(file.incomplete, "future rows without a size or covariate")).any():
        text = f"{counted(int(incomplete.sum()), 'future row')} without a size or covariate could not be assessed."
        fates.notes.append(Note("future_incomplete", text, "Fill in the blank cells."))
    fates.settle(fates.open, "future rows", "future")


def _future_file(loaded: Loaded, file: LoadedFile, future: Bools) -> Fates:
    fates = Fates(file.rows)
    fates.notes += [*file.filtered.notes, *absent_columns(loaded.study, file.rows.table)]
    fates.settle(~file.filtered.kept, "filtered out by `where`")
    fates.settle(~future, "not of the judged cluster")
    _settle_future(loaded, file, fates, future)
    return fates


def _account(loaded: Loaded, fates: dict[str, Fates], edges: list[list[str | None]]) -> Account:
    used = {name: each.rows.row[each.with_role("history") | each.with_role("future")] for name, each in fates.items()}
    of_tables = loaded.read.table_notes(used)
    notes = [
        *(note for note in of_tables if note.is_warning),
        *(note for each in fates.values() for note in each.notes),
        *(note for note in of_tables if not note.is_warning),
        *loaded.read.notes,
    ]
    files = loaded.read.accounts(loaded.study, {purpose: each.tallies for purpose, each in fates.items()})
    reasons = acknowledged(loaded.study, {})
    return Account(
        files, [note.acknowledged(reasons) for note in dict.fromkeys(notes)], edges, loaded.data.rows.table.listings
    )


def select(loaded: Loaded, as_of: date, judged: JudgedCluster | None = None) -> tuple[pd.DataFrame, Account]:
    """The cleaned table, and the account of every row. A `judged` cluster replaces the config's future."""
    study, data = loaded.study, loaded.data
    files, fates = {"data": data}, {"data": (past := Fates(data.rows))}
    past.notes += data.filtered.notes
    futures = [judged.rows_in(study, file) if judged else file.filtered.future for file in loaded.files]
    ends = judged.ends(loaded, as_of) if judged else history_ends(study, as_of)
    edges = _settle_history(loaded, past, futures[0], ends, judged)
    _settle_future(loaded, data, past, futures[0])
    if loaded.future:
        # A cluster that has reached the study's own file is not judged twice.
        files["future"], fates["future"] = (
            loaded.future,
            _future_file(loaded, loaded.future, futures[1] & ~futures[0].any()),
        )
    identifier = []
    for purpose, coming in fates.items():
        if (future := coming.with_role("future")).any():
            identifier = find_identifier(study, coming.rows, future)
            has_values = bool(np.isfinite(files[purpose].numbers.value[future]).any())
            past.notes += pooling_warnings(study, past, coming.rows, future, has_values)
    parts: list[tuple[LoadedFile, Ints, str, str]] = [
        (files[purpose], np.flatnonzero(chosen), role, reason)
        for purpose, each in fates.items()
        for role, reason, chosen in each.kept
    ]
    if not parts:
        notes = " ".join(map(str, past.notes))
        raise InputError(f"{data.rows.table.name} has no row left for the history. {notes}")
    parts += [(data, loaded.design_rows, "design", "")] if len(loaded.design_rows) and not judged else []
    tables = [
        cleaned_rows(file.rows, file.numbers, at, role, reason, loaded.columns, identifier)
        for file, at, role, reason in parts
    ]
    return stacked_tables(tables), _account(loaded, fates, edges)
