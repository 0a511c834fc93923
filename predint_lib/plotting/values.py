"""What a control chart's dots are: single values, groups' means, counts or rates."""

from collections.abc import Sequence

import numpy as np

from predint_lib.design.levels import first_rows, ranks
from predint_lib.design.subject import Subject
from predint_lib.results.groups import group_means
from predint_lib.results.records import HISTORY, FutureRow, Points
from predint_lib.stats.problem import Problem


def _has_covariates(points: Points, problem: Problem) -> bool:
    """Whether the fixed effects vary within a stratum."""
    codes = ranks(points.stratum[problem.source_rows])
    return bool((problem.history.fixed != problem.history.fixed[first_rows(codes)[codes]]).any())


class ChartValues:
    def __init__(self, subject: Subject, points: Points, future: Sequence[FutureRow], problem: Problem | None) -> None:
        self.subject, self.future = subject, future
        self.has_covariates = bool(problem and problem.history.fixed.size and _has_covariates(points, problem))
        self.are_summaries = "sd" in points.extras
        if subject.of_means and not self.are_summaries:
            points = group_means(points, problem, subject.scale)
        self.points = points
        self.largest_past = float(points.size[points.role == HISTORY].max(initial=0)) or 1.0
        # A mean varies less than the single values that would stand in for the history's means.
        self.only_singles = subject.of_means and points.size[points.role == HISTORY].max(initial=0) <= 1
        # Under log(y + c), values and limits may be 0 or less, which a logarithmic axis cannot show.
        self.is_logarithmic = subject.scale.is_logarithmic and not subject.scale.shift
        self.y = subject.shown(points.value, points.size)
        self.drawable = np.isfinite(self.y) & ((self.y > 0) | (not self.is_logarithmic))

    @property
    def are_groups(self) -> bool:
        return self.are_summaries or (self.subject.is_of_groups and not self.only_singles)
