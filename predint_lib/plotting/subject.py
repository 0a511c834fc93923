"""What a series measures, and its future rows with their limits and verdicts as text."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Self

from predint_lib.config.schema import Study
from predint_lib.digits import Shown, exact, percent, shown_limits, side, span, whole_inside
from predint_lib.results.records import FutureRow, Series, SeriesResult
from predint_lib.stats.limits import Limits


@dataclass(frozen=True)
class Subject:
    kind: str  # the study's type
    response: str
    unit: str = ""
    exposure: str = ""  # the name of the exposures, where counts have any
    transform: str = ""
    of_means: bool = False

    @classmethod
    def of(cls, study: Study, series: Series) -> Self:
        response = study.response
        if study.endpoints:
            pattern = "; ".join(f"{re.escape(column)}=(.*)" for column in study.series_columns)
            if found := re.fullmatch(pattern, series.label, re.DOTALL):
                response = found[study.series_columns.index("endpoint") + 1]
        has_sizes = any(row.size not in (None, 1) for row in series.future)
        exposure = ""
        if study.type == "count" and (study.exposure or has_sizes or (series.points.size != 1).any()):
            exposure = study.exposure or "exposure"
        transform = study.parsed_formula.transform if study.parsed_formula else ""
        return cls(study.type, response, series.unit, exposure, transform, study.type == "continuous" and has_sizes)

    @property
    def is_discrete(self) -> bool:
        return self.kind != "continuous"

    @property
    def is_logarithmic(self) -> bool:
        return self.transform.startswith("log")

    @property
    def mean_name(self) -> str:
        return "geometric mean" if self.is_logarithmic else "square-root mean" if self.transform else "mean"

    @property
    def with_unit(self) -> str:
        return f"{self.response} ({self.unit})" if self.unit else self.response

    def sized(self, size: str) -> str:
        """What follows the word "group"."""
        if self.kind == "count":
            return f" with {self.exposure} = {size}" if self.exposure else ""
        return f" of {size}"


@dataclass(frozen=True)
class Judged:
    """One future row. Rows with equal limits share `shown`, and so their digits."""

    future: FutureRow
    limits: Limits
    shown: Shown
    observed: str
    verdict: str  # "inside", "above", "below", or empty

    @property
    def is_outside(self) -> bool:
        return self.limits.cover is False

    @property
    def percentages(self) -> str:
        ends = whole_inside(self.limits.lower, self.limits.upper)
        return span(*("" if end is None else percent(end / (self.limits.size or 1)) for end in ends))

    @property
    def size(self) -> str:
        return exact(self.limits.size or 1)


def judged_rows(subject: Subject, result: SeriesResult) -> list[Judged]:
    if result.interval is None:
        return []
    rows = result.interval.rows
    alike: dict[tuple[float | None, float | None], list[int]] = defaultdict(list)
    for index, row in enumerate(rows):
        alike[row.lower, row.upper].append(index)
    judged = {}
    for (lower, upper), members in alike.items():
        values = [value for index in members if (value := rows[index].observed) is not None]
        reach = max((abs(end - rows[members[0]].expected) for end in (lower, upper) if end is not None), default=0)
        shown = shown_limits(lower, upper, values, subject.is_discrete, 2 * reach)
        texts = iter(shown.observed)
        for index in members:
            value = rows[index].observed
            text, verdict = ("", "") if value is None else (next(texts), side(value, lower, upper))
            judged[index] = Judged(result.series.future[index], rows[index], shown, text, verdict)
    return [judged[index] for index in range(len(rows))]


def distinct_limits(rows: list[Judged]) -> list[Judged]:
    """The first row of each different set of limits."""
    first: dict[object, Judged] = {}
    for row in rows:
        first.setdefault((row.future.stratum, row.limits.size, row.limits.lower, row.limits.upper), row)
    return list(first.values())
