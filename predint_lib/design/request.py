"""What the limits are for, and the problem that this poses for counts with their group sizes or exposures."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Literal

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.design.observations import Observations
from predint_lib.errors import InputError, Note
from predint_lib.stats.families.base import Future, History
from predint_lib.stats.problem import Problem, arrange_future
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
    units: tuple[str, ...] = ()  # litters or cages, outermost first: a group's mean is the mean of their means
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


def covered_rows(observed: Floats, features: Floats, together: bool) -> tuple[Ints, Ints, Ints]:
    """The rows to cover, the rows of the result, and for each of those its place among the covered ones.

    Where some are judged together, a blank row shows the limits of a judged one with the same features, or is left out.
    """
    every, judged = np.arange(len(observed)), np.flatnonzero(np.isfinite(observed))
    if not together or len(judged) in (0, len(observed)):
        return every, every, every
    kinds = np.unique(features, axis=0, return_inverse=True)[1]
    of_kind = np.full(kinds.max() + 1, -1)
    of_kind[kinds[judged]] = np.arange(len(judged))
    place = of_kind[kinds]
    place[judged] = np.arange(len(judged))
    return judged, every[place >= 0], place[place >= 0]


def discrete_problem(
    history: Observations, groups: Observations, request: Request, family: str, settings: Settings, seed: int
) -> Posed:
    """`history` and the future `groups` have one row for each group."""
    if request.m > 1 and len(groups) > 1:
        raise InputError("`m` repeats one size or exposure. With a list of them, leave out `m`.")
    together, notes = request.covers_together(settings, len(groups))
    covered, listed, place = covered_rows(groups.value, groups.size[:, None], together)
    sizes, groups = np.repeat(groups.size[covered], request.m), groups[listed]
    order, shown = arrange_future(sizes[:, None], together)
    future = Future(sizes[order], len(sizes) if together else 1, request.same_study)
    rows = np.lexsort([history.value, history.size])
    ordered = History(history.value[rows], history.size[rows])
    problem = Problem(family, ordered, future, settings, seed, shown[place], groups.value, rows, notes=notes)
    return Posed(problem, groups)
