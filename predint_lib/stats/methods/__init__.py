"""The methods: from a fitted model to limits. They know no family, file or config.

This module imports no NumPy, since configs and plans read it.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from predint_lib.registry import Registry, imported

if TYPE_CHECKING:
    from predint_lib.stats.families.base import Model
    from predint_lib.stats.methods.base import Method
    from predint_lib.stats.settings import Settings


@dataclass(frozen=True)
class MethodEntry:
    """What must be known of a method before any data are read."""

    place: str  # of its Method, as "module:class"
    cost: float = 1  # of one replicate, against the bootstrap's; 0 if it draws none
    gives_tolerance_intervals: bool = True
    responses: tuple[str, ...] = ()  # the `type`s of study that it serves, if not all

    @property
    def implementation(self) -> "type[Method]":
        method: type[Method] = imported(self.place)
        return method


METHODS = Registry(
    calibrated=MethodEntry(f"{__name__}.calibrated:Calibrated"),
    small_sample=MethodEntry(f"{__name__}.small_sample:SmallSample"),
    auto=MethodEntry(f"{__name__}.small_sample:Auto"),
    asymptotic=MethodEntry(f"{__name__}.asymptotic:Asymptotic", cost=0, gives_tolerance_intervals=False),
    empirical=MethodEntry(
        f"{__name__}.empirical:Empirical", gives_tolerance_intervals=False, responses=("continuous",)
    ),
)


def method_for(model: "Model", settings: "Settings") -> "Method":
    """The method in force: the one that the settings name, or the one to which it hands this model over."""
    return METHODS[settings.method].implementation(model, settings).resolved()
