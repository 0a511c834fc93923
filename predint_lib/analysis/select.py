"""Selects the history and the future of a dataset, for one day or one judged cluster, and accounts for every row."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from predint_lib.analysis.cleaned import cleaned_rows, stacked_tables
from predint_lib.analysis.conditions import acknowledged, blank_remedy
from predint_lib.analysis.dataset import Dataset, TypedRows, beside, cluster_labels, tally
from predint_lib.analysis.label_warnings import dosed_history, find_identifier, pooling_warnings, unnamed_positives
from predint_lib.analysis.populations import population_warnings
from predint_lib.analysis.value_warnings import value_warnings
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.days import date_text, day_number
from predint_lib.design.calendar import Ends
from predint_lib.design.levels import combine, first_rows
from predint_lib.design.question import Question
from predint_lib.errors import InputError, Note, counted
from predint_lib.reading.rows import Rows
from predint_lib.results.account import Account, Tally


@dataclass(frozen=True)
class JudgedCluster:
    label: str
    is_backtest: bool = False  # only its controls are judged, and only by strictly earlier clusters

    def rows_in(self, question: Question, file: TypedRows) -> Bools:
        filtered = file.filtered
        theirs = cluster_labels(question, file) == self.label
        return theirs & (filtered.eligible if self.is_backtest else filtered.kept | filtered.future)

    def day(self, dataset: Dataset) -> date | None:
        """Its latest date, if it has any."""
        days = [file.numbers.day[self.rows_in(dataset.question, file)] for file in dataset.files]
        text = date_text(np.fmax.reduce(np.concatenate([[np.nan], *days])))
        return date.fromisoformat(text) if text else None

    def ends(self, dataset: Dataset, as_of: date) -> Ends:
        day = self.day(dataset)
        if not (self.is_backtest and day):
            return dataset.question.period.ends(as_of, day)
        return dataset.question.period.ends(day)._replace(as_of=min(day - timedelta(days=1), as_of))


class Fates:
    """Each row starts open and is settled once, so the tallies add up."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.open = np.ones(len(rows), dtype=bool)
        self.tallies: list[Tally] = []
        self.kept: list[tuple[str, str, Bools]] = []  # role, reason and rows of the cleaned table
        self.notes: list[Note] = []

    def settle(self, chosen: Bools, fate: str, role: str = "", reason: str = "") -> Bools:
        """Rows that are given a `role` go into the cleaned table."""
        chosen = chosen & self.open
        if chosen.any():
            self.open &= ~chosen
            self.tallies.append(tally(self.rows.table, fate, self.rows.row[chosen]))
            self.kept += [(role, reason, chosen)] if role else []
        return chosen

    def with_role(self, role: str) -> Bools:
        chosen = [rows for own, _, rows in self.kept if own == role]
        return np.logical_or.reduce([np.zeros_like(self.open), *chosen])


def _codes(rows: Rows, columns: Sequence[str]) -> Ints:
    return combine([rows.cells[column].codes for column in columns], len(rows))


def cluster_days(rows: Rows, columns: Sequence[str], days: Floats, among: Bools) -> Floats:
    """For each row, the latest date of the rows that are `among` the chosen and share its labels in `columns`."""
    codes = _codes(rows, columns)
    latest = np.full(codes.max(initial=0) + 1, np.nan)
    np.fmax.at(latest, codes[among], days[among])
    return latest[codes]


def _outside(fates: Fates, chosen: Bools, reason: str, role: str = "outside") -> None:
    fates.settle(chosen, reason, role, reason)


def counted_by_last(cluster_columns: Sequence[str]) -> str:
    """What `window.last` counts, in the plural."""
    return "control groups" if cluster_columns else "rows"


def _keep_latest(question: Question, fates: Fates, days: Floats, usable: Bools, positive: Bools) -> None:
    """A cluster counts with its latest date, and only if it has a usable value."""
    rows, counting = fates.rows, np.flatnonzero(fates.open & usable)
    count, of_positives = question.period.last or 0, [name for name in question.positive_columns if name in rows.cells]
    series = combine([_codes(rows, question.series_columns), positive * (1 + _codes(rows, of_positives))], len(rows))
    if question.cluster_columns:
        days = cluster_days(rows, [*question.series_columns, *question.cluster_columns], days, fates.open)
        counting = counting[first_rows(combine([series, _codes(rows, question.cluster_columns)], len(rows))[counting])]
    counting = counting[np.lexsort([-days[counting], series[counting]])]
    rank = np.arange(len(counting)) - np.searchsorted(series[counting], series[counting])
    first_day = np.full(series.max() + 1, -np.inf)
    first_day[series[counting[rank == count - 1]]] = days[counting[rank == count - 1]]
    _outside(
        fates, days < first_day[series], f"older than the latest {count:,} {counted_by_last(question.cluster_columns)}"
    )


def apply_window(
    question: Question, fates: Fates, days: Floats, usable: Bools, positive: Bools, ends: Ends
) -> list[list[str | None]]:
    """Gives the data's dates on either side of each end of the history."""
    if question.pools_rows and question.cluster_columns:
        days = cluster_days(fates.rows, [*question.series_columns, *question.cluster_columns], days, fates.open)
    dated = days[fates.open & np.isfinite(days)]
    edges: list[list[str | None]] = []
    for end in map(day_number, ends.days):
        nearest = dated[dated <= end].max(initial=-np.inf), dated[dated > end].min(initial=np.inf)
        edges.append([date_text(day) or None for day in nearest])
    _outside(fates, days > day_number(ends.as_of), "dated after the as-of date")
    if question.period:
        _outside(fates, np.isnan(days), "undated, so outside the window")
    if ends.last:
        _outside(fates, days > day_number(ends.last), "after the window", "later")
    if ends.before:
        _outside(fates, days <= day_number(ends.before), "before the window")
    if question.period.last:
        _keep_latest(question, fates, days, usable, positive)
    return edges


def _unplaced(dataset: Dataset, fates: Fates, chosen: Bools, what: str) -> Bools:
    """Rows with a blank label. Unlike a missing value, that is rarely meant, so it is a warning."""
    blank, cells = np.zeros_like(chosen), fates.rows.cells
    for column in dataset.columns.required:
        if column in cells and (lacking := chosen & (cells[column] == "")).any():
            text = f"{column!r} is blank in {counted(int(lacking.sum()), what)}, left out for that reason."
            advice, fix = blank_remedy(fates.rows, column)
            fates.notes.append(Note("blank_label", text, advice, fix=fix))
            blank |= lacking
    return blank


def _settle_history(
    dataset: Dataset, fates: Fates, future: Bools, ends: Ends, judged: JudgedCluster | None
) -> list[list[str | None]]:
    question, data, numbers = dataset.question, dataset.data, dataset.data.numbers
    fates.open &= ~future
    fates.settle(~data.filtered.kept, "filtered out by `where`")
    days = numbers.day
    if judged:
        fates.settle(cluster_labels(question, data) == judged.label, "in the judged cluster")
        # Unless `control` tells, the config's own future rows may be dosed ones.
        fates.settle(data.filtered.future & (not question.control), "future rows of the nightly run")
        if question.cluster_columns:
            days = cluster_days(data.rows, question.cluster_columns, days, data.filtered.kept)
        fates.settle(np.isnan(days) & judged.is_backtest, "undated, so not known to be earlier")
    else:
        fates.settle(beside(question.cluster, data.rows, future), f"in the same {question.cluster} as a future row")
    fates.settle(~data.filtered.is_control & ~data.filtered.is_positive, "not a control")
    for reason, matched in data.filtered.exclusions:
        fates.settle(matched, f"excluded: {reason}", "excluded", reason)
    labelled = (data.rows.cells[column] != "" for column in dataset.columns.required)
    usable = np.logical_and.reduce([np.isfinite(numbers.value + numbers.size), *labelled])
    edges = apply_window(question, fates, days, usable, data.filtered.is_positive, ends) if question.date else []
    data.refuse_faults(question, fates.open)
    data.refuse_faulty_covariates(question, fates.open)
    fates.settle(_unplaced(dataset, fates, fates.open, "row"), "left out: a blank label")
    missing = fates.settle(data.incomplete | np.isnan(numbers.value), "left out: a missing value", "missing")
    history = fates.settle(fates.open, "history", "history")
    history, missing = (rows & ~data.filtered.is_positive for rows in (history, missing))
    fates.notes += value_warnings(question, data.rows, numbers, history, missing)
    fates.notes += dosed_history(question, data.rows, history)
    return edges


def _settle_future(dataset: Dataset, file: TypedRows, fates: Fates, future: Bools) -> None:
    """A future row without a value still gets limits; one without its size or labels cannot."""
    caveat = ' This is a future row, which `exclude` leaves alone; `recode` the cell to "" to leave it unjudged.'
    file.refuse_faults(dataset.question, future, caveat)
    file.refuse_faulty_covariates(dataset.question, future)
    fates.open = future.copy()
    fates.settle(_unplaced(dataset, fates, future, "future row"), "future rows with a blank label")
    if (incomplete := fates.settle(file.incomplete, "future rows without a size or covariate")).any():
        text = f"{counted(int(incomplete.sum()), 'future row')} without a size or covariate could not be assessed."
        fates.notes.append(Note("future_incomplete", text, "Fill in the blank cells."))
    fates.settle(fates.open, "future rows", "future")


def _future_file(dataset: Dataset, file: TypedRows, future: Bools) -> Fates:
    fates = Fates(file.rows)
    fates.notes += file.filtered.notes
    fates.settle(~file.filtered.kept, "filtered out by `where`")
    fates.settle(~future, "not of the judged cluster")
    _settle_future(dataset, file, fates, future)
    return fates


def _account(dataset: Dataset, fates: dict[str, Fates], edges: list[list[str | None]]) -> Account:
    def notes_of(*roles: str) -> list[Note]:
        used = {name: each.rows.row[np.any([*map(each.with_role, roles)], axis=0)] for name, each in fates.items()}
        return dataset.read.table_notes(dataset.question, used)

    # A result that is marked as censored is often blank, so its warning stands although the row was left out.
    of_tables = [note for note in notes_of("history", "future") if note.code != "censored_elsewhere"]
    of_tables += [note for note in notes_of("history", "future", "missing") if note.code == "censored_elsewhere"]
    notes = [
        *(note for note in of_tables if note.is_warning),
        *(note for each in fates.values() for note in each.notes),
        *(note for note in of_tables if not note.is_warning),
        *dataset.read.notes,
    ]
    files = dataset.read.accounts({purpose: each.tallies for purpose, each in fates.items()})
    reasons = acknowledged(dataset.question, {})
    notes, table = [note.acknowledged(reasons) for note in dict.fromkeys(notes)], dataset.data.rows.table
    return Account(files, notes, edges, table.listings, names=table.names)


def select(dataset: Dataset, as_of: date, judged: JudgedCluster | None = None) -> tuple[pd.DataFrame, Account]:
    """The cleaned table, and the account of every row. A `judged` cluster replaces the config's future."""
    question, data = dataset.question, dataset.data
    files, fates = {"data": data}, {"data": (past := Fates(data.rows))}
    past.notes += data.filtered.notes
    futures = [judged.rows_in(question, file) if judged else file.filtered.future for file in dataset.files]
    ends = judged.ends(dataset, as_of) if judged else question.period.ends(as_of)
    edges = _settle_history(dataset, past, futures[0], ends, judged)
    _settle_future(dataset, data, past, futures[0])
    if dataset.future:
        # A cluster that has reached the study's own file is not judged twice.
        files["future"], fates["future"] = (
            dataset.future,
            _future_file(dataset, dataset.future, futures[1] & ~futures[0].any()),
        )
    past.notes += population_warnings(question, data, past.with_role("history"), past.with_role("future"))
    for file, future in () if judged else zip(dataset.files, futures, strict=True):
        past.notes += [note for _, _, note in unnamed_positives(question, file, future)]
    identifier = []
    for purpose, coming in fates.items():
        if (future := coming.with_role("future")).any():
            identifier = find_identifier(question, dataset.columns.named, coming.rows, future)
            has_values = bool(np.isfinite(files[purpose].numbers.value[future]).any())
            # Positive controls are never pooled with the other rows.
            others = future & ~files[purpose].filtered.is_positive
            past.notes += pooling_warnings(
                question, past.rows, past.with_role("history"), coming.rows, others, has_values
            )
    parts: list[tuple[TypedRows, Ints, str, str]] = [
        (files[purpose], np.flatnonzero(chosen), role, reason)
        for purpose, each in fates.items()
        for role, reason, chosen in each.kept
    ]
    if not parts:
        notes = " ".join(map(str, past.notes))
        raise InputError(f"{data.rows.table.name} has no row left for the history. {notes}")
    parts += [(data, dataset.design_rows, "design", "")] if len(dataset.design_rows) and not judged else []
    tables = [
        cleaned_rows(file.rows, file.numbers, at, role, reason, dataset.columns, identifier)
        for file, at, role, reason in parts
    ]
    return stacked_tables(tables), _account(dataset, fates, edges)
