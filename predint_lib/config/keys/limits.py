"""The keys for which past counts, how its limits are computed, and what guards their record."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from predint_lib.common import capacity
from predint_lib.config.values import Block, Count, Day, Location, Name, Number, Whole
from predint_lib.design.calendar import Period, as_day
from predint_lib.stats.settings import METHODS, Settings


def _centre(value: object) -> object:
    return value if value == "assessed" else as_day(value, "assessed, or a date")


class Window(Block):
    years: Annotated[Number, Field(ge=0.08, le=1000)] | None = None
    """Keeps what is dated later than that many years (in whole months) before the as-of date."""
    last: Count | None = None
    """Keeps that many of the latest clusters of each series, with ties."""
    since: Day | None = None
    """The first day of the history."""
    until: Day | None = None
    """The last day of the history, which freezes the limits: `years` and `last` count back from it."""
    around: Annotated[Literal["assessed"] | date, BeforeValidator(_centre)] | None = None
    """Centres the `years` on this day. With `assessed`, they are centred on the study in `predint assess`."""

    @model_validator(mode="after")
    def _is_one_span(self) -> Self:
        if not (self.years or self.last or self.since or self.until) or (self.years and self.last):
            raise ValueError("needs either `years` or `last`, or else `since` or `until`.")
        if self.around and not self.years:
            raise ValueError("has `around`, which needs `years`: the length of the window.")
        if self.since and self.until and self.since > self.until:
            raise ValueError("has `since` after `until`. Swap them.")
        return self


class TimeKeys(Block):
    date: Name | None = None
    """The column of dates. History ends with the as-of date."""
    window: Window | None = None
    """Keeps the recent history, and leaves out undated rows."""
    backtest: bool = False
    """Judges each past cluster by limits from the earlier ones, and reports how often they held."""

    @property
    def period(self) -> Period:
        return Period(**dict(self.window or {}))

    @model_validator(mode="after")
    def _is_dated(self) -> Self:
        for key in ("window", "backtest"):
            if getattr(self, key) and not self.date:
                raise ValueError(f"has `{key}`, which needs `date`: the column of dates.")
        return self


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


class NightKeys(Block):
    max_loss: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The study fails if more than this share of the history in force has gone from its files or changed in them."""


class ProjectKeys(Block):
    archive: Location = "results/archive"
    """The folder of the archive. It is safer outside `results/`."""
