"""Counts with their group sizes or exposures, to a problem for a discrete model."""

from dataclasses import dataclass

import numpy as np

from predint_lib.arrays import Floats
from predint_lib.design.together import cover_together
from predint_lib.errors import InputError
from predint_lib.stats.families.base import Future, History
from predint_lib.stats.problem import Problem, arrange_future
from predint_lib.stats.settings import Settings


@dataclass(frozen=True)
class Groups:
    """The future groups."""

    size: Floats
    observed: Floats | None = None
    m: int = 1  # that many groups of the one size
    simultaneous: bool = True
    same_study: bool = False


def typical_size(sizes: Floats, whole: bool) -> Floats:
    median = np.median(sizes, keepdims=True)
    return np.ceil(median) if whole else median


def discrete_problem(family: str, history: History, groups: Groups, settings: Settings, seed: int) -> Problem:
    if groups.m > 1 and len(groups.size) > 1:
        raise InputError("`m` repeats one size or exposure. With a list of them, leave out `m`.")
    together, notes = cover_together(settings, groups.simultaneous, groups.m, len(groups.size))
    sizes = np.repeat(groups.size, groups.m)
    order, shown = arrange_future(sizes[:, None], together)
    future = Future(sizes[order], len(sizes) if together else 1, groups.same_study)
    observed = np.full(len(groups.size), np.nan) if groups.observed is None else groups.observed
    rows = np.lexsort([history.y, history.size])
    ordered = History(history.y[rows], history.size[rows])
    return Problem(family, ordered, future, settings, seed, shown[: len(observed)], observed, rows, notes=notes)
