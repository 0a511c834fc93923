"""The forms in which tables hold events out of a group. Each function proposes one, if the columns show it."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats
from predint_lib.drafting.columns import MOSTLY, Columns, Profile
from predint_lib.drafting.hierarchy import Hierarchy
from predint_lib.drafting.responses import Proposal, candidates

_MOST_PAIRED = 20  # columns that are tried against each other


def _within(events: Profile, total: Profile) -> bool:
    return events is not total and events.may_be_counts and not (events.values > total.values).any()


def _of(total: Profile, events: list[Profile], reason: str) -> Proposal:
    return Proposal("events", events, reason, {"total": total.name}, total.values)


def _is_planned(sizes: Floats) -> bool:
    """Planned group sizes are mostly alike."""
    sizes = sizes[np.isfinite(sizes)]
    return len(sizes) > 3 and np.unique(sizes, return_counts=True)[1].max() > 0.6 * len(sizes) and sizes.min() > 1


def fractions(columns: Columns, rows: Hierarchy) -> Proposal | None:
    if not (found := [each for each in columns.free if each.cells_have("total")]):
        return None
    proposal = Proposal("events", found, f"Cells such as {found[0].levels[0]} hold both the events and their total.")
    return replace(proposal, keys={"total": proposal.response})


def with_percentages(columns: Columns, rows: Hierarchy) -> Proposal | None:
    """Counts of which the table also gives the percentage, which shows what their total is."""
    numbers = columns.numbers("", "result", "total", "finding")
    counts = [each for each in numbers if each.may_be_counts][:_MOST_PAIRED]
    found = [
        (events, total, share)
        for events, total in permutations(counts, 2)
        if _within(events, total) and (total.numbers > 0).all()
        for share in numbers
        if share not in (events, total) and len(share.levels) > 2
        if np.isclose(100 * events.values / total.values, share.values, rtol=0.02, atol=0.006).mean() > MOSTLY
    ]
    if not found:
        return None
    first, total, share = found[0]
    shares = [each for _, of, each in found if of is total]
    later = [each for triple in found if triple[2] not in shares for each in triple]
    # Beside a total that only its percentage shows, other counts are sums and remainders.
    columns.take(*shares, *(each for each in counts if each not in later and total.meaning != "total"))
    events = list(dict.fromkeys(each for each, of, _ in found if of is total))
    return _of(total, events, f"{share.name} is {first.name} as a percentage of {total.name}.")


def _gives_counts(share: Profile, total: Profile, whole: int) -> bool:
    numbers = share.numbers
    if not len(numbers) or numbers.min() < 0 or numbers.max() > whole or share.is_measured:
        return False
    decimals = next((digits for digits in range(6) if np.allclose(numbers, numbers.round(digits))), 6)
    step, counts = 10.0**-decimals / whole * total.values, share.values / whole * total.values
    # Where the written digits are coarser than one event, every value fits, which then shows nothing.
    is_telling = np.nanmedian(step) < (1.5 if share.is_percent and whole == 100 else 0.6)
    return bool(is_telling and not (np.abs(counts - counts.round()) > step / 2 + 1e-9).any())


def of_a_total(columns: Columns, rows: Hierarchy) -> Proposal | None:
    planned = [each for each in columns.numbers("") if _is_planned(each.values) and not rows.animal]
    totals = [each for each in columns.numbers("total") or planned if each.may_be_counts]
    totals.sort(key=lambda each: -each.numbers.mean())

    def its_total(column: Profile) -> Profile:
        """`Dead F` goes with `N F`."""
        return max(
            totals, key=lambda total: len(set(vocabulary.words(total.name)) & set(vocabulary.words(column.name)))
        )

    for total in totals:
        own = [each for each in candidates(columns, rows) if each not in totals and its_total(each) is total]
        if events := [each for each in own if _within(each, total)]:
            columns.take(*columns.numbers("others"))
            return _of(total, events, f"Whole numbers that never exceed {total.name}.")
        for key, whole in (("proportion", 1), ("percent", 100)):
            if shares := [each for each in own if _gives_counts(each, total, whole)]:
                reason = f"Each value is the {key} of a whole number out of {total.name}."
                return Proposal(key, shares, reason, {"total": total.name})
        if survivors := [each for each in columns.numbers("others") if _within(each, total)]:
            return _of(total, survivors, f"Whole numbers that never exceed {total.name}.")
    return None


def with_non_events(columns: Columns, rows: Hierarchy) -> Proposal | None:
    counts = [each for each in columns.numbers("others") + candidates(columns, rows) if each.may_be_counts]
    counts.sort(key=lambda each: (each.meaning != "others", -each.numbers.mean()))
    for others, events in permutations(counts[:_MOST_PAIRED], 2):
        sizes = events.values + others.values
        add_up = _is_planned(sizes) and np.nanmin(sizes) >= 5 and not _is_planned(others.values)
        if add_up or (others.meaning == "others" and len(counts) == 2):
            columns.take(others)
            reason = f"{events.name} and {others.name} add up to the group's size."
            return Proposal("events", [events], reason, {"non_events": others.name}, sizes)
    return None


def _is_yes_or_no(column: Profile) -> bool:
    return all(vocabulary.reads_as(vocabulary.YES_OR_NO, text) for text in column.levels)


def findings(columns: Columns, rows: Hierarchy) -> Proposal | None:
    if not (rows.animal and rows.cluster) or columns.numbers("result"):
        return None
    # Beside measurements, "Normal" is a flag.
    has_measurements = any(not each.is_whole for each in candidates(columns, rows))
    for each in columns.named("finding", "result", ""):
        normal = each.matching(vocabulary.NORMAL)
        if (each.meaning == "finding" or (normal and not has_measurements)) and not (
            each.is_numeric or _is_yes_or_no(each)
        ):
            reason = "Each row is a finding in an animal. Each finding gets limits, out of the animals examined."
            return Proposal("findings", [each], reason, {"normal": normal} if normal else {})
    return None


def yes_or_no(columns: Columns, rows: Hierarchy) -> Proposal | None:
    group = rows.cluster or rows.date
    if not group or columns.repeated(*rows.series, group) < 0.5:
        return None
    marked = filter(_is_yes_or_no, columns.named("", "result", "finding", "others"))
    found = [each for each in marked if columns.varies(each, group) or each.filled < 0.5]
    return Proposal("events", found, "Each row is one animal, with yes or no.") if found else None
