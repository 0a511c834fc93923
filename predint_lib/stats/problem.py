"""One series, ready to compute: arrays in a canonical order, and what to do with them."""

from dataclasses import dataclass, field

import numpy as np

from predint_lib.common import capacity
from predint_lib.common.arrays import Floats, Ints
from predint_lib.errors import NoLimitsError, Note
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.families.base import Future, History, Model
from predint_lib.stats.settings import Settings

EITHER_SIDE = 2  # the sign of a mean of values that are censored from both sides


@dataclass(frozen=True)
class Problem:
    family: str
    history: History
    future: Future
    settings: Settings
    seed: int
    shown: Ints  # for each row of the result, its future value
    observed: Floats  # for each row of the result, in the data's own units; NaN where there is none
    source_rows: Ints  # for each historical value, its position in the table that it came from
    notes: list[Note] = field(default_factory=list)
    bounds: tuple[float, float] = (-np.inf, np.inf)  # what a value can be, in the data's own units
    censored: Floats | None = None  # for each of `observed`: -1 if it lies below that, 1 above, 2 if it may do either

    def __post_init__(self) -> None:
        if self.future.sets * self.settings.nboot > capacity.PIVOTS:
            raise NoLimitsError(
                f"{self.future.sets:,} future rows, each calibrated on its own with nboot = {self.settings.nboot:,}, "
                f"pass the limit of {capacity.PIVOTS:,} replicates in all. Lower nboot, or assess fewer rows."
            )

    def fit(self, parameters: Floats | None = None) -> Model:
        return FAMILIES[self.family](self.history, self.future, parameters)


def arrange_future(features: Floats, simultaneous: bool) -> tuple[Ints, Ints]:
    """Which rows to simulate, in an order that does not depend on theirs; and each row's place among those.

    Rows that are covered separately and have equal features share one calibration.
    """
    if len(features) > capacity.FUTURE_VALUES:
        raise NoLimitsError(f"There are {len(features):,} future values; the limit is {capacity.FUTURE_VALUES:,}.")
    if simultaneous:
        order = np.lexsort(features.T[::-1])
        return order, np.argsort(order)
    _, first, place = np.unique(features, axis=0, return_index=True, return_inverse=True)
    return first, place
