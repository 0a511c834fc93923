"""Selects the rows for the assessment of one cluster, with the facts that a dossier states of each cluster."""

import re
from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd

from predint_lib.analysis.dataset import Dataset, cluster_labels
from predint_lib.analysis.select import JudgedCluster, select
from predint_lib.common.fixes import setting
from predint_lib.common.labels import folded, tidy
from predint_lib.design.levels import natural_key
from predint_lib.errors import counted
from predint_lib.results.account import Account
from predint_lib.results.assessment import AssessedCluster
from predint_lib.stats.settings import METHODS

_GROUPS = re.compile(r"dos(e|is|age)|treat|trt|group|conc", re.IGNORECASE)
_CONTROL = re.compile(r"^0+([.,]0*)?( |$)|vehicle|solvent|^(negative )?(control|ctrl)", re.IGNORECASE)
_SEND_FACTS = ("SPECIES", "STRAIN", "ROUTE", "DOSDUR")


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


def _facts(dataset: Dataset, label: str) -> tuple[list[str], dict[str, list[str]]]:
    question, rows, joined = dataset.question, dataset.data.rows, dataset.read.tables.get("join")
    names = [name for name in _SEND_FACTS if question.send and name in rows.cells]
    names += [name for name, origin in rows.origins.items() if origin.table is joined and name in rows.cells]
    names = [name for name in dict.fromkeys(names) if name not in (question.date, *question.outcome.columns)]
    labels, filtered = cluster_labels(question, dataset.data), dataset.data.filtered
    used = filtered.eligible | (filtered.kept & (labels == label))
    table = pd.DataFrame({name: rows.cells[name][used] for name in names}, index=labels[used])
    facts = {
        str(cluster): [", ".join(filter(None, own[name].unique())) for name in names]
        for cluster, own in table.groupby(level=0)
    }
    return names, facts


def _lines_to_add(dataset: Dataset, label: str) -> str:
    """With the user's own column and label, where one looks like the dose groups."""
    question, rows = dataset.question, dataset.data.rows
    own, named = cluster_labels(question, dataset.data) == label, question.group_columns
    likely = [name for name in rows.cells if _GROUPS.search(name) and len(rows.labels(name, own)) > 1]
    column = next(iter([*named, *likely]), "GROUP_COLUMN")
    labels = sorted(rows.labels(column, own), key=natural_key) if column in rows.cells else []
    control = next((each for each in labels if _CONTROL.search(each)), "CONTROL_LABEL")
    lines = [] if question.group or question.dose else [setting("group", column)]
    lines += [] if question.control else [setting("control", {column: control})]
    filters = f", and take {column!r} out of `where`" if column in (question.where) else ""
    return f"To compare dose groups, add {' and '.join(lines)}{filters}."


def _warnings(dataset: Dataset, judged: JudgedCluster, day: date | None) -> Iterator[str]:
    question, own = dataset.question, judged.rows_in(dataset.question, dataset.data)
    if not day:
        remedy = "Fill in its date." if question.date else f"Add {setting('date', 'DATE_COLUMN')}."
        yield f"The study has no date, so later studies may be in its history. {remedy}"
    # A file of controls needs no `control`: the groups are those of `future.data`, where a dose of 0 tells.
    has_control = question.control or set(question.group_columns) - dataset.data.rows.cells.keys()
    if not (has_control and (question.group or question.dose)):
        yield _lines_to_add(dataset, judged.label)
    if not METHODS[question.settings.method].gives_means:
        yield f"The method {question.settings.method} is for single values, so `auto` made these limits for means."
    for reason, matched in dataset.data.filtered.exclusions:
        if count := int((matched & own).sum()):
            text = f"An exclusion ({reason}) matches {counted(count, 'row')} of this study, judged all the same."
            yield f'{text} To leave a value unjudged, `recode` it to "".'


def select_assessed(dataset: Dataset, as_of: date, label: str) -> tuple[pd.DataFrame, Account, AssessedCluster]:
    judged = JudgedCluster(label)
    day, ends = judged.day(dataset), judged.ends(dataset, as_of)
    first = str(ends.before + timedelta(days=1)) if ends.before else ""
    window = [first, str(min(ends.as_of, ends.last or ends.as_of)) if dataset.question.date else ""]
    cluster = AssessedCluster(str(day or ""), window, *_facts(dataset, label), list(_warnings(dataset, judged, day)))
    return *select(dataset, as_of, judged), cluster
