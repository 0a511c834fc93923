"""Which columns hold the responses, and of what type they are."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np
import pandas as pd

from predint_lib.arrays import Floats
from predint_lib.drafting import words
from predint_lib.drafting.columns import MOSTLY, Columns, Profile
from predint_lib.drafting.design import Hierarchy
from predint_lib.drafting.draft import Keys
from predint_lib.reading.cells.annotated import part_of

_YES_OR_NO = re.compile(r"[01]|y|n|yes|no|true|false|present|absent|pos(itive)?|neg(ative)?")
_SMALL_COUNT = 15


@dataclass(frozen=True)
class ResponseGuess:
    """One study's response."""

    key: str  # that names the column: events, percent, proportion, findings, count or formula
    columns: list[Profile]
    reason: str
    size: Keys = field(default_factory=dict)
    sizes: Floats | float = 1.0
    bounds: tuple[int, int | None] | None = None

    @property
    def type(self) -> str:
        return {"count": "count", "formula": "continuous"}.get(self.key, "binomial")

    @property
    def stacking(self) -> str:
        """The key that makes one column of several."""
        stems = {re.sub(r"(\d+|(?<=\W)[A-Za-z])$", "", each.name) for each in self.columns}
        stem = stems.pop()
        is_named = words.meaning(stem, loosely=False) in ("replicate", "animal", "result")
        centres = [np.median(each.numbers) if len(each.numbers) else 0 for each in self.columns]
        are_alike = words.meaning(stem, loosely=True) != "day" and np.ptp(centres) < 0.1 * abs(np.mean(centres))
        return "" if len(self.columns) == 1 else "replicates" if not stems and (is_named or are_alike) else "endpoints"

    @property
    def response(self) -> str:
        return "value" if self.stacking else self.columns[0].name


def _mostly_have(column: Profile, part: str) -> bool:
    """Whether its cells have a `total`, as in 3/50, or a `spread`, as in 41.2 ± 4.1."""
    return not column.is_dated and np.mean([bool(part_of(text, part)) for text in column.levels[:100]]) > 0.5


def _numbers(columns: Columns, *meanings: str) -> list[Profile]:
    return [each for each in columns.named(*meanings) if each.is_numeric and not each.is_numbering]


def _responses(columns: Columns, rows: Hierarchy) -> list[Profile]:
    """Numbers that vary. One that only repeats a fact about the animal or the cluster in several rows is none."""
    found = _numbers(columns, "", "result", "mean", "replicate", "test", "organ", "finding")
    owners = [
        each for each in ([rows.cluster, rows.animal], [rows.cluster]) if each[-1] and columns.repeated(*each) > 0.5
    ]
    varying = [each for each in found if all(columns.varies(each, *owner) for owner in owners)]
    return [each for each in varying or found if each.meaning != "replicate" or re.search(r"\d", each.name)]


def _within(events: Profile, total: Profile) -> bool:
    return events is not total and events.is_whole and not (events.values > total.values).any()


def _fractions(columns: Columns, rows: Hierarchy) -> ResponseGuess | None:
    found = [each for each in columns.free if _mostly_have(each, "total")]
    return (
        ResponseGuess("events", found, f"Cells such as {found[0].levels[0]} are events of a total.") if found else None
    )


def _summaries(columns: Columns, rows: Hierarchy) -> ResponseGuess | None:
    n = next((each for each in _numbers(columns, "total") if each.is_whole), None)
    spreads = [each for each in columns.free if each.is_numeric and words.spread_kind(each.name)]
    if spreads and (means := [each for each in _responses(columns, rows) if each not in spreads]):
        spread = spreads[0]
        # A mean stands before its SD, unless its name says otherwise.
        before = [each for each in means if columns.free.index(each) < columns.free.index(spread)]
        mean = next((each for each in means if "mean" in words.meanings(each.name)), (before or means)[-1])
        size = {"summary": {words.spread_kind(spread.name): spread.name, "n": n.name}} if n else {}
        columns.take(spread)
        return ResponseGuess("formula", [mean], f"With {spread.name} beside it, each row is a group's mean.", size)
    if found := [each for each in columns.free if _mostly_have(each, "spread")]:
        size = {"summary": {"n": n.name}} if n else {}
        return ResponseGuess("formula", found, f"Cells such as {found[0].levels[0]} are groups' means.", size)
    return None


def _with_percentages(columns: Columns, rows: Hierarchy) -> ResponseGuess | None:
    """Counts of which the table also gives the percentage, which shows what their total is."""
    numbers = _numbers(columns, "", "result", "total", "finding")
    counts = [each for each in numbers if each.is_whole][:20]
    found = [
        (events, total, share)
        for events, total in permutations(counts, 2)
        if _within(events, total) and (total.numbers > 0).all() and total.numbers.min() != 100
        for share in numbers
        if share not in (events, total) and len(share.levels) > 2
        if np.isclose(100 * events.values / total.values, share.values, rtol=0.02, atol=0.006).mean() > MOSTLY
    ]
    if not found:
        return None
    total = found[0][1]
    events = list(dict.fromkeys(each for each, of, _ in found if of is total))
    columns.take(*counts, *(share for _, _, share in found))
    reason = f"{found[0][2].name} is {events[0].name} as a percentage of {total.name}, so these are events of a total."
    return ResponseGuess("events", events, reason, {"total": total.name}, total.values)


def _is_round(sizes: Floats) -> bool:
    """Planned group sizes are mostly alike."""
    sizes = sizes[np.isfinite(sizes)]
    return len(sizes) > 3 and np.unique(sizes, return_counts=True)[1].max() > 0.6 * len(sizes) and sizes.min() > 1


def _of_a_total(columns: Columns, rows: Hierarchy) -> ResponseGuess | None:
    responses = _responses(columns, rows)
    named = [each for each in _numbers(columns, "total") if each.is_whole]
    by_data = [each for each in _numbers(columns, "") if each.is_whole and _is_round(each.values) and not rows.animal]
    for total in sorted(named, key=lambda each: -each.numbers.mean()) or by_data:
        size, others = {"total": total.name}, [each for each in responses if each is not total]
        if events := [each for each in others if _within(each, total) and not each.is_percent]:
            columns.take(total, *_numbers(columns, "others"))
            return ResponseGuess("events", events, f"Whole numbers that never exceed {total.name}.", size, total.values)
        for key, whole in (("proportion", 1), ("percent", 100)):
            if shares := [each for each in others if len(each.numbers) and _gives_counts(each, total, whole)]:
                columns.take(total)
                return ResponseGuess(
                    key, shares, f"Each value is the {key} of a whole number out of {total.name}.", size
                )
    return None


def _gives_counts(share: Profile, total: Profile, whole: int) -> bool:
    if (
        share.numbers.min() < 0
        or share.numbers.max() > whole
        or (whole == 1 and share.is_percent and share.numbers.max() == 1)
    ):
        return False
    decimals = next((digits for digits in range(6) if np.allclose(share.numbers, share.numbers.round(digits))), 6)
    step, counts = 10.0**-decimals / whole * total.values, share.values / whole * total.values
    # Where the written digits are coarser than one event, every value fits: only the name can tell.
    return not (np.abs(counts - counts.round()) > step / 2 + 1e-9).any() and (
        np.nanmedian(step) < 0.6 or share.is_percent
    )


def _with_non_events(columns: Columns, rows: Hierarchy) -> ResponseGuess | None:
    counts = [each for each in _numbers(columns, "others") + _responses(columns, rows) if each.is_whole][:20]
    for others, events in sorted(
        permutations(counts, 2), key=lambda pair: (pair[0].meaning != "others", -pair[0].numbers.mean())
    ):
        sizes = events.values + others.values
        if (others.meaning == "others" and len(counts) == 2) or (
            _is_round(sizes) and sizes.min() >= 5 and not _is_round(others.values)
        ):
            columns.take(others)
            reason = f"{events.name} and {others.name} add up to the group's size."
            return ResponseGuess("events", [events], reason, {"non_events": others.name}, sizes)
    for survivors in _numbers(columns, "others")[:1]:
        for total in (each for each in _numbers(columns, "total") if _within(survivors, each)):
            columns.take(total)
            return ResponseGuess(
                "events", [survivors], f"Never above {total.name}.", {"total": total.name}, total.values
            )
    return None


def _findings(columns: Columns, rows: Hierarchy) -> ResponseGuess | None:
    if not (rows.animal and rows.cluster) or _numbers(columns, "result"):
        return None
    texts = [each for each in columns.named("finding", "result", "") if not each.is_numeric]
    is_measured = any(not each.is_whole for each in _responses(columns, rows))
    for each in texts:
        normal = each.matching(words.NORMAL)
        if len(each.matching(_YES_OR_NO)) < len(each.levels) and (
            each.meaning == "finding" or (normal and not is_measured)
        ):
            reason = "Each row is a finding in an animal. Each finding gets limits, out of the animals examined."
            return ResponseGuess("findings", [each], reason, {"normal": normal} if normal else {})
    return None


def _yes_or_no(columns: Columns, rows: Hierarchy) -> ResponseGuess | None:
    found = [
        each
        for each in columns.named("", "result", "finding", "others")
        if len(each.matching(_YES_OR_NO)) == len(each.levels) and (len(each.levels) > 1 or each.filled < MOSTLY)
        if not rows.cluster or columns.varies(each, rows.cluster) or columns.repeated(rows.cluster) > 0.5 > each.filled
    ]
    if not found or not (rows.cluster or rows.date) or columns.repeated(*rows.series, rows.cluster or rows.date) < 0.5:
        return None
    return ResponseGuess("events", found, "Each row is one animal, with yes or no.")


def _counts(columns: Columns, rows: Hierarchy) -> ResponseGuess | None:
    whole = [each for each in _responses(columns, rows) if each.is_whole and not each.is_percent]
    exposure = next((each for each in _numbers(columns, "exposure") if (each.numbers > 0).all()), None)
    if whole and exposure:
        columns.take(exposure)
        reason = f"Whole numbers, counted over the exposure in {exposure.name}."
        return ResponseGuess("count", whole, reason, {"exposure": exposure.name}, exposure.values)
    # Beside a unit or a decimal, whole numbers are more likely to be rounded measurements.
    is_measured = columns.named("unit") or len(whole) < len(_responses(columns, rows))
    found = [
        each
        for each in whole
        if "/" not in each.name and not (rows.animal and np.median(each.numbers) > 10 * _SMALL_COUNT)
        if words.reads_as(words.COUNTED, each.name) or (not is_measured and "(" not in each.name and _is_small(each))
    ]
    return (
        ResponseGuess("count", found, "Whole numbers that are small or named as counts, with no total.")
        if found
        else None
    )


def _is_small(column: Profile) -> bool:
    """Counts vary at least about as much as their mean."""
    return bool(np.median(column.numbers) <= _SMALL_COUNT and column.numbers.var() > column.numbers.mean() / 3)


def _measurements(columns: Columns, rows: Hierarchy) -> ResponseGuess | None:
    found = [each for each in _responses(columns, rows) if len(each.levels) > 1]
    # A size that is no total of anything, and differs from animal to animal, is itself measured: a litter's, say.
    sizes = _numbers(columns, "total") if rows.cluster and columns.repeated(*rows.series, rows.cluster) > MOSTLY else []
    found += [
        each for each in sizes if len(each.name) > 1 and columns.varies(each, *rows.series, rows.cluster) > MOSTLY
    ]
    results = [each for each in found if each.meaning == "result" and not re.search(r"\d", each.name)]
    if results:
        # The same result is often given several times. Standard units beat the original ones; text keeps `<0.5`.
        found = [
            max(
                results,
                key=lambda each: ("stres" in each.name.casefold(), each.filled, "n" in each.name[-1].casefold()),
            )
        ]
        columns.take(*results)
    series = columns.cells(*rows.series)

    def presses_on(column: Profile, end: int) -> bool:
        each = pd.Series(column.values).groupby(series)
        return bool(((each.mean() - end).abs() < 2.5 * each.std()).any())

    are_positive = all((each.numbers >= 0).all() for each in found)
    if shares := [each for each in found if each.is_percent and presses_on(each, 100) and each.numbers.max() <= 100]:
        return ResponseGuess("formula", shares, "Percentages with no total.", bounds=(0, 100) if are_positive else None)
    bounds = (0, None) if are_positive and any(presses_on(each, 0) for each in found) else None
    return ResponseGuess("formula", found, "Measurements.", bounds=bounds) if found else None


# The surest signs come first. Each takes its columns away from those that follow.
_READINGS: tuple[Callable[[Columns, Hierarchy], ResponseGuess | None], ...] = (
    _fractions,
    _summaries,
    _with_percentages,
    _of_a_total,
    _with_non_events,
    _findings,
    _yes_or_no,
    _counts,
    _measurements,
)


def find_outcomes(columns: Columns, rows: Hierarchy) -> list[ResponseGuess]:
    found = []
    for read in _READINGS:
        while outcome := read(columns, rows):
            found.append(outcome)
            columns.take(*outcome.columns)
            if outcome.key == "findings" or outcome.columns[0].meaning == "result":
                return found
    return found
