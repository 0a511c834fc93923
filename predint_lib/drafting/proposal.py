"""A proposed response, and the columns that could hold one."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats
from predint_lib.drafting.columns import Columns, Profile
from predint_lib.drafting.hierarchy import Hierarchy

MOST_PAIRED = 20  # columns that are tried against each other
_ROWS_TRIED = 200  # enough to see that one column is computed from others


def name_stem(column: Profile) -> str:
    """`Plate ` of `Plate 1` and `Plate A`."""
    return re.sub(r"(\d+|(?<=\W)[A-Za-z])$", "", column.name)


@dataclass(frozen=True)
class Proposal:
    """Columns of one kind, with those that go with them."""

    kind: str  # events, yes_no, percent, proportion, findings, count, measurement or mean
    columns: list[Profile]
    reason: str = ""
    size: Profile | None = None  # the total, the exposure, or the number behind a mean
    size_key: str = "total"  # or non_events; survival, for a size adjusted for it; or "" if the data cannot tell
    spread: Profile | None = None
    size_is_measured: bool = False  # it may be a response as well

    @property
    def type(self) -> str:
        return {"count": "count", "measurement": "continuous", "mean": "continuous"}.get(self.kind, "binomial")

    @property
    def rows_are_single(self) -> bool:
        """Whether a row is a measurement or a yes or no, and so needs an experiment to belong to."""
        return self.kind == "measurement" or self.are_animals

    @property
    def are_animals(self) -> bool:
        return self.kind in ("yes_no", "findings")

    @property
    def name(self) -> str:
        return self.columns[0].name

    @property
    def response(self) -> str:
        return "value" if len(self.columns) > 1 else self.name

    @property
    def are_replicates(self) -> bool:
        """Whether its several columns repeat one measurement."""
        stem, *others = set(map(name_stem, self.columns))
        are_sexes = all(vocabulary.reads_as(vocabulary.SEX, each.name[len(stem) :]) for each in self.columns)
        if len(self.columns) == 1 or others or are_sexes:
            return False
        values = pd.DataFrame({each.name: each.values for each in self.columns})
        are_alike = vocabulary.meaning(stem, loosely=True) != "day" and np.ptp(values.mean()) < 4 * values.sem().mean()
        return vocabulary.meaning(stem, loosely=False) in ("replicate", "animal", "result") or bool(are_alike)

    def rates(self, column: Profile) -> Floats:
        """One column's values on the scale on which rows can be compared."""
        if self.kind not in ("events", "count") or not self.size or self.size is column:
            return column.values
        with np.errstate(invalid="ignore", divide="ignore"):
            return column.values / (self.size.values + column.values * (self.size_key == "non_events"))


def candidates(columns: Columns, rows: Hierarchy) -> list[Profile]:
    """Columns of numbers, without those that only repeat a fact about the animal or the experiment in its rows."""
    found = columns.numbers("", "result", "mean", "replicate", "test", "organ", "finding")
    found = [each for each in found if each.meaning != "replicate" or re.search(r"\d|\W\w$", each.name)]
    return [each for each in found if not is_fact(columns, rows, each)] or found


def is_fact(columns: Columns, rows: Hierarchy, column: Profile) -> bool:
    owners = [owner for owner in ([rows.cluster, rows.animal], [rows.cluster]) if owner[-1]]
    owners = [owner for owner in owners if columns.repeated(*owner) > 0.5]
    # A finding that was never seen is 0 throughout.
    return bool(column.numbers.any()) and not all(columns.varies(column, *owner) for owner in owners)


def head(column: Profile) -> Floats:
    return column.whole.values[:_ROWS_TRIED]
