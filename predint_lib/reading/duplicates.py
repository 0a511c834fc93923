"""Finds rows that are in a table twice.

Animals without identifiers may have identical rows, so sameness alone is not enough.
"""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.fixes import Edit
from predint_lib.errors import Note, counted
from predint_lib.reading.cells import Readings, is_missing
from predint_lib.reading.layout.page import holds_numbers
from predint_lib.reading.table import Table
from predint_lib.reading.texts import Doubt

_TRIED_SHIFTS = 20
_MOST_FOR_PARTIAL = 100_000
# A repeated run counts if chance would give one like it in fewer than one of this many tables.
_ODDS = 1000
# Where this share of all pairs of rows have equal values, a further equal pair is no sign of a copy.
_OFTEN_EQUAL = 0.25


def settle_duplicates(table: Table) -> Table:
    own = [name for name in table.columns if name not in table.made]  # a copy is a copy in whatever file it stands
    rows = _codes(table, own)
    copies = _exact_copies(table, own, rows)
    if is_partial := not copies.any() and len(rows) <= _MOST_FOR_PARTIAL:
        copies = _partial_copies(table, [name for name in own if name in table.request.names])
    if "duplicate" not in table.options.skip_rows:
        if copies.any():
            text = f"{table.place(table.keys[copies])}: {counted(int(copies.sum()), 'copy', 'copies')} of earlier rows"
            text += ", in the columns that the study reads" if is_partial else ""
            advice = f"If they are copies, count each once, which leaves out {counted(int(copies.sum()), 'row')}."
            fix = (Edit("skip_rows", [*table.options.skip_rows, "duplicate"]),)
            note = Note("duplicate_rows", f"{text}, used again.", advice, fix=fix)
            table.doubts.append(Doubt(note, table.keys[copies]))
        return table
    if copies.any():
        return table.without(copies, "duplicate rows")
    repeats = _repeats(_codes(table, [*own, *table.made.intersection(table.request.names)]))
    if repeats.any():
        text = (
            f"{table.name}: {counted(int(repeats.sum()), 'row')} left out as duplicates, but no column tells the "
            "animals apart, so they may be different animals with equal values."
        )
        fix = (Edit("skip_rows", [each for each in table.options.skip_rows if each != "duplicate"] or None),)
        table.notes.append(Note("ties_skipped", text, "If they are, keep them.", fix=fix))
    return table.without(repeats, "duplicate rows")


def _repeats(rows: Ints) -> Bools:
    """The rows that equal an earlier one. Their codes are in order of appearance."""
    return np.append(False, rows[1:] <= np.maximum.accumulate(rows)[:-1])


def _codes(table: Table, names: Iterable[str]) -> Ints:
    return combined((table.columns[name].unmerged() for name in names), len(table.keys))


def _exact_copies(table: Table, own: list[str], rows: Ints) -> Bools:
    if not (repeats := _repeats(rows)).any():
        return repeats
    names = _values_and_labels(table, own)
    values, labels = (_codes(table, each) for each in names)
    if _labels_identify(rows, labels, values) and not _may_be_replicates(table, names, rows, labels, values):
        return repeats
    return _repeated_runs(rows, labels, _surprise(rows, labels))


def _may_be_replicates(
    table: Table, names: tuple[list[str], list[str]], rows: Ints, labels: Ints, values: Ints
) -> bool:
    """Whether the equal rows may be two beakers or animals that no column names, with equal counts by chance."""
    value_names, label_names = names
    if any(vocabulary.is_animal(name) or vocabulary.meaning(name, False) == "replicate" for name in label_names):
        return False
    repeats = np.flatnonzero(_repeats(rows))
    if any((rough_values(table, name, repeats) % 1 > 0).any() for name in value_names):
        return False
    if any(map(vocabulary.is_dose, label_names)) and (rows[repeats] == rows[repeats - 1]).all():
        return True  # a dose's replicates are written one below the other
    # Some rows with equal labels differ, so the labels do not name a row; and equal values are common among them.
    shared = values[~_repeats(rows) & (np.bincount(labels)[labels] > 1)]
    return _pairs(rows) < _pairs(labels) and _pairs(shared) > _OFTEN_EQUAL * len(shared) * (len(shared) - 1) / 2


def _partial_copies(table: Table, used: list[str]) -> Bools:
    """A second export may differ in its row numbers or its date. It takes a run over several labels to show that."""
    request, rows = table.request, _codes(table, used)
    values, series = ([name for name in used if name in names] for names in (request.values, request.series))
    if not (values and _repeats(rows).any()) or len(used) == len(table.columns):
        return np.zeros(len(rows), bool)
    surprise = _surprise(_codes(table, [*series, *values]), _codes(table, series))
    surprise *= ~table.columns[values[0]].where(is_missing)
    return _repeated_runs(rows, _codes(table, (name for name in used if name not in values)), surprise, fewest_labels=4)


def _values_and_labels(table: Table, own: list[str]) -> tuple[list[str], list[str]]:
    """Numbers that only restate the values, as a percentage does, are no labels."""
    request, sample = table.request, np.arange(0, len(table.keys), max(1, len(table.keys) // 1000))
    numeric = [name for name in numeric_columns(table) if name in own]
    values = [name for name in request.values if name in own] or numeric

    def restates(name: str) -> bool:
        pair = np.array([rough_values(table, each, sample) for each in (name, values[0])])
        pair = pair[:, np.isfinite(pair).all(axis=0)]
        with np.errstate(all="ignore"):
            return pair.shape[1] > 2 and bool(abs(np.corrcoef(pair)[0, 1]) > 0.9)

    return values, [name for name in own if name not in values and not (name in numeric and restates(name))]


def _pairs(codes: Ints) -> float:
    sizes = np.bincount(codes).astype(float)
    return float(sizes @ (sizes - 1) / 2)


def _labels_identify(rows: Ints, labels: Ints, values: Ints) -> bool:
    """Whether rows with the same labels are nearly always the same row, and not because values seldom differ."""
    if labels.max() < 2 or _pairs(rows) < 0.8 * _pairs(labels):
        return False
    return bool(np.median(np.bincount(labels)) < 2 or 2 * _pairs(values) < len(values) * (len(values) - 1) / 2)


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


def numeric_columns(table: Table) -> list[str]:
    """Those of numbers that the study does not take for labels."""
    rows, labels = np.arange(len(table.keys)), table.request.labels
    return [name for name, column in table.columns.items() if name not in labels and holds_numbers(column, rows)]


def rough_values(table: Table, name: str, rows: Ints) -> Floats:
    """Under the likelier decimal mark, which is good enough to see a pattern."""
    codes, which = np.unique(table.columns[name].codes[rows], return_inverse=True)
    readings = Readings.of(table.columns[name].texts[codes])
    return readings.preferring("," if readings.marks == {","} else ".")[which]


def combined(columns: Iterable[Ints], rows: int) -> Ints:
    """One code for each combination, numbered in order of appearance."""
    codes, count = np.zeros(rows, np.int64), 1
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if count * size >= 2**62:
            codes, count = pd.factorize(codes)[0], rows
        codes, count = codes * size + column, count * size
    return pd.factorize(codes)[0]
