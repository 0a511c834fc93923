"""Failed studies as rows of limits.csv: a reason, and no numbers."""

from collections.abc import Iterable

from predint_lib.results.columns import LIMITS, Row


def failed_row(study: str, reason: str, series: str = "") -> Row:
    return dict.fromkeys(LIMITS) | {"study": study, "series": series, "status": "failed", "notes": reason}


def settled(rows: list[Row]) -> list[Row]:
    """A study in which no series has limits has failed."""
    if any(row["status"] != "skipped" for row in rows):
        return rows
    reasons = {(str(row["study"]), str(row["series"])): str(row["notes"]) for row in rows}
    return [failed_row(study, reason, series) for (study, series), reason in reasons.items()]


def failed_studies(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(str(row["study"]) for row in rows if row["status"] == "failed"))
