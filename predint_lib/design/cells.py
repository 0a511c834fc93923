"""The cells that a response reads, wherever they come from, and the checks that its numbers pass."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

import numpy as np

from predint_lib.common import capacity
from predint_lib.common.arrays import Bools, Floats
from predint_lib.common.fixes import Fix
from predint_lib.design.levels import Labels


class Cells(ABC):
    """Some rows of a file or of a user's DataFrame. Every array has one element for each of them."""

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    def spellings(self) -> Mapping[str, Iterable[str]]:
        """Every column, with the distinct texts in it: a cheap way to see whether one needs a closer look."""
        return {}

    @abstractmethod
    def texts(self, column: str) -> Labels:
        """The cells as they are written; blank where the table lacks the column."""

    @abstractmethod
    def numbers(self, column: str, whole: bool = False, among: Bools | None = None) -> Floats:
        """NaN where a cell is missing, or not `among` those asked for. A cell that is no number is refused."""

    @abstractmethod
    def refuse(self, column: str, bad: Bools, problem: str, remedy: str = "", fix: Fix = ()) -> None:
        """Raise an InputError that names the first bad cell, unless the rows are read only to be drawn.

        `problem` follows the cell's text, as in "is negative". Without a `remedy`, the usual one is given.
        """

    def part(self, column: str, part: str) -> Floats:
        """Another number that a cell holds, NaN where it has none: the "spread" of 41.2 ± 4.1, the "total" of 3/50,
        the "bound" of <0.5, "percent" (1 with that sign), or the "step" of its last digit."""
        return np.full(len(self), np.nan)

    def has_fractions(self, column: str) -> bool:
        """Whether the column has a cell such as 3/50, in these rows or any other."""
        return False

    def events(self, column: str, among: Bools | None = None) -> Floats:
        """Like whole `numbers`, but 3/50 is 3."""
        return self.numbers(column, True, among)

    def warn(self, code: str, column: str, doubtful: Bools, problem: str, advice: str, fix: Fix = ()) -> None:  # noqa: B027
        """Like `refuse`, for cells that can be used."""

    def unless(self, values: Floats, bad: Bools, column: str, problem: str, remedy: str = "") -> Floats:
        self.refuse(column, bad, problem, remedy)
        return np.where(bad, np.nan, values)

    def refuse_beyond(self, column: str, values: Floats, bounds: tuple[float, float]) -> None:
        low, high = bounds
        self.refuse(column, values < low, f"is below {low:g}, the lowest value that `bounds` allows")
        self.refuse(column, values > high, f"is above {high:g}, the highest value that `bounds` allows")

    def measurements(self, column: str, among: Bools | None = None) -> Floats:
        values = self.numbers(column, among=among)
        return self.unless(values, np.abs(values) > capacity.MAGNITUDE, column, "is too large to compute with")

    def counts(self, column: str, among: Bools | None = None, fractions: bool = False) -> Floats:
        counts = self.events(column, among) if fractions else self.numbers(column, True, among)
        counts = self.unless(counts, counts < 0, column, "is negative, which a count cannot be")
        return self.unless(counts, counts > capacity.COUNT, column, f"is above {capacity.COUNT:,}, the limit")
