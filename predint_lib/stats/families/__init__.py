"""The model families: fit a history, simulate from the fit, refit a batch. Array in, array out.

This module imports no NumPy, since configs and plans read it.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from predint_lib.common.registry import Registry, imported

if TYPE_CHECKING:
    from predint_lib.common.arrays import Floats
    from predint_lib.stats.families.base import Future, History, Model


@dataclass(frozen=True)
class Family:
    place: str  # of its Model, as "module:class"
    response: str  # the `type` of the studies that it serves
    seconds: float = 0.01  # for 10,000 replicates of a typical series
    censored: str = ""  # the place of its Model for a history with censored values

    @property
    def model(self) -> "type[Model]":
        model: type[Model] = imported(self.place)
        return model

    def __call__(self, history: "History", future: "Future", parameters: "Floats | None" = None) -> "Model":
        model: type[Model] = self.model if history.censored is None else imported(self.censored)
        return model(history, future, parameters)


FAMILIES = Registry(
    quasi_binomial=Family(f"{__name__}.binomial:QuasiBinomial", "binomial"),
    beta_binomial=Family(f"{__name__}.binomial:BetaBinomial", "binomial"),
    quasi_poisson=Family(f"{__name__}.counts:QuasiPoisson", "count"),
    negative_binomial=Family(f"{__name__}.counts:NegativeBinomial", "count", seconds=0.2),
    linear_mixed=Family(
        f"{__name__}.mixed:LinearMixed", "continuous", seconds=0.05, censored=f"{__name__}.censored:CensoredMixed"
    ),
)


def families_of(response: str) -> list[str]:
    """The names of the families for this `type` of study, the default first."""
    return [name for name, family in FAMILIES.items() if family.response == response]
