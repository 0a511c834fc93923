"""Events out of a total, or animals with yes or no."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from predint_lib.arrays import Floats, Ints
from predint_lib.design.observations import Observations
from predint_lib.design.responses.base import GroupResponse
from predint_lib.design.responses.cells import Cells
from predint_lib.design.subject import Subject

_WORDS = dict.fromkeys(("yes", "y", "true", "present", "positive", "pos"), 1.0)
_WORDS |= dict.fromkeys(("no", "n", "false", "absent", "negative", "neg"), 0.0)


@dataclass(frozen=True)
class Events(GroupResponse):
    response: str
    total: str | None = None
    non_events: str | None = None

    @property
    def columns(self) -> list[str]:
        return list(filter(None, [self.response, self.total, self.non_events]))

    def _yes_or_no(self, cells: Cells) -> Floats:
        texts = cells.texts(self.response)
        said = np.array([_WORDS.get(text.casefold(), np.nan) for text in texts.names])[texts.codes]
        events = np.where(np.isnan(said), cells.counts(self.response, np.isnan(said)), said)
        remedy = "If it counts the events of a group, name the sizes' column as `total`."
        return cells.unless(events, events > 1, self.response, "is not yes or no (1 or 0)", remedy)

    def read(self, cells: Cells) -> Observations:
        if (column := self.total or self.non_events) is None:
            return Observations.of(self._yes_or_no(cells))
        events, size = cells.counts(self.response), cells.counts(column)
        size = size + events if self.non_events else size
        events = cells.unless(events, events > size, self.response, f"is more than the row's total in {column!r}")
        return Observations.of(events, cells.unless(size, size == 0, column, "leaves this group with a size of 0"))

    def of_animals(self, rows: Observations, animals: Ints) -> Observations | None:
        """Yes/no rows are one trial, with an event if any has one."""
        if len(self.columns) > 1:
            return None
        summed = self.pooled(rows, animals)
        return replace(summed, value=np.minimum(summed.value, 1), size=np.ones(len(summed)))

    def typical_size(self, sizes: Floats) -> float:
        return ceil(super().typical_size(sizes))

    def subject(self, sizes: Floats, future_sizes: Sequence[float | None]) -> Subject:
        return Subject(self.response, is_count=True, is_share=True)
