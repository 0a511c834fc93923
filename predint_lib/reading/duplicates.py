"""Finds rows that are in a table twice.

Animals without identifiers may have identical rows, so sameness alone is not enough.
"""

import math
from collections.abc import Iterable

import numpy as np

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.fixes import Edit
from predint_lib.common.vocabulary import CONTROL_MARK, is_animal, is_dose, meaning, reads_as, spread_kind, words
from predint_lib.errors import Note, counted
from predint_lib.reading.arithmetic import Figures, combined, numeric_columns
from predint_lib.reading.cells import is_missing
from predint_lib.reading.table import Table
from predint_lib.reading.texts import Doubt

# Runs are sought at so many distances from their first occurrence.
_TRIED_SHIFTS = 20
# In a longer table, copies are sought only in whole rows, to save time.
_MOST_FOR_PARTIAL = 100_000
# Repeats count if chance would give the like in fewer than one of this many tables.
_ODDS = 1000
# Two vessels of one treatment have equal counts up to about three times in ten, so this many pairs beat those odds.
_PAIRS_BEYOND_CHANCE = 6
# Where this share of all pairs of rows have equal values, further equal pairs are no sign of copies.
_OFTEN_EQUAL = 0.25
# A second export spans at least this many labels; a few equal rows under one label are no sign of it.
_LABELS_OF_AN_EXPORT = 4
# Equal means and SDs are one group if they are so much commoner within studies than between them.
_TIMES_AS_OFTEN = 10


def settle_duplicates(table: Table) -> Table:
    """Leaves the copies out if `skip_rows` says so, and warns of them if not."""
    own = [name for name in table.columns if name not in table.made]  # a copy is a copy in whatever file it stands
    used, rows = [name for name in own if name in table.request.names], _codes(table, own)
    copies, how = _exact_copies(table, own, rows), ""
    if len(rows) <= _MOST_FOR_PARTIAL and len(used) < len(table.columns):
        partial = _shared_controls(table, own, rows) | (False if copies.any() else _partial_copies(table, own, used))
        copies, how = copies | partial, ", in the columns that the study reads" if (partial & ~copies).any() else ""
    skipped = table.options.skip_rows
    if "duplicate" not in skipped:
        if count := int(copies.sum()):
            text = f"{table.place(table.keys[copies])}: {counted(count, 'copy', 'copies')} of earlier rows{how}"
            note = Note(
                "duplicate_rows",
                f"{text}, used again.",
                f"If they are the same animals, count each once, which leaves out {counted(count, 'row')}.",
                fix=(Edit("skip_rows", [*skipped, "duplicate"]),),
            )
            table.doubts.append(Doubt(note, table.keys[copies]))
        return table
    if copies.any():
        return table.without(copies, "duplicate rows")
    repeats = _repeats(_codes(table, [*own, *table.made.intersection(table.request.names)]))
    if repeats.any():
        text = (
            f"{table.name}: {counted(int(repeats.sum()), 'row')} left out as duplicates, but no column "
            "tells the animals apart, so they may be different animals with equal values."
        )
        fix = Edit("skip_rows", [kind for kind in skipped if kind != "duplicate"] or None)
        table.notes.append(Note("ties_skipped", text, "If they are, keep them.", fix=(fix,)))
    return table.without(repeats, "duplicate rows")


def _repeats(rows: Ints) -> Bools:
    """The rows that equal an earlier one. Their codes are in order of appearance."""
    return np.append(False, rows[1:] <= np.maximum.accumulate(rows)[:-1])


def _codes(table: Table, names: Iterable[str]) -> Ints:
    return combined((table.columns[name].unmerged() for name in names), len(table.keys))


def _exact_copies(table: Table, own: list[str], rows: Ints) -> Bools:
    if not (repeats := _repeats(rows)).any():
        return repeats
    value_names, label_names = _values_and_labels(table, own)
    values, labels = _codes(table, value_names), _codes(table, label_names)
    if _labels_identify(rows, labels, values) and not _may_be_vessels(table, value_names, label_names, repeats):
        return repeats
    return _repeated_runs(rows, labels, _surprise(rows, labels))


def _may_be_vessels(table: Table, values: list[str], labels: list[str], repeats: Bools) -> bool:
    """Whether identical rows may be beakers or plates without a number, whose counts happen to be equal."""
    numbers = _numbers(table, values)
    if not values or (numbers[:, repeats] % 1 > 0).any() or any(map(_names_units, labels)):
        return False
    some_differ = bool((_repeats(_codes(table, labels)) & ~repeats).any())
    if some_differ and _agreement(_codes(table, values)[~repeats]) > _OFTEN_EQUAL:
        return True
    has_replicates = some_differ or any(map(is_dose, labels))
    return bool(has_replicates and (repeats & _is_telling(numbers)).sum() < _PAIRS_BEYOND_CHANCE)


def _names_units(column: str) -> bool:
    return meaning(column, loosely=False) == "replicate" or is_animal(column)


def _numbers(table: Table, names: list[str]) -> Floats:
    """A row for each of these columns."""
    return np.array([Figures(table.columns[name], slice(None)).values for name in names])


def _is_telling(numbers: Floats) -> Bools:
    """False for none of a group, or all of it, which is what vessels agree in most often."""
    return (np.abs(numbers[0]) > 0) & (numbers[1:] != numbers[0]).all(axis=0)


def _partial_copies(table: Table, own: list[str], used: list[str]) -> Bools:
    """A second export may differ in its row numbers or its date. It takes a run over several labels to show that."""
    # Beaker 2 is no copy of beaker 1, though the study does not read their numbers.
    units = [name for name in own if _names_units(name) and len(table.columns[name].texts) <= len(table.keys)]
    request, rows = table.request, _codes(table, [*used, *units])
    values, series = ([name for name in used if name in names] for names in (request.values, request.series))
    if not (values and _repeats(rows).any()):
        return np.zeros(len(rows), bool)
    surprise = _surprise(_codes(table, [*series, *values]), _codes(table, series))
    surprise *= ~table.columns[values[0]].where(is_missing)
    labels = _codes(table, (name for name in used if name not in values))
    return _repeated_runs(rows, labels, surprise, _LABELS_OF_AN_EXPORT)


def _shared_controls(table: Table, own: list[str], whole_rows: Ints) -> Bools:
    """The copies of a control that is written beside each of its treatments, in a table with a row for each of those.

    Its values recur within a study far more often than values agree between studies.
    """
    request, copies = table.request, np.zeros(len(table.keys), bool)
    names = [name for name in request.values if name in own]
    if not names or any(map(is_animal, table.columns)):
        return copies
    # Coarse measurements and small counts repeat too, so without an SD the names must tell of treatments.
    is_summary, unused = any(map(spread_kind, names[1:])), [name for name in own if name not in request.names]
    is_marked = any(reads_as(CONTROL_MARK, word) for word in words(names[0]))
    if not (is_summary or is_marked or any(map(is_dose, unused))):
        return copies
    labels, values = _codes(table, (name for name in request.labels if name in table.columns)), _codes(table, names)
    numbers = _numbers(table, names)
    at = np.flatnonzero((np.abs(numbers[0]) > 0 if is_summary else _is_telling(numbers)) & ~_repeats(whole_rows))
    at = at[np.argsort(labels[at], kind="stable")]
    labels, values, rows = labels[at], values[at], combined([labels[at], values[at]], len(at))
    if not len(at) or not (repeats := _repeats(rows)).any():
        return copies
    between = _agreement(values[~repeats])
    if is_summary:  # two groups seldom agree in both their mean and their SD
        copies[at[repeats]] = _pairs(rows) / _pairs(labels) > _TIMES_AS_OFTEN * between
    else:
        copies[at[repeats]] = _stand_in_runs(rows, labels, numbers[0][at], between + 1 / (~repeats).sum())
    return copies


def _stand_in_runs(rows: Ints, labels: Ints, numbers: Floats, between: float) -> bool:
    """Whether most values fill several neighbouring rows, and neither by chance nor because they are sorted.

    `between` is the chance that values of two studies agree. Those of one study get its root, since they are closer.
    """
    same, beside = np.diff(rows) == 0, np.diff(labels) == 0
    steps = np.sign(np.diff(numbers))[beside & ~same]
    is_sorted = len(steps) > _PAIRS_BEYOND_CHANCE and len(set(steps.tolist())) == 1
    share, chance = same.sum() / beside.sum(), math.sqrt(min(between, 1))
    recurs = _repeats(rows).sum() > same.sum()  # a value comes back after another, as measured ones do
    if is_sorted or recurs or share <= max(chance, 0.5) or (np.bincount(rows) > 1).mean() <= 0.5:
        return False
    # Chernoff's bound on the binomial tail.
    divergence = sum(own * math.log(own / other) for own, other in ((share, chance), (1 - share, 1 - chance)) if own)
    return bool(beside.sum() * divergence > math.log(_ODDS))


def _values_and_labels(table: Table, own: list[str]) -> tuple[list[str], list[str]]:
    """Numbers that only restate the values, as a percentage does, are no labels."""
    request, sample = table.request, np.arange(0, len(table.keys), max(1, len(table.keys) // 1000))
    numeric = [name for name in numeric_columns(table) if name in own]
    values = [name for name in request.values if name in own] or numeric

    def restates(name: str) -> bool:
        pair = np.array([Figures(table.columns[each], sample).values for each in (name, values[0])])
        pair = pair[:, np.isfinite(pair).all(axis=0)]
        with np.errstate(all="ignore"):
            return pair.shape[1] > 2 and bool(abs(np.corrcoef(pair)[0, 1]) > 0.9)

    return values, [name for name in own if name not in values and not (name in numeric and restates(name))]


def _pairs(codes: Ints) -> float:
    sizes = np.bincount(codes).astype(float)
    return float(sizes @ (sizes - 1) / 2)


def _agreement(codes: Ints) -> float:
    """The chance that two of these rows have one code."""
    return _pairs(codes) / max(1, len(codes) * (len(codes) - 1) / 2)


def _labels_identify(rows: Ints, labels: Ints, values: Ints) -> bool:
    """Whether rows with the same labels are nearly always the same row, and not because values seldom differ."""
    if labels.max() < 2 or _pairs(rows) < 0.8 * _pairs(labels):
        return False
    return bool(np.median(np.bincount(labels)) < 2 or _agreement(values) < 0.5)


def _surprise(rows: Ints, given: Ints) -> Floats:
    """Minus the log of each row's share among those that are like it in `given`."""
    # In sorted values, one that equals the last is no news.
    return np.log(np.bincount(given)[given] / np.bincount(rows)[rows]) * (np.diff(rows, prepend=-1) != 0)


def _repeated_runs(rows: Ints, labels: Ints, surprise: Floats, fewest_labels: int = 1) -> Bools:
    """Runs of rows that repeat an earlier run in the same order, as a second export does."""
    shifts = np.arange(len(rows)) - np.unique(rows, return_index=True)[1][rows]
    so_far, needed = np.append(0, np.cumsum(surprise)), math.log(_pairs(labels) * _ODDS)
    copies, votes = np.zeros(len(rows), bool), np.bincount(shifts, surprise * (shifts > 0))
    for shift in np.argsort(-votes, kind="stable")[:_TRIED_SHIFTS].tolist():
        if votes[shift]:
            same = np.concatenate([np.zeros(shift, bool), rows[shift:] == rows[:-shift], [False]])
            starts, ends = (np.flatnonzero(np.diff(same)) + 1).reshape(-1, 2).T
            is_copy = so_far[np.minimum(ends, starts + shift)] - so_far[starts] > needed
            for start, end in zip(starts[is_copy], ends[is_copy], strict=True):
                copies[start:end] |= len(np.unique(labels[start:end])) >= fewest_labels
    return copies
