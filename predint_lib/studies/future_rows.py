"""Finds what names the future rows, and warns of whatever could make their verdicts mislead."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

import numpy as np

from predint_lib.common.arrays import Bools
from predint_lib.common.fixes import setting
from predint_lib.common.labels import folded
from predint_lib.config.schema import Study
from predint_lib.design.levels import combine, first_rows, varies_within
from predint_lib.errors import Note, listing
from predint_lib.reading.rows import Rows
from predint_lib.reading.table import Table
from predint_lib.studies.columns import used_columns
from predint_lib.studies.fates import Fates

_IDENTIFIER = re.compile(r"(?<![a-z])(id|animal|subject|sample|group|study|label|name|no|nr)(?![a-z])|usubjid|barcode")
_TREATMENT = re.compile(r"dos(e|is|age)|treat|trt|group|(?<![a-z])arm(?![a-z])")


def find_identifier(study: Study, rows: Rows, future: Bools) -> list[str]:
    """A column, such as the animal's number, that tells apart the future rows of each series."""
    if study.animal in rows.cells:
        return []
    series = [rows.cells[column].codes[future] for column in study.series_columns if column in rows.cells]
    for column, cells in rows.cells.items():
        if _IDENTIFIER.search(column.casefold()) and column not in used_columns(study):
            is_unique = combine([*series, cells.codes[future]], int(future.sum())).max(initial=-1) + 1 == future.sum()
            if is_unique and not {"", "NA"} & set(rows.labels(column, future)):
                return [column]
    return []


def absent_columns(study: Study, table: Table) -> Iterator[Note]:
    """A future file may lack these; but where it has a column of nearly that name, that is likely a slip."""
    effects = dict.fromkeys(study.wide_columns or [study.response], "nothing of it is judged")
    effects |= {column: "`where` does not test it there" for column in study.where or () if column != "endpoint"}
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


def _clusters(rows: Rows, columns: Sequence[str], chosen: Bools) -> set[tuple[str, ...]]:
    at = np.flatnonzero(chosen)
    at = at[first_rows(combine([rows.cells[column].codes[at] for column in columns], len(at)))]
    return set(zip(*(rows.cells[column][at] for column in columns), strict=True))


def pooling_warnings(study: Study, history: Fates, rows: Rows, future: Bools, has_values: bool) -> Iterator[Note]:
    columns = study.cluster_columns
    if columns and study.future.data and set(columns) <= rows.cells.keys() and (study.cluster or has_values):
        coming, past = _clusters(rows, columns, future), _clusters(history.rows, columns, history.with_role("history"))
        if both := sorted(coming & past):
            names = listing([":".join(each) for each in both])
            text = f"{':'.join(columns)} {names} is in the history too, so it may be judged against itself."
            rule = {"where": dict(zip(columns, both[0], strict=True)), "reason": "Under assessment"}
            rule |= {"where": {columns[0]: [label for (label,) in both]}} if len(columns) == 1 else {}
            yield Note("in_both", text, f"If it is the same one, add {setting('exclude', [rule])}.")
    if not (study.cluster in rows.cells if study.responses.sums_clusters else study.future.mean_of):
        return
    apart = [
        *study.series_columns,
        study.cluster,
        *(study.future.where or ()),
        *study.terms.predictors,
        *study.group_columns,
    ]
    groups = combine(
        [rows.cells[name].codes[future] for name in apart if name and name in rows.cells], int(future.sum())
    )
    for column, cells in rows.cells.items():
        is_label = column not in (*study.responses.columns, study.animal) and _TREATMENT.search(column.casefold())
        if is_label and varies_within(groups, cells.codes[future]):
            text = f"Future rows that differ in {column!r} are pooled into one group."
            yield Note("pooled", text, f"To judge each on its own, add {setting('group', column)}.")
