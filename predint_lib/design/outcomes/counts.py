"""Counts, each over an exposure such as plates or days."""

from collections.abc import Sequence
from dataclasses import dataclass

from predint_lib.common.arrays import Floats, Ints
from predint_lib.design.animals import Animals
from predint_lib.design.cells import Cells
from predint_lib.design.observations import Observations
from predint_lib.design.outcomes.base import GroupOutcome
from predint_lib.design.subject import CountSubject, Subject
from predint_lib.stats.groups.data import Groups


@dataclass(frozen=True)
class Counts(GroupOutcome):
    response: str
    exposure: str | None = None

    doubts = ("placeholders", "like_endpoints", "blanks_for_zero", "units")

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
        return CountSubject(self.response, size_column=self.exposure or "", has_sizes=bool(self.exposure or has_sizes))

    def for_tests(
        self, rows: Observations, group: Ints, doses: Floats, unit: Ints | None, covariates: Floats
    ) -> Groups:
        return Groups.of("counts", doses, group, rows.value, rows.size, unit=unit)

    def future_words(self, animals: Animals, subject: Subject, sizes: str, of_means: bool) -> str:
        of = f" of {subject.response}" * (subject.response != "value")  # the name that wide tables get
        return f"the count{of} in one new group{subject.sized(sizes)}"
