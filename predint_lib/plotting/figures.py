"""The figures of the library's results. They are the reports' figures, for data that came without a config."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from predint_lib.arrays import Floats, Ints
from predint_lib.config.schema import MODELS
from predint_lib.plotting.canvas import Canvas
from predint_lib.plotting.chart import control_chart
from predint_lib.plotting.drawing import CHART_SIZE, draw_chart, draw_trace
from predint_lib.plotting.groups import codes_of
from predint_lib.plotting.subject import Subject
from predint_lib.results.records import FutureRow, Points
from predint_lib.stats.limits import Interval
from predint_lib.stats.problem import TRANSFORMS, Problem

if TYPE_CHECKING:
    import pandas as pd


def library_traceplot(interval: Interval) -> Figure:
    canvas = Canvas(*CHART_SIZE)
    draw_trace(canvas, interval)
    return canvas.figure


def _stratum_names(count: int, codes: Ints, rows: "pd.DataFrame | None") -> list[str]:
    """Names a stratum by the columns of the future rows that are constant in each, and are not the same in all."""
    names = [f"Combination {code + 1}" for code in range(count)] if count > 1 else [""]
    if rows is None or count == 1:
        return names
    text = rows.astype(str)
    columns = [at for at in range(text.shape[1]) if text.iloc[:, at].groupby(codes).nunique().max() == 1]
    columns = [at for at in columns if rows.dtypes.iloc[at].kind != "f"]
    columns = [at for at in columns if text.iloc[:, at].nunique() > 1] or columns
    found = {
        int(code): "; ".join(f"{text.columns[at]}={text.iloc[row, at]}" for at in columns)
        for code, row in zip(*np.unique(codes, return_index=True), strict=True)
    }
    is_usable = columns and len(set(found.values())) == len(found)
    return [found.get(code, name) for code, name in enumerate(names)] if is_usable else names


def _strata(problem: Problem) -> tuple[Ints, Ints]:
    """Of the historical values and of the result's rows. Columns of zeros and ones are those of factors."""
    count = len(problem.history.y)
    keys: list[Floats] = [np.zeros(count + len(problem.shown))]
    if problem.history.fixed.size:
        fixed = np.vstack([problem.history.fixed, problem.future.fixed[problem.shown]])
        keys += [column for column in fixed.T if np.isin(column, (0, 1)).all()]
    codes = codes_of(keys)[0]
    return codes[:count], codes[count:]


def _points(problem: Problem, stratum: Ints, strata: list[str]) -> Points:
    history, order = problem.history, np.argsort(problem.source_rows)
    zeros = np.zeros(len(order), dtype=np.int64)
    group = history.levels[0][order] if history.terms else zeros - 1
    # The levels' own labels are not kept, so they are numbered as they appear.
    numbers = np.argsort(np.argsort(np.unique(group, return_index=True)[1])) + 1
    return Points(
        value=TRANSFORMS[problem.transform].back(history.y[order]),
        size=history.size[order],
        day=np.full(len(order), np.nan),
        row=np.arange(len(order)) + 1,
        role=zeros,
        reason=zeros,
        reasons=[""],
        group=group,
        groups=[f"#{each}" for each in numbers] if history.terms else [],
        group_name=history.terms[0] if history.terms else "",
        stratum=stratum[order],
        strata=strata,
    )


def library_chart(problem: Problem, interval: Interval, rows: "pd.DataFrame | None", label: str) -> Figure:
    has_sizes = bool((problem.future.size != 1).any() or (problem.history.size != 1).any())
    if problem.history.fixed.size:
        subject = Subject("continuous", label or "Value", transform=problem.transform, of_means=has_sizes)
    elif problem.family in MODELS["binomial"]:
        subject = Subject("binomial", label or "Events")
    else:
        subject = Subject("count", label or "Count", exposure="exposure" * has_sizes)
    past, new = _strata(problem)
    strata = _stratum_names(int(max(past.max(), new.max())) + 1, new, rows)
    future = [FutureRow("", strata[code], row.size, row.observed) for code, row in zip(new, interval.rows, strict=True)]
    canvas = Canvas(*CHART_SIZE)
    draw_chart(canvas, control_chart(subject, _points(problem, past, strata), future, interval.rows, problem))
    return canvas.figure
