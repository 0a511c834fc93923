"""The data of a figure that shows how limits were found, where there is no bisection to trace."""

from dataclasses import dataclass, field

from predint_lib.common.arrays import Floats


@dataclass(frozen=True)
class Curve:
    label: str
    x: Floats
    y: Floats
    is_points: bool = False


@dataclass(frozen=True)
class Diagram:
    title: str
    x_label: str
    y_label: str
    caption: str
    curves: list[Curve]
    cuts: list[float] = field(default_factory=list)  # where vertical lines mark the limits
