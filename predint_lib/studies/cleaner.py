"""Reads the values of one file's rows, and lays out those that are kept."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from predint_lib.arrays import Bools, Floats, Ints
from predint_lib.config.schema import Study
from predint_lib.days import date_text
from predint_lib.errors import InputError, Note, counted
from predint_lib.reading.rows import Working
from predint_lib.studies.cleaned import ANY, COVARIATE, LABEL
from predint_lib.studies.filters import Fates
from predint_lib.studies.values import ValueReader, measurements

_PADDED_CODE = re.compile(r"0\d+")


@dataclass(frozen=True)
class Columns:
    required: list[str]  # labels without which a row cannot be placed
    other_labels: list[str]
    covariates: list[str]


def _covariates(study: Study, rows: Working, chosen: Bools) -> list[str]:
    """A stray text among numbers must not turn a covariate into a factor, so most cells decide."""
    formula = study.parsed_formula
    return [
        column
        for column in (formula.fixed_columns if formula else [])
        if formula and column not in formula.factors and rows.numeric_share(column, chosen) > 0.5
        if not any(_PADDED_CODE.fullmatch(label) for label in rows.labels(column, chosen))
    ]


def classify_columns(study: Study, rows: Working, chosen: Bools) -> Columns:
    covariates, formula = _covariates(study, rows, chosen), study.parsed_formula
    factors = (
        [*(name for name in formula.fixed_columns if name not in covariates), *formula.random_columns]
        if formula
        else []
    )
    required = list(dict.fromkeys([*study.series_columns, *factors, *filter(None, [study.cluster])]))
    others = [*filter(None, [study.unit]), *(study.future.where or ())]
    return Columns(required, [column for column in dict.fromkeys(others) if column not in required], covariates)


class Cleaner:
    def __init__(
        self, study: Study, fates: Fates, columns: Columns, history: Bools, future: Bools, days: Floats
    ) -> None:
        self.study, self.fates, self.rows, self.columns, self.days = study, fates, fates.rows, columns, days
        drawn = np.logical_or.reduce([np.zeros_like(history), *(chosen for _, _, chosen in fates.kept)])
        numbers = np.array(ValueReader(study, self.rows, drawn, lenient=True).read())
        numbers = np.where(history, ValueReader(study, self.rows, history, lenient=False).read(), numbers)
        try:
            self.value, self.size = np.where(
                future, ValueReader(study, self.rows, future, lenient=False).read(), numbers
            )
        except InputError as error:
            remedy = 'This is a future row, which `exclude` leaves alone; `recode` the cell to "" to leave it unjudged.'
            raise InputError(f"{error} {remedy}") from None
        self.covariates = {column: self.covariate(column, history | future) for column in columns.covariates}

    def covariate(self, column: str, used: Bools) -> Floats:
        try:
            return measurements(self.rows, column, used)
        except InputError as error:
            raise InputError(f"{error} If the column holds levels, write factor({column}) in the formula.") from None

    def unplaced(self, chosen: Bools, what: str) -> Bools:
        """Rows with a blank label. Unlike a missing value, that is rarely meant, so it is a warning."""
        blank = np.zeros(len(self.rows), dtype=bool)
        for column in self.columns.required:
            if column in self.rows.cells and (lacking := chosen & (self.rows.cells[column] == "")).any():
                text = f"{column!r} is blank in {counted(int(lacking.sum()), what)}, left out for that reason."
                self.fates.notes.append(Note("blank_label", text, "Fill it in, or give it a label with `recode`."))
                blank |= lacking
        return blank

    def incomplete(self) -> Bools:
        return np.isnan(self.size + sum(self.covariates.values()))

    def table(self, at: Ints, role: str, reason: str, identifier: list[str]) -> pd.DataFrame:
        days, which = np.unique(self.days[at], return_inverse=True)
        dates = [date_text(day) for day in days]
        table = {
            "row": self.rows.row[at],
            "role": pd.Categorical([role]).repeat(len(at)),
            "reason": pd.Categorical([reason]).repeat(len(at)),
            "date": pd.Categorical(dates)[which],
            "value": self.value[at] if role != "design" else np.nan,
            "size": self.size[at],
        }
        for column in (*self.columns.required, *self.columns.other_labels, *identifier):
            is_known = column in self.rows.cells and (role == "future" or column not in identifier)
            absent = pd.Categorical([ANY if role == "future" else ""]).repeat(len(at))
            table[LABEL + column] = self.rows.cells[column][at] if is_known else absent
        return pd.DataFrame(table | {COVARIATE + column: values[at] for column, values in self.covariates.items()})

    def tables(self, identifier: list[str]) -> list[pd.DataFrame]:
        return [
            self.table(np.flatnonzero(chosen), role, reason, identifier) for role, reason, chosen in self.fates.kept
        ]


def read_days(study: Study, rows: Working, strict: Bools) -> Floats:
    if not study.date:
        return np.full(len(rows), np.nan)
    return np.where(strict, rows.days(study.date, strict), rows.days(study.date, ~strict, lenient=True))
