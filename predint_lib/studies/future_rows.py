"""Takes in the future rows, and warns of whatever could make their verdicts mislead."""

import re
from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from predint_lib.arrays import Bools
from predint_lib.config.schema import Study
from predint_lib.design.levels import combine, varies_within
from predint_lib.errors import InputError, Note, counted, listing
from predint_lib.labels import folded
from predint_lib.reading.rows import Working
from predint_lib.reading.table import Table
from predint_lib.studies.cleaner import Cleaner, Columns, read_days
from predint_lib.studies.filters import Fates
from predint_lib.studies.gather import Gatherer, used_columns

_IDENTIFIER = re.compile(r"(?<![a-z])(id|animal|subject|sample|group|study|label|name|no|nr)(?![a-z])|usubjid|barcode")
_TREATMENT = re.compile(r"dos(e|is|age)|treat|trt|group|(?<![a-z])arm(?![a-z])")


def find_identifier(study: Study, rows: Working, future: Bools) -> list[str]:
    """A column, such as the animal's number, that tells apart the future rows of each series."""
    series = [rows.cells[column].codes[future] for column in study.series_columns if column in rows.cells]
    for column, cells in rows.cells.items():
        if _IDENTIFIER.search(column.casefold()) and column not in used_columns(study):
            is_unique = combine([*series, cells.codes[future]], int(future.sum())).max(initial=-1) + 1 == future.sum()
            if is_unique and not {"", "NA"} & set(rows.labels(column, future)):
                return [column]
    return []


def settle_future(cleaner: Cleaner, future: Bools) -> None:
    """A future row without a value still gets limits; one without its size or labels cannot."""
    fates = cleaner.fates
    fates.open = future.copy()
    fates.tallies = [tally for tally in fates.tallies if tally.fate != "future rows"]
    fates.settle(cleaner.unplaced(future, "future row"), "future rows with a blank label")
    if (incomplete := fates.settle(cleaner.incomplete(), "future rows without a size or covariate")).any():
        text = f"{counted(int(incomplete.sum()), 'future row')} without a size or covariate could not be assessed."
        fates.notes.append(Note("future_incomplete", text, "Fill in the blank cells."))
    fates.settle(fates.open, "future rows", "future")


def _absent_columns(study: Study, table: Table) -> Iterator[Note]:
    """A future file may lack these; but where it has a column of nearly that name, that is likely a slip."""
    effects = dict.fromkeys(study.endpoints or [study.response], "nothing of it is judged")
    effects |= {column: "`where` does not test it there" for column in study.where or () if column != "endpoint"}
    effects |= {study.unit: "its values are taken to be in the history's unit"} if study.unit else {}
    spare = [column for column in table.cells.columns if column not in used_columns(study)]
    for column, effect in effects.items():
        if column not in table.cells and not (
            study.join and study.join.key in table.cells and column in (study.where or ())
        ):
            like = [each for each in spare if folded(column) in folded(each)] or get_close_matches(
                column, spare, cutoff=0.75
            )
            advice = f"If {like[0]!r} is that column, rename it." if like else ""
            yield Note("absent_column", f"{table.name} has no column {column!r}, so {effect}.", advice)


def doubts(study: Study, history: Fates, rows: Working, future: Bools) -> Iterator[Note]:
    if study.cluster and study.future.data and study.cluster in rows.cells:
        past = history.with_role("history")
        if both := sorted(set(rows.labels(study.cluster, future)) & set(history.rows.labels(study.cluster, past))):
            text = f"{study.cluster} {listing(both)} is in the history too, so it may be judged against itself."
            yield Note("in_both", text, "If it is the same group, `exclude` it from the history.")
    if not (study.future.mean_of if study.parsed_formula else study.cluster in rows.cells):
        return
    formula = study.parsed_formula
    apart = [
        *study.series_columns,
        study.cluster,
        *(study.future.where or ()),
        *(formula.predictors if formula else ()),
    ]
    groups = combine(
        [rows.cells[name].codes[future] for name in apart if name and name in rows.cells], int(future.sum())
    )
    for column, cells in rows.cells.items():
        is_label = column not in (study.response, study.size_column) and _TREATMENT.search(column.casefold())
        if is_label and varies_within(groups, cells.codes[future]):
            text = f"Future rows that differ in {column!r} are pooled into one group."
            yield Note("pooled", text, "To keep them apart, name that column in `future.where`, or filter by it.")


def read_future_file(gatherer: Gatherer, columns: Columns) -> Cleaner:
    study, formula = gatherer.study, gatherer.study.parsed_formula
    needed = [*(formula.fixed_columns if formula else ()), *filter(None, [study.size_column])]
    if study.type == "binomial" and study.cluster and not study.size_column:
        needed.append(study.cluster)  # one animal alone is never outside its limits
    fates = Fates(gatherer.future([column for column in needed if not (study.endpoints and column == "endpoint")]))
    fates.filter_future_file(study)
    rows = fates.rows
    cleaner = Cleaner(
        study, fates, columns, none := np.zeros(len(rows), dtype=bool), fates.open, read_days(study, rows, none)
    )
    fates.notes += _absent_columns(study, rows.table)
    for column in study.series_columns:
        if column not in rows.cells and np.isfinite(cleaner.value).any():
            raise InputError(f"{rows.table.name} has no column {column!r}, so its values match no series. Add it.")
    settle_future(cleaner, fates.open)
    return cleaner
