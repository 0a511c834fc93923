"""The base class of the model families, and the arrays of a history and a future that they take."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np
from numpy.random import Generator
from scipy import special

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import Edit
from predint_lib.common.scales import Scale
from predint_lib.errors import NoLimitsError, Note
from predint_lib.stats.numerics.laws import Numbers
from predint_lib.stats.settings import Settings

# The validation grid starts at this many clusters or levels.
FEWEST_VALIDATED = 3
# From this many on, validation finds that calibration covers.
ENOUGH_CLUSTERS = 10
# A future group is large beyond this many times the size of the past ones. Its limits then rest on the variation
# between groups, which small groups hardly show.
LARGE_GROUP = 2
TO_AUTO, TO_EMPIRICAL = (Edit("method", "auto"),), (Edit("method", "empirical"),)


def advising_auto(code: str, text: str) -> Note:
    """A warning that calibration falls short where `auto` does not."""
    return Note(code, text, "Use the method auto, which widens the limits to allow for that.", fix=TO_AUTO)


@dataclass(frozen=True)
class History:
    y: Floats
    size: Floats  # group sizes or exposures; ones for continuous data
    fixed: Floats = field(default_factory=lambda: np.empty((0, 0)))  # rows × fixed-effect columns
    levels: Ints = field(default_factory=lambda: np.empty((0, 0), dtype=np.int64))  # random terms × rows
    terms: tuple[str, ...] = ()
    censored: Floats | None = None  # -1 where the value is known only to lie below `y`, 1 above, else 0
    scale: Scale = field(default_factory=Scale)  # that of `y`
    is_summary: bool = False  # the values only stand in for groups that were given as mean, SD and n

    @property
    def has_covariate(self) -> bool:
        """Whether a fixed effect is a number, and not the level of a factor."""
        return bool(((self.fixed != 0) & (self.fixed != 1)).any())

    @property
    def signs(self) -> Floats:
        return np.zeros(len(self.y)) if self.censored is None else self.censored


@dataclass(frozen=True)
class Future:
    """The future values. Each run of `together` consecutive ones is a set: covered at once, with its own δ."""

    size: Floats  # group sizes, exposures, or the number of observations in a mean
    together: int = 1
    same_study: bool = False
    fixed: Floats = field(default_factory=lambda: np.empty((0, 0)))
    levels: Ints | None = None  # None: rows drawn at random from the historical design
    # Random terms × future values: how many levels of its own each mean averages. None: one, which others may share.
    term_size: Floats | None = None
    repeats: Floats | None = None  # how often each of the `size` values of a mean is measured; None: once

    @property
    def measurements(self) -> Floats:
        """How many residuals each future value averages."""
        return self.size if self.repeats is None else self.size * self.repeats

    @property
    def sets(self) -> int:
        return len(self.size) // self.together


class Refits(NamedTuple):
    expected: Floats  # future values × replicates
    pred_se: Floats
    unconverged: int = 0


class Law(Protocol):
    """The distribution of one future value, or one such for each replicate."""

    def bounds(self, content: float) -> tuple[Numbers, Numbers]:
        """The lower and the upper bound that each hold `content` on their own."""

    def half_width(self, centre: Floats, content: float) -> Floats:
        """The smallest distance around each centre that holds `content`."""


class FittedLaw(Law, Protocol):
    def probability(self, lower: float, upper: float) -> float: ...


class Plausible(NamedTuple):
    """The future under parameters that were drawn from their uncertainty, afresh for each replicate."""

    future: Callable[[], Floats]  # draws future values × replicates
    law: Callable[[int], Law]  # of the future value with this index


Uncertainty = Callable[[Generator, int], Plausible]


class Model(ABC):
    """A fit to one history, with its predictions for one future. Given `parameters`, nothing is estimated."""

    title: ClassVar[str]  # before "model"
    is_discrete: ClassVar[bool] = False
    uncertainty_source: ClassVar[str] = ""  # what `uncertainty` draws from, in words
    expected: Floats
    pred_se: Floats
    hist_mean: float
    dispersion: float | None = None

    def __init__(self, history: History, future: Future, parameters: Floats | None = None) -> None:
        self.history = history
        self.future = future
        self.notes: list[Note] = []
        self.parameters = self.estimate() if parameters is None else parameters
        self.predict()

    @abstractmethod
    def estimate(self) -> Floats:
        """Fit the history, or raise NoLimitsError."""

    @abstractmethod
    def predict(self) -> None:
        """Set `expected`, `pred_se`, `hist_mean`, `dispersion` and `notes` from the parameters."""

    @abstractmethod
    def refit(self, rng: Generator, count: int) -> Refits:
        """Simulate `count` histories and predict the future from each."""

    @abstractmethod
    def draw_history(self, rng: Generator) -> Floats: ...

    @abstractmethod
    def draw_future(self, rng: Generator, count: int) -> Floats: ...

    @abstractmethod
    def future_law(self, index: int) -> FittedLaw: ...

    @abstractmethod
    def comparable_history(self) -> Floats:
        """The historical values rescaled to each future value (future × history), as rules of thumb use them."""

    @abstractmethod
    def residuals(self) -> Floats:
        """A residual for each historical value. Where the model fits, they are about normal with one variance."""

    def asymptotic(self, alpha: float, sides: int, draws: int) -> tuple[Floats, Floats]:
        """The uncalibrated δ of each set, and the prediction error that goes with it."""
        return np.full(self.future.sets, -special.ndtri(alpha / sides / self.future.together)), self.pred_se

    @property
    def asymptotic_quantile(self) -> str:
        return "normal quantile" + ", with Bonferroni’s adjustment" * (self.future.together > 1)

    @property
    def reported(self) -> History:
        """The history as it was given, where `history` has its censored values filled in."""
        return self.history

    def uncertainty(self) -> Uncertainty:
        """Prepares the draws of the method small_sample."""
        raise NoLimitsError(
            f"The {self.title} model has no small-sample limits. Use calibrated ones.", [Edit("method", "calibrated")]
        )

    def calibration_falls_short(self, settings: Settings) -> bool:
        """Whether validation finds calibration too narrow for histories like this one."""
        return False

    @property
    def shortness_is_allowed_for(self) -> bool:
        """Whether validation shows that draws from `uncertainty` make up for a history as short as this one."""
        return False

    @property
    def relative_size(self) -> Floats:
        """How many times as much each future value leans on the variation between groups as a past group does."""
        return np.ones(len(self.future.size))

    @property
    def has_large_future(self) -> bool:
        return bool(self.relative_size.max() > LARGE_GROUP + 1e-9)

    def tolerance_caveats(self) -> list[Note]:
        """Warnings for the cases in which a calibrated tolerance interval has much less confidence than stated."""
        return []

    @property
    def sentence(self) -> str:
        """Describes the fit in a report's methods, which put the formula in place of "{formula}"."""
        return f"The {self.title} model was fitted."

    @property
    def facts(self) -> list[tuple[str, str]]:
        """Named texts for a report's section on the model."""
        return [("Model", self.title[0].upper() + self.title[1:])]

    @property
    def components(self) -> list[tuple[str, int, float]]:
        """The name, levels and variance of each source of variation."""
        return []

    @property
    def effects(self) -> list[tuple[float, float]]:
        """The estimate and standard error of each column of `history.fixed`."""
        return []

    @property
    def numbers_per_replicate(self) -> int:
        """The size of the largest array that one replicate needs, which sets the batch size."""
        return len(self.history.y) + len(self.future.size)

    @property
    def possible(self) -> tuple[Floats | float, Floats | float]:
        return -np.inf, np.inf

    @property
    def is_rare(self) -> bool:
        """Whether the history has too few events for calibration, so that `exact_limits` applies."""
        return False

    @property
    def is_nearly_rare(self) -> bool:
        """Whether `exact_limits` may stand in where calibration finds no finite limit."""
        return False

    @property
    def scarce_side(self) -> str | None:
        """The limit that one more of few events (or non-events) must not draw in. None where there is no such rule."""
        return None

    def with_fewer_events(self) -> "Iterator[tuple[int, Model]]":
        """The fits of this history with one scarce event less, then two, and so on until it is rare."""
        return iter(())

    @property
    def rarity(self) -> str:
        """How few the events are, in words."""
        raise NotImplementedError

    def exact_limits(self, tail: float, confidence: float | None) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def fitted_to(self, y: Floats) -> Self:
        return type(self)(replace(self.history, y=y), self.future)
