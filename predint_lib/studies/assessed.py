"""Selects the rows for the assessment of one cluster, with the facts that a dossier states of each cluster."""

import re
from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd

from predint_lib.common.fixes import setting
from predint_lib.design.levels import natural_key
from predint_lib.errors import counted
from predint_lib.results.account import Account
from predint_lib.results.assessment import AssessedCluster
from predint_lib.stats.methods import METHODS
from predint_lib.studies.judged import JudgedCluster, cluster_labels
from predint_lib.studies.load import Loaded
from predint_lib.studies.select import select

_GROUPS = re.compile(r"dos(e|is|age)|treat|trt|group|conc", re.IGNORECASE)
_CONTROL = re.compile(r"^0+([.,]0*)?( |$)|vehicle|solvent|^(negative )?(control|ctrl)", re.IGNORECASE)
_SEND_FACTS = ("SPECIES", "STRAIN", "ROUTE", "DOSDUR")


def known_clusters(loaded: Loaded) -> list[str]:
    """Those that can be assessed."""
    kept = (cluster_labels(loaded.study, file)[file.filtered.kept | file.filtered.future] for file in loaded.files)
    return sorted({label for labels in kept for label in labels} - {""})


def _facts(loaded: Loaded, label: str) -> tuple[list[str], dict[str, list[str]]]:
    study, rows, joined = loaded.study, loaded.data.rows, loaded.read.tables.get("join")
    names = [name for name in _SEND_FACTS if study.send and name in rows.cells]
    names += [name for name, origin in rows.origins.items() if origin.table is joined and name in rows.cells]
    names = [name for name in dict.fromkeys(names) if name not in (study.date, *study.responses.columns)]
    labels, filtered = cluster_labels(study, loaded.data), loaded.data.filtered
    used = filtered.eligible | (filtered.kept & (labels == label))
    table = pd.DataFrame({name: rows.cells[name][used] for name in names}, index=labels[used])
    facts = {
        str(cluster): [", ".join(filter(None, own[name].unique())) for name in names]
        for cluster, own in table.groupby(level=0)
    }
    return names, facts


def _lines_to_add(loaded: Loaded, label: str) -> str:
    """With the user's own column and label, where one looks like the dose groups."""
    study, rows = loaded.study, loaded.data.rows
    own, named = cluster_labels(study, loaded.data) == label, study.group_columns
    likely = [name for name in rows.cells if _GROUPS.search(name) and len(rows.labels(name, own)) > 1]
    column = next(iter([*named, *likely]), "GROUP_COLUMN")
    labels = sorted(rows.labels(column, own), key=natural_key) if column in rows.cells else []
    control = next((each for each in labels if _CONTROL.search(each)), "CONTROL_LABEL")
    lines = [] if study.group or study.dose else [setting("group", column)]
    lines += [] if study.control else [setting("control", {column: control})]
    filters = f", and take {column!r} out of `where`" if column in (study.where or ()) else ""
    return f"To compare dose groups, add {' and '.join(lines)}{filters}."


def _warnings(loaded: Loaded, judged: JudgedCluster, day: date | None) -> Iterator[str]:
    study, own = loaded.study, judged.rows_in(loaded.study, loaded.data)
    if not day:
        remedy = "Fill in its date." if study.date else f"Add {setting('date', 'DATE_COLUMN')}."
        yield f"The study has no date, so later studies may be in its history. {remedy}"
    # A file of controls needs no `control`: the groups are those of `future.data`, where a dose of 0 tells.
    has_control = study.control or set(study.group_columns) - loaded.data.rows.cells.keys()
    if not (has_control and (study.group or study.dose)):
        yield _lines_to_add(loaded, judged.label)
    if not METHODS[study.method].gives_means:
        yield f"The method {study.method} is for single values, so `method: auto` made these limits for means."
    for reason, matched in loaded.data.filtered.exclusions:
        if count := int((matched & own).sum()):
            text = f"An exclusion ({reason}) matches {counted(count, 'row')} of this study, judged all the same."
            yield f'{text} To leave a value unjudged, `recode` it to "".'


def select_assessed(loaded: Loaded, as_of: date, label: str) -> tuple[pd.DataFrame, Account, AssessedCluster]:
    judged = JudgedCluster(label)
    day, ends = judged.day(loaded), judged.ends(loaded, as_of)
    first = str(ends.before + timedelta(days=1)) if ends.before else ""
    window = [first, str(min(ends.as_of, ends.last or ends.as_of)) if loaded.study.date else ""]
    cluster = AssessedCluster(str(day or ""), window, *_facts(loaded, label), list(_warnings(loaded, judged, day)))
    return *select(loaded, as_of, judged), cluster
