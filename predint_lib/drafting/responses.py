"""Guesses at what was measured. Each function proposes one form of response, if the columns show it."""

import re
from collections.abc import Iterator

import numpy as np

from predint_lib.common import vocabulary
from predint_lib.drafting.columns import FEW, MOSTLY, Columns, Profile
from predint_lib.drafting.hierarchy import Hierarchy
from predint_lib.drafting.proposal import MOST_PAIRED, Proposal, candidates, head, is_fact, name_stem
from predint_lib.drafting.totals import of_a_sum, of_a_total, of_an_unknown_total, with_non_events, with_percentages
from predint_lib.reading.cells import is_number

_MOST_FORMS = 12  # studies from one table
_SMALL_COUNT = 15  # whole numbers above this may as well be rounded measurements
_NEAR_AN_END = 2.5  # standard deviations, about as far as a limit reaches


def _drop_row_means(columns: Columns, rows: Hierarchy) -> None:
    """A mean of the replicates beside it adds nothing, and nor does their SD."""
    for mean in columns.numbers("mean")[:1]:
        parts = [each.values for each in candidates(columns, rows) if each is not mean]
        if len(parts) > 1 and np.isclose(np.mean(parts, axis=0), mean.values, rtol=0.05).mean() > 0.5:
            columns.take(mean, *columns.named("sd", "se", "total"))


def _fractions(columns: Columns, rows: Hierarchy) -> Proposal | None:
    if not (found := [each for each in columns.free if each.cells_have("total")]):
        return None
    return Proposal("events", found, f"Cells such as {found[0].sample[0]} hold both the events and their total.")


def _summaries(columns: Columns, rows: Hierarchy) -> Proposal | None:
    size = next((each for each in columns.numbers("total", "exposure") if each.is_whole), None)
    kind = "mean" if size else "measurement"
    if found := [each for each in columns.free if each.cells_have("spread")]:
        return Proposal(kind, found, f"Cells such as {found[0].sample[0]} are groups' means.", size)
    spreads = [each for each in columns.free if each.is_numeric and vocabulary.spread_kind(each.kind.title)]
    means = (
        [each for each in candidates(columns, rows) if not vocabulary.spread_kind(each.kind.title)] if spreads else []
    )
    if not means:
        return None
    spread, order = spreads[0], {name: at for at, name in enumerate(columns.all)}
    # A mean stands just before its SD, unless its name says otherwise.
    before = [each for each in means if order[each.name] < order[spread.name]] or means
    mean = next((each for each in reversed(before) if "mean" in vocabulary.meanings(each.name)), before[-1])
    columns.take(spread, *(each for each in spreads if order[each.name] == order[spread.name] + 1))
    # A control's mean that is copied beside each dose counts once, which a summary cannot do.
    if rows.cluster and columns.repeated(*rows.series, rows.cluster) > 0.5 > columns.varies(mean, rows.cluster):
        kind = "measurement"
    return Proposal(kind, [mean], f"With {spread.name} beside it, each row is a group's mean.", size, spread=spread)


def _parts_of_a_sum(columns: Columns, rows: Hierarchy) -> Proposal | None:
    """Numbered columns beside their `Total`, which is then no group's size."""
    alike: dict[str, list[Profile]] = {}
    for each in candidates(columns, rows):
        alike.setdefault(name_stem(each), []).append(each)
    for parts in (parts for parts in alike.values() if len(parts) > 1 and all(each.may_be_counts for each in parts)):
        for total in columns.numbers("total")[:MOST_PAIRED]:
            if (np.nansum([head(each) for each in parts], axis=0) == head(total)).mean() > MOSTLY:
                columns.take(total)
                return Proposal("count", parts, f"Counts that add up to {total.name}.")
    return None


def _findings(columns: Columns, rows: Hierarchy) -> Proposal | None:
    if not (rows.animal and rows.cluster) or columns.numbers("result"):
        return None
    # Beside measurements, "Normal" is a flag.
    has_measurements = any(not each.is_whole for each in candidates(columns, rows))
    for each in columns.named("finding", "result", ""):
        if each.is_numeric or each.is_yes_or_no:
            continue
        if each.meaning == "finding" or (not has_measurements and each.matching(vocabulary.NORMAL)):
            reason = "Each row is a finding in an animal. Each finding gets limits, out of the animals examined."
            return Proposal("findings", [each], reason)
    return None


def _yes_or_no(columns: Columns, rows: Hierarchy) -> Proposal | None:
    group = rows.cluster or rows.date
    if not group or columns.repeated(*rows.series, group) < 0.5:
        return None
    marked = [each for each in columns.named("", "result", "finding", "others", "organ") if each.is_yes_or_no]
    # What only treated animals had is an endpoint too.
    found = [each for each in marked if each.filled < 0.5 or each.size < each.whole.size or columns.varies(each, group)]
    return Proposal("yes_no", found, "Each row is one animal, with yes or no.") if found else None


def _looks_counted(column: Profile, rows: Hierarchy, beside_measurements: bool) -> bool:
    usual = np.median(column.numbers)
    if column.is_named(vocabulary.COUNTED):
        return not (rows.animal and usual > 10 * _SMALL_COUNT)  # an animal's platelet count is measured
    # Counts vary at least about as much as their mean.
    return not beside_measurements and bool(usual <= _SMALL_COUNT and column.numbers.var() > column.numbers.mean() / 3)


def _counts(columns: Columns, rows: Hierarchy) -> Proposal | None:
    numbers = [each for each in candidates(columns, rows) if len(each.numbers)]
    whole = [each for each in numbers if each.may_be_counts]
    for exposure in (each for each in columns.numbers("exposure") if whole and (each.numbers > 0).all()):
        return Proposal("count", whole, f"Whole numbers, counted over the exposure in {exposure.name}.", exposure)
    beside_measurements = bool(columns.named("unit")) or len(whole) < len(numbers)
    found = [each for each in whole if not each.is_yes_or_no and _looks_counted(each, rows, beside_measurements)]
    return (
        Proposal("count", found, "Whole numbers that are small or named as counts, with no total.") if found else None
    )


def _preference(result: Profile) -> tuple[bool, float, bool]:
    """Of one result's several columns: standard units beat the original ones, and text keeps cells such as <0.5."""
    name = result.name.casefold()
    return "stres" in name, result.filled, name.endswith("n")


def _measurements(columns: Columns, rows: Hierarchy) -> Proposal | None:
    found = [each for each in candidates(columns, rows) if each.size > 1 and not each.is_yes_or_no]
    if results := [each for each in found if each.meaning == "result" and not re.search(r"\d", each.name)]:
        found = [max(results, key=_preference)]
    # Percentages have two ends, so they make a study of their own.
    shares = [each for each in found if each.kind.is_percent and bounds(columns, rows, [each]) == [0, 100]]
    return Proposal("measurement", shares or found, "Measurements.") if found else None


def bounds(columns: Columns, rows: Hierarchy, measured: list[Profile]) -> list[int | None] | None:
    """The ends of the scale, if a limit might pass one."""

    def presses_on(column: Profile, end: int) -> bool:
        series, gaps = columns.cells(*rows.series)[np.isfinite(column.values)], column.numbers - end
        count, first, second = (np.bincount(series, gaps**power) for power in (0, 1, 2))
        # |mean| < k SD, squared and multiplied out, so that a series of one value divides nothing by 0.
        return bool((first**2 * (count - 1) < _NEAR_AN_END**2 * count * (count * second - first**2)).any())

    if any((each.whole.numbers < 0).any() for each in measured):
        return None
    are_shares = all(each.kind.is_percent and (each.whole.numbers <= 100).all() for each in measured)
    if are_shares and any(presses_on(each, 100) for each in measured):
        return [0, 100]
    return [0, None] if any(presses_on(each, 0) for each in measured) else None


def _sizes(columns: Columns, rows: Hierarchy) -> Proposal | None:
    """A size that is no total of anything, and differs from animal to animal, is itself measured: a litter's, say."""
    found = [each for each in columns.numbers("total") if columns.varies(each, *rows.series, rows.cluster) > MOSTLY]
    return Proposal("measurement", found, "Sizes that differ from row to row.") if found and rows.cluster else None


def outcome_columns(columns: Columns) -> list[Profile]:
    """Those whose few words could be outcomes, such as `dead` and `cocoon`."""
    found = [each for each in columns.named("fate", "result", "finding", "grade", "") if not each.is_numeric]
    return [each for each in found if 1 < each.whole.size <= FEW and each.stem is None]


def _words(columns: Columns, rows: Hierarchy) -> Proposal | None:
    """A harm by its word or its column's name, which needs no known experiment to be seen."""
    marked = [each for each in columns.named("") if each.is_yes_or_no and each.is_named(vocabulary.HARM)]
    if marked:
        return Proposal("yes_no", marked, "Each row is one animal, with yes or no.")
    found = [each for each in outcome_columns(columns) if each.whole.matching(vocabulary.HARM)]
    return Proposal("yes_no", found[:1], "Each row is one animal, with its outcome in words.") if found else None


# The surest signs come first.
_FORMS = (
    _fractions,
    _summaries,
    _parts_of_a_sum,
    with_percentages,
    of_a_sum,
    of_a_total,
    with_non_events,
    of_an_unknown_total,
    _findings,
    _yes_or_no,
    _counts,
    _measurements,
)


def _proposed(columns: Columns, rows: Hierarchy) -> Iterator[Proposal]:
    for propose in _FORMS:
        while found := propose(columns, rows):
            yield from found if isinstance(found, list) else [found]


def proposals(columns: Columns, rows: Hierarchy) -> list[Proposal]:
    """The responses that the free columns hold. Each takes its columns away from those that follow."""
    _drop_row_means(columns, rows)
    found: list[Proposal] = []
    for proposal in _proposed(columns, rows):
        if not found or proposal.kind == "events" or not is_fact(columns, rows, proposal.columns[0]):
            found.append(proposal)
        # A column that is named as a size may serve further responses, and is never one itself.
        is_spent = proposal.size and not (proposal.size.meaning or proposal.size_is_measured)
        columns.take(*proposal.columns, proposal.size if is_spent else None)
        # In a long table, the other numbers are facts about this one.
        if proposal.kind == "findings" or proposal.columns[0].meaning == "result":
            return found
        if len(found) >= _MOST_FORMS:
            break
    if not any(each.size or each.kind == "events" for each in found):
        found += filter(None, [_sizes(columns, rows)])
    # Beside a tumour, `survival` gives the mortality.
    if not any(each.kind == "yes_no" for each in found):
        found += filter(None, [_words(columns, rows)])
    return found


def holds_responses(columns: Columns) -> bool:
    """Whether the table looks rightly read: some column has results, and the columns' names are no numbers."""
    numbered = sum(is_number(name) for name in columns.all)
    has_results = any(each.is_numeric or each.cells_have("total") or each.cells_have("spread") for each in columns.free)
    return bool(has_results or outcome_columns(columns)) and 2 * numbered < len(columns.all) + 1
