"""A table of text, as the templates take it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from predint_lib.common.digits import NOTHING, Shown


@dataclass(frozen=True)
class ShownTable:
    head: list[str]
    kinds: list[str]  # of each column, its class in the style sheet
    rows: list[tuple[str, ...]]
    remark: str = ""

    @classmethod
    def of(cls, columns: Sequence[tuple[str, str, Sequence[str]]], remark: str = "") -> Self:
        """Takes each column's heading, kind and cells, and leaves out the columns that say nothing."""
        kept = [column for column in columns if set(column[2]) - {"", NOTHING}]
        rows = list(zip(*(cells for _, _, cells in kept), strict=True))
        return cls([head for head, _, _ in kept], [kind for _, kind, _ in kept], rows, remark)


def censored_span(shown: Shown, lower: str | None, upper: str | None) -> str:
    """Limits as text, where either may be known only as "below 0.5" or "above 20"."""
    if not (lower or upper):
        return shown.span
    lower, upper = lower or shown.lower, upper or shown.upper
    if lower and upper:
        return lower if lower == upper else f"from {lower} to {upper}"
    return f"{'over' if lower else 'under'} a limit that lies {lower or upper}"
