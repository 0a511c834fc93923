"""Which day it is, where the clock and the archive disagree."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from predint_lib.archive import log

_LONGEST_PAUSE_DAYS = 366


def find_today(archive: Path, accept: bool) -> tuple[date, str]:
    """With what is odd about the clock. Days never run backwards unless a person accepts that."""
    today = last = date.today()
    with suppress(StopIteration, ValueError):
        lines = reversed(log.lines(archive))
        last = date.fromisoformat(next(line.as_of for line in lines if line.timing == "current" and line.in_force))
    finding = f"The clock says {today}, but the last run was on {last}."
    if today < last and not accept:
        remedy = "Set the clock or, if it is right now, run `predint run --accept`."
        return last, f"{finding} So the limits stay as of {last}. {remedy}"
    if (today - last).days > _LONGEST_PAUSE_DAYS:
        return today, f"{finding} Check the clock, since it moves the windows."
    return today, finding if today < last else ""
