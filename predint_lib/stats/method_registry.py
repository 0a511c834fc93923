"""Every method, by the name that `method` takes. Settings are checked against this, so it imports none of them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from predint_lib.common.registry import Registry, imported

if TYPE_CHECKING:
    from predint_lib.stats.methods.base import Method


@dataclass(frozen=True)
class MethodEntry:
    """What must be known of a method before any data are read."""

    place: str  # of its Method, as "module:class"
    cost: float = 1  # of one replicate, against the bootstrap's; 0 if it draws none
    gives_tolerance_intervals: bool = True
    gives_means: bool = True  # limits for the mean of a group
    responses: tuple[str, ...] = ()  # the `type`s of study that it serves, if not all

    @property
    def implementation(self) -> "type[Method]":
        method: type[Method] = imported(self.place)
        return method


_PACKAGE = "predint_lib.stats.methods"
METHODS = Registry(
    calibrated=MethodEntry(f"{_PACKAGE}.calibrated:Calibrated"),
    small_sample=MethodEntry(f"{_PACKAGE}.small_sample:SmallSample"),
    auto=MethodEntry(f"{_PACKAGE}.small_sample:Auto"),
    asymptotic=MethodEntry(f"{_PACKAGE}.asymptotic:Asymptotic", cost=0, gives_tolerance_intervals=False),
    empirical=MethodEntry(
        f"{_PACKAGE}.empirical:Empirical", gives_tolerance_intervals=False, gives_means=False, responses=("continuous",)
    ),
)
