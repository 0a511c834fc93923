"""Measurements on a continuous scale, modelled by a formula."""

from collections.abc import Sequence
from dataclasses import dataclass

from predint_lib.arrays import Bools, Floats, Ints
from predint_lib.design.continuous import Design, continuous_problem
from predint_lib.design.formula import Formula
from predint_lib.design.means import averaged
from predint_lib.design.observations import Observations
from predint_lib.design.request import Posed, Request
from predint_lib.design.responses.base import Response
from predint_lib.design.responses.cells import Cells
from predint_lib.design.subject import Subject
from predint_lib.scales import Scale
from predint_lib.stats.settings import Settings


def outside_domain(scale: Scale, values: Floats) -> tuple[Bools, str]:
    """The values that the transform cannot take, and what it needs."""
    need = "values above 0" if scale.is_logarithmic else "values of 0 or more"
    return scale.cannot_take(values), f"{scale.function}() needs {need}"


@dataclass(frozen=True)
class Measurements(Response):
    terms: Formula

    sums_clusters = False

    @property
    def columns(self) -> list[str]:
        return [self.terms.response]

    def read(self, cells: Cells) -> Observations:
        values = cells.measurements(self.terms.response)
        outside, need = outside_domain(self.terms.scale, values)
        cells.refuse(self.terms.response, outside, f"cannot be transformed: {need}")
        return Observations.of(values)

    def pooled(self, rows: Observations, groups: Ints) -> Observations:
        return averaged(self.terms, rows, groups)

    def pose(self, history: Observations, request: Request, family: str, settings: Settings, seed: int) -> Posed:
        return continuous_problem(Design.of(self.terms, history), request, family, settings, seed)

    def subject(self, sizes: Floats, future_sizes: Sequence[float | None]) -> Subject:
        of_means = any(size not in (None, 1) for size in future_sizes)
        return Subject(self.terms.response, scale=self.terms.scale, of_means=of_means)
