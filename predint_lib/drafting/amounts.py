"""The forms in which tables hold counts and measurements. Each function proposes one, if the columns show it."""

import re

import numpy as np
import pandas as pd

from predint_lib.common import vocabulary
from predint_lib.drafting.columns import MOSTLY, Columns, Profile
from predint_lib.drafting.hierarchy import Hierarchy
from predint_lib.drafting.responses import Proposal, candidates

_SMALL_COUNT = 15


def summaries(columns: Columns, rows: Hierarchy) -> Proposal | None:
    size = next(({"n": each.name} for each in columns.numbers("total") if each.is_whole), None)
    if found := [each for each in columns.free if each.cells_have("spread")]:
        reason = f"Cells such as {found[0].levels[0]} are groups' means."
        return Proposal("formula", found, reason, {"summary": size} if size else {})
    spreads = [each for each in columns.free if each.is_numeric and vocabulary.spread_kind(each.name)]
    if not spreads or not (means := [each for each in candidates(columns, rows) if each not in spreads]):
        return None
    spread, order = spreads[0], list(columns.all)
    # A mean stands just before its SD, unless its name says otherwise.
    before = [each for each in means if order.index(each.name) < order.index(spread.name)] or means
    mean = next((each for each in reversed(before) if "mean" in vocabulary.meanings(each.name)), before[-1])
    columns.take(spread)
    keys = {"summary": {vocabulary.spread_kind(spread.name): spread.name, **size}} if size else {}
    return Proposal("formula", [mean], f"With {spread.name} beside it, each row is a group's mean.", keys)


def _looks_counted(column: Profile, rows: Hierarchy, beside_measurements: bool) -> bool:
    usual = np.median(column.numbers)
    if vocabulary.reads_as(vocabulary.COUNTED, column.name):
        return not (rows.animal and usual > 10 * _SMALL_COUNT)  # an animal's platelet count is measured
    # Counts vary at least about as much as their mean.
    return not beside_measurements and bool(usual <= _SMALL_COUNT and column.numbers.var() > column.numbers.mean() / 3)


def counts(columns: Columns, rows: Hierarchy) -> Proposal | None:
    numbers = candidates(columns, rows)
    whole = [each for each in numbers if each.may_be_counts]
    for exposure in (each for each in columns.numbers("exposure") if whole and (each.numbers > 0).all()):
        reason = f"Whole numbers, counted over the exposure in {exposure.name}."
        return Proposal("count", whole, reason, {"exposure": exposure.name}, exposure.values)
    beside_measurements = bool(columns.named("unit")) or len(whole) < len(numbers)
    found = [each for each in whole if _looks_counted(each, rows, beside_measurements)]
    reason = "Whole numbers that are small or named as counts, with no total."
    return Proposal("count", found, reason) if found else None


def _preference(result: Profile) -> tuple[bool, float, bool]:
    """Of one result's several columns: standard units beat the original ones, and text keeps cells such as <0.5."""
    name = result.name.casefold()
    return "stres" in name, result.filled, name.endswith("n")


def measurements(columns: Columns, rows: Hierarchy) -> Proposal | None:
    found = [each for each in candidates(columns, rows) if len(each.levels) > 1]
    if results := [each for each in found if each.meaning == "result" and not re.search(r"\d", each.name)]:
        found = [max(results, key=_preference)]
    series = columns.cells(*rows.series)

    def presses_on(column: Profile, end: int) -> bool:
        each = pd.Series(column.values).groupby(series)
        return bool(((each.mean() - end).abs() < 2.5 * each.std()).any())

    if not all((each.numbers >= 0).all() for each in found):
        return Proposal("formula", found, "Measurements.")
    if shares := [each for each in found if each.is_percent and presses_on(each, 100) and each.numbers.max() <= 100]:
        return Proposal("formula", shares, "Percentages with no total.", bounds=(0, 100))
    bounds = (0, None) if any(presses_on(each, 0) for each in found) else None
    return Proposal("formula", found, "Measurements.", bounds=bounds) if found else None


def sizes(columns: Columns, rows: Hierarchy) -> Proposal | None:
    """A size that is no total of anything, and differs from animal to animal, is itself measured: a litter's, say."""
    found = [each for each in columns.numbers("total") if columns.varies(each, *rows.series, rows.cluster) > MOSTLY]
    return Proposal("formula", found, "Sizes that differ from row to row.") if found and rows.cluster else None
