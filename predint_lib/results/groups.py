"""Past values gathered into their control groups."""

from dataclasses import replace

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.days import date_text
from predint_lib.common.scales import Scale
from predint_lib.design.levels import combine, first_rows
from predint_lib.results.records import Points
from predint_lib.stats.problem import Problem


def period(days: Floats) -> str:
    dated = days[np.isfinite(days)]
    return " to ".join(dict.fromkeys(map(date_text, (dated.min(), dated.max())))) if len(dated) else ""


def reduced(function: np.ufunc, values: Floats | Ints, codes: Ints) -> Floats:
    """`np.fmin` or `np.fmax` within each group."""
    result = np.full(codes.max(initial=-1) + 1, np.nan)
    function.at(result, codes, values.astype(float))
    return result


def means(values: Floats, codes: Ints) -> tuple[Floats, Floats]:
    """Each group's mean of its finite values, and their number."""
    finite = np.isfinite(values)
    count = np.bincount(codes, finite).astype(float)
    return np.bincount(codes, np.where(finite, values, 0)) / np.where(count > 0, count, np.nan), count


def group_keys(points: Points) -> list[Ints]:
    """What tells control groups apart. Where nothing names them, each value is its own."""
    return [
        points.role,
        points.reason,
        points.stratum,
        points.group + 1 if points.groups else np.arange(len(points.row)),
    ]


def group_means(points: Points, problem: Problem | None, scale: Scale) -> Points:
    """One point for each set of values that share their random effects as those of a future mean do."""
    keys = group_keys(points)
    if problem:
        sizes = problem.future.term_size
        # The levels of a term that the mean runs over, such as its animals, do not part it.
        for term, levels in enumerate(problem.history.levels):
            if sizes is None or sizes[term].max() == 1:
                keys.append(np.zeros(len(points.row), dtype=np.int64))
                keys[-1][problem.source_rows] = levels + 1
    codes = combine(keys, len(points.row))
    first = first_rows(codes)
    with np.errstate(all="ignore"):
        mean, count = means(scale.forward(points.value), codes)
    kept = {name: getattr(points, name)[first] for name in ("row", "role", "reason", "group", "stratum")}
    extras = {}
    if "censored" in points.extras:
        # A mean of values that are censored on one side is itself a bound. With both sides, nothing is known.
        below, above = (np.bincount(codes, points.extras["censored"] == sign) > 0 for sign in (-1, 1))
        extras["censored"], mean[below & above] = above - below.astype(float), np.nan
    return replace(
        points, value=scale.back(mean), size=count, day=reduced(np.fmax, points.day, codes), extras=extras, **kept
    )
