"""The fixed effects of a formula as numeric columns: learnt from the history, applied to any rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, product
from math import prod

import numpy as np

from predint_lib.common import capacity
from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.scales import Scale
from predint_lib.design.cells import Cells
from predint_lib.design.formula import Formula, Term
from predint_lib.design.levels import ranks
from predint_lib.design.observations import Observations
from predint_lib.errors import NoLimitsError, Note, listing

# Its name, the level of each factor in it, and the covariates that multiply it.
_Column = tuple[str, dict[str, int], Term]


def read_covariate(cells: Cells, formula: Formula, column: str) -> Floats:
    values = cells.measurements(column)
    if function := dict(formula.logarithms).get(column):
        remedy = f"Correct the cell, or take {function}() off that column in the formula."
        return cells.unless(values, values <= 0, column, "has no logarithm: it must be above 0", remedy)
    return values


def _on_its_scale(logarithms: Mapping[str, str], rows: Observations, column: str) -> Floats:
    return Scale(logarithms.get(column, "")).forward(rows.covariates[column])


def covariate_values(formula: Formula, rows: Observations) -> Floats:
    """A column for each covariate of the formula, and for each product of them, without the factors."""
    terms = dict.fromkeys(tuple(name for name in term if name in rows.covariates) for term in formula.fixed)
    logarithms = dict(formula.logarithms)
    products = [np.prod([_on_its_scale(logarithms, rows, name) for name in term], axis=0) for term in terms if term]
    return np.array(products).reshape(len(products), len(rows)).T


def _columns(formula: Formula, levels: dict[str, list[str]]) -> list[_Column]:
    """Treatment contrasts. A term brings along the margins that it lacks, so `a:b` spans what `a*b` does."""
    columns: list[_Column] = [("(Intercept)", {}, ())]
    written = {column: f"{function}({column})" for column, function in formula.logarithms}
    seen: set[frozenset[str]] = {frozenset()}
    for term in formula.fixed:
        factors, covariates = [each for each in term if each in levels], tuple(x for x in term if x not in levels)
        for margin in (chosen for size in range(len(factors) + 1) for chosen in combinations(factors, size)):
            if frozenset(margin + covariates) in seen:
                continue
            seen.add(frozenset(margin + covariates))
            if len(columns) + prod(len(levels[factor]) - 1 for factor in margin) > capacity.FIXED_COLUMNS:
                raise NoLimitsError(
                    f"With {':'.join(term)!r} the fixed effects need more than {capacity.FIXED_COLUMNS} columns. "
                    "Make a factor with many levels a random term, or split the data by it."
                )
            for codes in product(*(range(1, len(levels[factor])) for factor in margin)):
                chosen = dict(zip(margin, codes, strict=True))
                names = [f"{factor}={levels[factor][code]}" for factor, code in chosen.items()]
                columns.append(
                    (":".join([*names, *(written.get(name, name) for name in covariates)]), chosen, covariates)
                )
    return columns


@dataclass(frozen=True)
class FixedEffects:
    levels: dict[str, list[str]]  # of each factor
    ranges: dict[str, tuple[float, float]]  # of each covariate
    distinct: dict[str, int]  # the number of values of each covariate
    columns: list[_Column]
    logarithms: Mapping[str, str]

    @classmethod
    def learn(cls, formula: Formula, history: Observations) -> "FixedEffects":
        numbers = {name: history.covariates[name] for name in formula.fixed_columns if name in history.covariates}
        numbers = {name: values for name, values in numbers.items() if values.min() < values.max()}
        levels = {name: history.column(name).present() for name in formula.fixed_columns if name not in numbers}
        ranges = {name: (float(values.min()), float(values.max())) for name, values in numbers.items()}
        distinct = {name: len(np.unique(values)) for name, values in numbers.items()}
        return cls(levels, ranges, distinct, _columns(formula, levels), dict(formula.logarithms))

    @property
    def names(self) -> list[str]:
        return [name for name, _, _ in self.columns]

    @property
    def notes(self) -> list[Note]:
        """A factor with one level has no contrast, and so no column."""
        return [
            Note("one_level", f"The history has only one level of {name!r} ({labels[0]}), so that term was dropped.")
            for name, labels in self.levels.items()
            if len(labels) == 1
        ]

    @property
    def graded(self) -> list[str]:
        """Covariates with more than two values. One with two, such as sex as 1 and 2, is fitted as a factor is."""
        return [name for name, count in self.distinct.items() if count > 2]

    @property
    def grouping(self) -> list[str]:
        return [name for name in (*self.levels, *self.distinct) if name not in self.graded]

    def _codes(self, rows: Observations, name: str) -> Ints:
        column, known = rows.column(name), self.levels[name]
        labels = column.present()
        if unseen := [repr(label) for label in labels if label not in known]:
            raise NoLimitsError(
                f"The future has {listing(unseen)} as {name!r}, a level that the history lacks (it has "
                f"{listing([repr(label) for label in known])}). Mend the label, or leave those rows out."
            )
        return np.array([known.index(label) for label in labels])[ranks(column.codes)]

    def matrix(self, rows: Observations) -> Floats:
        codes = {name: self._codes(rows, name) for name in self.levels}
        matrix = np.ones((len(rows), len(self.columns)))
        for index, (_, chosen, covariates) in enumerate(self.columns):
            for factor, code in chosen.items():
                matrix[:, index] *= codes[factor] == code
            for covariate in covariates:
                matrix[:, index] *= _on_its_scale(self.logarithms, rows, covariate)
        return matrix

    def check_rank(self, matrix: Floats) -> None:
        if matrix.shape[1] == 1 or len(matrix) <= matrix.shape[1]:
            return  # too few rows is the fit's to report
        centred = matrix[:, 1:] - matrix[:, 1:].mean(axis=0)
        left = np.abs(np.diagonal(np.linalg.qr(centred, mode="r")))
        noise = np.maximum(1e-7 * np.linalg.norm(centred, axis=0), 1e-11 * np.linalg.norm(matrix[:, 1:], axis=0))
        if (redundant := np.flatnonzero(left <= noise)).size:
            raise NoLimitsError(
                f"The fixed effects are collinear: {self.names[redundant[0] + 1]!r} is constant in the history, or "
                "follows from the columns before it. Take that term out of the formula."
            )

    def extrapolation(self, rows: Observations) -> list[Note]:
        notes = []
        for name, (low, high) in self.ranges.items():
            values = rows.covariates[name]
            if (beyond := np.unique(values[(values < low) | (values > high)])).size:
                text = (
                    f"The future has {name} = {listing([f'{value:g}' for value in beyond])}, outside the history's "
                    f"range of {low:g} to {high:g}, so the limits are an extrapolation."
                )
                notes.append(Note("extrapolation", text, "Rely on them only if the trend is known to continue."))
        return notes
