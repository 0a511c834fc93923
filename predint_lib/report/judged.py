"""A series' future rows, with their limits and verdicts as text."""

from collections import defaultdict
from dataclasses import dataclass

from predint_lib.common.digits import Shown, exact, percent, shown_limits, span, whole_inside
from predint_lib.design.subject import Subject
from predint_lib.report.table import censored_span
from predint_lib.results.records import FutureRow, SeriesResult
from predint_lib.results.verdicts import verdict_of
from predint_lib.stats.limits import Limits


@dataclass(frozen=True)
class Judged:
    """One future row. Rows with equal limits share `shown`, and so their digits."""

    future: FutureRow
    limits: Limits
    shown: Shown
    observed: str

    @property
    def verdict(self) -> str:
        return verdict_of(self.limits)

    @property
    def span(self) -> str:
        return censored_span(self.shown, self.limits.lower_censored, self.limits.upper_censored)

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
        shown = shown_limits(lower, upper, values, subject.is_count, 2 * reach)
        texts = iter(shown.observed)
        for index in members:
            row, value = rows[index], rows[index].observed
            text = "" if value is None else next(texts)
            judged[index] = Judged(result.series.future[index], row, shown, row.observed_censored or text)
    return [judged[index] for index in range(len(rows))]


def distinct_limits(rows: list[Judged]) -> list[Judged]:
    """The first row of each different set of limits."""
    first: dict[object, Judged] = {}
    for row in rows:
        first.setdefault((row.future.stratum, row.limits.size, row.limits.lower, row.limits.upper), row)
    return list(first.values())
