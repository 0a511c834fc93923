"""Guesses at which counts are events, and out of what."""

from itertools import permutations

import numpy as np

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats
from predint_lib.drafting.columns import MOSTLY, Columns, Profile
from predint_lib.drafting.hierarchy import Hierarchy
from predint_lib.drafting.proposal import MOST_PAIRED, Proposal, candidates, head

_SMALLEST_GROUP = 5  # smaller constant sums arise by chance


def _within(events: Profile, total: Profile) -> bool:
    return events is not total and events.may_be_counts and not (events.whole.values > total.whole.values).any()


def _is_planned(sizes: Floats) -> bool:
    """Planned group sizes are mostly alike."""
    sizes = sizes[np.isfinite(sizes)]
    return len(sizes) > 3 and np.unique(sizes, return_counts=True)[1].max() > 0.6 * len(sizes) and sizes.min() > 1


def with_percentages(columns: Columns, rows: Hierarchy) -> Proposal | None:
    """Counts of which the table also gives the percentage or the share, which shows what their total is."""
    numbers = columns.numbers("", "result", "total", "finding")
    counts = [each for each in numbers if each.may_be_counts][:MOST_PAIRED]
    shown = [each for each in numbers if each.whole.size > 2][: 3 * MOST_PAIRED]
    if not shown:
        return None
    heads, found = np.array([head(each) for each in shown]), []
    for events, total in permutations(counts, 2):
        if (total.whole.numbers > 0).all() and _within(events, total):
            ratio = head(events) / head(total)
            fits = np.isclose(100 * ratio, heads, rtol=0.02, atol=0.006) | np.isclose(
                ratio, heads, rtol=0.02, atol=0.006
            )
            telling = fits[:, ratio > 0].sum(axis=1) > MOSTLY * max((ratio > 0).sum(), 2)
            found += [(events, total, shown[at]) for at in np.flatnonzero(telling) if shown[at] not in (events, total)]
    if not found:
        return None
    first, total, share = found[0]
    shares = [each for _, of, each in found if of is total]
    later = [each for triple in found if triple[2] not in shares for each in triple]
    # Beside a total that only its percentage shows, other counts are sums and remainders.
    columns.take(*shares, *(each for each in counts if each not in later and total.meaning != "total"))
    events_of_it = list(dict.fromkeys(each for each, of, _ in found if of is total))
    return Proposal("events", events_of_it, f"{share.name} is {first.name} as a share of {total.name}.", total)


def _gives_counts(share: Profile, total: Profile, whole: int) -> bool:
    numbers = share.numbers
    if not len(numbers) or numbers.min() < 0 or numbers.max() > whole or share.is_measured:
        return False
    decimals = next((digits for digits in range(6) if np.allclose(numbers, numbers.round(digits))), 6)
    step, counts = 10.0**-decimals / whole * total.values, share.values / whole * total.values
    # Where the written digits are coarser than one event, every value fits, which then shows nothing.
    is_telling = np.nanmedian(step) < (1.5 if share.kind.is_percent and whole == 100 else 0.6)
    return bool(is_telling and not (np.abs(counts - counts.round()) > step / 2 + 1e-9).any())


def _totals(columns: Columns, rows: Hierarchy) -> list[Profile]:
    """Columns of group sizes, the largest first: by their names, or else by being mostly alike."""
    unnamed = [each for each in columns.numbers("") if each.may_be_counts]
    harms = [each for each in unnamed if each.is_named(vocabulary.HARM)][:MOST_PAIRED]
    # `Total protein` is a measurement, but `Total mosquitoes` beside `Dead` is not.
    beside_harm = [
        each
        for each in columns.numbers("")
        if each not in harms and "total" in vocabulary.meanings(each.name) and not each.is_measured
        if any(_within(harm, each) for harm in harms)
    ]
    planned = [each for each in unnamed if not rows.animal and _is_planned(each.whole.values)]
    totals = [each for each in columns.numbers("total") if each.may_be_counts] or beside_harm or planned
    return sorted((each for each in totals if len(each.numbers)), key=lambda each: -each.numbers.mean())[:MOST_PAIRED]


def of_a_total(columns: Columns, rows: Hierarchy) -> Proposal | None:
    totals = _totals(columns, rows)
    total_words = [set(vocabulary.words(total.name)) for total in totals]

    def its_total(column: Profile) -> Profile:
        """`Dead F` goes with `N F`."""
        own = set(vocabulary.words(column.name))
        return totals[int(np.argmax([len(each & own) for each in total_words]))]

    numbers = [each for each in candidates(columns, rows) if each not in totals] if totals else []
    for total in totals:
        own = [each for each in numbers if its_total(each) is total]
        survivors = [each for each in columns.numbers("others") if _within(each, total)]
        if events := [each for each in own if _within(each, total)]:
            columns.take(*survivors)
            key = "total" if total.is_whole else "survival"
            return Proposal("events", events, f"Whole numbers that never exceed {total.name}.", total, key)
        for kind, whole in (("proportion", 1), ("percent", 100)):
            if shares := [each for each in own if _gives_counts(each, total, whole)]:
                return Proposal(kind, shares, f"Each value is the {kind} of a whole number out of {total.name}.", total)
        if survivors:
            return Proposal("events", survivors, f"Whole numbers that never exceed {total.name}.", total)
    return None


def with_non_events(columns: Columns, rows: Hierarchy) -> Proposal | None:
    counts = [each for each in columns.numbers("others") + candidates(columns, rows) if each.may_be_counts]
    counts = [each for each in counts if len(each.numbers) and not each.is_yes_or_no]
    counts.sort(key=lambda each: (each.meaning != "others", -each.numbers.mean()))
    for others, events in permutations(counts[:MOST_PAIRED], 2):
        sizes = head(events) + head(others)
        add_up = _is_planned(sizes) and np.nanmin(sizes) >= _SMALLEST_GROUP and not _is_planned(head(others))
        if add_up or (others.meaning == "others" and (len(counts) == 2 or events.is_named(vocabulary.HARM))):
            columns.take(others)
            reason = f"{events.name} and {others.name} add up to the group's size."
            return Proposal("events", [events], reason, others, "non_events")
    return None
