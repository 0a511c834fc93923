"""Labels that may mislead: look-alikes, a cluster in both the history and the future, and pooled treatments."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from predint_lib.analysis.conditions import matches
from predint_lib.analysis.dataset import TypedRows
from predint_lib.common import vocabulary
from predint_lib.common.arrays import Bools
from predint_lib.common.fixes import Edit, recoding
from predint_lib.common.labels import lookalike_labels
from predint_lib.common.units import unit_key
from predint_lib.design.checks.evidence import group_edit
from predint_lib.design.levels import combine, first_rows, natural_key, varies_within
from predint_lib.design.observations import Observations
from predint_lib.design.question import Question
from predint_lib.errors import Note, counted, listing
from predint_lib.reading.cells import is_error
from predint_lib.reading.rows import Rows


@dataclass(frozen=True)
class DoubtfulLabels:
    column: str
    labels: list[str]
    warning: Note  # for each series that has one of them

    def occur_in(self, rows: Observations) -> bool:
        return any(rows.labels[self.column].equal(label).any() for label in self.labels)


def _lookalike(column: str, alike: list[str], text: str, used: Observations) -> DoubtfulLabels:
    usual = min(alike, key=lambda label: (-used.labels[column].equal(label).sum(), label))
    merge = recoding({column: sorted(set(alike) - {usual})}, set={column: usual})
    warning = Note("lookalike", text, "If they are one thing spelt differently, merge them.", fix=(merge,))
    return DoubtfulLabels(column, alike, warning)


def doubtful_labels(question: Question, used: Observations) -> list[DoubtfulLabels]:
    groups, found = [*filter(None, [question.cluster]), *question.terms.predictors], []
    for column in dict.fromkeys([*question.series_columns, *groups]):
        labels = used.labels[column].present() if column in used.labels else []
        # The names of clusters are codes or proper names, whose endings are no grammar.
        for alike in lookalike_labels(
            labels, word_forms=column not in (*question.terms.random_columns, question.cluster)
        ):
            if column != question.unit or len(set(map(unit_key, alike))) == 1:
                text = f"{column!r} has {listing([repr(each) for each in sorted(alike)])}, which count as different."
                found.append(_lookalike(column, alike, text, used))
        for label in (each for each in labels if is_error(each) or (each == "NA" and column in groups)):
            text = f"Rows with {label!r} as {column!r} count as one group of that name."
            lost = counted(int(used.labels[column].equal(label).sum()), "row")
            rule = {"where": {column: label}, "reason": f"Unknown {column}", "optional": True}
            advice = f"If it stands for unknown, fill it in, or exclude it, which leaves out {lost}."
            warning = Note("na_label", text, advice, fix=(Edit("exclude", [rule], "add"),))
            found.append(DoubtfulLabels(column, [label], warning))
    return found


_IDENTIFIER = re.compile(r"(?<![a-z])(id|animal|subject|sample|group|study|label|name|no|nr)(?![a-z])|usubjid|barcode")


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


def dosed_history(question: Question, rows: Rows, history: Bools) -> Iterator[Note]:
    cells = rows.cells
    if question.control or not history.any() or (column := next(iter(question.group), question.dose)) not in cells:
        return
    clusters = combine([cells[name].codes[history] for name in question.cluster_columns], int(history.sum()))
    if varies_within(clusters, cells[column].codes[history]):
        groups = sorted(rows.labels(column, history), key=natural_key)
        text = f"The history has several groups of {column!r} ({listing(groups)}), and all count as controls."
        controls = [each for each in groups if vocabulary.is_control(each)]
        controls = controls or [each for each in groups if vocabulary.reads_as(vocabulary.NO_TREATMENT, each)]
        lost = counted(int((history & ~cells[column].isin(controls)).sum()), "row")
        advice = f"Take only {listing([repr(each) for each in controls])} as history, which leaves out {lost}."
        if controls:
            yield Note("dosed_history", text, advice, fix=(Edit("control", {column: controls}),))
        else:
            yield Note("dosed_history", text, "Say which of them are the controls: only they are history.")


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
            wheres = [dict(zip(columns, each, strict=True)) for each in both]
            lost = sum(int((history & matches(past, {k: [v] for k, v in each.items()})).sum()) for each in wheres)
            advice = f"If it is the same one, take it out of the history, which leaves out {counted(lost, 'row')}."
            rules = [{"where": where, "reason": "Under assessment"} for where in wheres]
            yield Note("in_both", text, advice, fix=(Edit("exclude", rules, "add"),))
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
        is_treatment = vocabulary.is_dose(column) and vocabulary.may_split_by(column) and not vocabulary.is_time(column)
        is_label = column not in (*question.outcome.columns, question.animal)
        if is_treatment and is_label and varies_within(groups, cells.codes[future]):
            text = f"Future rows that differ in {column!r} are pooled into one group."
            fix = (group_edit(question.group_columns, column),)
            yield Note("pooled", text, f"Judge each {column!r} on its own.", fix=fix)
            return


_MOST_GROUP_LABELS = 500  # a column with more holds values or identifiers


def _positive_labels(question: Question, rows: Rows, column: str) -> list[str]:
    """Those of a column that names groups, or also names a negative control."""
    labels = rows.cells[column].categories
    names_groups = column in question.control or column in question.group_columns
    if not names_groups and (len(labels) > _MOST_GROUP_LABELS or vocabulary.is_consequence(column)):
        return []
    if not (positive := sorted(filter(vocabulary.is_positive_control, labels))):
        return []
    has_control = any(vocabulary.reads_as(vocabulary.CONTROL, each) for each in labels)
    return positive if names_groups or has_control or vocabulary.is_dose(column) else []


def unnamed_positives(question: Question, file: TypedRows, judged: Bools) -> Iterator[tuple[str, Bools, Note]]:
    """The first column whose labels call judged or past rows a positive control, though the key `positive` does not."""
    rows, filtered = file.rows, file.filtered
    past = filtered.eligible & ~filtered.is_positive
    with_role = {*question.outcome.columns, *question.cluster_columns, *question.series_columns}
    for column in sorted(rows.cells.keys() - with_role - {*question.terms.predictors}):
        if not (labels := _positive_labels(question, rows, column)):
            continue
        labelled = rows.cells[column].isin(labels)
        series = combine([rows.cells[name].codes[past] for name in question.series_columns], int(past.sum()))
        is_mixed = varies_within(series, labelled[past].astype(np.int64))
        # A series whose whole history has such labels is meant to be of positive controls.
        is_meant = (labelled & past).any() and not is_mixed
        positive = labelled & ~filtered.is_positive & ~(filtered.is_control & is_meant)
        if not (positive & (judged | past)).any():
            continue
        wrong = "are pooled with the negative ones in the history" if is_mixed else "have no limits of their own"
        text = f"The positive controls ({column}: {listing(rows.labels(column, positive))}) {wrong}."
        advice, fix = "To judge them by the earlier positive controls, name them.", [Edit("positive", {column: labels})]
        if list(question.positive) == [column] and isinstance(named := question.positive[column], list):
            fix = [Edit("positive", {column: list(dict.fromkeys([*named, *labels]))})]
        elif (filtered.is_positive & ~labelled).any():  # the fix would lose those
            advice, fix = "Give all positive controls one label with `recode`, and name that.", []
        yield column, positive, Note("positive_control", text, advice, fix=tuple(fix))
        return


def pooled_positives(question: Question, rows: Observations) -> Iterator[Note]:
    """Takes the history and the future of one series of positive controls."""
    for column, labels in rows.spare.items():
        is_telling = vocabulary.meaning(column, loosely=True) in ("substance", "dose") or any(
            vocabulary.reads_as(vocabulary.MUTAGEN, each) for each in labels.present()
        )
        # A column that names each study's test item has a label for nearly every study, and is none of these.
        clusters = rows.codes(question.cluster_columns).max(initial=0) + 1
        if is_telling and 1 < len(present := labels.present()) <= max(2, clusters / 2):
            text = f"Positive controls that differ in {column!r} ({listing(present, 4)}) share their limits."
            fix = (group_edit(question.group_columns, column),)
            yield Note("positive_control", text, "Give each substance and dose limits of its own.", fix=fix)
            return
