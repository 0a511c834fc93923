"""Intervals and simulated data from a fitted mixed model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_lib.analysis.future import future_request
from predint_lib.api import arguments
from predint_lib.api.arguments import ContentAndConfidence, Keywords, Seed
from predint_lib.api.docstrings import documented
from predint_lib.api.fit import LmerFit
from predint_lib.api.frames import frame_cells, measured_rows
from predint_lib.api.result import IntervalResult, solve
from predint_lib.common import capacity
from predint_lib.common.arrays import Floats, Ints
from predint_lib.design.continuous import term_levels
from predint_lib.design.observations import ORDER, Observations
from predint_lib.design.question import Question, Wanted
from predint_lib.design.request import Request
from predint_lib.errors import InputError, Note, listing
from predint_lib.stats.settings import require_whole


def _checked(model: object) -> LmerFit:
    if not isinstance(model, LmerFit):
        raise InputError(f"model must be the result of predint_lib.lmer(), not {type(model).__name__}.")
    return model


def _future_rows(model: LmerFit, newdat: object, group: str | None = None) -> Observations:
    question, frame = model._question, arguments.as_frame("newdat", newdat)
    groups = [] if group is None else [group]
    cells = frame_cells("newdat", frame, [*question.terms.fixed_columns, *groups], model._frame.columns)
    for column in (each for each in (*question.terms.predictors, *groups) if each in frame):
        cells.refuse(column, frame[column].isna().to_numpy(), "is missing")
    return measured_rows(question, model._order, cells, model._rows.covariates, frame)


def _matrix_levels(model: LmerFit, matrices: object) -> Ints:
    """Level codes from design matrices, whose names may come in any order, also within an interaction."""
    terms = [*model._model.history.terms, "Residual"]
    names = [str(name) for name in matrices] if isinstance(matrices, Mapping) else []
    by_parts = {frozenset(name.split(":")): name for name in names}
    if (
        not isinstance(matrices, Mapping)
        or len(names) != len(terms)
        or by_parts.keys() != {frozenset(term.split(":")) for term in terms}
    ):
        raise InputError(f"futmat_list must be a dict with one matrix for each of {listing(terms, 13)}.")
    levels: list[Ints] = []
    for term in terms:
        matrix = np.asarray(matrices[by_parts[frozenset(term.split(":"))]])
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
        if matrix.ndim != 2 or not matrix.size or not np.isin(matrix, (0, 1)).all() or (matrix.sum(axis=1) != 1).any():
            raise InputError(f"futmat_list[{term!r}] must be a matrix of 0 and 1, with one 1 in each row.")
        if levels and len(matrix) != len(levels[0]):
            raise InputError(f"futmat_list[{term!r}] has {len(matrix)} rows, but [{terms[0]!r}] has {len(levels[0])}.")
        levels.append(np.unique(matrix.argmax(axis=1), return_inverse=True)[1])
    if levels[-1].max() + 1 != len(levels[-1]):
        raise InputError("futmat_list['Residual'] must be the identity matrix: no two rows share a residual.")
    return np.array(levels)[:-1]


def _with_layout(model: LmerFit, levels: Ints, rows: Observations, newdat: object, source: str) -> Request:
    """A given layout of the random terms. Values and fixed effects come from `newdat` if there is one, else `rows`."""
    if newdat is None:
        return Request(rows, layout=levels, one_result=True)
    rows = _future_rows(model, newdat)
    if len(rows) != levels.shape[1]:
        raise InputError(f"newdat has {len(rows)} rows, but {source} describes {levels.shape[1]}.")
    return Request(rows, layout=levels)


def _futmat_request(model: LmerFit, newdat: object, futmat_list: object, group: str | None = None) -> Request:
    if isinstance(newdat, int | float | np.number):
        if newdat != 1 or futmat_list is not None:
            raise InputError("newdat must be a table of the future rows, or 1 for a single observation.")
        return Request()
    if futmat_list is None:
        return Request() if newdat is None else Request(_future_rows(model, newdat, group))
    levels = _matrix_levels(model, futmat_list)
    if newdat is None and model._question.terms.fixed:
        raise InputError("The model has fixed effects, which futmat_list does not describe. Give newdat.")
    return _with_layout(model, levels, Observations.of(np.full(levels.shape[1], np.nan)), newdat, "futmat_list")


def _result_rows(question: Question, frame: pd.DataFrame, rows: Observations, is_newdat: bool) -> pd.DataFrame:
    """Describes results that are not one for each row of newdat: group means, or the history's kinds of row."""
    formula = question.terms
    if not is_newdat and not formula.fixed:
        return pd.DataFrame(index=range(len(rows)))
    own = dict.fromkeys([formula.response, *formula.predictors, question.cluster, *question.group, question.animal])
    shared = [name for name in own if name in frame and not (name == question.animal and question.future.mean_of)]
    table = frame.iloc[rows.row][shared if is_newdat else formula.fixed_columns].reset_index(drop=True)
    if formula.divisor:  # a group's mean of a ratio is no value of the numerator
        table = table.rename(columns={formula.response: formula.response_name})
    numbers = {formula.response_name: rows.value, **rows.covariates}
    return table.assign(**{name: values for name, values in numbers.items() if name in table})


def _interval(model: LmerFit, request: Request, given: Keywords) -> IntervalResult:
    settings, seed = arguments.settings_and_seed(given, "symmetric")
    past, newdat, mean_of, group = model._past, given["newdat"], given["mean_of"], given.get("group")
    if isinstance(mean_of, bool | np.bool_):
        mean_of = bool(mean_of)
    else:
        mean_of = False if mean_of is None else require_whole("mean_of", mean_of, 1, capacity.COUNT)
    is_given = newdat is not None and request.rows is not None
    has_labels = request.rows is not None and not isinstance(request.layout, np.ndarray)
    if group is not None and not has_labels:
        raise InputError("group names a column of newdat, so give that table, and no futmat_list.")
    groups, future = [group] if group else [], Wanted(mean_of=mean_of, in_own_table=has_labels)
    question = replace(model._question, settings=settings, future=future, group=groups, group_columns=groups)
    if has_labels and request.rows is not None:
        pooled = future_request(question, request.rows, past.unpooled)
        request = replace(request, rows=pooled.rows, apart=pooled.apart, units=pooled.units)
    simultaneous = arguments.require_flag("simultaneous", given["simultaneous"])
    request = replace(
        request, mean_of=mean_of, simultaneous=simultaneous, animal=question.animal, bounds=question.bounds
    )
    with arguments.fixes_as_arguments():
        series = past.series(question, request, seed)
    assert series.rows
    frame = arguments.as_frame("newdat", newdat) if is_given else model._frame
    rows = (
        frame
        if is_given and len(series.rows.judged) == len(frame)
        else _result_rows(question, frame, series.rows.judged, is_given)
    )
    unjudged = is_given and question.response not in frame
    notes = (
        [Note("unjudged", f"newdat has no column {question.response!r}, so no value is judged.")] if unjudged else []
    )
    return solve(series, model._frame.index, rows, [*notes, *past.notes(question)], model._model.parameters)


@documented
def lmer_pi_unstruc(
    model: LmerFit,
    *,
    m: int | None = None,
    newdat: pd.DataFrame | None = None,
    group: str | None = None,
    mean_of: int | bool | None = None,
    simultaneous: bool = True,
    alternative: str = "both",
    alpha: float = 0.05,
    method: str = "calibrated",
    tolerance_interval: ContentAndConfidence = None,
    calibration: str | None = "symmetric",
    nboot: int = 10_000,
    delta_min: float = 0.01,
    delta_max: float = 10.0,
    tolerance: float | None = None,
    n_bisec: int = 30,
    seed: Seed = None,
) -> IntervalResult:
    """Prediction limits for future measurements of unknown design, which is drawn at random from the historical one.

    Parameters
    ----------
    $model
    m : int, optional
        The number of future values. By default 1.
    newdat : DataFrame, optional
        Future values to judge, one in each row, in place of `m`.
    $group
    $mean_of
    $settings

    $result

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import lmer, lmer_pi_unstruc
    >>> weights = [301, 295, 310, 322, 315, 330, 288, 297, 284, 305, 318, 309, 299, 312, 303]
    >>> fit = lmer("weight ~ (1|study)", pd.DataFrame({"study": sorted("ABCDE" * 3), "weight": weights}))
    >>> lmer_pi_unstruc(fit, mean_of=3, seed=1).to_frame()[["lower", "upper"]].round()
       lower  upper
    0  271.0  341.0
    """
    model = _checked(model)
    if newdat is not None and m is not None:
        raise InputError("newdat gives the number of future observations, so leave out m.")
    request = (
        Request(m=arguments.future_count(m))
        if newdat is None
        else Request(_future_rows(model, newdat, group), layout="random")
    )
    return _interval(model, request, locals())


@documented
def lmer_pi_futvec(
    model: LmerFit,
    futvec: int | Sequence[int] | np.ndarray,
    *,
    newdat: pd.DataFrame | None = None,
    mean_of: int | bool | None = None,
    simultaneous: bool = True,
    alternative: str = "both",
    alpha: float = 0.05,
    method: str = "calibrated",
    tolerance_interval: ContentAndConfidence = None,
    calibration: str | None = "symmetric",
    nboot: int = 10_000,
    delta_min: float = 0.01,
    delta_max: float = 10.0,
    tolerance: float | None = None,
    n_bisec: int = 30,
    seed: Seed = None,
) -> IntervalResult:
    """Prediction limits for future measurements with the design of some historical rows.

    Parameters
    ----------
    $model
    futvec : list of int
        The positions of those rows in the fitted table, counted from 0.
    newdat : DataFrame, optional
        The values to judge, with one row for each position.
    $mean_of
    $settings

    $result

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import lmer, lmer_pi_futvec
    >>> weights = [301, 295, 310, 322, 315, 330, 288, 297, 284, 305, 318, 309, 299, 312, 303]
    >>> fit = lmer("weight ~ (1|study)", pd.DataFrame({"study": sorted("ABCDE" * 3), "weight": weights}))
    >>> lmer_pi_futvec(fit, [0, 1, 2], seed=1).to_frame()[["m", "lower", "upper"]].round()
       m  lower  upper
    0  3  265.0  347.0
    """
    data, formula = _checked(model)._frame, model._question.terms
    positions = [require_whole("Each of futvec", at, 0, len(data) - 1) for at in np.ravel(futvec).tolist()]
    if not positions or len(set(positions)) < len(positions):
        raise InputError("futvec must list one or more row positions, each once.")
    cells = frame_cells("futvec picks data", data.iloc[positions], formula.predictors)
    for name, column in cells.columns.items():
        cells.refuse(name, column.isna().to_numpy(), "is missing")
    picked = replace(model._rows[np.array(positions)], value=np.full(len(positions), np.nan))
    picked = replace(picked, extras={name: each for name, each in picked.extras.items() if name == ORDER})
    if newdat is None:
        request = Request(picked, one_result=True)
    else:
        request = _with_layout(model, term_levels(formula, picked), picked, newdat, "futvec")
    return _interval(model, request, locals())


@documented
def lmer_pi_futmat(
    model: LmerFit,
    *,
    newdat: pd.DataFrame | int | None = None,
    futmat_list: Mapping[str, Any] | None = None,
    group: str | None = None,
    mean_of: int | bool | None = None,
    simultaneous: bool = True,
    alternative: str = "both",
    alpha: float = 0.05,
    method: str = "calibrated",
    tolerance_interval: ContentAndConfidence = None,
    calibration: str | None = "symmetric",
    nboot: int = 10_000,
    delta_min: float = 0.01,
    delta_max: float = 10.0,
    tolerance: float | None = None,
    n_bisec: int = 30,
    seed: Seed = None,
) -> IntervalResult:
    """Prediction limits for future measurements of any design. Where `newdat` has the response, it is judged.

    Parameters
    ----------
    $model
    $layout
    $group
    $mean_of
    $settings

    $result

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import lmer, lmer_pi_futmat
    >>> weights = [301, 295, 310, 322, 315, 330, 288, 297, 284, 305, 318, 309, 299, 312, 303]
    >>> fit = lmer("weight ~ (1|study)", pd.DataFrame({"study": sorted("ABCDE" * 3), "weight": weights}))
    >>> current = pd.DataFrame({"study": "F", "weight": [312, 371]})
    >>> lmer_pi_futmat(fit, newdat=current, seed=1).to_frame()[["weight", "lower", "upper", "cover"]].round()
       weight  lower  upper  cover
    0     312  267.0  345.0   True
    1     371  267.0  345.0  False
    """
    request = _futmat_request(_checked(model), newdat, futmat_list, group)
    return _interval(model, request, locals())


@documented
def lmer_bs(
    model: LmerFit,
    *,
    newdat: pd.DataFrame | int | None = None,
    futmat_list: Mapping[str, Any] | None = None,
    nboot: int = 100,
    seed: Seed = None,
) -> Floats:
    """Simulate data sets from a fitted model, by default with the history's own design.

    Parameters
    ----------
    $model
    $layout
    nboot : int, default 100
        The number of data sets.
    $seed

    Returns
    -------
    ndarray
        One data set in each row, in the data's own units.

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import lmer, lmer_bs
    >>> weights = [301, 295, 310, 322, 315, 330, 288, 297, 284, 305, 318, 309, 299, 312, 303]
    >>> fit = lmer("weight ~ (1|study)", pd.DataFrame({"study": sorted("ABCDE" * 3), "weight": weights}))
    >>> lmer_bs(fit, nboot=20, seed=1).shape
    (20, 15)
    """
    past, nboot = _checked(model)._past, require_whole("nboot", nboot, 1, capacity.NBOOT)
    rng, back = np.random.default_rng(arguments.whole_seed(seed)), model._question.terms.scale.back
    if newdat is None and futmat_list is None:
        drawn = np.array([model._model.draw_history(rng) for _ in range(nboot)])
        return back(drawn[:, np.argsort(model._posed.problem.source_rows)])
    problem = past.pose(
        model._question, replace(_futmat_request(model, newdat, futmat_list), one_result=False), 0
    ).problem
    return back(problem.fit(model._model.parameters).draw_future(rng, nboot)[problem.shown].T)
