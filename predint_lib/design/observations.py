"""Rows with roles: what the library and the pipeline both make of their tables, and share every step from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.design.levels import Index, Labels, combine, first_rows, label_text

# Extras that any response may have: the day of a repeat, the dose, and 1 for a control.
ORDER, DOSE, CONTROL = "order", "dose", "control"
POSITIVE = "positive"  # 1 for a positive control
BY_LABEL = 2  # in place of that 1, where only its label says so: it is no dose, but has no series of its own
LEFT_OUT = "left out"  # the number of the rule that keeps the row's group out of the tests; 0 for none
DEATH, END = "day of death", "first day of the terminal kill"
# Where sizes are adjusted for survival: the number of animals, and of those that lived to the end.
ANIMALS, SURVIVORS = "animals", "survivors"
GROUP_MEAN = "group mean"  # 1 for a measurement that is the mean of a group of unknown size


@dataclass(frozen=True)
class Observations:
    value: Floats  # in the data's own units; NaN where there is none
    size: Floats  # group size or exposure; for measurements, the number of values in a mean
    day: Floats  # since 1970; NaN where undated
    row: Ints  # where it stands in its table
    labels: Mapping[str, Labels] = field(default_factory=dict)
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    extras: Mapping[str, Floats] = field(default_factory=dict)  # further numbers of the response, such as an SD
    spare: Mapping[str, Labels] = field(default_factory=dict)  # columns without a role, which only the checks read

    @classmethod
    def of(cls, value: Floats, size: Floats | None = None) -> Self:
        count = len(value)
        return cls(value, np.ones(count) if size is None else size, np.full(count, np.nan), np.arange(count))

    def __len__(self) -> int:
        return len(self.value)

    def __contains__(self, column: object) -> bool:
        return column in self.labels or column in self.covariates

    def __getitem__(self, index: Index) -> "Observations":
        return Observations(
            self.value[index],
            self.size[index],
            self.day[index],
            self.row[index],
            {name: column[index] for name, column in self.labels.items()},
            {name: column[index] for name, column in self.covariates.items()},
            {name: column[index] for name, column in self.extras.items()},
            {name: column[index] for name, column in self.spare.items()},
        )

    def with_extras(self, extras: Mapping[str, Floats]) -> Self:
        return replace(self, extras={**self.extras, **extras})

    @property
    def are_means(self) -> bool:
        return GROUP_MEAN in self.extras and bool((self.extras[GROUP_MEAN] == 1).any())

    def column(self, name: str) -> Labels:
        """A label, or a covariate's numbers as labels."""
        return self.labels[name] if name in self.labels else Labels.of(self.covariates[name])

    def codes(self, columns: Iterable[str]) -> Ints:
        """One code from 0 for each combination of these columns."""
        return combine([self.column(name).codes for name in columns], len(self))

    def named(self, columns: Sequence[str]) -> list[str]:
        """For each row, text such as `SEX=F; LBTESTCD=ALT`."""
        parts = [[f"{name}={text}" for text in self._texts(name)] for name in columns]
        return ["; ".join(each) for each in zip(*parts, strict=True)] if parts else [""] * len(self)

    def _texts(self, name: str) -> list[str]:
        if name in self.labels:
            return self.labels[name].texts()
        return [label_text(float(f"{value:.12g}")) for value in self.covariates[name]]

    def heads(self, groups: Ints) -> "Observations":
        """The first row of each group, with the group's latest date. `groups` run from 0 without gaps."""
        heads = self[first_rows(groups)]
        np.fmax.at(heads.day, groups, self.day)
        return heads

    def sums(self, groups: Ints, *numbers: Floats) -> list[Floats]:
        """Each group's sum of each of `numbers`. A row without a value counts only in a group that has none."""
        has_value = np.isfinite(self.value)
        counts = has_value | (np.bincount(groups, has_value) == 0)[groups]
        orders = (np.lexsort([each, groups]) for each in numbers)  # so that rounding does not depend on the rows' order
        return [
            np.bincount(groups[order], np.where(counts, each, 0)[order]).astype(float)
            for each, order in zip(numbers, orders, strict=True)
        ]
