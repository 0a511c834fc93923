"""The steps that change a study's cells and keep every row: `recode`, `censored` and `join`."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from predint_lib.analysis.conditions import described, matches
from predint_lib.common.arrays import Bools, Ints
from predint_lib.config.schema import Study
from predint_lib.design.censored import NO_LIMIT
from predint_lib.design.levels import combine
from predint_lib.errors import InputError, Note, listing, suggestion
from predint_lib.reading.rows import Rows, stacked
from predint_lib.studies.columns import history_columns, limit_column, used_columns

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
        factors = recode.multiply | _limit_factor(study, recode.multiply)
        for column in factors.keys() & rows.cells.keys():
            rows = _multiplied(rows, column, matched, factors[column])
        for column in recode.set.keys() & rows.cells.keys():
            rows = rows.with_text(column, matched, recode.set[column])
    return _with_censored(study, rows), idle


def _limit_factor(study: Study, factors: Mapping[str, float]) -> dict[str, float]:
    """A column of limits is converted along with its results, unless the study converts it itself."""
    limit = limit_column(study)
    if not limit or study.response not in factors or any(limit in each.multiply for each in study.recode):
        return {}
    return {limit: factors[study.response]}


def _with_censored(study: Study, rows: Rows) -> Rows:
    """Writes the results that `censored` marks as `<0.5`, which is how every later step knows them."""
    keys = study.censored
    if not keys or not keys.where.keys() <= rows.cells.keys() or study.response not in rows.cells:
        return rows
    # In a wide table, a mark in one endpoint's own column is about that endpoint alone.
    column = next((name for name in study.wide_columns if name in keys.where), study.response)
    marked, given = matches(rows, keys.where), keys.above or keys.below
    own = rows.numbers(column, marked, lenient=True, part="bound")
    if given and not limit_column(study):
        limits = np.full(len(rows), float(given.replace(",", ".")))
    else:
        limits = np.fmin(
            *(rows.numbers(given or column, marked, lenient=True, part=part) for part in ("value", "bound"))
        )
    codes, bounds = pd.factorize(limits)
    sign = ">" if keys.above else "<"
    texts = np.array([*(f"{sign}{bound:.15g}" for bound in bounds), NO_LIMIT[bool(keys.above)]], dtype=object)
    return rows.with_text(column, marked & np.isnan(own), texts[codes])


def _partners(rows: Rows, facts: Rows, key: Sequence[str]) -> Ints:
    """For each row, the position of its partner among the `facts`, or -1."""
    both = [stacked([rows.cells[column], facts.cells[column]]) for column in key]
    codes = combine([each.codes for each in both], len(rows) + len(facts))
    own, theirs = codes[: len(rows)], codes[len(rows) :]
    usable = np.flatnonzero(np.logical_or.reduce([facts.cells[column] != "" for column in key]))
    count = np.bincount(theirs[usable], minlength=codes.max() + 1)
    if (repeated := count[own] > 1).any():
        same = np.flatnonzero(theirs == own[repeated.argmax()])
        numbers = facts.table.origins(facts.row[same])[2].tolist()
        value = ", ".join(repr(facts.cells[column][same[0]]) for column in key)
        raise InputError(
            f"{facts.table.name}, rows {listing(numbers)}, column {listing([*map(repr, key)])}: "
            f"{value} is there more than once, so the join would repeat rows. Keep one row for each key."
        )
    position = np.full(len(count), -1)
    position[theirs[usable]] = usable
    return position[own]


def _refuse_unpartnered(rows: Rows, facts: Rows, key: Sequence[str], lacking: Bools) -> None:
    others = "".join(f"with {column} = {rows.cells[column][lacking.argmax()]!r} " for column in key[1:])
    problem = f"has no row in {facts.table.name}, so the join would lose it. Add one there, or mend the key."
    rows.refuse(key[0], lacking, others + problem)


def _may_be_kept(study: Study, rows: Rows) -> Bools:
    """By what `where` and `future.where` say of the columns that the rows have without the join."""
    unsettled = {
        name for each in study.recode if each.where.keys() - rows.cells for name in (*each.set, *each.multiply)
    }
    own, where = recoded(study, rows)[0], study.where or {}
    return np.logical_or.reduce(
        [
            matches(own, {name: each for name, each in condition.items() if name in own.cells.keys() - unsettled})
            for condition in (where, where | (study.future.where or {}))
        ]
    )


def join_history(study: Study, rows: Rows, facts: Rows) -> Rows:
    assert study.join
    key, used = study.join.columns, used_columns(study)
    for column in history_columns(study):
        if column not in rows.cells and column not in facts.cells:
            hint = suggestion(column, [*rows.cells, *facts.cells])
            raise InputError(f"Neither {rows.table.name} nor {facts.table.name} has a column {column!r}. {hint}")
    theirs = [column for column in facts.cells if column not in key and (column in used or column not in rows.cells)]
    if (lacking := (partners := _partners(rows, facts, key)) < 0).any():
        _refuse_unpartnered(rows, facts, key, lacking & _may_be_kept(study, rows))
    joined = rows.joined(facts, partners, theirs)
    for column in (column for column in theirs if column in rows.cells):
        differ = (np.asarray(rows.cells[column]) != np.asarray(joined.cells[column])) & ~lacking
        rows.refuse(column, differ, f"is not what {facts.table.name} has in its column of that name. Rename one.")
    return rows.joined(facts, partners, [column for column in theirs if column not in rows.cells])


def join_future(study: Study, rows: Rows, facts: Rows, needed: Sequence[str]) -> Rows:
    """A new study needs a row in the second table only if that supplies a `needed` column."""
    assert study.join
    if set(study.join.columns) - rows.cells.keys():
        return rows
    theirs = [column for column in used_columns(study) if column in facts.cells and column not in rows.cells]
    partners = _partners(rows, facts, study.join.columns)
    if any(name in theirs for name in (*needed, *(study.by or ()))) and (partners < 0).any():
        _refuse_unpartnered(rows, facts, study.join.columns, (partners < 0) & _may_be_kept(study, rows))
    return rows.joined(facts, partners, theirs)
