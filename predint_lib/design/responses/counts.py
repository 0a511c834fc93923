"""Counts, each over an exposure such as plates or days."""

from collections.abc import Sequence
from dataclasses import dataclass

from predint_lib.common.arrays import Floats
from predint_lib.design.cells import Cells
from predint_lib.design.observations import Observations
from predint_lib.design.responses.base import GroupResponse
from predint_lib.design.subject import Subject


@dataclass(frozen=True)
class Counts(GroupResponse):
    response: str
    exposure: str | None = None

    @property
    def columns(self) -> list[str]:
        return list(filter(None, [self.response, self.exposure]))

    def read(self, cells: Cells) -> Observations:
        counts = cells.counts(self.response)
        if self.exposure is None:
            return Observations.of(counts)
        sizes = cells.measurements(self.exposure)
        return Observations.of(
            counts, cells.unless(sizes, sizes <= 0, self.exposure, "is no exposure: it must be above 0")
        )

    def subject(self, sizes: Floats, future_sizes: Sequence[float | None]) -> Subject:
        has_sizes = (sizes != 1).any() or any(size not in (None, 1) for size in future_sizes)
        return Subject(self.response, is_count=True, exposure=self.exposure or ("exposure" if has_sizes else ""))
