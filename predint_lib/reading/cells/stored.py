"""Text for the typed values of workbooks, databases and SAS files."""

from datetime import date, datetime, time

UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula without a stored result."""


def stored_text(value: object) -> str:
    """What a clean CSV file would hold, with nothing rounded: 7.0 is "7", and dates are ISO."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(float(value))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value)
