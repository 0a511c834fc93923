"""The base class of the methods, how the one in force is found, and the loop that draws its replicates."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from predint_lib.common.arrays import Floats
from predint_lib.common.registry import imported
from predint_lib.errors import Note
from predint_lib.stats.families.base import Model
from predint_lib.stats.methods.pivots import BLOCK, Calibration, Pivots, join, merge, stream
from predint_lib.stats.settings import METHODS, Settings

# Bounds the memory of a batch. Changing it changes every result, as a new seed would.
_NUMBERS_PER_BATCH = 600_000


@dataclass(frozen=True)
class Curve:
    label: str
    x: Floats
    y: Floats
    is_points: bool = False


@dataclass(frozen=True)
class Diagram:
    """The data of a figure that shows how limits were found, where there is no bisection to trace."""

    title: str
    x_label: str
    y_label: str
    caption: str
    curves: list[Curve]
    cuts: list[float] = field(default_factory=list)  # where vertical lines mark the limits


@dataclass(frozen=True)
class Side:
    """One limit of each future value, on the model's scale. It is infinite on an open side."""

    limit: Floats
    delta: Floats  # NaN where the limit has none
    delta_mcse: Floats


@dataclass(frozen=True)
class Bounds:
    lower: Side
    upper: Side
    calibrations: list[list[Calibration]] = field(default_factory=list)  # for each set, one for each tail
    notes: list[Note] = field(default_factory=list)


class Method(ABC):
    """One way to set limits, applied to one fitted model. Get it from `method_for`."""

    name: ClassVar[str]  # in the column `method`
    adjective: ClassVar[str] = ""  # before "95% prediction interval", with its space
    explanation: ClassVar[str] = ""  # opens the report's section on how the limits were found
    simulates: ClassVar[bool] = False  # whether `bounds` needs the merged `replicates`
    uses_fit: ClassVar[bool] = True  # whether the limits rest on the fit, so that reports should show it

    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self.settings = model, settings

    def resolved(self) -> "Method":
        """This method, or the one to which it hands over. Raises NoLimitsError for what it cannot do."""
        return self

    def replicates(self, rng: Generator, count: int) -> Pivots:
        """Draws `count` replicates, and gives their pivots."""
        raise NotImplementedError

    @staticmethod
    def merge(shards: Iterable[Pivots]) -> Pivots:
        """Joins the shards. The result must not depend on their number, and must suit any method handed over to."""
        return merge(shards)

    @abstractmethod
    def bounds(self, pivots: Pivots | None) -> Bounds: ...

    def final(self, pivots: Pivots | None, seed: int) -> "tuple[Method, Bounds]":
        """The bounds, and the method that set them: one may hand over when it has seen its replicates."""
        return self, self.bounds(pivots)

    @abstractmethod
    def sentence(self, seed: int) -> str:
        """Describes the method in a report's methods."""

    def diagram(self, pivots: Pivots | None, bounds: Bounds) -> Diagram | None:
        """The figure that a report shows in place of the traceplot, if any."""
        return None

    def caveats(self, pivots: Pivots | None) -> list[Note]:
        """What the reader should know of this method on this model."""
        return self.model.tolerance_caveats() if self.settings.is_tolerance_interval else []

    @property
    def cures(self) -> frozenset[str]:
        """The codes of the warnings that no longer apply under this method."""
        return frozenset()

    @property
    def expected(self) -> Floats:
        return self.model.expected

    @property
    def pred_se(self) -> Floats:
        return self.model.pred_se

    def position(self, delta: Floats) -> Floats:
        """Where each future value's δ puts a limit, on the model's scale. That of a lower limit is negated."""
        return self.expected + delta * self.pred_se

    def side(self, name: str, limit: Floats, delta: Floats | None = None, mcse: Floats | None = None) -> Side:
        """Builds one side of the limits: clipped to what is possible, or open if it was not asked for."""
        nothing = np.full(len(limit), np.nan)
        if self.settings.alternative not in ("both", name):
            return Side(np.full(len(limit), -np.inf if name == "lower" else np.inf), nothing, nothing)
        limit = np.clip(limit, *self.model.possible)
        return Side(limit, nothing if delta is None else delta, nothing if mcse is None else mcse)

    def sides(self, deltas: Floats, errors: Floats) -> tuple[Side, Side]:
        """Builds both sides. `deltas` and `errors` have a row for each set, and one column or one for each side."""
        deltas, errors = (np.repeat(each, self.model.future.together, axis=0) for each in (deltas, errors))
        return (
            self.side("lower", self.position(-deltas[:, 0]), deltas[:, 0], errors[:, 0]),
            self.side("upper", self.position(deltas[:, -1]), deltas[:, -1], errors[:, -1]),
        )

    def widened(self, side: Side, limit: Floats, sign: int) -> Side:
        """Moves a side to `limit` where that lies further out. `sign` is -1 for the lower side, 1 for the upper."""
        is_moved = sign * limit > sign * side.limit
        return Side(
            np.where(is_moved, limit, side.limit),
            np.where(is_moved, sign * (limit - self.expected) / self.pred_se, side.delta),
            np.where(is_moved, 0, side.delta_mcse),
        )


def method_class(name: str) -> type[Method]:
    found: type[Method] = imported(METHODS[name].place)
    return found


def method_for(model: Model, settings: Settings) -> Method:
    """The method in force: the one that the settings name, or the one to which it hands this model over."""
    return method_class(settings.method)(model, settings).resolved()


def _stored(batch: Pivots) -> Pivots:
    if np.isnan(batch.values).any():
        raise FloatingPointError("A replicate gave no number; none may be dropped.")
    return Pivots(batch.values.astype(np.float32), batch.unconverged)


def _keep_freed_memory() -> None:
    """Makes the allocator keep freed memory.

    glibc hands each batch's arrays back to the system, and the page faults on getting them again can double the
    time. Once it has seen one large block freed, it keeps that much. The block is never touched, so costs nothing."""
    np.empty(30_000_000, dtype=np.uint8)


def bootstrap(model: Model, settings: Settings, seed: int, blocks: range) -> Pivots:
    """Draws the replicates of these blocks, which are one shard's work, by the method in force."""
    _keep_freed_memory()
    method = method_for(model, settings)
    most = max(_NUMBERS_PER_BATCH // model.numbers_per_replicate, 4)
    batches = []
    for block in blocks:
        rng, count = stream(seed, 0, block), min(BLOCK, settings.nboot - block * BLOCK)
        size = -(-count // -(-count // most))  # equal batches, none above the most
        batches += [_stored(method.replicates(rng, min(size, count - first))) for first in range(0, count, size)]
    return join(batches)
