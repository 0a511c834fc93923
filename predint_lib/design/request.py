"""What the limits are for, and the problem that this poses."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Literal

from predint_lib.common.arrays import Ints
from predint_lib.design.observations import Observations
from predint_lib.errors import InputError, Note
from predint_lib.stats.problem import Problem
from predint_lib.stats.settings import Settings


@dataclass(frozen=True)
class Request:
    rows: Observations | None = None  # the future rows; their values are judged
    sizes: Sequence[float] | None = None  # of future groups that have no rows
    layout: Ints | Literal["rows", "random"] = "rows"  # where the levels of the random terms come from
    one_result: bool = False  # a row of limits for each distinct prediction, not for each future row
    m: int = 1
    mean_of: int | bool = False
    has_means: bool = False  # each future row is the mean of as many values as its size says
    apart: tuple[str, ...] | None = None  # where future rows are pooled, the columns that tell their groups apart
    simultaneous: bool = True
    same_study: bool = False
    animal: str | None = None  # the column of animals: a mean is of different ones
    bounds: tuple[float, float] = (-inf, inf)  # what a value can be
    expects_rows: bool = False  # future rows were asked for, though this series may have none

    def covers_together(self, settings: Settings, count: int) -> tuple[bool, list[Note]]:
        """Whether `count` future values are covered at once, or each on its own."""
        if not settings.is_tolerance_interval:
            return self.simultaneous, []
        if self.m > 1:
            raise InputError(
                "A tolerance interval is for a share of all future values, not for `m` of them. Leave out `m`."
            )
        note = Note("tolerance_each", "A tolerance interval holds for each future row on its own, not for all at once.")
        return False, [note] if self.simultaneous and count > 1 else []


@dataclass(frozen=True)
class Posed:
    problem: Problem
    rows: Observations  # one for each row of the result, with its size and the value that is judged
    fixed_names: list[str] = field(default_factory=list)
