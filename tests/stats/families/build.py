"""Models and problems from plain lists, and simulated designs, for the tests of the array layer."""

from dataclasses import replace

import numpy as np

from predint_lib.common.scales import Scale
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.families.base import Future, History
from predint_lib.stats.limits import all_pivots, find_interval
from predint_lib.stats.problem import Problem
from predint_lib.stats.settings import Settings

BINOMIAL = ("quasi_binomial", "beta_binomial")
COUNT = ("quasi_poisson", "negative_binomial")
DISCRETE = (*BINOMIAL, *COUNT)
# Menssen's printed examples: events in groups of 50, and counts.
EVENTS = [0, 9, 13, 1, 4, 5, 13, 7, 7, 6]
COUNTS = [46, 62, 30, 59, 74, 53, 32, 27, 59, 47]


def discrete(family, y, size=None, future=None, parameters=None, **of_future):
    """By default, groups of 50 or exposures of 1. The future groups are covered together."""
    usual = 50.0 if family in BINOMIAL else 1.0
    y, future = np.array(y, dtype=float), np.atleast_1d(np.array(usual if future is None else future, dtype=float))
    history = History(y, np.broadcast_to(np.array(usual if size is None else size, dtype=float), y.shape))
    parameters = None if parameters is None else np.array(parameters, dtype=float)
    return FAMILIES[family](history, Future(future, **{"together": len(future), **of_future}), parameters)


def codes(levels, rows):
    return np.array([np.unique(each, return_inverse=True)[1] for each in levels], dtype=np.int64).reshape(-1, rows)


def mixed(y, levels=(), fixed=None, m=1, mean_of=1, future_levels=None):
    """The future is `m` values like the first historical row, covered together."""
    y = np.array(y, dtype=float)
    fixed = np.ones((len(y), 1)) if fixed is None else fixed
    history = History(y, np.ones(len(y)), fixed, codes(levels, len(y)), tuple("abcdefg"[: len(levels)]))
    layout = None if future_levels is None else codes(future_levels, m)
    future = Future(np.full(m, float(mean_of)), m, fixed=np.repeat(fixed[:1], m, axis=0), levels=layout)
    return FAMILIES["linear_mixed"](history, future)


def simulated(levels, variances, seed=0, count=None):
    """Values with mean 0; the last variance is the residual one."""
    rng, rows, columns = np.random.default_rng(seed), len(levels[0]), () if count is None else (count,)
    terms = zip([*codes(levels, rows), np.arange(rows)], variances, strict=True)
    return sum(np.sqrt(variance) * rng.normal(size=(each.max() + 1, *columns))[each] for each, variance in terms)


def layout(name, kept=1.0, seed=0):
    """The level codes of a small balanced design, or of a random share of its rows."""
    a, b, c, _ = np.indices((4, 3, 2, 2)).reshape(4, -1)
    levels = {
        "one factor": [3 * a + b],
        "nested": [a, 3 * a + b],
        "nested twice": [a, 3 * a + b, 6 * a + 2 * b + c],
        "crossed": [a, b],
        "interaction": [a, b, 3 * a + b],
        "nested and crossed": [a, 3 * a + b, c],
    }[name]
    rows = np.sort(np.random.default_rng(seed).permutation(len(a))[: round(kept * len(a))])
    return codes([each[rows] for each in levels], len(rows))


LAYOUTS = ("one factor", "nested", "nested twice", "crossed", "interaction", "nested and crossed")


def typical(family, **of_future):
    """An ordinary history of each family."""
    if family in DISCRETE:
        return discrete(family, EVENTS if family in BINOMIAL else COUNTS, **of_future)
    levels = layout("one factor", 0.8)
    return mixed(simulated(levels, [1, 1]), levels, **of_future)


def interval(model, seed=1, observed=np.nan, transform="", **settings):
    settings = Settings(**{"calibration": "equal_tails" if model.is_discrete else "symmetric", **settings})
    shown, rows = np.arange(len(model.future.size)), np.arange(len(model.history.y))
    family = next(name for name, kind in FAMILIES.items() if type(model) is kind.model)
    values = np.full(len(shown), observed, dtype=float)
    problem = Problem(
        family,
        replace(model.history, scale=Scale(transform)) if transform else model.history,
        model.future,
        settings,
        seed,
        shown,
        values,
        rows,
    )
    return find_interval(problem, model, all_pivots(model, settings, seed))


def limits(model, **arguments):
    row = interval(model, **arguments).rows[0]
    return row.lower, row.upper


def note_codes(notes):
    return {note.code for note in notes}
