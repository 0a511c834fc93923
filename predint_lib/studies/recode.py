"""Applies `recode`: the changes that the config makes to cells."""

import re

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Bools
from predint_lib.config.schema import Study
from predint_lib.errors import Note
from predint_lib.reading.rows import Rows
from predint_lib.studies.conditions import described, matches

_NUMBER = re.compile(r"\d*[.,]?\d+(?:[eE][+-]?\d+)?")
_BOUND_OR_SPREAD = re.compile(r"[<>≤≥±]|\+/?-")


def _multiplied(rows: Rows, column: str, matched: Bools, factor: float) -> Rows:
    """The numbers in `<0.5` and in `41.2 ± 4.1` are converted too."""
    cells = rows.cells[column]
    compound = cells.isin([text for text in cells.categories if _BOUND_OR_SPREAD.search(text)]) & matched
    codes, values = pd.factorize(rows.numbers(column, matched & ~compound, lenient=True) * factor)
    written = [
        _NUMBER.sub(lambda found: f"{float(found[0].replace(',', '.')) * factor:.15g}", text)
        for text in cells.categories
    ]
    texts = np.array([*written, *(f"{value:.15g}" for value in values)], dtype=object)
    chosen = compound | (codes >= 0)  # any other cell stays, and is refused if its row is used
    return rows.with_text(column, chosen, texts[np.where(compound, cells.codes, len(written) + codes)])


def recoded(study: Study, rows: Rows) -> tuple[Rows, list[Note]]:
    """Also gives a note for each entry that matches nothing."""
    idle = []
    for number, recode in enumerate(study.recode, 1):
        if not recode.where.keys() <= rows.cells.keys():
            continue
        matched = matches(rows, recode.where)
        if not matched.any():
            idle.append(Note("idle_recode", f"`recode` {number} ({described(recode.where)}) matches no row."))
        for column in recode.multiply.keys() & rows.cells.keys():
            rows = _multiplied(rows, column, matched, recode.multiply[column])
        for column in recode.set.keys() & rows.cells.keys():
            rows = rows.with_text(column, matched, recode.set[column])
    return rows, idle
