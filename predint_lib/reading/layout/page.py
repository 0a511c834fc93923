"""A sheet that is to be read, and what it is read with."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

from predint_lib.reading.grid import Grid
from predint_lib.reading.layout.header import HeaderFit, find_header
from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.table import Part

UNNAMED = re.compile(r"column [A-Z]{1,3}")
"""What a column without a header is called."""


@dataclass
class Page:
    grid: Grid
    part: Part
    options: ReadOptions
    request: ColumnRequest
    labels: dict[str, str] = field(default_factory=dict)
    """The columns `file` and `sheet`, where it gets them."""

    @cached_property
    def sought(self) -> ColumnRequest:
        """The request without the columns that the reader makes, which the header may still have of its own."""
        made = {*self.options.upper_headers, self.options.sections, "file", "sheet" if self.part.sheet else ""}
        wanted = [name for name in self.request.wanted if name not in made and not UNNAMED.fullmatch(name)]
        return replace(
            self.request, wanted=wanted, optional=[each for each in self.request.names if each not in wanted]
        )

    @cached_property
    def header(self) -> tuple[int, list[str], HeaderFit]:
        return find_header(self.grid, self.sought, len(self.options.upper_headers))

    @property
    def has_rows(self) -> bool:
        position, _, fit = self.header
        return fit != HeaderFit() and position + 1 < len(self.grid)

    @property
    def title(self) -> str:
        return f"{self.part.file} (sheet {self.part.sheet!r})" if self.part.sheet else self.part.file
