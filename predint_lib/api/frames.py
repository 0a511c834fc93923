"""A user's DataFrame as rows with roles. Its cells pass the same checks as a file's."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from predint_lib.analysis.dataset import read_values
from predint_lib.common.arrays import Bools, Floats
from predint_lib.common.fixes import Fix
from predint_lib.design.cells import Cells
from predint_lib.design.censored import sign_of
from predint_lib.design.fixed import read_covariate
from predint_lib.design.formula import Formula
from predint_lib.design.levels import Labels
from predint_lib.design.observations import ORDER, Observations
from predint_lib.design.question import Question
from predint_lib.errors import InputError, suggestion
from predint_lib.reading.cells import is_missing, part_of, read_number


@dataclass(frozen=True)
class FrameCells(Cells):
    name: str  # of the argument
    columns: Mapping[str, pd.Series]
    rows: int

    def __len__(self) -> int:
        return self.rows

    def _column(self, name: str) -> pd.Series:
        return self.columns[name] if name in self.columns else pd.Series(np.full(len(self), np.nan))

    @cached_property
    def spellings(self) -> Mapping[str, Iterable[str]]:
        return {
            name: () if cells.dtype.kind in "iufb" else self.texts(name).names for name, cells in self.columns.items()
        }

    def part(self, column: str, part: str) -> Floats:
        if not self.spellings.get(column):
            return super().part(column, part)
        texts = self.texts(column)
        return np.array([read_number(part_of(text, part), ".") for text in texts.names])[texts.codes]

    def texts(self, column: str) -> Labels:
        cells = self._column(column)
        return Labels.of(
            np.full(len(self), np.nan)
            if cells.dtype.kind in "iufb"
            else cells.astype(str).str.strip().where(cells.notna())
        )

    def numbers(self, column: str, whole: bool = False, among: Bools | None = None) -> Floats:
        """Text is taken for a number only beside cells such as <0.5 or 41.2 ± 4.1, which make a column text."""
        cells = self._column(column)
        if any(sign_of(text) or part_of(text, "spread") for text in self.spellings.get(column, ())):
            texts, values = self.texts(column), self.part(column, "value")
            is_blank = np.array([is_missing(text) for text in texts.names])[texts.codes]
            cells = cells.astype(object).where(np.isnan(values) & ~is_blank, values)
        cells = cells if among is None or among.all() else cells.astype(object).where(among)
        if cells.dtype.kind not in "iufb":
            is_number = np.array([isinstance(cell, int | float | np.number) for cell in cells], dtype=bool)
            self.refuse(column, ~is_number & cells.notna().to_numpy(), "is not a number")
        is_plain = isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iufb"  # pandas would look for NaN first
        values = cells.to_numpy(dtype=float) if is_plain else cells.to_numpy(dtype=float, na_value=np.nan)
        self.refuse(column, np.isinf(values), "is not finite")
        self.refuse(column, whole & (values % 1 > 0), "is not a whole number, which a count must be")
        return values

    def refuse(self, column: str, bad: Bools, problem: str, remedy: str = "", fix: Fix = ()) -> None:
        if bad.any():
            cells, at = self._column(column), int(bad.argmax())
            place = self.name if cells.name is None else f"{self.name}, column {cells.name!r}"
            raise InputError(
                f"{place}, row {cells.index[at]}: {cells.iloc[[at]].tolist()[0]!r} {problem}. {remedy}".strip(), fix
            )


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
        if column.dtype.kind in "iuf" or name in dict(formula.logarithms):
            found.append(name)
        elif not isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.kind == "O":
            unreadable = (pd.to_numeric(column, errors="coerce").isna() & column.notna()).to_numpy()
            if 2 * unreadable.sum() < column.count():
                remedy = f"Mend it, or write factor({name}) if these are levels."
                cells.refuse(name, unreadable, "is text among numbers", remedy)
                found += [] if 2 * sum(isinstance(cell, str) for cell in column) > column.count() else [name]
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


def measured_rows(
    question: Question, order: str | None, cells: FrameCells, covariates: Collection[str], frame: pd.DataFrame
) -> Observations:
    """`cells` has the columns of `frame` that have a role. Those that hold no numbers of the model become labels.

    The column `order` orders an animal's repeats.
    """
    labels = {}
    for name, column in cells.columns.items():
        if name not in (*covariates, *question.outcome.columns) and (
            name != order or name in question.terms.predictors
        ):
            if column.dtype == object:
                cells.refuse(name, ~column.map(pd.api.types.is_hashable).to_numpy(dtype=bool), "is not a label")
            labels[name] = Labels.of(column)
    numbers = {name: read_covariate(cells, question.terms, name) for name in covariates if name in cells.columns}
    question.outcome.require_usable(read := read_values(question, cells), {})
    extras = {**read.extras, **({ORDER: _order(cells, order)} if order else {})}
    return replace(read, labels=labels, covariates=numbers, extras=extras, spare=_spare(frame, cells.columns))
