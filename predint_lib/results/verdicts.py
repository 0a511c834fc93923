"""On which side of its limits a judged value lies."""

from predint_lib.stats.limits import Limits


def verdict_of(row: Limits) -> str:
    """Empty where there is no value, or where a censored one does not decide."""
    if row.cover is None or row.observed is None:
        return ""
    return "inside" if row.cover else "above" if row.upper is not None and row.observed >= row.upper else "below"


def censored_side(row: Limits) -> int:
    """-1 for a value that is known only to lie below its number, 1 above, and otherwise 0."""
    return {"below": -1, "above": 1}.get((row.observed_censored or "").partition(" ")[0], 0)
