"""A table in which a source accounts for what it read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Listing:
    title: str
    head: list[str]
    rows: list[list[str]]
    remark: str = ""

    def lines(self) -> list[str]:
        """As plain text in columns. A long cell pushes on the rest of its own line only."""
        rows = [self.head, *self.rows]
        widths = [min(32, max(map(len, column))) for column in zip(*rows, strict=True)]
        return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
