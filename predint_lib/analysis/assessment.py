"""Assesses one cluster: finds it, selects its rows and its history, and says what the config lacks for that."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from predint_lib.analysis.comparisons import comparisons
from predint_lib.analysis.conditions import acknowledged, matches
from predint_lib.analysis.dataset import Dataset, TypedRows, cluster_labels
from predint_lib.analysis.facts import cluster_facts
from predint_lib.analysis.label_warnings import unnamed_positives
from predint_lib.analysis.limits import compute
from predint_lib.analysis.select import JudgedCluster, select
from predint_lib.analysis.series import series_inputs
from predint_lib.common import vocabulary
from predint_lib.common.arrays import Bools
from predint_lib.common.fixes import Edit
from predint_lib.common.labels import folded, tidy
from predint_lib.design.levels import combine, natural_key
from predint_lib.design.observations import BY_LABEL, LEFT_OUT, POSITIVE
from predint_lib.design.question import Condition, Question
from predint_lib.errors import Note, counted
from predint_lib.results.account import Account
from predint_lib.results.assessment import AssessedCluster, Comparison
from predint_lib.results.records import SeriesResult
from predint_lib.stats.settings import METHODS

_UNIT_IN_HEADER = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$")


def known_clusters(dataset: Dataset) -> list[str]:
    """Those that can be assessed."""
    kept = (cluster_labels(dataset.question, file)[file.filtered.kept | file.filtered.future] for file in dataset.files)
    return sorted({label for labels in kept for label in labels} - {""})


def clusters_named(dataset: Dataset, text: str) -> list[str]:
    """The clusters that a typed text stands for: by their label, whatever its spaces, or else as COLUMN=VALUE."""
    known, text = known_clusters(dataset), tidy(text)
    if text in known:
        return [text]
    if respaced := [label for label in known if label.split() == text.split()]:
        return respaced
    found = set[str]()
    for file in dataset.files:
        for column, cells in file.rows.cells.items():
            for at in (at for at, sign in enumerate(text) if sign == "=" and folded(text[:at]) == folded(column)):
                values = [each for each in cells.categories if folded(each) == folded(tidy(text[at + 1 :])) != ""]
                found |= set(cluster_labels(dataset.question, file)[cells.isin(values)])
    return [label for label in known if label in found]


def _without_doses(dataset: Dataset, own: Bools) -> Note:
    """With a fix, where a column looks like the dose groups and one of its labels like the control."""
    question, rows = dataset.question, dataset.data.rows
    likely = [name for name in rows.cells if vocabulary.is_dose(name) and len(rows.labels(name, own)) > 1]
    columns = [*question.group_columns, *likely, *filter(vocabulary.is_dose, question.where)]
    column = next((name for name in columns if name in rows.cells), None)
    labels = sorted(rows.labels(column, own), key=natural_key) if column else []
    control = next(filter(vocabulary.is_control, labels), None)
    text = "No dose groups were compared, since the groups and their control are not named."
    if not column or not (question.control or control):
        advice = "If the study has dose groups, name their column as `group`, and the control's rows as `control`."
        return Note("assessed_study", text, advice)
    fix = [] if question.group or question.dose else [Edit("group", column)]
    fix += [] if question.control else [Edit("control", {column: control})]
    if column in question.where:
        fix.append(Edit("where", {name: each for name, each in question.where.items() if name != column} or None))
    return Note("assessed_study", text, "To compare them, name them.", fix=tuple(fix))


def _warnings(dataset: Dataset, own: Bools, day: date | None) -> Iterator[Note]:
    question, rows = dataset.question, dataset.data.rows
    if not day:
        remedy = "Fill in its date." if question.date else "Name the column of dates as `date`."
        yield Note("assessed_study", "The study has no date, so later studies may be in its history.", remedy)
    # A file of controls needs no `control`: the groups are those of `future.data`, where a dose of 0 tells.
    has_control = question.control or set(question.group_columns) - rows.cells.keys()
    if not (has_control and (question.group or question.dose)):
        yield _without_doses(dataset, own)
    if not METHODS[question.settings.method].gives_means:
        text = f"The method {question.settings.method} is for single values, so `auto` made these limits for means."
        yield Note("assessed_study", text)
    for reason, matched in dataset.data.filtered.exclusions:
        if count := int((matched & own).sum()):
            text = f"An exclusion ({reason}) matches {counted(count, 'row')} of this study, judged all the same."
            yield Note("assessed_study", text, 'To leave a value unjudged, `recode` it to "".')
    for rule in question.tests.leave_out:
        if not any(_matching(file, rule.where).any() for file in dataset.files):
            text = f"The rule to leave doses out of the tests ({rule.reason}) matches no row, so all were tested."
            yield Note("assessed_study", text, "Check how its labels are spelt.")


def _matching(file: TypedRows, condition: Condition) -> Bools:
    return (
        matches(file.rows, condition) if condition.keys() <= file.rows.cells.keys() else np.zeros(len(file.rows), bool)
    )


def _with_roles(question: Question, file: TypedRows, own: Bools) -> tuple[TypedRows, list[Note]]:
    """Marks the assessed rows that are left out of the tests, and those that only a label calls a positive control."""
    rows, extras, notes = file.rows, {}, []
    if question.tests.leave_out:
        rules = [_matching(file, rule.where) for rule in question.tests.leave_out]
        extras[LEFT_OUT] = np.select(rules, np.arange(1.0, len(rules) + 1), 0)
    for column, positive, note in unnamed_positives(question, file, own):
        extras[POSITIVE] = np.where(positive & own, BY_LABEL, file.filtered.is_positive)
        notes.append(note)
        groups = [name for name in question.group_columns if name in rows.cells]
        codes = combine([rows.cells[name].codes for name in groups], len(rows))
        # A positive control at the same dose as the test item must not be summed with it.
        if groups and (shared := own & positive & np.isin(codes, codes[own & ~positive])).any():
            names = np.asarray(rows.cells[column], object) + ", " + np.asarray(rows.cells[groups[0]], object)
            rows = rows.with_text(groups[0], shared, names)
    return replace(file, rows=rows, numbers=file.numbers.with_extras(extras)), notes


def _dose_unit(question: Question) -> str:
    found = (_UNIT_IN_HEADER.search(name) for name in ([question.dose] if question.dose else question.group))
    return next((each[1].strip() for each in found if each), "")


def select_assessed(dataset: Dataset, as_of: date, label: str) -> tuple[pd.DataFrame, Account, AssessedCluster]:
    """The cleaned table with this cluster as the future, and what the report says of the cluster."""
    question, judged = dataset.question, JudgedCluster(label)
    day, ends = judged.day(dataset), judged.ends(dataset, as_of)
    first = str(ends.before + timedelta(days=1)) if ends.before else ""
    window = [first, str(min(ends.as_of, ends.last or ends.as_of)) if question.date else ""]
    marked = [_with_roles(question, file, judged.rows_in(question, file)) for file in dataset.files]
    notes = [
        *_warnings(dataset, judged.rows_in(question, dataset.data), day),
        *(note for _, own in marked for note in own),
    ]
    notes = [note.acknowledged(acknowledged(question, {})) for note in notes]
    cluster = AssessedCluster(str(day or ""), window, notes, _dose_unit(question))
    dataset = replace(dataset, data=marked[0][0], future=marked[1][0] if dataset.future else None)
    table, account = select(dataset, as_of, judged)
    return table, replace(account, facts=cluster_facts(dataset, label)), cluster


class AssessedSeries(NamedTuple):
    result: SeriesResult
    comparisons: list[Comparison]


def assess(
    name: str, dataset: Dataset, judging: Question, label: str, as_of: date, seed: int
) -> tuple[AssessedCluster, list[AssessedSeries]]:
    """All steps of an assessment at once. `judging` is the dataset's question with this cluster as its future."""
    cleaned, account, cluster = select_assessed(dataset, as_of, label)
    inputs = series_inputs(name, judging, seed, cleaned, account.notes)
    results = ((given, compute(given.posed(), audited=False)) for given in inputs if given.roles.equal("future").any())
    return cluster, [
        AssessedSeries(result, list(comparisons(given, result.series.future))) for given, result in results
    ]
