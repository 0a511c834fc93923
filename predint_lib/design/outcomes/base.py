"""What a kind of outcome gives the rest of the product."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import ClassVar

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.design.animals import Animals
from predint_lib.design.cells import Cells
from predint_lib.design.levels import by_appearance
from predint_lib.design.observations import Observations
from predint_lib.design.request import Posed, Request, discrete_problem
from predint_lib.design.subject import Subject
from predint_lib.errors import counted
from predint_lib.stats.groups.data import Groups
from predint_lib.stats.settings import Settings


class Outcome(ABC):
    """How cells become values, and how those are pooled, compared and shown. Subclasses are frozen dataclasses."""

    sums_clusters: ClassVar[bool]  # whether the rows of a cluster make one historical value
    has_folds: ClassVar[bool] = False  # whether a group is also shown as a multiple of the control
    converts_units: ClassVar[bool] = True  # whether its values may be scaled from mg to g
    # The searches for cells that may not mean what they say: see analysis/value_warnings.py.
    doubts: ClassVar[tuple[str, ...]] = ()

    @property
    def rows_are_trials(self) -> bool:
        """Whether each row is a yes or a no."""
        return False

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

    def comparable(self, value: Floats, size: Floats) -> Floats:
        """The values on a scale on which groups of any size can be compared."""
        return value

    @property
    def can_be_tested(self) -> bool:
        return True

    @abstractmethod
    def for_tests(
        self, rows: Observations, group: Ints, doses: Floats, unit: Ints | None, covariates: Floats
    ) -> Groups:
        """The rows as the tests between groups take them. Raises NoLimitsError if they cannot be tested."""

    @abstractmethod
    def future_words(self, animals: Animals, subject: Subject, sizes: str, of_means: bool) -> str:
        """What one future value is, such as "the mean of 10 different animals in one new study"."""

    @abstractmethod
    def history_words(self, animals: Animals, subject: Subject, values: Observations, row_count: int) -> str:
        """What the history is made of. Its `values` were pooled from `row_count` rows."""


def span(sizes: Sequence[float]) -> str:
    """Such as "48 to 50". A size that is not whole has three digits, or one decimal if that is more."""

    def written(size: float) -> str:
        return f"{size:,.0f}" if not size % 1 else f"{size:,.1f}" if size >= 10 else f"{size:.3g}"

    return " to ".join(dict.fromkeys(map(written, (min(sizes), max(sizes)))))


class GroupOutcome(Outcome):
    """Whole numbers, one for each group of a known size or exposure."""

    sums_clusters = True
    has_folds = True
    converts_units = False  # counts must stay whole numbers

    def pooled(self, rows: Observations, groups: Ints) -> Observations:
        value, size = rows.sums(groups, rows.value, rows.size)
        return replace(rows.heads(groups), value=value, size=size)

    def of_animals(self, rows: Observations, animals: Ints) -> Observations | None:
        return None

    def typical_size(self, sizes: Floats) -> float:
        return median(sizes.tolist())

    def pose(self, history: Observations, request: Request, family: str, settings: Settings, seed: int) -> Posed:
        groups = request.rows
        if groups is None:
            sizes = np.array([self.typical_size(history.size)] if request.sizes is None else request.sizes, dtype=float)
            groups = Observations.of(np.full(len(sizes), np.nan), sizes)
        elif request.apart is not None:
            groups = self.pooled(groups, by_appearance(groups.codes(request.apart)))
        return discrete_problem(history, groups, request, family, settings, seed)

    def comparable(self, value: Floats, size: Floats) -> Floats:
        return value / size

    def history_words(self, animals: Animals, subject: Subject, values: Observations, row_count: int) -> str:
        made = f"{counted(len(values), 'group')}{subject.sized(span(values.size.tolist()))}"
        pooled = f", summed by {animals.cluster_columns[0]}" if animals.cluster_columns else ""
        return made if row_count == len(values) else f"{made} ({counted(row_count, 'row')}{pooled})"
