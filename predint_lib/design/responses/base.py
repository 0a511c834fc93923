"""What a kind of response gives the rest of the product."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.design.cells import Cells
from predint_lib.design.discrete import discrete_problem
from predint_lib.design.levels import by_appearance
from predint_lib.design.observations import Observations
from predint_lib.design.request import Posed, Request
from predint_lib.design.subject import Subject
from predint_lib.stats.settings import Settings


class Response(ABC):
    """How cells become values, and how those are checked, pooled and shown. Subclasses are frozen dataclasses."""

    sums_clusters: ClassVar[bool]  # whether the rows of a cluster make one historical value

    @property
    @abstractmethod
    def columns(self) -> list[str]:
        """The columns that `read` takes: that of the values first."""

    @abstractmethod
    def read(self, cells: Cells) -> Observations:
        """The value, size and extras of each row; NaN where one is missing."""

    @abstractmethod
    def pooled(self, rows: Observations, groups: Ints) -> Observations:
        """One row for each group. `groups` run from 0 without gaps."""

    def require_usable(self, rows: Observations, key: Mapping[str, str]) -> None:  # noqa: B027
        """Raise NoLimitsError if one of a series' rows has no value, and yet must not be left out as missing."""

    def of_animals(self, rows: Observations, animals: Ints) -> Observations | None:
        """One row for each animal, which counts as one value; or None if its rows all count."""
        return replace(self.pooled(rows, animals), size=np.ones(animals.max() + 1))

    @abstractmethod
    def pose(self, history: Observations, request: Request, family: str, settings: Settings, seed: int) -> Posed: ...

    @abstractmethod
    def subject(self, sizes: Floats, future_sizes: Sequence[float | None]) -> Subject:
        """How a series with these historical and future sizes is shown."""


class GroupResponse(Response):
    """Whole numbers, one for each group of a known size or exposure."""

    sums_clusters = True

    def pooled(self, rows: Observations, groups: Ints) -> Observations:
        value, size = rows.sums(groups, rows.value, rows.size)
        return replace(rows.heads(groups), value=value, size=size)

    def of_animals(self, rows: Observations, animals: Ints) -> Observations | None:
        return None

    def typical_size(self, sizes: Floats) -> float:
        return float(np.median(sizes))

    def pose(self, history: Observations, request: Request, family: str, settings: Settings, seed: int) -> Posed:
        groups = request.rows
        if groups is None:
            sizes = np.array([self.typical_size(history.size)] if request.sizes is None else request.sizes, dtype=float)
            groups = Observations.of(np.full(len(sizes), np.nan), sizes)
        elif request.apart is not None:
            groups = self.pooled(groups, by_appearance(groups.codes(request.apart)))
        return discrete_problem(history, groups, request, family, settings, seed)
