"""The choices that define an interval, checked once for the library, the config and the command line.

`METHODS` names every method without importing any, so that loading a config imports no NumPy.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from predint_lib.common import capacity
from predint_lib.common.fixes import Edit
from predint_lib.common.registry import Registry
from predint_lib.errors import InputError, Note, suggestion


@dataclass(frozen=True)
class MethodEntry:
    """What must be known of a method before any data are read."""

    place: str  # of its Method, as "module:class"
    cost: float = 1  # of one replicate, against the bootstrap's; 0 if it draws none
    gives_tolerance_intervals: bool = True
    gives_means: bool = True  # limits for the mean of a group
    responses: tuple[str, ...] = ()  # the `type`s of study that it serves, if not all


_PACKAGE = "predint_lib.stats.methods"
METHODS = Registry(
    calibrated=MethodEntry(f"{_PACKAGE}.calibrated:Calibrated"),
    small_sample=MethodEntry(f"{_PACKAGE}.small_sample:SmallSample"),
    auto=MethodEntry(f"{_PACKAGE}.small_sample:Auto"),
    asymptotic=MethodEntry(f"{_PACKAGE}.formulas:Asymptotic", cost=0, gives_tolerance_intervals=False),
    empirical=MethodEntry(
        f"{_PACKAGE}.empirical:Empirical", gives_tolerance_intervals=False, gives_means=False, responses=("continuous",)
    ),
)
_CHOICES: dict[str, Collection[str]] = {
    "alternative": ("both", "lower", "upper"),
    "calibration": ("symmetric", "equal_tails"),
    "method": METHODS,
}
_FEWEST_IN_TAIL = 10  # replicates beyond a limit; with fewer its Monte Carlo error is unknown
_LOOSEST_TOLERANCE = 0.2  # as a share of the tail


class Tail(NamedTuple):
    """One calibration: of the lower limit, the upper one, or both with one δ."""

    name: str
    alpha: float


def _as_float(value: Real) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.nan


def require_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A number strictly between `low` and `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < _as_float(value) < high:
        bounds = f" between {low:g} and {high:g}, ends excluded" if high < math.inf else f" above {low:g}"
        raise InputError(f"{name} must be a finite number{bounds if low > -math.inf else ''}, not {value!r}.")
    return float(value)


def require_whole(name: str, value: object, low: int, high: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not low <= _as_float(value) <= high
        or float(value) % 1
    ):
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")
    return int(float(value))


@dataclass(frozen=True)
class Settings:
    calibration: str
    alternative: str = "both"
    alpha: float = 0.05
    nboot: int = 10_000
    delta_min: float = 0.01
    delta_max: float = 10.0
    tolerance: float | None = None
    n_bisec: int = 30
    method: str = "calibrated"
    content: float | None = None
    confidence: float | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if not isinstance(value := getattr(self, name), str) or value not in choices:
                raise InputError(f"{name} cannot be {value!r}. {suggestion(str(value), choices)}")
        object.__setattr__(self, "alpha", require_number("alpha", self.alpha, 0, 1))
        object.__setattr__(self, "nboot", require_whole("nboot", self.nboot, 1, capacity.NBOOT))
        object.__setattr__(self, "n_bisec", require_whole("n_bisec", self.n_bisec, 1, 1000))
        if require_number("delta_min", self.delta_min) >= require_number("delta_max", self.delta_max):
            raise InputError(f"delta_min ({self.delta_min:g}) must be below delta_max ({self.delta_max:g}).")
        if self.tolerance is not None:
            require_number("tolerance", self.tolerance, 0, 1)
        if self.is_tolerance_interval:
            require_number("the content of tolerance_interval", self.content, 0, 1)
            require_number("the confidence of tolerance_interval", self.confidence, 0, 1)
            if not METHODS[self.method].gives_tolerance_intervals:
                raise InputError(
                    f"A tolerance interval has no {self.method} form. Use the method auto.", [Edit("method", "auto")]
                )
        if METHODS[self.method].cost and self.nboot < self.fewest_replicates:
            raise InputError(
                f"nboot is {self.nboot:,}, which leaves fewer than {_FEWEST_IN_TAIL} replicates beyond a limit. "
                f"Set nboot to at least {self.fewest_replicates:,}.",
                [Edit("nboot", self.fewest_replicates)],
            )

    @property
    def chance_outside(self) -> float:
        """The chance that a future value lies outside. For a tolerance interval, the most that it is likely to be."""
        return 1 - self.content if self.content else self.alpha

    @property
    def is_tolerance_interval(self) -> bool:
        return self.content is not None or self.confidence is not None

    @property
    def sides(self) -> int:
        return 2 if self.alternative == "both" else 1

    @property
    def tails(self) -> tuple[Tail, ...]:
        if self.confidence is not None:
            return (Tail(self.alternative, 1 - self.confidence),)
        if self.alternative == "both" and self.calibration == "equal_tails":
            return Tail("lower", self.alpha / 2), Tail("upper", self.alpha / 2)
        return (Tail(self.alternative, self.alpha),)

    @property
    def _thinner_side(self) -> float:
        return min(self.tails[0].alpha, 1 - self.tails[0].alpha)

    @property
    def fewest_replicates(self) -> int:
        return math.ceil(min(_FEWEST_IN_TAIL / max(self._thinner_side, 1e-300), 1e18) - 1e-6)

    @property
    def _is_tolerance_loose(self) -> bool:
        return self.tolerance is not None and self.tolerance > self._thinner_side * _LOOSEST_TOLERANCE + 1e-12

    @property
    def coverage_tolerance(self) -> float:
        if self.tolerance is None or self._is_tolerance_loose:
            return min(10 / self.nboot, self._thinner_side / 50)
        return self.tolerance

    @property
    def notes(self) -> list[Note]:
        if not self._is_tolerance_loose:
            return []
        text = (
            f"The tolerance of {self.tolerance:g} was ignored. It says how near the search for δ must come to the "
            f"nominal coverage, and above {self._thinner_side * _LOOSEST_TOLERANCE:g} it would leave δ uncalibrated."
        )
        advice = "For a tolerance interval, use `tolerance_interval`. Leave this key out."
        return [Note("loose_tolerance", text, advice, fix=(Edit("tolerance"),))]
