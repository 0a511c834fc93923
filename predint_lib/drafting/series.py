"""Which rows must not be pooled. A needless split costs precision, but a missing one gives wrong limits."""

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.drafting.columns import MOSTLY, Columns, Profile, names
from predint_lib.drafting.draft import Draft
from predint_lib.drafting.hierarchy import FEWEST_CLUSTERS, MANY, Hierarchy
from predint_lib.drafting.responses import Proposal
from predint_lib.errors import listing


def _length(column: Profile) -> float:
    return float(np.mean([len(text) for text in column.levels[:50]]))


def find_named_series(columns: Columns, rows: Hierarchy) -> None:
    named = [each for each in columns.named("test", "organ", "kind", "sex") if each.filled > 0.5]
    # A column of numbers called `Organ` or `Test` is a response, unless it has a few codes.
    named = [each for each in named if not each.is_numeric or (each.is_whole and len(each.levels) <= 3)]
    # Of a test's code and its name, the shorter comes first, and the other then adds nothing.
    for each in sorted(named, key=lambda each: (each.meaning != "test", _length(each) > 12)):
        # With only males so far, females that come later must still not be pooled with them.
        is_alone = len(each.levels) == each.filled == 1 and each.meaning in ("sex", "test")
        is_per_cluster = rows.cluster and not columns.varies(rows.cluster, each) and len(each.levels) > 2
        if is_alone or (columns.count(*rows.series, each) > columns.count(*rows.series) and not is_per_cluster):
            rows.series.append(each)
    columns.take(*named)


def _splits(columns: Columns, rows: Hierarchy, column: Profile, responses: list[Floats]) -> str:
    """Why a column that is not known by its name makes series, or ""."""
    if column.filled < MOSTLY or not 1 < len(column.levels) <= columns.rows / FEWEST_CLUSTERS:
        return ""
    if rows.cluster and columns.varies(column, *rows.series, rows.cluster) < 0.5:
        return ""
    if column.meaning != "day":
        if rows.animal and columns.varies(column, *rows.series, rows.cluster, rows.animal) > 0.5:
            return f"{column.name} tells an animal's rows apart"
        # Short labels, such as A and B, are more often replicates.
        if rows.cluster and _length(column) > 3 and columns.varies(rows.cluster, column) > 0.5:
            return f"each {rows.cluster.name} has several kinds of {column.name}"
    differs = any(columns.explains(column, values, rows.series, rows.cluster) for values in responses)
    return f"the values differ by {column.name}" if differs else ""


def _names_experiments(columns: Columns, rows: Hierarchy, column: Profile, proposal: Proposal) -> bool:
    if column.meaning or len(column.levels) < 5 or column.filled < MOSTLY:
        return False
    repeated = columns.repeated(*rows.series, column)
    # Whole groups are never summed on so weak a sign.
    is_shared = repeated > 0.5 and proposal.rows_are_single
    return not repeated or (is_shared and columns.overlap(column, proposal.columns[0].values, *rows.series))


def write_series(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> None:
    """Adds the series that only the values show. They may also show the cluster."""
    with np.errstate(invalid="ignore", divide="ignore"):
        responses = [each.values / proposal.sizes for each in proposal.columns[:10]]
    reasons = [f"different {', '.join(names(rows.series))} must not be pooled"] if rows.series else []
    labels = [each for each in columns.named("", "part", "finding", "result", "grade") if not each.is_numeric]
    # Days on which only some clusters were measured would leave each series a few of them.
    days = [
        each
        for each in columns.named("day")
        if columns.count(each, rows.cluster) >= 0.5 * len(each.levels) * columns.count(rows.cluster)
    ]
    for each in [*sorted(labels, key=lambda each: -len(each.levels)), *days]:
        if not rows.cluster and _names_experiments(columns, rows, each, proposal):
            rows.cluster = each
            columns.take(each)
        elif reason := _splits(columns, rows, each, responses):
            rows.series.append(each)
            reasons.append(reason)
            columns.take(each)
    if rows.series:
        draft.guess(f"Each combination gets its own limits: {'; '.join(reasons)}.", by=names(rows.series))
    _offer_filters(columns, draft)


def _offer_filters(columns: Columns, draft: Draft) -> None:
    for day in (each for each in columns.named("day")[:1] if len(each.numbers)):
        first, early, late, last = (
            np.quantile(day.numbers, [0, 0.25, 0.75, 1], method="nearest").round().astype(int).tolist()
        )
        if last > 1.5 * first:
            when = f"{day.name} runs from {first} to {last}. To keep only the usual ones:"
            draft.offer(when, where={day.name: {"from": early, "to": late}})
    if facts := [each for each in columns.named("", "lab") if not each.is_numeric and 1 < len(each.levels) < MANY]:
        when = f"Rows are pooled across {listing(names(facts))}. To keep one kind, for example:"
        draft.offer(when, where={facts[0].name: facts[0].texts.mode()[0]})
