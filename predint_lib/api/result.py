"""What the interval functions return."""

from dataclasses import fields
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from predint_lib.api.arguments import warn
from predint_lib.errors import Note
from predint_lib.stats.diagnostics import Context, diagnose
from predint_lib.stats.families.base import Model
from predint_lib.stats.limits import Interval, Limits, all_pivots, find_interval
from predint_lib.stats.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = [field.name for field in fields(Limits)]
_DETAIL = ["hist_mean", "quant_calib_lower", "quant_calib_upper", "lower_mcse", "upper_mcse"]


class IntervalResult:
    """Limits, with how they were found. Made by the interval functions."""

    def __init__(
        self,
        problem: Problem,
        model: Model,
        interval: Interval,
        rows: pd.DataFrame | None,
        notes: list[Note],
        label: str,
    ) -> None:
        self._problem, self._model, self._interval = problem, model, interval
        self._rows, self._notes, self._label = None if rows is None else rows.copy(), notes, label

    @property
    def method(self) -> str:
        """The method that was used, such as "calibrated"; "exact" where events are too rare for that."""
        return self._interval.method

    @property
    def seed(self) -> int:
        """The seed that repeats this result, also where none was given."""
        return self._problem.seed

    @property
    def dispersion(self) -> float | None:
        """φ, ρ or κ; None for a mixed model."""
        return self._model.dispersion

    @property
    def notes(self) -> list[str]:
        """Every caveat that was raised as a warning."""
        return [str(note) for note in self._notes]

    def to_frame(self) -> pd.DataFrame:
        """The future rows' own columns, then those of limits.csv from `m` on. What does not apply is missing."""
        kinds = {"m": "int64", "cover": "boolean"}
        limits = pd.DataFrame(
            {
                name: pd.Series([getattr(row, name) for row in self._interval.rows], dtype=kinds.get(name, "float64"))
                for name in _COLUMNS
            }
        )
        if self._rows is None:
            return limits
        own = self._rows.rename(columns={name: f"{name}_newdat" for name in _COLUMNS})
        return pd.concat([own.reset_index(drop=True), limits], axis=1).set_axis(own.index)

    def traceplot(self) -> "Figure":
        """Each bisection step's δ against its coverage less the nominal one."""
        from predint_lib.plotting.figures import trace_figure

        return trace_figure(self._interval)

    def plot(self) -> "Figure":
        """The history, the limits and any judged values."""
        from predint_lib.api.figures import library_chart

        return library_chart(self._problem, self._interval, self._rows, self._label)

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
        return "\n".join([self._heading(), table, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        table = self._brief().to_html(index=False, max_rows=30, float_format="{:.5g}".format)
        notes = "".join(f"<p>Note: {escape(note)}</p>" for note in self.notes)
        return f"<div><p><b>{escape(self._heading())}</b></p>{table}{notes}</div>"


def solve(
    problem: Problem, model: Model, index: pd.Index, rows: pd.DataFrame | None, notes: list[Note], label: str = ""
) -> IntervalResult:
    """`index` names the historical rows, and `label` their values."""
    interval = find_interval(problem, model, all_pivots(model, problem.settings, problem.seed))
    context = Context([f"row {name}" for name in index[problem.source_rows]], transformed=bool(problem.transform))
    notes = [*notes, *interval.notes, *interval.settled(diagnose(model, context))]
    warn(notes, depth=3)
    return IntervalResult(problem, model, interval, rows, notes, label)
