"""Leaves out the rows that lie outside the dates of the history."""

from datetime import date

import numpy as np
import pandas as pd

from predint_lib.arrays import Bools, Floats
from predint_lib.config.schema import Study
from predint_lib.days import date_text
from predint_lib.design.levels import combine
from predint_lib.studies.calendar import history_ends
from predint_lib.studies.fates import Fates


def _outside(fates: Fates, chosen: Bools, reason: str) -> None:
    fates.settle(chosen, reason, "outside", reason)


def _keep_latest(study: Study, fates: Fates, count: int, days: Floats, usable: Bools) -> None:
    """A cluster counts with its latest date, and only if it has a usable value."""
    rows, random = fates.rows, study.terms.random
    columns = [study.cluster] if study.cluster else random[0] if len(random) == 1 else ()
    series = combine([rows.cells[column].codes for column in study.series_columns], len(rows))
    cluster = combine([series, *(rows.cells[column].codes for column in columns)], len(rows))
    table = pd.DataFrame({"series": series, "cluster": cluster if columns else np.arange(len(rows)), "day": days})
    table = table[fates.open]
    table["day"] = table.groupby("cluster")["day"].transform("max")
    latest = table[usable[fates.open]].drop_duplicates("cluster").groupby("series")["day"]
    first_day = latest.agg(lambda each: np.sort(each)[-count] if len(each) >= count else -np.inf)
    too_old = np.zeros(len(rows), dtype=bool)
    too_old[table.index] = table["day"] < table["series"].map(first_day)
    _outside(fates, too_old, f"older than the latest {count:,} {'control groups' if columns else 'rows'}")


def apply_window(study: Study, fates: Fates, days: Floats, usable: Bools, as_of: date) -> list[list[str | None]]:
    """Gives the data's dates on either side of each end of the history."""
    ends = [float(np.datetime64(end, "D").astype(np.int64)) for end in history_ends(study, as_of)]
    dated = days[fates.open & np.isfinite(days)]
    edges: list[list[str | None]] = []
    for end in ends:
        nearest = dated[dated <= end].max(initial=-np.inf), dated[dated > end].min(initial=np.inf)
        edges.append([date_text(day) or None for day in nearest])
    _outside(fates, days > ends[0], "dated after the as-of date")
    if study.window:
        _outside(fates, np.isnan(days), "undated, so outside the window")
    if len(ends) > 1:
        _outside(fates, days <= ends[1], "before the window")
    if study.window and study.window.last:
        _keep_latest(study, fates, study.window.last, days, usable)
    return edges
