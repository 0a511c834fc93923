"""A user's DataFrame of measurements, as rows with roles."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import pandas as pd

from predint_lib.api.cells import FrameCells
from predint_lib.common.arrays import Floats
from predint_lib.config.schema import Study
from predint_lib.design.formula import Formula
from predint_lib.design.levels import Labels
from predint_lib.design.observations import ORDER, Observations
from predint_lib.errors import InputError, suggestion

_MOST_SPARE = 30
_MOST_LABELS = 10_000  # beyond this, a column is another measurement, and slow to sort


def frame_cells(name: str, frame: pd.DataFrame, required: Iterable[str], optional: Iterable[str] = ()) -> FrameCells:
    for column in (required := list(required)):
        if column not in frame.columns:
            raise InputError(f"{name} has no column {column!r}. {suggestion(column, map(str, frame.columns))}")
    used = [column for column in (*required, *optional) if column in frame.columns]
    for column in frame.columns[frame.columns.duplicated()].intersection(used):
        raise InputError(f"{name} has two columns called {column!r}. Rename one.")
    return FrameCells(name, {column: frame[column] for column in used}, len(frame))


def find_covariates(formula: Formula, cells: FrameCells) -> list[str]:
    """Columns of numbers, and those that hold mostly numbers: a stray text must not turn them into factors."""
    found = []
    for name in (each for each in formula.fixed_columns if each not in formula.factors):
        column = cells.columns[name]
        if column.dtype.kind in "mM":
            raise InputError(f"data, column {name!r}, holds times. Convert it to a number, or write factor({name}).")
        if column.dtype.kind in "iuf":
            found.append(name)
        elif not isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.kind == "O":
            unreadable = (pd.to_numeric(column, errors="coerce").isna() & column.notna()).to_numpy()
            if 2 * unreadable.sum() < column.count():
                remedy = f"Mend it, or write factor({name}) if these are levels."
                cells.refuse(name, unreadable, "is text among numbers", remedy)
                found += [] if isinstance(column.dropna().iloc[0], str) else [name]
    return found


def _order(cells: FrameCells, column: str) -> Floats:
    """Days or dates, as numbers."""
    days = cells.columns.get(column)
    if days is None or pd.api.types.infer_dtype(days) not in ("string", "date", "datetime", "datetime64"):
        return cells.numbers(column)
    dates = pd.to_datetime(days, errors="coerce", format="ISO8601", utc=True)
    cells.refuse(column, (dates.isna() & days.notna()).to_numpy(), "is neither a number nor a date such as 2024-01-31")
    return dates.rank(method="dense").to_numpy(dtype=float)


def _spare(frame: pd.DataFrame, used: Collection[str]) -> dict[str, Labels]:
    """The columns without a role that vary and repeat, so that the checks can ask whether one of them matters."""
    others = {str(name): column for name, column in frame.items() if name not in used}
    others = {
        name: each.astype(str).where(each.notna()) if each.dtype == object else each for name, each in others.items()
    }
    distinct = {name: column.nunique(dropna=False) for name, column in others.items()}
    most = min(len(frame) - 1, _MOST_LABELS)
    useful = sorted((name for name in others if 1 < distinct[name] <= most), key=distinct.__getitem__)
    return {name: Labels.of(others[name]) for name in useful[:_MOST_SPARE]}


def measured_rows(study: Study, cells: FrameCells, covariates: Collection[str], frame: pd.DataFrame) -> Observations:
    """`cells` has the columns of `frame` that have a role. Those that hold no numbers of the model become labels."""
    order, labels = study.repeats and study.repeats.column, {}
    for name, column in cells.columns.items():
        if name not in (*covariates, *study.responses.columns) and (name != order or name in study.terms.predictors):
            if column.dtype == object:
                cells.refuse(name, ~column.map(pd.api.types.is_hashable).to_numpy(dtype=bool), "is not a label")
            labels[name] = Labels.of(column)
    numbers = {name: cells.measurements(name) for name in covariates if name in cells.columns}
    study.responses.require_usable(read := study.responses.read(cells), {})
    cells.refuse_beyond(study.response, read.value, study.value_range)
    extras = {**read.extras, **({ORDER: _order(cells, order)} if order else {})}
    return replace(read, labels=labels, covariates=numbers, extras=extras, spare=_spare(frame, cells.columns))
