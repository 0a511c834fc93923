"""Counts with their group sizes or exposures, to a problem for a discrete model."""

import numpy as np

from predint_lib.design.blanks import covered_rows
from predint_lib.design.observations import Observations
from predint_lib.design.request import Posed, Request
from predint_lib.errors import InputError
from predint_lib.stats.families.base import Future, History
from predint_lib.stats.problem import Problem, arrange_future
from predint_lib.stats.settings import Settings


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
