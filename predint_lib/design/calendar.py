"""The period of a study's history, and its ends on a given day. Planning uses this, so it needs no NumPy."""

from calendar import monthrange
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from math import isfinite
from typing import Literal, NamedTuple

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


def range_end(text: str) -> float | date:
    with suppress(ValueError):
        if isfinite(number := float(text)):
            return number
    return as_day(text, "a number with a point as its decimal mark, or a date")


def as_day(value: object, wanted: str = "a date") -> date:
    try:
        return date.fromisoformat(text if len(text := str(value)) == len("2024-06-30") else "")
    except ValueError:
        raise ValueError(f"must be {wanted} such as 2024-06-30, not {value!r}.") from None


@dataclass(frozen=True)
class Period:
    """Which dates count as history. The fields are those of the config's `window`; none set means all dates."""

    years: float | None = None
    last: int | None = None
    since: date | None = None
    until: date | None = None
    around: Literal["assessed"] | date | None = None

    def __bool__(self) -> bool:
        return self != Period()

    def ends(self, as_of: date, assessed: date | None = None) -> Ends:
        """`assessed` is the date of the study that is being assessed, where the history then ends."""
        centre = assessed if self.around == "assessed" else self.around
        starts = [self.since - _DAY] if self.since and self.since > date.min else []
        if centre and self.years:
            last = _shifted(centre, round(6 * self.years))
            starts.append(_shifted(centre, -round(6 * self.years)) - _DAY)
            return Ends(as_of, min(last, self.until or last), max(starts))
        own_end = min(filter(None, [self.until, assessed]), default=None)
        if self.years:
            starts.append(_shifted(min(own_end or as_of, as_of), -round(12 * self.years)))
        return Ends(as_of, own_end, max(starts, default=None))

    def has_same_rows(self, edges: list[list[str | None]], as_of: date) -> bool:
        """Whether the history on `as_of` is the one that gave these edges. Undated data have no edges."""
        ends = [end.isoformat() for end in self.ends(as_of).days] if edges else []
        return len(ends) == len(edges) and all(
            (before is None or before <= end) and (after is None or end < after)
            for end, (before, after) in zip(ends, edges, strict=True)
        )
