"""Intervals for events out of a group, and for counts."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from predint_lib.analysis.series import Past
from predint_lib.api import arguments
from predint_lib.api.arguments import ContentAndConfidence, Keywords, Numbers, Seed
from predint_lib.api.docstrings import documented
from predint_lib.api.frames import FrameCells
from predint_lib.api.result import IntervalResult, solve
from predint_lib.common.arrays import Floats
from predint_lib.design.formula import Formula
from predint_lib.design.observations import Observations
from predint_lib.design.outcomes.base import Outcome
from predint_lib.design.outcomes.counts import Counts
from predint_lib.design.outcomes.events import Events
from predint_lib.design.question import Question
from predint_lib.design.request import Request
from predint_lib.errors import InputError, Note, listing
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.settings import METHODS

_EXPOSURES = ("exposure", "exposures", "offset")


def _role_names(frame: pd.DataFrame, values: str, sizes: str) -> list[str]:
    """The columns' own names, if they are words."""
    names = frame.columns.tolist()
    is_named = all(isinstance(name, str) and name for name in names) and frame.columns.is_unique
    return names if is_named else [values, sizes][: len(names)]


def _events(frame: pd.DataFrame) -> Outcome:
    if frame.shape[1] != 2:
        raise InputError(f"histdat must have two columns, successes then failures, but it has {frame.shape[1]}.")
    events, others = _role_names(frame, "successes", "failures")
    return Events(events, non_events=others)


def _counts(frame: pd.DataFrame) -> Outcome:
    if frame.shape[1] not in (1, 2):
        raise InputError(
            f"histdat must have a column of counts and may have one of exposures, but has {frame.shape[1]}."
        )
    return Counts(*_role_names(frame, "events", "exposure"))


def _read(name: str, outcome: Outcome, frame: pd.DataFrame, needs_sizes: bool = False) -> Observations:
    """The columns get their roles by position."""
    roles = outcome.columns
    cells = FrameCells(name, {role: cells for role, (_, cells) in zip(roles, frame.items(), strict=False)}, len(frame))
    groups = outcome.read(cells)
    cells.refuse(roles[-1], needs_sizes & np.isnan(groups.size), "leaves the size of this group unknown")
    return groups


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
    outcome_of: Callable[[pd.DataFrame], Outcome], family: str, size_name: str, given: Keywords
) -> IntervalResult:
    settings, seed = arguments.settings_and_seed(given, "equal_tails")
    frame = arguments.as_frame("histdat", given["histdat"])
    outcome = outcome_of(frame)
    are_events = isinstance(outcome, Events)
    if (types := METHODS[settings.method].responses) and FAMILIES[family].response not in types:
        raise InputError(f"The method {settings.method!r} is for {listing(types)} data. Use method='auto'.")
    rows = _read("histdat", outcome, frame)
    missing = np.isnan(rows.value + rows.size)
    notes = arguments.left_out("histdat", frame, missing)
    notes += taken_for_failures(frame, rows[~missing]) if are_events else []
    simultaneous, same_study = (arguments.require_flag(name, given[name]) for name in ("simultaneous", "same_study"))
    request = Request(m=arguments.future_count(given["m"]), simultaneous=simultaneous, same_study=same_study)
    newdat = None
    if given["newdat"] is not None:
        if given[size_name] is not None or given["m"] is not None:
            raise InputError(f"newdat describes the future groups, so leave out {size_name} and m.")
        newdat = arguments.as_frame("newdat", given["newdat"])
        columns, doubts = _like_history(newdat, frame)
        groups = _read("newdat", outcome_of(columns), columns, needs_sizes=True)
        request, notes = replace(request, rows=groups), notes + doubts
    elif given[size_name] is not None:
        sizes = arguments.positive_numbers(size_name, given[size_name], whole=are_events)
        request = replace(request, sizes=sizes.tolist())
    question = Question(outcome, family, settings, Formula.of_response(outcome.columns[0]))
    with arguments.fixes_as_arguments():
        series = Past.of_history(question, rows[~missing]).series(question, request, seed)
    return solve(series, frame.index, newdat, notes)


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
    return _interval(_events, "quasi_binomial", "newsize", locals())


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
    return _interval(_events, "beta_binomial", "newsize", locals())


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
    return _interval(_counts, "quasi_poisson", "newoffset", locals())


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
    return _interval(_counts, "negative_binomial", "newoffset", locals())


_REMEDY = "Subtract the successes from it, and rename it, for example to 'failures'."
_FAILURES = re.compile(r"fail|alive|live|surviv|without|free|non|not|unaffected|neg|normal|healthy|rest|other")
_TOTALS = re.compile(r"tot|size|examined|scored|risk|trials|\b(n|animals|mice|rats|cells|subjects|tiere|gesamt)\b")
_FEWEST_GROUPS = 4


def _is_planned(sizes: Floats) -> bool:
    """Planned sizes are round numbers, or nearly all alike."""
    return bool((sizes % 5 == 0).all() or np.unique(sizes, return_counts=True)[1].max() >= 0.75 * len(sizes))


def taken_for_failures(frame: pd.DataFrame, groups: Observations) -> list[Note]:
    name = frame.columns[1]
    words = re.sub(r"[\W_]+", " ", str(name).casefold())
    if str(name).casefold() in ("total", "n", "size"):
        raise InputError(
            f"The second column of histdat is called {name!r}, but it must hold the failures, not the totals. {_REMEDY}"
        )
    second, eventful = groups.size - groups.value, groups.value > 0
    if (groups.value > second).any() or _FAILURES.search(words):
        return []
    # In groups without events, the failures are the totals.
    by_data = (
        eventful.sum() >= _FEWEST_GROUPS and _is_planned(second[eventful]) and not _is_planned(groups.size[eventful])
    )
    if not (by_data or _TOTALS.search(words)):
        return []
    text = (
        f"The second column of histdat, {name!r}, looks like the groups' totals, but was taken for their failures: "
        f"the first group counts as {groups.value[0]:g} of {groups.size[0]:g}."
    )
    return [Note("totals_as_failures", text, f"If it holds totals, these limits are wrong. {_REMEDY}")]
