"""Where the data lie, and how their tables are read."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from predint_lib.config.values import AS_WRITTEN, Block, Location, Name, Names, listed, one_or_many
from predint_lib.reading.options import ReadOptions
from predint_lib.reading.sources import Source, source_of

_Locations = Annotated[list[Location], Field(min_length=1), BeforeValidator(listed), one_or_many({"type": "string"})]
_Skipped = Annotated[
    list[Literal["duplicate", "hidden", "struck"]],
    BeforeValidator(listed),
    one_or_many({"enum": ["duplicate", "hidden", "struck"]}),
]


class ReadingKeys(Block):
    data: Annotated[_Locations, AS_WRITTEN]
    """The data file, a folder, a pattern such as `exports/**/*.xlsx`, or a list of these. The column `file` holds
    each file's name."""
    skip_files: _Locations | None = None
    """Files or SEND folders under `data` that are left out, by name or pattern. They are listed as such."""
    sheet: Annotated[Names, AS_WRITTEN] | None = None
    """The workbook's sheet, by name or position from 1; a pattern such as `"*"`; or a list. The column `sheet` holds
    each sheet's name."""
    table: Name | None = None
    """The table or view of an SQLite file."""
    encoding: Name | None = None
    """Such as `utf-8` or `cp1250`, if detection fails."""
    separator: str | None = None
    """Such as `";"` or `tab`, if detection fails."""
    decimal: Name | None = None
    """The decimal mark, `"."` or `","`, if the numbers leave it open."""
    date_format: Name | None = None
    """Such as `DD/MM/YYYY` or any strptime pattern, if the dates leave it open."""
    transposed: bool = False
    """The first column is the header."""
    upper_headers: Names | None = None
    """Names the header rows above the last one. Each becomes a column, and their blocks are stacked."""
    sections: Name | None = None
    """Headings between blocks of rows become this column."""
    fill_down: Names | None = None
    """In these columns, a blank or a ditto mark repeats the label above."""
    skip_rows: _Skipped | None = None
    """Any of `duplicate`, `hidden` and `struck`. Such rows are left out and counted."""
    endpoints: Names | None = None
    """Wide to long: these columns become `endpoint` and `value`, one series each."""
    replicates: Names | None = None
    """Wide to long: these columns become `replicate` and `value`, all in one series."""
    percent: Name | None = None
    """Binomial: the column of percentages, in place of `events` and beside `total`."""
    proportion: Name | None = None
    """Binomial: the same for shares from 0 to 1."""

    @cached_property
    def source(self) -> Source:
        return source_of(self)

    @property
    def wide_columns(self) -> list[str]:
        """The columns that become rows of `value`."""
        return self.endpoints or self.replicates or []

    @property
    def wide_label(self) -> str:
        """The column that says which of those a value came from."""
        return "endpoint" if self.endpoints else "replicate" if self.replicates else ""

    @cached_property
    def read_options(self) -> ReadOptions:
        return ReadOptions(
            sheet=tuple(self.sheet) if self.sheet else None,
            encoding=self.encoding,
            separator=self.separator,
            decimal=self.decimal,
            date_format=self.date_format,
            table=self.table,
            transposed=self.transposed,
            upper_headers=tuple(self.upper_headers or ()),
            sections=self.sections,
            fill_down=tuple(self.fill_down or ()),
            skip_rows=tuple(self.skip_rows or ()),
        )

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        _ = self.read_options
        if self.endpoints and self.replicates:
            raise ValueError("has both `endpoints` and `replicates`. For both at once, use `upper_headers` and `by`.")
        made = [*(self.upper_headers or ()), *filter(None, [self.sections])]
        for keys, names in {"`upper_headers` and `sections`": made, "`replicates`": self.replicates or []}.items():
            if len(set(names)) < len(names):
                raise ValueError(f"has one name twice under {keys}. Give each once.")
        return self
