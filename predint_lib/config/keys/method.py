"""How the limits are computed."""

from typing import Annotated, Literal

from pydantic import Field

from predint_lib.common import capacity
from predint_lib.config.values import Block, Number, Whole
from predint_lib.stats.settings import METHODS, Settings


class ToleranceInterval(Block):
    content: Number = 0.95
    """The share of all future values that the limits hold."""
    confidence: Number = 0.95
    """The chance that they do. It may be below 0.5."""


class MethodKeys(Block):
    alternative: Literal["both", "lower", "upper"] = "both"
    """Which limits to give."""
    alpha: Number = Settings.alpha
    """The chance that a future value falls outside."""
    method: Annotated[str, Field(json_schema_extra=lambda schema: schema.update(enum=list(METHODS)))] = Settings.method
    """`small_sample` allows for a short history, and `auto` takes it where `calibrated` falls short. `empirical` takes
    the shape of single measurements from the data. `asymptotic` skips the bootstrap."""
    tolerance_interval: ToleranceInterval | None = None
    """A tolerance interval in place of a prediction interval."""
    audit: bool = False
    """Also estimates the true coverage by simulation."""
    calibration: Literal["symmetric", "equal_tails"] | None = None
    """One δ for both sides (default for continuous data), or each side at half of `alpha` (default otherwise)."""
    nboot: Whole = Settings.nboot
    """Bootstrap replicates, or the draws of `small_sample`."""
    delta_min: Number = Settings.delta_min
    """The lower start of the bisection."""
    delta_max: Number = Settings.delta_max
    """The upper start of the bisection."""
    tolerance: Number | None = None
    """How near to nominal the bootstrap coverage must come. By default the smaller of 10 / `nboot` and a fiftieth of
    the tail's `alpha`. Above a fifth of that `alpha` it is ignored, with a warning. See also `tolerance_interval`."""
    n_bisec: Whole = Settings.n_bisec
    """The most steps of the bisection."""
    shards: Annotated[Whole, Field(ge=1, le=capacity.SHARDS)] | None = None
    """The number of bootstrap jobs; by default it follows from the work. Never changes a result."""

    def settings_with(self, default_calibration: str) -> Settings:
        same = ("alternative", "alpha", "nboot", "delta_min", "delta_max", "tolerance", "n_bisec", "method")
        return Settings(
            self.calibration or default_calibration,
            **{key: getattr(self, key) for key in same},
            **(self.tolerance_interval.model_dump() if self.tolerance_interval else {}),
        )
