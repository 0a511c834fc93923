"""The ends of a study's history on a given day."""

from calendar import monthrange
from datetime import date

from predint_lib.config.schema import Study


def history_ends(study: Study, as_of: date) -> list[date]:
    """The as-of date and, with a window of years, the last day before the window."""
    if not study.date:
        return []
    if not (study.window and study.window.years):
        return [as_of]
    year, month = divmod(max(as_of.year * 12 + as_of.month - 1 - round(12 * study.window.years), 12), 12)
    return [as_of, date(year, month + 1, min(as_of.day, monthrange(year, month + 1)[1]))]


def has_same_rows(study: Study, edges: list[list[str | None]], as_of: date) -> bool:
    """Whether the history on `as_of` is the one that gave these edges."""
    ends = [end.isoformat() for end in history_ends(study, as_of)]
    return len(ends) == len(edges) and all(
        (before is None or before <= end) and (after is None or end < after)
        for end, (before, after) in zip(ends, edges, strict=True)
    )
