"""Leaves out the rows that lie outside the dates of the history."""

from collections.abc import Sequence

import numpy as np

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.days import date_text, day_number
from predint_lib.config.schema import Study
from predint_lib.design.levels import combine, first_rows
from predint_lib.reading.rows import Rows
from predint_lib.studies.calendar import Ends
from predint_lib.studies.fates import Fates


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


def counted_by_last(study: Study) -> str:
    """What `window.last` counts, in the plural."""
    return "control groups" if study.cluster_columns else "rows"


def _keep_latest(study: Study, fates: Fates, count: int, days: Floats, usable: Bools) -> None:
    """A cluster counts with its latest date, and only if it has a usable value."""
    rows, counting = fates.rows, np.flatnonzero(fates.open & usable)
    if study.cluster_columns:
        columns = [*study.series_columns, *study.cluster_columns]
        days = cluster_days(rows, columns, days, fates.open)
        counting = counting[first_rows(_codes(rows, columns)[counting])]
    series = _codes(rows, study.series_columns)
    counting = counting[np.lexsort([-days[counting], series[counting]])]
    rank = np.arange(len(counting)) - np.searchsorted(series[counting], series[counting])
    first_day = np.full(series.max() + 1, -np.inf)
    first_day[series[counting[rank == count - 1]]] = days[counting[rank == count - 1]]
    _outside(fates, days < first_day[series], f"older than the latest {count:,} {counted_by_last(study)}")


def apply_window(study: Study, fates: Fates, days: Floats, usable: Bools, ends: Ends) -> list[list[str | None]]:
    """Gives the data's dates on either side of each end of the history."""
    if study.pools_rows and study.cluster_columns:
        days = cluster_days(fates.rows, [*study.series_columns, *study.cluster_columns], days, fates.open)
    dated = days[fates.open & np.isfinite(days)]
    edges: list[list[str | None]] = []
    for end in map(day_number, ends.days):
        nearest = dated[dated <= end].max(initial=-np.inf), dated[dated > end].min(initial=np.inf)
        edges.append([date_text(day) or None for day in nearest])
    _outside(fates, days > day_number(ends.as_of), "dated after the as-of date")
    if study.window:
        _outside(fates, np.isnan(days), "undated, so outside the window")
    if ends.last:
        _outside(fates, days > day_number(ends.last), "after the window", "later")
    if ends.before:
        _outside(fates, days <= day_number(ends.before), "before the window")
    if study.window and study.window.last:
        _keep_latest(study, fates, study.window.last, days, usable)
    return edges
