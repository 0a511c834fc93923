"""Guesses at what was measured. Each function proposes one form of response, if the columns show it."""

import re
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats
from predint_lib.drafting.columns import FEW, MOSTLY, Columns, Profile
from predint_lib.drafting.hierarchy import Hierarchy
from predint_lib.reading.cells import is_number

_MOST_PAIRED = 20  # columns that are tried against each other
_ROWS_TRIED = 200  # enough to see that one column is computed from others
_MOST_FORMS = 12  # studies from one table
_SMALL_COUNT = 15  # whole numbers above this may as well be rounded measurements
_SMALLEST_GROUP = 5  # smaller constant sums arise by chance
_NEAR_AN_END = 2.5  # standard deviations, about as far as a limit reaches


def _stem(column: Profile) -> str:
    """`Plate ` of `Plate 1` and `Plate A`."""
    return re.sub(r"(\d+|(?<=\W)[A-Za-z])$", "", column.name)


@dataclass(frozen=True)
class Proposal:
    """Columns of one kind, with those that go with them."""

    kind: str  # events, yes_no, percent, proportion, findings, count, measurement or mean
    columns: list[Profile]
    reason: str = ""
    size: Profile | None = None  # the total, the exposure, or the number behind a mean
    size_key: str = "total"  # or non_events; or survival, for a size that is adjusted for it
    spread: Profile | None = None

    @property
    def type(self) -> str:
        return {"count": "count", "measurement": "continuous", "mean": "continuous"}.get(self.kind, "binomial")

    @property
    def rows_are_single(self) -> bool:
        """Whether a row is a measurement or a yes or no, and so needs an experiment to belong to."""
        return self.kind == "measurement" or self.are_animals

    @property
    def are_animals(self) -> bool:
        return self.kind in ("yes_no", "findings")

    @property
    def name(self) -> str:
        return self.columns[0].name

    @property
    def response(self) -> str:
        return "value" if len(self.columns) > 1 else self.name

    @property
    def are_replicates(self) -> bool:
        """Whether its several columns repeat one measurement."""
        stem, *others = set(map(_stem, self.columns))
        are_sexes = all(vocabulary.reads_as(vocabulary.SEX, each.name[len(stem) :]) for each in self.columns)
        if len(self.columns) == 1 or others or are_sexes:
            return False
        values = pd.DataFrame({each.name: each.values for each in self.columns})
        are_alike = vocabulary.meaning(stem, loosely=True) != "day" and np.ptp(values.mean()) < 4 * values.sem().mean()
        return vocabulary.meaning(stem, loosely=False) in ("replicate", "animal", "result") or bool(are_alike)

    def rates(self, column: Profile) -> Floats:
        """One column's values on the scale on which rows can be compared."""
        if self.kind not in ("events", "count") or not self.size or self.size is column:
            return column.values
        with np.errstate(invalid="ignore", divide="ignore"):
            return column.values / (self.size.values + column.values * (self.size_key == "non_events"))


def _candidates(columns: Columns, rows: Hierarchy) -> list[Profile]:
    """Columns of numbers, without those that only repeat a fact about the animal or the experiment in its rows."""
    found = columns.numbers("", "result", "mean", "replicate", "test", "organ", "finding")
    found = [each for each in found if each.meaning != "replicate" or re.search(r"\d|\W\w$", each.name)]
    return [each for each in found if not _is_fact(columns, rows, each)] or found


def _is_fact(columns: Columns, rows: Hierarchy, column: Profile) -> bool:
    owners = [owner for owner in ([rows.cluster, rows.animal], [rows.cluster]) if owner[-1]]
    owners = [owner for owner in owners if columns.repeated(*owner) > 0.5]
    # A finding that was never seen is 0 throughout.
    return bool(column.numbers.any()) and not all(columns.varies(column, *owner) for owner in owners)


def _drop_row_means(columns: Columns, rows: Hierarchy) -> None:
    """A mean of the replicates beside it adds nothing, and nor does their SD."""
    for mean in columns.numbers("mean")[:1]:
        parts = [each.values for each in _candidates(columns, rows) if each is not mean]
        if len(parts) > 1 and np.isclose(np.mean(parts, axis=0), mean.values, rtol=0.05).mean() > 0.5:
            columns.take(mean, *columns.named("sd", "se", "total"))


def _within(events: Profile, total: Profile) -> bool:
    return events is not total and events.may_be_counts and not (events.whole.values > total.whole.values).any()


def _is_planned(sizes: Floats) -> bool:
    """Planned group sizes are mostly alike."""
    sizes = sizes[np.isfinite(sizes)]
    return len(sizes) > 3 and np.unique(sizes, return_counts=True)[1].max() > 0.6 * len(sizes) and sizes.min() > 1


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
        [each for each in _candidates(columns, rows) if not vocabulary.spread_kind(each.kind.title)] if spreads else []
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


def _head(column: Profile) -> Floats:
    return column.whole.values[:_ROWS_TRIED]


def _parts_of_a_sum(columns: Columns, rows: Hierarchy) -> Proposal | None:
    """Numbered columns beside their `Total`, which is then no group's size."""
    alike: dict[str, list[Profile]] = {}
    for each in _candidates(columns, rows):
        alike.setdefault(_stem(each), []).append(each)
    for parts in (parts for parts in alike.values() if len(parts) > 1 and all(each.may_be_counts for each in parts)):
        for total in columns.numbers("total")[:_MOST_PAIRED]:
            if (np.nansum([_head(each) for each in parts], axis=0) == _head(total)).mean() > MOSTLY:
                columns.take(total)
                return Proposal("count", parts, f"Counts that add up to {total.name}.")
    return None


def _with_percentages(columns: Columns, rows: Hierarchy) -> Proposal | None:
    """Counts of which the table also gives the percentage or the share, which shows what their total is."""
    numbers = columns.numbers("", "result", "total", "finding")
    counts = [each for each in numbers if each.may_be_counts][:_MOST_PAIRED]
    shown = [each for each in numbers if each.whole.size > 2][: 3 * _MOST_PAIRED]
    if not shown:
        return None
    heads, found = np.array([_head(each) for each in shown]), []
    for events, total in permutations(counts, 2):
        if (total.whole.numbers > 0).all() and _within(events, total):
            ratio = _head(events) / _head(total)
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
    harms = [each for each in unnamed if each.is_named(vocabulary.HARM)][:_MOST_PAIRED]
    # `Total protein` is a measurement, but `Total mosquitoes` beside `Dead` is not.
    beside_harm = [
        each
        for each in columns.numbers("")
        if each not in harms and "total" in vocabulary.meanings(each.name) and not each.is_measured
        if any(_within(harm, each) for harm in harms)
    ]
    planned = [each for each in unnamed if not rows.animal and _is_planned(each.whole.values)]
    totals = [each for each in columns.numbers("total") if each.may_be_counts] or beside_harm or planned
    return sorted((each for each in totals if len(each.numbers)), key=lambda each: -each.numbers.mean())[:_MOST_PAIRED]


def _of_a_total(columns: Columns, rows: Hierarchy) -> Proposal | None:
    totals = _totals(columns, rows)
    total_words = [set(vocabulary.words(total.name)) for total in totals]

    def its_total(column: Profile) -> Profile:
        """`Dead F` goes with `N F`."""
        own = set(vocabulary.words(column.name))
        return totals[int(np.argmax([len(each & own) for each in total_words]))]

    numbers = [each for each in _candidates(columns, rows) if each not in totals] if totals else []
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


def _with_non_events(columns: Columns, rows: Hierarchy) -> Proposal | None:
    counts = [each for each in columns.numbers("others") + _candidates(columns, rows) if each.may_be_counts]
    counts = [each for each in counts if len(each.numbers) and not each.is_yes_or_no]
    counts.sort(key=lambda each: (each.meaning != "others", -each.numbers.mean()))
    for others, events in permutations(counts[:_MOST_PAIRED], 2):
        sizes = _head(events) + _head(others)
        add_up = _is_planned(sizes) and np.nanmin(sizes) >= _SMALLEST_GROUP and not _is_planned(_head(others))
        if add_up or (others.meaning == "others" and (len(counts) == 2 or events.is_named(vocabulary.HARM))):
            columns.take(others)
            reason = f"{events.name} and {others.name} add up to the group's size."
            return Proposal("events", [events], reason, others, "non_events")
    return None


def _findings(columns: Columns, rows: Hierarchy) -> Proposal | None:
    if not (rows.animal and rows.cluster) or columns.numbers("result"):
        return None
    # Beside measurements, "Normal" is a flag.
    has_measurements = any(not each.is_whole for each in _candidates(columns, rows))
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
    numbers = [each for each in _candidates(columns, rows) if len(each.numbers)]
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
    found = [each for each in _candidates(columns, rows) if each.size > 1 and not each.is_yes_or_no]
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
    _with_percentages,
    _of_a_total,
    _with_non_events,
    _findings,
    _yes_or_no,
    _counts,
    _measurements,
)


def proposals(columns: Columns, rows: Hierarchy) -> list[Proposal]:
    """The responses that the free columns hold. Each takes its columns away from those that follow."""
    _drop_row_means(columns, rows)
    found: list[Proposal] = []
    for propose in _FORMS:
        while len(found) < _MOST_FORMS and (proposal := propose(columns, rows)):
            is_first = not found
            if is_first or proposal.kind == "events" or not _is_fact(columns, rows, proposal.columns[0]):
                found.append(proposal)
            # A column that is named as a size may serve further responses, and is never one itself.
            columns.take(*proposal.columns, proposal.size if proposal.size and not proposal.size.meaning else None)
            # In a long table, the other numbers are facts about this one.
            if proposal.kind == "findings" or proposal.columns[0].meaning == "result":
                return found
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
