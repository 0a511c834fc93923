"""Which part of the past counts."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from predint_lib.config.values import Block, Count, Day, Name, Number
from predint_lib.design.calendar import Period, as_day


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
