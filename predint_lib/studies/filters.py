"""What `where`, `control`, `future.where` and `exclude` say of each row, whatever the day."""

from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from predint_lib.analysis.conditions import (
    WHERE,
    FilterName,
    checked_matches,
    described,
    matches,
    near_misses,
    undecided,
)
from predint_lib.analysis.dataset import Filtered, beside
from predint_lib.common.labels import folded
from predint_lib.config.schema import Study
from predint_lib.errors import InputError, Note
from predint_lib.reading.rows import Rows
from predint_lib.reading.table import Table
from predint_lib.studies.columns import used_columns

_CONTROL = FilterName("`control`", "The choice of controls")
_POSITIVE = FilterName("`positive`", "The choice of positive controls")
_FUTURE = FilterName("`future.where`", "The choice of future rows")


def filter_data(study: Study, rows: Rows) -> Filtered:
    every, where = np.ones(len(rows), dtype=bool), study.where or {}
    future, exclusions = ~every, []
    notes: list[Note] = []
    kept = checked_matches(rows, WHERE, where, every, notes) if where else every
    notes += undecided(rows, WHERE, where, every, blanks=True)
    is_control = checked_matches(rows, _CONTROL, study.control, kept, notes) | ~kept if study.control else every
    is_positive = checked_matches(rows, _POSITIVE, study.positive, kept, notes) if study.positive else ~every
    is_control = is_control & ~is_positive
    if study.future.where:
        others = {column: values for column, values in where.items() if column not in study.future.where}
        future = checked_matches(rows, _FUTURE, study.future.where, matches(rows, others), notes)
    eligible = kept & (is_control | is_positive) & ~future & ~beside(study.cluster, rows, future)
    notes += undecided(rows, _CONTROL, study.control or {}, kept & ~future & ~is_positive, blanks=True)
    candidates = kept & ~beside(study.cluster, rows, future) | future
    for number, exclusion in enumerate(study.exclude, 1):
        key, matched = FilterName.of_exclusion(number), matches(rows, exclusion.where)
        if exclusion.optional:
            notes += near_misses(rows, key, exclusion.where)
        elif not (checked_matches(rows, key, exclusion.where, candidates, notes, strict=True) & ~future).any():
            text = f"{key.words} matches only future rows, which exclusions leave alone."
            notes.append(Note("idle_exclusion", text, "To drop a future row, narrow the choice of future rows."))
        notes += undecided(rows, key, exclusion.where, eligible, blanks=False)
        exclusions.append((exclusion.reason, matched))
        eligible &= ~matched
    return Filtered(kept, is_control, is_positive, future, eligible, exclusions, notes)


def filter_future_file(study: Study, rows: Rows) -> Filtered:
    """`where` passes over the columns that the file lacks, also where the join could not supply them."""
    kept = np.ones(len(rows), dtype=bool)
    notes: list[Note] = []
    for column, values in (study.where or {}).items():
        if column in rows.cells:
            unknown = rows.origins[column].rows < 0 if column in rows.origins else False
            kept &= matches(rows, {column: values}) | unknown
            notes += near_misses(rows, WHERE, {column: values})
            notes += undecided(rows, WHERE, {column: values}, ~(unknown | np.zeros_like(kept)), blanks=True)
    if not kept.any():
        raise InputError(
            f"{rows.table.name}: `where` ({described(study.where or {})}) keeps none of these future rows. "
            "Widen it, or take the column that it tests out of this file."
        )
    notes += absent_columns(study, rows.table)
    control = study.control if study.control and study.control.keys() <= rows.cells.keys() else {}
    positive = study.positive if study.positive and study.positive.keys() <= rows.cells.keys() else None
    is_positive = matches(rows, positive) if positive else np.zeros_like(kept)
    return Filtered(kept, matches(rows, control) & ~is_positive, is_positive, kept, np.zeros_like(kept), notes=notes)


def absent_columns(study: Study, table: Table) -> Iterator[Note]:
    """A future file may lack these; but where it has a column of nearly that name, that is likely a slip."""
    effects = dict.fromkeys(study.wide_columns or [study.response], "nothing of it is judged")
    effects |= {column: "the filter does not test it there" for column in study.where or () if column != "endpoint"}
    effects |= {study.unit: "its values are taken to be in the history's unit"} if study.unit else {}
    spare = [column for column in table.cells.columns if column not in used_columns(study)]
    for column, effect in effects.items():
        if column not in table.cells and not (
            study.join and set(study.join.columns) <= set(table.cells) and column in (study.where or ())
        ):
            like = [each for each in spare if folded(column) in folded(each)] or get_close_matches(
                column, spare, cutoff=0.75
            )
            advice = f"If {like[0]!r} is that column, rename it." if like else ""
            yield Note("absent_column", f"{table.name} has no column {column!r}, so {effect}.", advice)
