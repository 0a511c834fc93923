"""A user's DataFrame of measurements, as rows with roles."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import pandas as pd

from predint_lib.api.cells import FrameCells
from predint_lib.config.schema import Study
from predint_lib.design.formula import Formula
from predint_lib.design.levels import Labels
from predint_lib.design.observations import Observations
from predint_lib.errors import InputError, suggestion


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


def measured_rows(study: Study, cells: FrameCells, covariates: Collection[str]) -> Observations:
    """Every column of `cells` that is neither the response's nor a covariate becomes labels."""
    labels = {}
    for name, column in cells.columns.items():
        if name not in (*covariates, *study.responses.columns):
            if column.dtype == object:
                cells.refuse(name, ~column.map(pd.api.types.is_hashable).to_numpy(dtype=bool), "is not a label")
            labels[name] = Labels.of(column)
    numbers = {name: cells.measurements(name) for name in covariates if name in cells.columns}
    study.responses.require_usable(read := study.responses.read(cells), {})
    return replace(read, labels=labels, covariates=numbers)
