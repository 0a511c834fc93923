"""The response and the sizes of each study type, as checked numbers."""

import numpy as np

from predint_lib import capacity
from predint_lib.arrays import Bools, Floats
from predint_lib.config.schema import Study
from predint_lib.design.continuous import outside_domain
from predint_lib.reading.rows import Working

_REMEDY = "Correct the cell, or leave the row out with `exclude`."
_YES = ("yes", "y", "true", "present", "positive", "pos")
_NO = ("no", "n", "false", "absent", "negative", "neg")


def measurements(rows: Working, column: str, chosen: Bools, lenient: bool = False) -> Floats:
    values = rows.numbers(column, chosen, lenient=lenient)
    too_large = np.abs(values) > capacity.MAGNITUDE
    if not lenient:
        rows.refuse(column, too_large, f"is too large to compute with. {_REMEDY}")
    return np.where(too_large, np.nan, values)


class ValueReader:
    """With `lenient`, for rows that are only drawn, a faulty cell gives NaN in place of an error."""

    def __init__(self, study: Study, rows: Working, chosen: Bools, lenient: bool) -> None:
        self.study, self.rows, self.chosen, self.lenient = study, rows, chosen, lenient

    def _unless(self, values: Floats, bad: Bools, column: str, problem: str) -> Floats:
        if not self.lenient:
            self.rows.refuse(column, bad, problem)
        return np.where(bad, np.nan, values)

    def _counts(self, column: str, chosen: Bools) -> Floats:
        counts = self.rows.numbers(column, chosen, whole=True, lenient=self.lenient)
        counts = self._unless(counts, counts < 0, column, f"is negative, which a count cannot be. {_REMEDY}")
        return self._unless(
            counts, counts > capacity.COUNT, column, f"is above {capacity.COUNT:,}, the limit. {_REMEDY}"
        )

    def _yes_or_no(self, column: str) -> Floats:
        if column not in self.rows.cells:
            return np.full(len(self.rows), np.nan)
        cells = self.rows.cells[column]
        words = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
        said = np.array([words.get(text.casefold(), np.nan) for text in cells.categories])[cells.codes]
        events = np.where(self.chosen & np.isfinite(said), said, self._counts(column, self.chosen & np.isnan(said)))
        problem = "is not yes or no (1 or 0). If it counts the events of a group, name the sizes' column as `total`."
        return self._unless(events, events > 1, column, problem)

    def _binomial(self) -> tuple[Floats, Floats]:
        study, column = self.study, self.study.size_column
        if column is None:
            return self._yes_or_no(study.response), np.ones(len(self.rows))
        events, size = self._counts(study.response, self.chosen), self._counts(column, self.chosen)
        size = size + events if study.non_events else size
        problem = f"is more than the row's total in {column!r}. {_REMEDY}"
        events = self._unless(events, events > size, study.response, problem)
        return events, self._unless(size, size == 0, column, f"leaves this group with a size of 0. {_REMEDY}")

    def _count(self) -> tuple[Floats, Floats]:
        counts, column = self._counts(self.study.response, self.chosen), self.study.exposure
        if column is None:
            return counts, np.ones(len(self.rows))
        exposures = measurements(self.rows, column, self.chosen, self.lenient)
        return counts, self._unless(exposures, exposures <= 0, column, f"is no exposure: it must be above 0. {_REMEDY}")

    def read(self) -> tuple[Floats, Floats]:
        """The value and the size of each row; NaN where one is missing."""
        if (formula := self.study.parsed_formula) is None:
            return self._binomial() if self.study.type == "binomial" else self._count()
        values = measurements(self.rows, formula.response, self.chosen, self.lenient)
        if not self.lenient:
            outside, need = outside_domain(formula.transform, values)
            self.rows.refuse(formula.response, outside, f"cannot be transformed: {need}. {_REMEDY}")
        return values, np.ones(len(self.rows))
