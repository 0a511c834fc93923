"""What the checks know of one series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import Edit
from predint_lib.design.checks.variation import swept
from predint_lib.design.levels import Labels, ranks
from predint_lib.design.observations import Observations
from predint_lib.design.outcomes.events import Events
from predint_lib.design.question import Question
from predint_lib.design.request import Request
from predint_lib.stats.families.base import Model
from predint_lib.stats.families.discrete import DiscreteModel
from predint_lib.stats.problem import Problem

_NUMBER = re.compile(r"[<>]?\s*[+-]?[\d.,]*\d(e[+-]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Factor:
    """A column that varies within the series."""

    name: str
    labels: Labels
    codes: Ints  # from 0 without gaps, in the labels' natural order
    sizes: Ints  # the rows of each level

    @classmethod
    def of(cls, name: str, labels: Labels) -> "Factor":
        codes = ranks(labels.codes)
        return cls(name, labels, codes, np.bincount(codes))

    @property
    def count(self) -> int:
        return len(self.sizes)

    @cached_property
    def texts(self) -> list[str]:
        return self.labels.present()

    @cached_property
    def samples(self) -> list[str]:
        """Up to four of its labels, blanks left out: enough to tell what kind of column it is."""
        texts, codes = self.labels.names, np.sort(self.labels.codes)
        return [
            text
            for code in codes[len(codes) // 8 :: len(codes) // 4 + 1].tolist()
            if (text := texts[code]) not in ("", "NA")
        ]

    @property
    def is_numeric(self) -> bool:
        return all(map(_NUMBER.fullmatch, self.samples))


def varying(columns: dict[str, Labels]) -> list[Factor]:
    return [Factor.of(name, each) for name, each in columns.items() if np.count_nonzero(each.codes - each.codes[0])]


def group_edit(group_columns: Sequence[str], column: str) -> Edit:
    """Lets one more column tell the groups apart."""
    return Edit("group", [*group_columns, column] if group_columns else column)


class Evidence:
    """`history` has the measurements in the model's order, or the counts before their clusters were summed."""

    def __init__(
        self, study: Question, history: Observations, request: Request, problem: Problem, model: Model
    ) -> None:
        self.formula = None if study.outcome.sums_clusters else study.terms
        self.cluster, self.animal, self.by = study.cluster, study.animal, study.by
        self.names_groups = bool(study.group or study.dose)
        self.history, self.request, self.problem, self.model = history, request, problem, model
        self.weights = None if self.formula else history.size
        self.is_share = isinstance(study.outcome, Events)  # events out of a total
        self.terms: list[Ints] = list(model.history.levels)  # each row's level of each random term
        # The number of measurements in a future mean; 1 for single ones and for counts.
        self.mean_of = float(problem.future.size.max()) if self.formula else 1.0
        # What earlier warnings have dealt with already.
        self.named: set[str] = set()
        self.changes_in_time = False
        # A fix gives a key's whole value, so it builds on these.
        self.control, self.group_columns = study.control or {}, study.group_columns
        self.pools_rows = study.pools_rows

    def leaving_out(self, count: int) -> str:
        """For advice whose fix leaves out this many of the series' values."""
        others = ", and their like in the other series" if self.by else ""
        return f"which leaves out {count:,} of these {len(self.history):,} values{others}"

    @property
    def inner_terms(self) -> list[str]:
        """The random terms for what lies within a study, such as animals or vials."""
        return [
            ":".join(term)
            for term in (self.formula.random if self.formula else ())
            if term[-1] != self.cluster
            and not vocabulary.is_study(term[-1])
            and (len(term) > 1 or term[-1] == self.animal or vocabulary.is_animal(term[-1]))
        ]

    @cached_property
    def residuals(self) -> Floats:
        """Each row's distance from what the fixed effects expect: on the model's scale, or as a proportion or rate."""
        rows, values, fixed = self.history, self.model.history.y, self.model.history.fixed
        if not self.formula:
            values = rows.value / rows.size
            left = values - rows.value.sum() / rows.size.sum()
        else:
            left = values - values.sum() / len(values)
            if fixed.shape[1] > 1:
                fixed = fixed[:, 1:] - fixed[:, 1:].mean(axis=0)
                left = left - fixed @ np.linalg.lstsq(fixed, left)[0]
        return left * (left @ left > 1e-24 * (values @ values))  # rounding errors are no evidence

    def unit_means(self, units: Ints) -> tuple[Floats, Floats]:
        """Each unit's mean residual, and its precision under the fitted model, up to a factor."""
        sizes = np.bincount(units, self.weights)
        values = np.bincount(units, self.residuals if self.weights is None else self.residuals * self.weights) / sizes
        if not self.formula:
            inflation = {size: cast("DiscreteModel", self.model).inflation(size) for size in set(sizes.tolist())}
            return values, sizes / np.array([inflation[size] for size in sizes.tolist()])
        *between, within = (variance for _, _, variance in self.model.components)
        # Without a term, nothing says how far the rows of a unit are alike, so each unit counts once.
        return values, 1 / (sum(between) + within / sizes) if between else np.ones(len(sizes))

    @cached_property
    def clusters(self) -> Ints | None:
        if self.formula and (self.cluster,) in self.formula.random:
            return self.terms[self.formula.random.index((self.cluster,))]
        return ranks(self.history.column(self.cluster).codes) if self.cluster else None

    @cached_property
    def groupings(self) -> list[Ints]:
        """The random terms and the clusters, coarsest first: rows that share one are not independent."""
        is_term = self.formula and (self.cluster,) in self.formula.random
        found = self.terms if self.clusters is None or is_term else [*self.terms, self.clusters]
        return sorted(found, key=lambda codes: int(codes.max())) if len(found) > 1 else found

    @cached_property
    def within(self) -> tuple[Floats, int]:
        """The residuals within all the groupings, and the degrees of freedom spent on them."""
        left, spent = swept(self.residuals, self.groupings, self.weights)
        return left, spent + max(self.problem.history.fixed.shape[1] - 1, 0)

    @cached_property
    def noise(self) -> float:
        """The variance within all the groupings, for a row of size 1."""
        left, spent = self.within
        return float((left if self.weights is None else left * self.weights) @ left) / max(len(left) - spent, 1)

    @cached_property
    def factors(self) -> list[Factor]:
        """The fixed effects that have levels. A covariate with two values is fitted as a factor is."""
        fixed = self.formula.fixed_columns if self.formula else []
        columns = varying({name: self.history.column(name) for name in fixed})
        return [column for column in columns if column.name in self.history.labels or column.count == 2]

    @cached_property
    def unused(self) -> list[Factor]:
        """The columns of which the model knows nothing."""
        used = {self.cluster, *(self.formula.predictors if self.formula else ())}
        columns = {**self.history.labels, **self.history.spare}
        return varying({name: columns[name] for name in sorted(columns) if name not in used})
