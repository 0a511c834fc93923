"""What a row is, and which rows count."""

from typing import Annotated

from pydantic import Field

from predint_lib.config.values import Block, Condition, Label, Location, Name, Names


class Join(Block):
    data: Location
    """A second table, with one row for each value of the key."""
    key: Name
    """The column that both tables have."""
    sheet: Name | None = None
    """The sheet of the second table."""


class Recode(Block):
    where: Condition
    """The rows to change."""
    set: Annotated[dict[Name, Label], Field(min_length=1)]
    """The new text of each column."""


class Exclusion(Block):
    where: Condition
    """The rows to leave out."""
    reason: Name
    """Why, as the report will say."""


class RowKeys(Block):
    join: Join | None = None
    """Adds the columns of a second table, such as facts about each study."""
    recode: list[Recode] = Field(default_factory=list)
    """Merges spellings or mends labels, one entry after the other."""
    where: Condition | None = None
    """Keeps the rows that have, in each named column, the value or one of a list."""
    exclude: list[Exclusion] = Field(default_factory=list)
    """Rows left out of the limits, but still listed and drawn."""
    by: Names | None = None
    """One series for each combination of these columns."""
    cluster: Name | None = None
    """The column that names the control group. Binomial and count rows with one label are summed."""
    unit: Name | None = None
    """The column of units. A series in several units is skipped."""
