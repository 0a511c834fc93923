"""Guesses at which counts are events, and out of what."""

from itertools import permutations

import numpy as np

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats
from predint_lib.drafting.columns import MOSTLY, Columns, Profile
from predint_lib.drafting.hierarchy import Hierarchy
from predint_lib.drafting.proposal import MOST_PAIRED, Proposal, candidates, head

_SMALLEST_GROUP = 5  # smaller constant sums arise by chance
_FEWEST_CELLS = 100
_FEWEST_SEEN = 5  # rows with events, to tell that a column is part of another


def _within(events: Profile, total: Profile) -> bool:
    return events is not total and events.may_be_counts and not (events.whole.values > total.whole.values).any()


def _is_planned(sizes: Floats) -> bool:
    """Planned group sizes are mostly alike."""
    sizes = sizes[np.isfinite(sizes)]
    return len(sizes) > 3 and np.unique(sizes, return_counts=True)[1].max() > 0.6 * len(sizes) and sizes.min() > 1


def _is_living(column: Profile) -> bool:
    """Such as `Live fetuses`: the total of what is found in the living, and the complement of what was lost."""
    return "others" in vocabulary.meanings(column.name) and not column.is_named(vocabulary.LOSS)


def _parts_of(gap: Floats, counts: list[Profile]) -> tuple[int, list[Profile]]:
    """The columns that fill the gap between two others, and in how many rows. A rare part may have no column."""
    seen = gap > 0
    fitting = [each for each in counts if (head(each) > gap).sum() <= 0.05 * (head(each) > 0).sum()]
    filled, best, parts = np.zeros(len(gap)), 0, []
    for each in sorted(fitting, key=lambda each: -np.nansum(head(each))):
        own = np.nan_to_num(head(each))
        if (hits := int((filled + own == gap)[seen].sum())) > best:
            filled, best = filled + own, hits
            parts.append(each)
        elif (own > 0).sum() >= _FEWEST_SEEN or each.is_named(vocabulary.LOSS):
            parts.append(each)
    is_sum = best >= _FEWEST_SEEN and 2 * best > seen.sum() and (gap < 0).mean() < 0.05
    return (best, [each for each in counts if each in parts]) if is_sum else (0, [])


def of_a_sum(columns: Columns, rows: Hierarchy) -> list[Proposal]:
    """Resorptions and live fetuses add up to the implantations, which are thus the resorptions' total."""
    counts = [each for each in candidates(columns, rows) if each.may_be_counts][:MOST_PAIRED]
    sizes = [each for each in columns.numbers("total", "others") if each.may_be_counts][:MOST_PAIRED]
    found = []
    for total, rest in permutations([*counts, *sizes], 2):
        is_plain = (total.meaning, rest.meaning) == ("total", "others") and not rows.animal  # as `N` and `Alive`
        # Measurements add up too, as albumin and globulin do, so a name must speak of survivors or of a group.
        if not is_plain and (_is_living(rest) or rest.meaning == "total"):
            hits, parts = _parts_of(head(total) - head(rest), [each for each in counts if each not in (total, rest)])
            found += [(hits, total, rest, parts)] * bool(hits)
    if not found:
        return []
    _, total, rest, parts = max(found, key=lambda each: each[0])
    # A dam's number of implantations deserves limits too.
    is_measured = bool(rows.animal) and not (total.meaning or _is_planned(total.whole.values))
    reason = f"With {rest.name}, they add up to {total.name}."
    lost = Proposal("events", parts, reason, total, size_is_measured=is_measured)
    later = [each for each in counts if each not in parts and _is_part(each, rest, counts)]
    has_later = any(each.is_named(vocabulary.HARM) for each in later)
    columns.take(rest if has_later or rest.meaning or not is_measured else None)
    return [lost, *[Proposal("events", later, f"Whole numbers that never exceed {rest.name}.", rest)] * has_later]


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


def _is_scored(column: Profile) -> bool:
    """`PCE scored` or `Total PCE`. `Total bilirubin` may be mostly alike too, but only as a small number."""
    is_large = "total" in vocabulary.meanings(column.name) and column.whole.numbers.min() >= _FEWEST_CELLS
    return column.is_named(vocabulary.SCORED) or bool(is_large)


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
    planned = [each for each in unnamed if _is_planned(each.whole.values)]
    named = [each for each in columns.numbers("total") if each.may_be_counts]
    named += [each for each in planned if _is_scored(each)]
    totals = named or beside_harm or planned * (not rows.animal)
    return sorted((each for each in totals if len(each.numbers)), key=lambda each: -each.numbers.mean())[:MOST_PAIRED]


def _add_up(one: Profile, other: Profile) -> bool:
    """Whether the two are the sides of a planned number, such as the PCE and NCE among 500 cells."""
    sizes = head(one) + head(other)
    return bool(_is_planned(sizes) and np.nanmin(sizes) >= _SMALLEST_GROUP and not _is_planned(head(other)))


def _is_part(events: Profile, total: Profile, counts: list[Profile]) -> bool:
    """Being smaller is not enough."""
    if not _within(events, total) or (_is_living(total) and events.is_named(vocabulary.LOSS)):
        return False
    partners = [each for each in counts if each is not events and _add_up(events, each) and _add_up(each, events)]
    return not partners or any((head(events) + head(each) == head(total)).mean() > 0.5 for each in partners)


def of_a_total(columns: Columns, rows: Hierarchy) -> Proposal | None:
    totals = _totals(columns, rows)
    total_words = [set(vocabulary.words(total.name)) for total in totals]

    def its_total(column: Profile) -> Profile:
        """`Dead F` goes with `N F`. `PCE` cannot be a part of `PCE scored`."""
        own = set(vocabulary.words(column.name))
        shared = [
            -1 if own < words and len(words - own) == 1 and total.is_named(vocabulary.SCORED) else len(words & own)
            for total, words in zip(totals, total_words, strict=True)
        ]
        return totals[int(np.argmax(shared))]

    numbers = [each for each in candidates(columns, rows) if each not in totals] if totals else []
    counts = [each for each in numbers if each.may_be_counts][:MOST_PAIRED]
    for total in totals:
        own = [each for each in numbers if its_total(each) is total]
        survivors = [each for each in columns.numbers("others") if _within(each, total)]
        if events := [each for each in own if _is_part(each, total, counts)]:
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
        if _add_up(events, others) or (
            others.meaning == "others" and (len(counts) == 2 or events.is_named(vocabulary.HARM))
        ):
            columns.take(others)
            reason = f"{events.name} and {others.name} add up to the group's size."
            return Proposal("events", [events], reason, others, "non_events")
    return None


def of_an_unknown_total(columns: Columns, rows: Hierarchy) -> Proposal | None:
    """Losses beside the living, where nothing shows that the two are all that there was."""
    counts = [each for each in candidates(columns, rows) if each.may_be_counts]
    living = [each for each in columns.all.values() if each.may_be_counts and _is_living(each)]
    living = [each for each in living if "total" in vocabulary.meanings(each.name)]
    losses = [each for each in counts if each.is_named(vocabulary.LOSS) and each.whole.size > 2]
    if not (living and losses):
        return None
    return Proposal("events", losses, f"Losses beside {living[0].name}.", living[0], size_key="")
