"""Labels that may mislead: look-alikes, a cluster in both the history and the future, and pooled treatments."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from predint_lib.common.arrays import Bools
from predint_lib.common.fixes import setting
from predint_lib.common.labels import lookalike_labels, respelt_labels
from predint_lib.common.units import unit_key
from predint_lib.design.levels import combine, first_rows, varies_within
from predint_lib.design.observations import Observations
from predint_lib.design.question import Question
from predint_lib.errors import Note, listing
from predint_lib.reading.rows import Rows


@dataclass(frozen=True)
class DoubtfulLabels:
    column: str
    labels: list[str]
    warning: Note  # for each series that has one of them

    def occur_in(self, rows: Observations) -> bool:
        return any(rows.labels[self.column].equal(label).any() for label in self.labels)


def doubtful_labels(question: Question, used: Observations) -> list[DoubtfulLabels]:
    groups, found = [*filter(None, [question.cluster]), *question.terms.predictors], []
    for column in dict.fromkeys([*question.series_columns, *groups]):
        labels = used.labels[column].present() if column in used.labels else []
        for alike in lookalike_labels(labels):
            if column != question.unit or len(set(map(unit_key, alike))) == 1:
                named = listing([repr(each) for each in sorted(alike)])
                text = f"{column!r} has {named}, which differ only in case or spacing but count as different."
                warning = Note("lookalike", text, "If they are the same, merge them with `recode`.")
                found.append(DoubtfulLabels(column, alike, warning))
        for alike in respelt_labels(labels) if column in question.series_columns else ():
            text = f"{column!r} has {listing([repr(each) for each in alike])}, which each get limits of their own."
            lines = setting("recode", [{"where": {column: alike[1:]}, "set": {column: alike[0]}}])
            warning = Note("lookalike", text, f"If they are one thing spelt differently, add {lines}.")
            found.append(DoubtfulLabels(column, alike, warning))
        if column in groups and "NA" in labels:
            text = f"Rows with 'NA' as {column!r} count as one group of that name."
            warning = Note("na_label", text, 'If it stands for unknown, `recode` it to "".')
            found.append(DoubtfulLabels(column, ["NA"], warning))
    return found


_IDENTIFIER = re.compile(r"(?<![a-z])(id|animal|subject|sample|group|study|label|name|no|nr)(?![a-z])|usubjid|barcode")
_TREATMENT = re.compile(r"dos(e|is|age)|treat|trt|group|(?<![a-z])arm(?![a-z])")


def find_identifier(question: Question, named: Sequence[str], rows: Rows, future: Bools) -> list[str]:
    """A column, such as the animal's number, that tells apart the future rows of each series."""
    if question.animal in rows.cells:
        return []
    series = [rows.cells[column].codes[future] for column in question.series_columns if column in rows.cells]
    for column, cells in rows.cells.items():
        if _IDENTIFIER.search(column.casefold()) and column not in named:
            is_unique = combine([*series, cells.codes[future]], int(future.sum())).max(initial=-1) + 1 == future.sum()
            if is_unique and not {"", "NA"} & set(rows.labels(column, future)):
                return [column]
    return []


def _clusters(rows: Rows, columns: Sequence[str], chosen: Bools) -> set[tuple[str, ...]]:
    at = np.flatnonzero(chosen)
    at = at[first_rows(combine([rows.cells[column].codes[at] for column in columns], len(at)))]
    return set(zip(*(rows.cells[column][at] for column in columns), strict=True))


def pooling_warnings(
    question: Question, past: Rows, history: Bools, rows: Rows, future: Bools, has_values: bool
) -> Iterator[Note]:
    columns = question.cluster_columns
    may_overlap = question.future.in_own_table and (question.cluster or has_values)
    if may_overlap and columns and set(columns) <= rows.cells.keys():
        both = sorted(_clusters(rows, columns, future) & _clusters(past, columns, history))
        if both:
            names = listing([":".join(each) for each in both])
            text = f"{':'.join(columns)} {names} is in the history too, so it may be judged against itself."
            rule = {"where": dict(zip(columns, both[0], strict=True)), "reason": "Under assessment"}
            rule |= {"where": {columns[0]: [label for (label,) in both]}} if len(columns) == 1 else {}
            yield Note("in_both", text, f"If it is the same one, add {setting('exclude', [rule])}.")
    if not (question.cluster in rows.cells if question.outcome.sums_clusters else question.future.mean_of):
        return
    apart = [
        *question.series_columns,
        question.cluster,
        *question.future.where,
        *question.terms.predictors,
        *question.group_columns,
    ]
    groups = combine(
        [rows.cells[name].codes[future] for name in apart if name and name in rows.cells], int(future.sum())
    )
    for column, cells in rows.cells.items():
        is_label = column not in (*question.outcome.columns, question.animal) and _TREATMENT.search(column.casefold())
        if is_label and varies_within(groups, cells.codes[future]):
            text = f"Future rows that differ in {column!r} are pooled into one group."
            yield Note("pooled", text, f"To judge each on its own, add {setting('group', column)}.")
