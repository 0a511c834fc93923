"""What can be said of limits and verdicts where values are known only by a bound."""

import math
from typing import NamedTuple

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.stats.families.base import History
from predint_lib.stats.numerics.ranks import measured_range
from predint_lib.stats.problem import Problem

EITHER_SIDE = 2  # the sign of a mean of values that are censored from both sides


def as_written(history: History, values: Floats) -> Floats:
    """From the model's scale to the data's units, where a historical value or bound comes back exactly.

    Otherwise values that tie with a limit could be judged outside: exp(log(3)) is 3.0000000000000004.
    """
    scale, known = history.scale, np.unique(history.y)
    nearest = known[np.minimum(known.searchsorted(np.nextafter(values, -np.inf)), len(known) - 1)]
    is_known = np.nextafter(values, nearest) == nearest
    back = np.array(scale.back(np.where(is_known, nearest, values)))
    for at in np.flatnonzero(is_known) if scale else ():
        rounded = round(float(back[at]), 12 - math.ceil(math.log10(abs(back[at]) + scale.shift or 1))) + 0.0
        back[at] = rounded if scale.forward(np.array([rounded]))[0] == nearest[at] else back[at]
    return back


class Bounded(NamedTuple):
    """A number; or with a sign of -1 something below it, and with 1 something above it."""

    number: float
    sign: float = 0

    @property
    def text(self) -> str | None:
        words = {-1: f"below {self.number:.6g}", 1: f"above {self.number:.6g}", EITHER_SIDE: "censored on both sides"}
        return words.get(int(self.sign))


class Reach:
    """The range in which the history was measured, and that in which a value can lie."""

    def __init__(self, problem: Problem) -> None:
        history = problem.history
        low, high = measured_range(history.y, history.signs)
        self._ends = np.array([-np.inf if low is None else low, np.inf if high is None else high])
        self._low, self._high = as_written(history, self._ends).tolist()
        self._least, self._most = max(problem.bounds[0], history.scale.floor), problem.bounds[1]

    def limits(self, limits: Floats, on_scale: Floats) -> list[Bounded]:
        """Of a limit among values that are all censored, the history shows only that it is there."""
        is_free = (self._least < limits) & (limits < self._most)
        signs = is_free * ((on_scale > self._ends[1]).astype(int) - (on_scale < self._ends[0]))
        numbers = np.select([signs < 0, signs > 0], [self._low, self._high], limits)
        return list(map(Bounded, numbers.tolist(), signs.tolist()))

    def _span(self, value: Bounded) -> tuple[float, float]:
        """The least and the most that it can be."""
        below, above = (math.nextafter(value.number, way) for way in (-math.inf, math.inf))
        spans = {0: (value.number, value.number), -1: (self._least, below), 1: (above, self._most)}
        return spans.get(int(value.sign), (self._least, self._most))

    def verdict(self, value: Bounded, lower: Bounded, upper: Bounded) -> bool | None:
        """Inside or outside only if that holds wherever the censored ones among the three really lie."""
        (least, most), low, high = map(self._span, (value, lower, upper))
        if math.isnan(value.number):
            return None
        if low[1] <= least and most <= high[0]:
            return True
        return False if most < low[0] or least > high[1] else None
