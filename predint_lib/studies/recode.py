"""Applies `recode`: the changes that the config makes to cells."""

from predint_lib.config.schema import Study
from predint_lib.errors import Note
from predint_lib.reading.rows import Rows
from predint_lib.studies.conditions import described, matches


def recoded(study: Study, rows: Rows) -> tuple[Rows, list[Note]]:
    """Also gives a note for each entry that matches nothing."""
    idle = []
    for number, recode in enumerate(study.recode, 1):
        if not recode.where.keys() <= rows.cells.keys():
            continue
        matched = matches(rows, recode.where)
        if not matched.any():
            idle.append(Note("idle_recode", f"`recode` {number} ({described(recode.where)}) matches no row."))
        for column in recode.set.keys() & rows.cells.keys():
            rows = rows.with_text(column, matched, recode.set[column])
    return rows, idle
