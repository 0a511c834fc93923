"""What is asked of a dataset, in plain values. A study's keys and the library's arguments both become a question."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple

from predint_lib.design.animals import Animals, RepeatRule
from predint_lib.design.calendar import Period
from predint_lib.design.formula import Formula
from predint_lib.design.observations import Observations
from predint_lib.design.outcomes.base import Outcome
from predint_lib.stats.settings import Settings

Choice = list[str] | dict[str, str]  # values, or the ends of a range
Condition = Mapping[str, Choice]


class Acknowledged(NamedTuple):
    check: str
    where: Condition  # the series that it holds for; empty for all
    reason: str


class Rule(NamedTuple):
    where: Condition
    reason: str


@dataclass(frozen=True)
class TestPlan:
    """The tests of an assessment. None stands for the default."""

    pairwise: str | None = None
    trend: str | None = None
    leave_out: Sequence[Rule] = ()


class Survival(NamedTuple):
    day: str  # the column
    end: float | None
    k: float


@dataclass(frozen=True)
class Wanted:
    """The future values that the limits are for."""

    sizes: Sequence[float] | None = None  # the size or exposure of each group
    m: int = 1
    mean_of: int | bool = False
    like_rows: bool = False  # they have the design of some past rows
    in_own_table: bool = False  # they are the rows of a second table
    where: Condition = field(default_factory=dict)  # they are these rows of the history's table
    simultaneous: bool = True
    same_study: bool = False

    @property
    def has_rows(self) -> bool:
        return self.in_own_table or bool(self.where)


@dataclass(frozen=True)
class Question:
    """Where a field has the name of a study's key, it has that key's meaning."""

    outcome: Outcome
    family: str
    settings: Settings
    terms: Formula  # without a formula, it has the response and no predictors
    future: Wanted = field(default_factory=Wanted)
    audit: bool = False
    bounds: tuple[float, float] = (-inf, inf)

    # How the rows split into series.
    by: Sequence[str] = ()
    series_columns: Sequence[str] = ()  # `by`, after the column that names the `endpoints`
    endpoints: Sequence[str] = ()
    findings: str | None = None
    finding_kinds: Sequence[str] = ()  # those of `by` that part the findings, and are not in `series_columns`
    unit: str | None = None

    # How the rows of a series belong together.
    cluster: str | None = None
    cluster_columns: tuple[str, ...] = ()  # `cluster`, or else the random term that all the others are nested in
    animal: str | None = None
    repeats: RepeatRule = ""
    group: Sequence[str] = ()
    dose: str | None = None
    group_columns: Sequence[str] = ()  # `group`, or else `dose`, or else the columns of `control`

    # Which rows are history. The dataset has applied the conditions; fixes build on them.
    where: Condition = field(default_factory=dict)
    control: Condition = field(default_factory=dict)
    positive: Condition = field(default_factory=dict)
    date: str | None = None
    period: Period = field(default_factory=Period)

    survival: Survival | None = None  # where the rows have days of death
    tests: TestPlan = field(default_factory=TestPlan)
    send: str | None = None  # the domain, where the columns are SEND's
    unconfirmed: bool = False
    acknowledge: Sequence[Acknowledged] = ()

    @property
    def response(self) -> str:
        return self.terms.response

    @property
    def pools_rows(self) -> bool:
        """Whether the rows of a cluster are summed or averaged, so that no window may cut it."""
        return bool(self.cluster if self.outcome.sums_clusters else self.future.mean_of or self.repeats)

    @property
    def positive_columns(self) -> list[str]:
        """Those that tell the substance and the dose of a positive control. One that has a single value does not."""
        telling = [name for name, each in self.positive.items() if len(each) > 1 or not isinstance(each, list)]
        fixed = (self.positive.keys() - telling) | {*self.series_columns}
        named = dict.fromkeys([*telling, *self.group, *filter(None, [self.dose])])
        return [name for name in named if name not in fixed] if self.positive else []

    def is_nested(self, column: str) -> bool:
        """Whether the formula nests this random column in the cluster."""
        terms = [term for term in self.terms.random if column in term]
        return bool(self.cluster_columns) and all(set(self.cluster_columns) < set(term) for term in terms)

    @cached_property
    def animals(self) -> Animals:
        within = (*self.cluster_columns, *self.group_columns, *self.future.where, *self.terms.predictors)
        is_modelled = self.animal in self.terms.random_columns
        return Animals(self.animal, within, self.repeats, is_modelled, self.cluster_columns)

    def one_row_per_animal(self, rows: Observations) -> Observations:
        return self.animals.one_row_each(self.outcome.of_animals, rows)[0]

    def fixed_factors(self, rows: Observations) -> list[str]:
        return [column for column in self.terms.fixed_columns if column not in rows.covariates]
