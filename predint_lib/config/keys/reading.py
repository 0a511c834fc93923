"""Where the data lie, and how their tables are read."""

from functools import cached_property
from typing import Self

from pydantic import model_validator

from predint_lib.config.values import (
    Block,
    Location,
    Name,
    Names,
)
from predint_lib.reading.options import ReadOptions


class ReadingKeys(Block):
    data: Location
    """The data file: CSV, TSV, xlsx, xls or SAS transport."""
    sheet: Name | None = None
    """The workbook's sheet, by name or position from 1."""
    encoding: Name | None = None
    """Such as `utf-8` or `cp1250`, if detection fails."""
    separator: str | None = None
    """Such as `";"` or `tab`, if detection fails."""
    decimal: Name | None = None
    """The decimal mark, `"."` or `","`, if the numbers leave it open."""
    date_format: Name | None = None
    """Such as `DD/MM/YYYY` or `"%d/%m/%y"`, if the dates leave it open."""
    endpoints: Names | None = None
    """Wide to long: these columns become `endpoint` and `value`, one series each."""

    @cached_property
    def read_options(self) -> ReadOptions:
        return ReadOptions(self.sheet, self.encoding, self.separator, self.decimal, self.date_format)

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        _ = self.read_options
        return self
