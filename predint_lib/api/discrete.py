"""Intervals for events out of a group, and for counts."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from predint_lib.api import arguments
from predint_lib.api.arguments import ContentAndConfidence, Keywords, Numbers, Seed, as_counts, as_floats, refuse_rows
from predint_lib.api.docstrings import documented
from predint_lib.api.result import IntervalResult, solve
from predint_lib.arrays import Floats
from predint_lib.design.observations import Observations
from predint_lib.design.request import Request
from predint_lib.design.responses.counts import Counts
from predint_lib.design.responses.events import Events
from predint_lib.errors import InputError, Note, listing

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


def _interval(family: str, read: _Reader, given: Keywords) -> IntervalResult:
    settings, seed = arguments.settings_and_seed(given, "equal_tails")
    whole = read is _events_and_totals
    size_name = "newsize" if whole else "newoffset"
    histdat, newdat, sizes, m = (given[name] for name in ("histdat", "newdat", size_name, "m"))
    frame = arguments.as_frame("histdat", histdat)
    y, size = read("histdat", frame)
    missing = np.isnan(y + size)
    notes = arguments.left_out("histdat", frame, missing)
    history, future_rows, groups, future_sizes = Observations.of(y, size)[~missing], None, None, None
    if newdat is not None:
        if sizes is not None or m is not None:
            raise InputError(f"newdat describes the future groups, so leave out {size_name} and m.")
        future_rows = arguments.as_frame("newdat", newdat)
        columns, doubts = _like_history(future_rows, frame)
        notes += doubts
        observed, future_size = read("newdat", columns)
        refuse_rows("newdat", columns.iloc[:, -1], np.isnan(future_size), "leaves the size of this group unknown")
        groups = Observations.of(observed, future_size)
    elif sizes is not None:
        future_sizes = arguments.positive_numbers(size_name, sizes, whole).tolist()
    simultaneous, same_study = (arguments.require_flag(name, given[name]) for name in ("simultaneous", "same_study"))
    request = Request(
        groups, future_sizes, m=arguments.future_count(m), simultaneous=simultaneous, same_study=same_study
    )
    problem = (Events if whole else Counts)("").pose(history, request, family, settings, seed).problem
    return solve(problem, problem.fit(), frame.index[~missing], future_rows, notes)


@documented
def quasi_bin_pi(
    histdat: pd.DataFrame,
    *,
    newsize: Numbers | None = None,
    newdat: pd.DataFrame | None = None,
    m: int | None = None,
    same_study: bool = False,
    simultaneous: bool = True,
    alternative: str = "both",
    alpha: float = 0.05,
    method: str = "calibrated",
    tolerance_interval: ContentAndConfidence = None,
    calibration: str | None = "equal_tails",
    nboot: int = 10_000,
    delta_min: float = 0.01,
    delta_max: float = 10.0,
    tolerance: float | None = None,
    n_bisec: int = 30,
    seed: Seed = None,
) -> IntervalResult:
    """Quasi-binomial prediction limits for the successes in future groups.

    A group's variance is φ times the binomial one, whatever its size.

    Parameters
    ----------
    $groups
    $future_groups
    $settings

    $result

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import quasi_bin_pi
    >>> history = pd.DataFrame({"dead": [15, 10, 12, 17, 11, 21, 13, 12], "alive": [35, 40, 38, 33, 39, 29, 37, 38]})
    >>> quasi_bin_pi(history, newsize=50, seed=1).to_frame()[["lower", "upper"]].round()
       lower  upper
    0    5.0   24.0
    """
    return _interval("quasi_binomial", _events_and_totals, locals())


@documented
def beta_bin_pi(
    histdat: pd.DataFrame,
    *,
    newsize: Numbers | None = None,
    newdat: pd.DataFrame | None = None,
    m: int | None = None,
    same_study: bool = False,
    simultaneous: bool = True,
    alternative: str = "both",
    alpha: float = 0.05,
    method: str = "calibrated",
    tolerance_interval: ContentAndConfidence = None,
    calibration: str | None = "equal_tails",
    nboot: int = 10_000,
    delta_min: float = 0.01,
    delta_max: float = 10.0,
    tolerance: float | None = None,
    n_bisec: int = 30,
    seed: Seed = None,
) -> IntervalResult:
    """Beta-binomial prediction limits for the successes in future groups.

    Each group has its own proportion, so the extra variation grows with its size: the variance is 1 + (n − 1)ρ times
    the binomial one. Prefer this model where the sizes differ much.

    Parameters
    ----------
    $groups
    $future_groups
    $settings

    $result

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import beta_bin_pi
    >>> history = pd.DataFrame({"dead": [15, 10, 12, 17, 11, 21, 13, 12], "alive": [35, 40, 38, 33, 39, 29, 37, 38]})
    >>> current = pd.DataFrame({"dead": [29], "alive": [21]})
    >>> beta_bin_pi(history, newdat=current, seed=1).to_frame()[["dead", "lower", "upper", "cover"]].round()
       dead  lower  upper  cover
    0    29    6.0   23.0  False
    """
    return _interval("beta_binomial", _events_and_totals, locals())


@documented
def quasi_pois_pi(
    histdat: pd.DataFrame,
    *,
    newoffset: Numbers | None = None,
    newdat: pd.DataFrame | None = None,
    m: int | None = None,
    same_study: bool = False,
    simultaneous: bool = True,
    alternative: str = "both",
    alpha: float = 0.05,
    method: str = "calibrated",
    tolerance_interval: ContentAndConfidence = None,
    calibration: str | None = "equal_tails",
    nboot: int = 10_000,
    delta_min: float = 0.01,
    delta_max: float = 10.0,
    tolerance: float | None = None,
    n_bisec: int = 30,
    seed: Seed = None,
) -> IntervalResult:
    """Quasi-Poisson prediction limits for future counts.

    A count's variance is φ times its mean, whatever its exposure.

    Parameters
    ----------
    $counts
    $future_groups
    $settings

    $result

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import quasi_pois_pi
    >>> history = pd.DataFrame({"colonies": [97, 106, 61, 82, 120, 75, 58, 91], "plates": [3, 3, 2, 3, 3, 3, 2, 3]})
    >>> quasi_pois_pi(history, newoffset=3, seed=1).to_frame()[["lower", "upper"]].round()
       lower  upper
    0   61.0  133.0
    """
    return _interval("quasi_poisson", _counts_and_exposures, locals())


@documented
def neg_bin_pi(
    histdat: pd.DataFrame,
    *,
    newoffset: Numbers | None = None,
    newdat: pd.DataFrame | None = None,
    m: int | None = None,
    same_study: bool = False,
    simultaneous: bool = True,
    alternative: str = "both",
    alpha: float = 0.05,
    method: str = "calibrated",
    tolerance_interval: ContentAndConfidence = None,
    calibration: str | None = "equal_tails",
    nboot: int = 10_000,
    delta_min: float = 0.01,
    delta_max: float = 10.0,
    tolerance: float | None = None,
    n_bisec: int = 30,
    seed: Seed = None,
) -> IntervalResult:
    """Negative binomial prediction limits for future counts.

    Each group has its own rate, so a count with the mean μ has the variance μ + κμ². Prefer this model where the
    exposures differ much.

    Parameters
    ----------
    $counts
    $future_groups
    $settings

    $result

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import neg_bin_pi
    >>> history = pd.DataFrame({"colonies": [97, 106, 61, 82, 120, 75, 58, 91], "plates": [3, 3, 2, 3, 3, 3, 2, 3]})
    >>> neg_bin_pi(history, newoffset=3, alternative="upper", seed=1).to_frame()[["expected", "upper"]].round()
       expected  upper
    0      94.0  125.0
    """
    return _interval("negative_binomial", _counts_and_exposures, locals())
