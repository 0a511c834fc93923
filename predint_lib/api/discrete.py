"""Intervals for events out of a group, and for counts."""

from collections.abc import Callable
from typing import Unpack

import numpy as np
import pandas as pd

from predint_lib.api import arguments
from predint_lib.api.arguments import Numbers, Options, as_counts, as_floats, refuse_rows
from predint_lib.api.result import IntervalResult, solve
from predint_lib.arrays import Floats
from predint_lib.design.discrete import Groups, discrete_problem, typical_size
from predint_lib.errors import InputError, Note, listing
from predint_lib.stats.families.base import History

_EXPOSURES = ("exposure", "exposures", "offset")
_Reader = Callable[[str, pd.DataFrame], tuple[Floats, Floats]]


def _events_and_totals(name: str, frame: pd.DataFrame) -> tuple[Floats, Floats]:
    if frame.shape[1] != 2:
        raise InputError(f"{name} must have two columns, successes then failures, but it has {frame.shape[1]}.")
    if str(frame.columns[1]).casefold() in ("total", "n", "size"):
        raise InputError(
            f"The second column of {name} is called {frame.columns[1]!r}, but it must hold the failures, not the "
            "totals. Subtract the successes from it, and rename it."
        )
    events, others = (as_counts(name, frame.iloc[:, index]) for index in range(2))
    refuse_rows(name, frame.iloc[:, 1], events + others == 0, "leaves this group with a size of 0")
    return events, events + others


def _counts_and_exposures(name: str, frame: pd.DataFrame) -> tuple[Floats, Floats]:
    if frame.shape[1] not in (1, 2):
        raise InputError(
            f"{name} must have a column of counts and may have one of exposures, but has {frame.shape[1]}."
        )
    counts = as_counts(name, frame.iloc[:, 0])
    if frame.shape[1] == 1:
        return counts, np.ones(len(counts))
    exposures = as_floats(name, frame.iloc[:, 1])
    refuse_rows(name, frame.iloc[:, 1], exposures <= 0, "is no exposure: it must be above 0")
    return counts, exposures


def _like_history(newdat: pd.DataFrame, histdat: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """The columns of `newdat` in the history's roles: by name, or by position if it has none of the names."""
    if not newdat.columns.is_unique:
        raise InputError("newdat has two columns of one name. Rename one.")
    known = histdat.columns.isin(newdat.columns)
    exposures = [name for name in newdat.columns if str(name).casefold() in _EXPOSURES and name not in histdat.columns]
    exposures = exposures[:1] if histdat.shape[1] == 1 else []
    others = [name for name in newdat.columns if name not in exposures]
    if not known.any() and len(others) == histdat.shape[1]:
        return newdat[[*others, *exposures]], []
    if not known.all():
        raise InputError(f"newdat must have the columns of histdat, {listing([repr(name) for name in histdat])}.")
    unused = [name for name in others if name not in histdat.columns and newdat[name].dtype.kind in "iuf"]
    notes = []
    if unused and histdat.shape[1] == 1 and not exposures:
        text = f"histdat has no exposures, so the column {unused[0]!r} of newdat was not taken for them."
        notes.append(Note("unused_column", text, "If it holds exposures, call it 'exposure'."))
    return newdat[[*histdat.columns, *exposures]], notes


def _interval(
    family: str,
    read: _Reader,
    histdat: object,
    newdat: object,
    sizes: Numbers | None,
    m: int | None,
    flags: tuple[bool, bool],
    options: Options,
) -> IntervalResult:
    settings, seed = arguments.settings_and_seed(options, "equal_tails")
    whole = read is _events_and_totals
    size_name = "newsize" if whole else "newoffset"
    frame = arguments.as_frame("histdat", histdat)
    y, size = read("histdat", frame)
    missing = np.isnan(y + size)
    notes = arguments.left_out("histdat", frame, missing)
    history, future_rows, observed = History(y[~missing], size[~missing]), None, None
    if newdat is not None:
        if sizes is not None or m is not None:
            raise InputError(f"newdat describes the future groups, so leave out {size_name} and m.")
        future_rows = arguments.as_frame("newdat", newdat)
        columns, doubts = _like_history(future_rows, frame)
        notes += doubts
        observed, future_size = read("newdat", columns)
        refuse_rows("newdat", columns.iloc[:, -1], np.isnan(future_size), "leaves the size of this group unknown")
    elif sizes is not None:
        future_size = arguments.positive_numbers(size_name, sizes, whole)
    else:
        future_size = typical_size(history.size, whole)
    simultaneous, same_study = map(arguments.require_flag, ("simultaneous", "same_study"), flags)
    groups = Groups(future_size, observed, arguments.future_count(m), simultaneous, same_study)
    problem = discrete_problem(family, history, groups, settings, seed)
    return solve(problem, problem.fit(), frame.index[~missing], future_rows, notes)


def quasi_bin_pi(
    histdat: pd.DataFrame,
    *,
    newsize: Numbers | None = None,
    newdat: pd.DataFrame | None = None,
    m: int | None = None,
    simultaneous: bool = True,
    same_study: bool = False,
    **options: Unpack[Options],
) -> IntervalResult:
    """Quasi-binomial limits for the successes in future groups.

    `histdat` has two columns, successes then failures. The future is `newsize` (one size, or one for each group),
    `m` groups of one size, or `newdat` (like `histdat`; its values are judged). It defaults to one group of the median
    size. `options` are alternative, alpha, nboot, delta_min, delta_max, tolerance, n_bisec, calibration, method,
    tolerance_interval and seed.
    """
    flags = simultaneous, same_study
    return _interval("quasi_binomial", _events_and_totals, histdat, newdat, newsize, m, flags, options)


def beta_bin_pi(
    histdat: pd.DataFrame,
    *,
    newsize: Numbers | None = None,
    newdat: pd.DataFrame | None = None,
    m: int | None = None,
    simultaneous: bool = True,
    same_study: bool = False,
    **options: Unpack[Options],
) -> IntervalResult:
    """Beta-binomial limits for the successes in future groups. The arguments are those of `quasi_bin_pi`."""
    flags = simultaneous, same_study
    return _interval("beta_binomial", _events_and_totals, histdat, newdat, newsize, m, flags, options)


def quasi_pois_pi(
    histdat: pd.DataFrame,
    *,
    newoffset: Numbers | None = None,
    newdat: pd.DataFrame | None = None,
    m: int | None = None,
    simultaneous: bool = True,
    same_study: bool = False,
    **options: Unpack[Options],
) -> IntervalResult:
    """Quasi-Poisson limits for future counts.

    `histdat` has a column of counts, then optionally one of exposures. The future is `newoffset` (one exposure, or one
    for each count), `m` counts of one exposure, or `newdat` (like `histdat`; its values are judged). It defaults to
    one count at the median exposure. `options` are those of `quasi_bin_pi`.
    """
    flags = simultaneous, same_study
    return _interval("quasi_poisson", _counts_and_exposures, histdat, newdat, newoffset, m, flags, options)


def neg_bin_pi(
    histdat: pd.DataFrame,
    *,
    newoffset: Numbers | None = None,
    newdat: pd.DataFrame | None = None,
    m: int | None = None,
    simultaneous: bool = True,
    same_study: bool = False,
    **options: Unpack[Options],
) -> IntervalResult:
    """Negative binomial limits for future counts. The arguments are those of `quasi_pois_pi`."""
    flags = simultaneous, same_study
    return _interval("negative_binomial", _counts_and_exposures, histdat, newdat, newoffset, m, flags, options)
