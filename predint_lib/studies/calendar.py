"""The ends of a study's history on a given day."""

from calendar import monthrange
from datetime import date, timedelta
from typing import NamedTuple

from predint_lib.config.schema import Study

_DAY = timedelta(days=1)


class Ends(NamedTuple):
    as_of: date
    last: date | None  # of a window that has an end of its own
    before: date | None  # the last day before the window

    @property
    def days(self) -> list[date]:
        return [day for day in self if day]


def _shifted(day: date, months: int) -> date:
    year, month = divmod(min(max(day.year * 12 + day.month - 1 + months, 24), 9999 * 12), 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def history_ends(study: Study, as_of: date, assessed: date | None = None) -> Ends:
    """`assessed` is the date of the study that is being assessed, where the history then ends."""
    window = study.window
    if not window:
        return Ends(as_of, assessed, None)
    centre = assessed if window.around == "assessed" else window.around
    starts = [window.since - _DAY] if window.since and window.since > date.min else []
    if centre and window.years:
        last = _shifted(centre, round(6 * window.years))
        starts.append(_shifted(centre, -round(6 * window.years)) - _DAY)
        return Ends(as_of, min(last, window.until or last), max(starts))
    own_end = min(filter(None, [window.until, assessed]), default=None)
    if window.years:
        starts.append(_shifted(min(own_end or as_of, as_of), -round(12 * window.years)))
    return Ends(as_of, own_end, max(starts, default=None))


def has_same_rows(study: Study, edges: list[list[str | None]], as_of: date) -> bool:
    """Whether the history on `as_of` is the one that gave these edges."""
    ends = [end.isoformat() for end in history_ends(study, as_of).days] if study.date else []
    return len(ends) == len(edges) and all(
        (before is None or before <= end) and (after is None or end < after)
        for end, (before, after) in zip(ends, edges, strict=True)
    )
