"""Events that are written as a share of their group."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.design.cells import Cells
from predint_lib.design.observations import Observations
from predint_lib.design.responses.events import Events

# Stored shares carry the error of binary fractions, some in single precision.
_FINEST = 1e-6


def _fitting_counts(exact: Floats, step: Floats, size: Floats) -> Floats:
    """How many counts would be written as this share. `exact` and `step` are in events."""
    reach = step / 2 + _FINEST * np.maximum(size, 1) / 100
    return np.minimum(np.floor(exact + reach), size) - np.maximum(np.ceil(exact - reach), 0) + 1


@dataclass(frozen=True)
class Percentages(Events):
    whole: ClassVar[float] = 100

    def read(self, cells: Cells) -> Observations:
        assert self.total
        column, size = self.response, self.group_sizes(cells, cells.counts(self.total))
        shares = cells.measurements(column)
        whole = np.where(cells.part(column, "percent") == 1, 100, self.whole)
        remedy = "If the column holds percentages, name it as `percent`." if self.whole == 1 else ""
        shares = cells.unless(shares, (shares < 0) | (shares > whole), column, "is no share of a group", remedy)
        exact, step = shares / whole * size, cells.part(column, "step") / whole
        fitting = _fitting_counts(exact, step * size, size)
        problem = f"is not the share of any whole number out of the row's total in {self.total!r}"
        is_below_1 = self.whole == 100 and not (shares > 1).any()
        remedy = "If the column holds shares from 0 to 1, name it as `proportion`." if is_below_1 else ""
        events = cells.unless(np.rint(exact), fitting < 1, column, problem, remedy)
        # Spreadsheets drop trailing zeros, so beside 0.95, the share 0.9 is 0.90 if a count fits that.
        finest = np.min(step[np.isfinite(events)], initial=1.0)
        is_open = (fitting > 1) & (_fitting_counts(exact, finest * size, size) != 1)
        problem = "fits several counts at the precision to which it is written; the nearest was taken"
        cells.warn("rounded_shares", column, is_open, problem, "Give the counts as `events`, or more digits.")
        return Observations.of(events, size)


@dataclass(frozen=True)
class Proportions(Percentages):
    whole = 1
