"""What the interval functions return."""

from dataclasses import fields, replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from predint_lib.analysis.limits import checked
from predint_lib.api.arguments import NoteText, warn
from predint_lib.common.arrays import Floats
from predint_lib.errors import Note
from predint_lib.results.records import Series
from predint_lib.stats.families.base import Model
from predint_lib.stats.limits import Interval, Limits, all_pivots, find_interval
from predint_lib.stats.problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = [field.name for field in fields(Limits)]
_CENSORED = [name for name in _COLUMNS if name.endswith("_censored")]
_DETAIL = ["hist_mean", "quant_calib_lower", "quant_calib_upper", "lower_mcse", "upper_mcse"]


class IntervalResult:
    """Limits, with how they were found. Made by the interval functions."""

    def __init__(
        self, series: Series, problem: Problem, model: Model, interval: Interval, rows: pd.DataFrame | None
    ) -> None:
        self._series, self._problem, self._model, self._interval = series, problem, model, interval
        self._rows = None if rows is None else rows.copy()

    @property
    def method(self) -> str:
        """The method that was used, such as "calibrated"; "exact" where events are too rare for that."""
        return self._interval.method

    @property
    def question(self) -> str:
        """In words: what the limits are for, and what the history is made of."""
        return self._series.question

    @property
    def seed(self) -> int:
        """The seed that repeats this result, also where none was given."""
        return self._problem.seed

    @property
    def dispersion(self) -> float | None:
        """φ, ρ or κ; None for a mixed model."""
        return self._model.dispersion

    @property
    def notes(self) -> list[NoteText]:
        """Every caveat that was raised as a warning. Each is a string with a `code`, such as "few_clusters"."""
        return [NoteText.of(note) for note in self._series.notes]

    def _column(self, name: str) -> Floats:
        return np.array([getattr(row, name) for row in self._interval.rows], dtype=float)

    @property
    def lower(self) -> Floats:
        """The lower limit of each row of `to_frame()`; NaN where there is none."""
        return self._column("lower")

    @property
    def upper(self) -> Floats:
        """The upper limit of each row of `to_frame()`; NaN where there is none."""
        return self._column("upper")

    @property
    def expected(self) -> Floats:
        """The expected value of each row of `to_frame()`, in the data's own units."""
        return self._column("expected")

    def to_frame(self) -> pd.DataFrame:
        """The future rows' own columns, then those of limits.csv from `m` on. What does not apply is missing.

        The three `*_censored` columns are there only if a limit or a judged value is censored.
        """
        cells = {name: [getattr(row, name) for row in self._interval.rows] for name in _COLUMNS}
        is_censored = any(cell is not None for name in _CENSORED for cell in cells[name])
        columns: dict[str, Any] = {}
        for name, values in cells.items():
            if name not in _CENSORED:
                columns[name] = (
                    pd.array(values, "boolean")
                    if name == "cover"
                    else np.array(values, np.int64 if name == "m" else float)
                )
            elif is_censored:
                columns[name] = pd.array(values, "string")
        limits = pd.DataFrame(columns, copy=False)
        if self._rows is None:
            return limits
        own = self._rows.rename(columns={name: f"{name}_newdat" for name in _COLUMNS})
        return pd.concat([own.reset_index(drop=True), limits], axis=1).set_axis(own.index)

    def traceplot(self, ax: "Axes | None" = None) -> "Figure":
        """Each bisection step's δ against its coverage less the nominal one, on a new figure or on the axes `ax`."""
        from predint_lib.plotting.figures import trace_figure

        return trace_figure(self._interval, ax)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The history, the limits and any judged values, on a new figure or on the axes `ax`."""
        from predint_lib.plotting.figures import chart_figure

        series = self._series
        return chart_figure(series.subject, series.points, series.future, self._interval.rows, self._problem, ax)

    def _heading(self) -> str:
        settings = self._problem.settings
        kind = f"{100 * (1 - settings.alpha):g}% prediction"
        if settings.content is not None and settings.confidence is not None:
            kind = f"{100 * settings.content:g}% content, {100 * settings.confidence:g}% confidence tolerance"
        side = "interval" if settings.alternative == "both" else f"limit ({settings.alternative})"
        how = f" on {settings.nboot:,} replicates, seed {self.seed}" if self._interval.nboot else ""
        return f"{kind} {side}, {self._problem.family.replace('_', ' ')} model, {self.method}{how}"

    def _brief(self) -> pd.DataFrame:
        return self.to_frame().drop(columns=_DETAIL).dropna(axis=1, how="all")

    def __repr__(self) -> str:
        table = self._brief().to_string(index=False, max_rows=30, float_format="{:.5g}".format)
        return "\n".join([self._heading(), f"For {self.question}.", table, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        table = self._brief().to_html(index=False, max_rows=30, float_format="{:.5g}".format)
        notes = "".join(f"<p>Note: {escape(note)}</p>" for note in self.notes)
        return f"<div><p><b>{escape(self._heading())}</b><br>For {escape(self.question)}.</p>{table}{notes}</div>"


def solve(
    series: Series, index: pd.Index, rows: pd.DataFrame | None, notes: list[Note], fitted: Floats | None = None
) -> IntervalResult:
    """`index` is that of the user's history, and `rows` describes those of the result.

    `fitted` are the model's parameters, if they are known.
    """
    problem = series.problem
    assert problem
    model = problem.fit(fitted)
    interval = find_interval(problem, model, all_pivots(model, problem.settings, problem.seed))
    labels = index.tolist()
    names = [f"row {labels[at]}" for at in series.points.row[problem.source_rows].tolist()]
    notes = [*notes, *interval.notes, *interval.settled(checked(series, model, names))]
    warn(notes, depth=3)
    points = replace(series.points, row=series.points.row + 1)  # charts count from 1
    return IntervalResult(replace(series, notes=notes, points=points), problem, model, interval, rows)
