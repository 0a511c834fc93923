"""The scale on which a measurement is modelled. NumPy is imported late, because loading a config parses formulas."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from predint_lib.common.arrays import Bools, Floats

FUNCTIONS = ("log", "log10", "sqrt")


@dataclass(frozen=True)
class Scale:
    """`function(y + shift)`. Without a function it is the data's own scale, and counts as false."""

    function: str = ""
    shift: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.function)

    @property
    def is_logarithmic(self) -> bool:
        return self.function.startswith("log")

    @property
    def floor(self) -> float:
        """The lowest value that a limit can have."""
        return 0.0 - self.shift if self else float("-inf")

    @property
    def mean_name(self) -> str:
        """What a mean on this scale is called in the data's units."""
        name = "geometric mean" if self.is_logarithmic else "square-root mean" if self else "mean"
        return f"shifted {name}" if self.shift else name

    def written(self, response: str) -> str:
        """As in a formula: `log(ALT + 0.5)`."""
        shift = f" + {self.shift:.15g}" if self.shift else ""
        return f"{self.function}({response}{shift})" if self else response

    def cannot_take(self, values: "Floats") -> "Bools":
        return values <= self.floor if self.is_logarithmic else values < self.floor

    def forward(self, values: "Floats") -> "Floats":
        import numpy as np

        return np.asarray(getattr(np, self.function)(values + self.shift) if self else values)

    def back(self, values: "Floats") -> "Floats":
        import numpy as np

        if self.is_logarithmic:
            return (np.exp(values) if self.function == "log" else 10.0**values) - self.shift
        return np.maximum(values, 0) ** 2 - self.shift if self else np.asarray(values)
