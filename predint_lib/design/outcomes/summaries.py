"""Groups given as mean, SD and n.

These are sufficient for the normal model: any animals with that mean and SD give the same fit. So each group is
replaced by such stand-ins, and all that follows is as for single measurements.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import special

from predint_lib.common.arrays import Ints
from predint_lib.design.cells import Cells
from predint_lib.design.observations import Observations
from predint_lib.design.outcomes.measurements import Measurements, has_spreads
from predint_lib.design.request import Posed, Request
from predint_lib.errors import NoLimitsError, Note, listing
from predint_lib.stats.families.base import History
from predint_lib.stats.settings import Settings

_MOST_ANIMALS = 1_000_000
_FALSE_ALARMS = 0.01


class SummaryColumns(Protocol):
    @property
    def n(self) -> str: ...
    @property
    def sd(self) -> str | None: ...
    @property
    def se(self) -> str | None: ...


def _stand_ins(groups: Observations) -> tuple[Observations, Ints]:
    """Animals at the normal scores, brought to each group's mean and SD; and the group of each."""
    sizes, sds = groups.size.astype(np.int64), groups.extras["sd"]
    if (lacking := np.isnan(sds) & (sizes > 1)).any():
        raise NoLimitsError(
            f"The SD is missing in row {listing(groups.row[lacking].tolist())}. Fill it in, or `exclude` the row. "
            "Without `summary`, means alone give limits for a group's mean."
        )
    if sizes.sum() > _MOST_ANIMALS:
        raise NoLimitsError(f"The groups hold {sizes.sum():,} animals; the limit is {_MOST_ANIMALS:,}. Check `n`.")
    group = np.repeat(np.arange(len(groups)), sizes)
    rank = np.arange(len(group)) - (sizes.cumsum() - sizes)[group]
    scores = special.ndtri((rank + 0.5) / sizes[group])
    unit = np.nan_to_num(sds) * np.sqrt((sizes - 1) / np.maximum(np.bincount(group, scores**2), 1e-300))
    values = groups.value[group] + unit[group] * scores
    return replace(groups[group], value=values, size=np.ones(len(group)), extras={}), group


def _unmodelled_groups(history: History, group: Ints) -> list[Note]:
    """Without a random term, the F test of whether the groups' means differ more than their animals explain."""
    between, within = group.max() + 1 - history.fixed.shape[1], len(group) - group.max() - 1
    if history.terms or min(between, within) < 1:
        return []
    residuals = history.y - history.fixed @ np.linalg.lstsq(history.fixed, history.y)[0]
    of_means = (np.bincount(group, residuals) ** 2 / np.bincount(group)).sum() / max((residuals**2).sum(), 1e-300)
    if special.betainc(within / 2, between / 2, max(1 - of_means, 0)) > _FALSE_ALARMS:
        return []
    text = (
        "The groups differ more than their SDs explain, and the formula leaves that out, so the limits are too narrow."
    )
    return [Note("mean_without_term", text, "Add a term for the column that names the groups, such as (1|study).")]


@dataclass(frozen=True, kw_only=True)
class Summaries(Measurements):
    summary: SummaryColumns

    @property
    def columns(self) -> list[str]:
        return [self.terms.response, self.summary.n, *filter(None, [self.summary.sd, self.summary.se])]

    def read(self, cells: Cells) -> Observations:
        """A table of future rows with neither sizes nor spreads holds single animals."""
        mean, column = self.terms.response, self.summary.sd or self.summary.se
        spreads = cells.measurements(column) if column else cells.part(mean, "spread")
        spreads = cells.unless(spreads, spreads < 0, column or mean, "is negative, which an SD or SE cannot be")
        are_animals = cells.spellings.keys().isdisjoint(self.columns[1:]) and not has_spreads(cells, mean)
        sizes = np.ones(len(cells)) if are_animals else cells.counts(self.summary.n)
        sizes = cells.unless(sizes, sizes == 0, self.summary.n, "leaves this group with a size of 0")
        sds = spreads * np.sqrt(sizes) if self.summary.se or self.spread == "se" else spreads
        return Observations.of(cells.measurements(mean), sizes).with_extras({"sd": sds})

    def pose(self, history: Observations, request: Request, family: str, settings: Settings, seed: int) -> Posed:
        animals, group = _stand_ins(history)
        if request.rows is not None and not request.one_result and request.rows.size.max() > 1:
            request = replace(request, mean_of=False, has_means=True)
        posed = super().pose(animals, request, family, settings, seed)
        problem, group = posed.problem, group[posed.problem.source_rows]
        notes = problem.notes + _unmodelled_groups(problem.history, group)
        summarised = replace(problem.history, is_summary=True)
        return replace(posed, problem=replace(problem, history=summarised, source_rows=group, notes=notes))
