"""Selects the rows for the assessment of one cluster, with the facts that a dossier states of each cluster."""

from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd

from predint_lib.errors import counted
from predint_lib.results.account import Account
from predint_lib.results.assessment import AssessedCluster
from predint_lib.snippets import setting
from predint_lib.studies.judged import JudgedCluster, cluster_labels
from predint_lib.studies.load import Loaded
from predint_lib.studies.select import select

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


def _warnings(loaded: Loaded, judged: JudgedCluster, day: date | None) -> Iterator[str]:
    study, own = loaded.study, judged.rows_in(loaded.study, loaded.data)
    if not day:
        remedy = "Fill in its date." if study.date else f"Add {setting('date', 'DATE_COLUMN')}."
        yield f"The study has no date, so later studies may be in its history. {remedy}"
    if not (study.control and (study.group or study.dose)):
        lines = ["`group: COLUMN`"] * (not (study.group or study.dose)) + ["`control: {COLUMN: VALUE}`"] * (
            not study.control
        )
        filters = "; a `where` that keeps only the controls must then go" if study.where else ""
        yield f"To compare dose groups, add {' and '.join(lines)}, with your own column and its control's label{filters}."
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
