"""A guess at a study's response, and the columns that could hold one."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats
from predint_lib.drafting.columns import Columns, Profile
from predint_lib.drafting.draft import Keys
from predint_lib.drafting.hierarchy import Hierarchy


@dataclass(frozen=True)
class Proposal:
    key: str  # that names the column: events, percent, proportion, findings, count or formula
    columns: list[Profile]
    reason: str
    keys: Keys = field(default_factory=dict)  # those that go with it, such as `total`
    sizes: Floats | float = 1.0
    bounds: tuple[int, int | None] | None = None

    @property
    def type(self) -> str:
        return {"count": "count", "formula": "continuous"}.get(self.key, "binomial")

    @property
    def rows_are_single(self) -> bool:
        """Whether a row is a measurement or a yes or no, and so needs a cluster to belong to."""
        return self.type == "continuous" or (self.key == "events" and not self.keys)

    @property
    def stacking(self) -> str:
        """The key that makes one column of several."""
        if len(self.columns) == 1:
            return ""
        stem, *others = {re.sub(r"(\d+|(?<=\W)[A-Za-z])$", "", each.name) for each in self.columns}
        is_named = vocabulary.meaning(stem, loosely=False) in ("replicate", "animal", "result")
        values = pd.DataFrame({each.name: each.values for each in self.columns})
        are_alike = vocabulary.meaning(stem, loosely=True) != "day" and np.ptp(values.mean()) < 4 * values.sem().mean()
        are_sexes = all(vocabulary.reads_as(vocabulary.SEX, each.name[len(stem) :]) for each in self.columns)
        return "replicates" if not (others or are_sexes) and (is_named or are_alike) else "endpoints"

    @property
    def response(self) -> str:
        return "value" if self.stacking else self.columns[0].name


def candidates(columns: Columns, rows: Hierarchy) -> list[Profile]:
    """Columns of numbers, without those that only repeat a fact about the animal or the cluster in its rows."""
    found = columns.numbers("", "result", "mean", "replicate", "test", "organ", "finding")
    found = [each for each in found if each.meaning != "replicate" or re.search(r"\d|\W\w$", each.name)]
    owners = [owner for owner in ([rows.cluster, rows.animal], [rows.cluster]) if owner[-1]]
    owners = [owner for owner in owners if columns.repeated(*owner) > 0.5]
    # A finding that was never seen is 0 throughout.
    varying = [each for each in found if not each.numbers.any() or all(columns.varies(each, *of) for of in owners)]
    return varying or found


def drop_row_means(columns: Columns, rows: Hierarchy) -> None:
    """A mean of the replicates beside it adds nothing, and nor does their SD."""
    for mean in columns.numbers("mean"):
        parts = [each.values for each in candidates(columns, rows) if each is not mean]
        if len(parts) > 1 and np.isclose(np.mean(parts, axis=0), mean.values, rtol=0.05).mean() > 0.5:
            columns.take(mean, *columns.named("sd", "se", "total"))
