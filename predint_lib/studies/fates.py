"""Keeps count of what becomes of each row of a file."""

import numpy as np

from predint_lib.common.arrays import Bools
from predint_lib.errors import Note
from predint_lib.reading.rows import Rows
from predint_lib.results.account import Tally
from predint_lib.studies.read import tally


class Fates:
    """Each row starts open and is settled once, so the tallies add up."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.open = np.ones(len(rows), dtype=bool)
        self.tallies: list[Tally] = []
        self.kept: list[tuple[str, str, Bools]] = []  # role, reason and rows of the cleaned table
        self.notes: list[Note] = []

    def settle(self, chosen: Bools, fate: str, role: str = "", reason: str = "") -> Bools:
        """Rows that are given a `role` go into the cleaned table."""
        chosen = chosen & self.open
        if chosen.any():
            self.open &= ~chosen
            self.tallies.append(tally(self.rows.table, fate, self.rows.row[chosen]))
            self.kept += [(role, reason, chosen)] if role else []
        return chosen

    def with_role(self, role: str) -> Bools:
        chosen = [rows for own, _, rows in self.kept if own == role]
        return np.logical_or.reduce([np.zeros_like(self.open), *chosen])
