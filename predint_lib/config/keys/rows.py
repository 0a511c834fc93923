"""The keys for what a row is, and which rows count, also in tables of findings."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from predint_lib.common.note_codes import ACKNOWLEDGEABLE, CHECKS
from predint_lib.config.values import AS_WRITTEN, Block, Condition, Label, Labels, Location, Name, Names, Number
from predint_lib.errors import suggestion
from predint_lib.reading.send.terms import CATEGORY


class Join(Block):
    data: Location
    """A second table, with one row for each value of the key."""
    key: Name | Annotated[list[Name], Field(min_length=1)]
    """The column that both tables have, or a list of such columns."""
    sheet: Name | None = None
    """The sheet of the second table."""

    @property
    def columns(self) -> list[str]:
        return [self.key] if isinstance(self.key, str) else self.key


class Recode(Block):
    where: Condition
    """The rows to change."""
    set: dict[Name, Label] = Field(default_factory=dict)
    """The new text of each column."""
    multiply: dict[Name, Annotated[Number, Field(gt=0)]] = Field(default_factory=dict)
    """A factor for each column's numbers, to convert a unit."""

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not (self.set or self.multiply):
            raise ValueError("needs `set` or `multiply`.")
        if both := self.set.keys() & self.multiply.keys():
            raise ValueError(f"has {min(both)!r} under both `set` and `multiply`. Keep one.")
        return self


class Exclusion(Block):
    where: Condition
    """The rows to leave out."""
    reason: Name
    """Why, as the report will say."""
    optional: bool = False
    """A standing rule, which may match nothing."""


class Repeats(Block):
    first: Name | None = None
    """The row with the lowest day or date in this column stands for the animal."""
    last: Name | None = None
    """The row with the highest does."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.first and self.last:
            raise ValueError("has both `first` and `last`. Keep one.")
        return self

    @property
    def column(self) -> str | None:
        """None for the mean."""
        return self.first or self.last

    @property
    def rule(self) -> Literal["mean", "first", "last"]:
        return "first" if self.first else "last" if self.last else "mean"


def _mean_or_block(given: object) -> object:
    if not isinstance(given, Mapping) and given != "mean":
        raise ValueError(f"must be mean, {{first: COLUMN}} or {{last: COLUMN}}, not {given!r}.")
    return given if isinstance(given, Mapping) else {}


class Acknowledgement(Block):
    check: Name
    """The warning's name, which the report shows beside it."""
    where: Condition | None = None
    """Only for these series, by the columns of `by`."""
    reason: Name
    """Why it does not matter here, as the report will say."""

    @field_validator("check")
    @classmethod
    def _is_known(cls, check: str) -> str:
        if check not in ACKNOWLEDGEABLE:
            raise ValueError(f"is {check!r}, which is no warning's name. {suggestion(check, sorted(CHECKS))}")
        return check


class RowKeys(Block):
    join: Join | None = None
    """Adds the columns of a second table, such as facts about each study."""
    recode: list[Recode] = Field(default_factory=list)
    """Merges spellings or mends labels, one entry after the other."""
    where: Condition | None = None
    """Keeps the rows that have, in each named column, the value, one of a list, or one in a range such as
    `{from: 28, to: 31}`."""
    exclude: list[Exclusion] = Field(default_factory=list)
    """Rows left out of the limits, but still listed and drawn."""
    by: Names | None = None
    """One series for each combination of these columns."""
    cluster: Name | None = None
    """The column that names the control group. Binomial and count rows with one label are summed."""
    animal: Name | None = None
    """The column that names the animal, plate or subject within its cluster. Its yes/no rows are one trial."""
    repeats: (
        Annotated[Repeats, BeforeValidator(_mean_or_block, json_schema_input_type=Literal["mean"] | Repeats)] | None
    ) = None
    """What stands for several rows of one animal, or of one cluster if there is no `animal`: `mean`, `{first: day}` or
    `{last: day}`."""
    group: Annotated[Names, AS_WRITTEN] | None = None
    """The column that names the dose group, or a list such as `[treatment, dose]`. Future rows of different groups are
    never summed or averaged."""
    dose: Name | None = None
    """The column of doses; by default `group`, where that holds numbers."""
    control: Condition | None = None
    """Only these rows can be history. Unlike `where`, it keeps the others, so that they can be judged."""
    positive: Condition | None = None
    """The positive controls. They are never a dose, and have limits of their own for each substance and dose."""
    unit: Name | None = None
    """The column of units. A series in several units is skipped."""
    acknowledge: list[Acknowledgement] = Field(default_factory=list)
    """Turns warnings that a person has judged into notes."""


class Grade(Block):
    column: Name
    """The column of severities."""
    order: Annotated[list[Names], Field(min_length=2)]
    """The grades, mildest first. A list within it holds the names of one grade, such as `[MILD, SLIGHT]`."""
    at_least: Names
    """Only findings of this grade or above are events. A list gives one series for each."""

    @property
    def ranks(self) -> dict[str, int]:
        """From 1, under each name in lower case."""
        return {name.casefold(): rank for rank, names in enumerate(self.order, 1) for name in names}

    @model_validator(mode="after")
    def _is_one_scale(self) -> Self:
        names = [name for names in self.order for name in names]
        if len(self.ranks) < len(names) or len(set(self.at_least)) < len(self.at_least):
            raise ValueError("lists a grade twice. List each once.")
        for name in (name for name in self.at_least if name.casefold() not in self.ranks):
            raise ValueError(f"has `at_least` {name!r}, which is not in its `order`. {suggestion(name, names)}")
        return self


class FindingKeys(Block):
    findings: Name | None = None
    """Binomial, in place of `events`: the column that names each row's finding. Each finding becomes a series, out of
    the animals in which the organ was examined. It needs `cluster` and `animal`; the organ goes in `by`."""
    normal: Labels | None = None
    """Further texts that mean "examined, and nothing found", beside usual ones such as NORMAL and UNREMARKABLE. List
    `""` if a blank means that."""
    grade: Grade | None = None
    """Counts only the findings at or above a severity."""

    @property
    def finding_kinds(self) -> list[str]:
        """The columns of `by` that part the findings and not the animals: SEND's category, such as MIRESCAT."""
        by = getattr(self, "by", None) or ()
        return [name for name in by if self.findings and name == CATEGORY.of(name[:2])]

    @property
    def finding_labels(self) -> list[str]:
        """What names a series beside `series_columns`."""
        has_grades = self.grade and len(self.grade.at_least) > 1
        return [*self.finding_kinds, "finding", *["at_least"] * bool(has_grades)] if self.findings else []

    @model_validator(mode="after")
    def _has_findings(self) -> Self:
        for key in ("normal", "grade"):
            if getattr(self, key) and not self.findings:
                raise ValueError(f"has `{key}`, which needs `findings`: the column that names each row's finding.")
        return self
