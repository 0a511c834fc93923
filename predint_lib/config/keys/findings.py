"""Tables with one row for each finding in an animal."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from predint_lib.config.values import Block, Labels, Name, Names
from predint_lib.errors import suggestion
from predint_lib.reading.send.terms import CATEGORY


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
