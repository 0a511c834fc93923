"""Which part of the past counts."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from predint_lib.config.values import Block, Count, Name, Number


class Window(Block):
    years: Annotated[Number, Field(ge=0.08, le=1000)] | None = None
    """Keeps what is dated later than that many years (in whole months) before the as-of date."""
    last: Count | None = None
    """Keeps that many of the latest clusters of each series, with ties."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.years is None) == (self.last is None):
            raise ValueError("needs either `years` or `last`.")
        return self


class TimeKeys(Block):
    date: Name | None = None
    """The column of dates. History ends with the as-of date."""
    window: Window | None = None
    """Keeps the recent history, and leaves out undated rows."""

    @model_validator(mode="after")
    def _is_dated(self) -> Self:
        if self.window and not self.date:
            raise ValueError("has `window`, which needs `date`: the column of dates.")
        return self
