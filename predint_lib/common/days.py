"""Dates as day numbers since 1970, with NaN where there is none."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from predint_lib.common.arrays import Floats


def day_numbers(dates: NDArray[np.datetime64]) -> Floats:
    return np.where(np.isnat(dates), np.nan, dates.astype(np.int64))


def day_number(day: date) -> float:
    return float((day - date(1970, 1, 1)).days)


def date_text(day: float) -> str:
    return str(np.datetime64(int(day), "D")) if np.isfinite(day) else ""
