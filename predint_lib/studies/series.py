"""Splits a cleaned table into its series."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from predint_lib.config.schema import Study
from predint_lib.days import day_numbers
from predint_lib.design.levels import combine, encode, first_rows
from predint_lib.errors import InputError, NoLimitsError, Note, counted, listing
from predint_lib.labels import lookalike_labels
from predint_lib.results.records import FutureRow, Series
from predint_lib.studies.cleaned import ANY, LABEL
from predint_lib.studies.points import labelled, past_points
from predint_lib.studies.pose import future_table, pose
from predint_lib.studies.units import MixedUnitsError, comparable, series_unit
from predint_lib.units import unit_key

Key = Mapping[str, str]
_ALL = slice(None)


def series_seed(seed: int, study: str, label: str) -> int:
    digest = hashlib.sha256(json.dumps([seed, study, label]).encode()).digest()
    return int.from_bytes(digest[:8], "big") % 10**9


def _doubtful_labels(study: Study, cleaned: pd.DataFrame) -> list[tuple[str, list[str], Note]]:
    """Columns, the labels in them that may not mean what they seem to, and the warning for the series that have one."""
    formula, used = study.parsed_formula, cleaned[cleaned["role"].isin(["history", "future"])]
    groups = [*filter(None, [study.cluster]), *(formula.predictors if formula else ())]
    found = []
    for column in dict.fromkeys([*study.series_columns, *groups]):
        if LABEL + column not in used:
            continue
        labels = encode(used[LABEL + column])[1]
        for alike in lookalike_labels(labels):
            if column != study.unit or len(set(map(unit_key, alike))) == 1:
                named = listing([repr(each) for each in sorted(alike)])
                text = f"{column!r} has {named}, which differ only in case or spacing but count as different."
                found.append(
                    (column, alike, Note("lookalike", text, "If they are the same, merge them with `recode`."))
                )
        if column in groups and "NA" in labels:
            text = f"Rows with 'NA' as {column!r} count as one group of that name."
            found.append((column, ["NA"], Note("na_label", text, 'If it stands for unknown, `recode` it to "".')))
    return found


def _no_history(rows: pd.DataFrame) -> NoLimitsError:
    roles = rows["role"].value_counts()
    words = {"excluded": "excluded", "outside": "outside the dates of the history", "missing": "without a value"}
    causes = [f"{counted(int(roles[role]), 'row')} {text}" for role, text in words.items() if roles.get(role)]
    start = "Not assessed: this series has no history" if roles.get("future") else "This series has no history"
    return NoLimitsError(f"{start} ({', '.join(causes)})." if causes else f"{start}.")


def _series(study: Study, key: Key, label: str, seed: int, rows: pd.DataFrame, notes: list[Note]) -> Series:
    unit, mixed = "", None
    try:
        unit = series_unit(study, key, rows)
        rows = comparable(study, rows, unit)
    except MixedUnitsError as error:
        mixed = error
    (points, history), future = past_points(study, rows), rows[rows["role"].isin(["future", "design"])]
    if missing := int((rows["role"] == "missing").sum()):
        notes.append(Note("missing", f"{counted(missing, 'row')} with a missing value left out."))
    try:
        if mixed or not len(history):
            raise mixed or _no_history(rows)
        question = pose(study, history, future, seed)
    except NoLimitsError as error:
        described = (future_table(study, future)[1] if study.future.has_rows else []) or [FutureRow()]
        return Series(label, seed, unit, points, described, None, str(error), notes, mixes_units=bool(mixed))
    blank = int(future["value"].isna().sum()) if study.future.has_rows else 0
    if blank:
        notes.append(Note("unjudged", f"{counted(blank, 'future row')} without a value: not judged."))
    if study.future.has_rows and not len(future):
        notes.append(Note("no_future", "No future row belongs to this series, so the limits are for a typical one."))
    return Series(label, seed, unit, points, question.future, question.problem, "", notes, question.fixed_names)


def _split(study: Study, cleaned: pd.DataFrame, part: slice) -> Iterator[tuple[Key, str, pd.DataFrame]]:
    columns = study.series_columns
    cells = {column: cleaned[LABEL + column] for column in columns}
    # Rows that describe a design for several series at once.
    shared = (cleaned["role"] == "design").to_numpy(copy=True)
    for labels in cells.values():
        shared |= (labels == ANY).to_numpy() & (cleaned["role"] == "future").to_numpy()
    placed = np.logical_and.reduce([~shared, *((labels != "").to_numpy() for labels in cells.values())])
    own, common = cleaned[placed], cleaned[shared]
    ranks = {column: encode(own[LABEL + column])[0] for column in columns}
    if study.endpoints:
        # In the config's order; those that a recode renamed come first.
        listed = pd.Index(study.endpoints).get_indexer(pd.Index(own[LABEL + "endpoint"]))
        ranks["endpoint"] = combine([listed + 1, ranks["endpoint"]], len(own))
    codes = combine(list(ranks.values()), len(own))
    heads = own.iloc[first_rows(codes)]
    labels_of_series = labelled(heads, columns, LABEL)
    if len(set(labels_of_series)) < len(heads):
        raise InputError("Two series get one name, since their labels hold ';' and '='. Change one with `recode`.")
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for index, label in list(enumerate(labels_of_series))[part]:
        key = {column: str(heads[LABEL + column].iloc[index]) for column in columns}
        theirs = common
        for column, value in key.items() if len(common) and not study.future.rows else ():
            theirs = theirs[theirs[LABEL + column].isin([value, ANY])]
        rows = own.iloc[members[index]]
        yield key, label, pd.concat([rows, theirs]) if len(theirs) else rows


def split_series(
    name: str, study: Study, seed: int, cleaned: pd.DataFrame, notes: Sequence[Note], part: slice = _ALL
) -> Iterator[Series]:
    """`notes` are those of the account; its warnings travel with every series."""
    dates = np.array([text or "NaT" for text in cleaned["date"].cat.categories], dtype="datetime64[D]")
    cleaned = cleaned.assign(day=day_numbers(dates)[cleaned["date"].cat.codes])
    doubts, warnings = _doubtful_labels(study, cleaned), [note for note in notes if note.is_warning]
    for key, label, rows in _split(study, cleaned, part):
        present = {column: set(rows[LABEL + column].unique()) for column in {column for column, _, _ in doubts}}
        own = [note for column, labels, note in doubts if present[column].intersection(labels)]
        yield _series(study, key, label, series_seed(seed, name, label), rows, [*warnings, *own[:5]])
