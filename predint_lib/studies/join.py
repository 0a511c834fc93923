"""Adds the columns of a second table to a study's rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from predint_lib.config.schema import Study
from predint_lib.errors import InputError, listing, suggestion
from predint_lib.reading.rows import Rows
from predint_lib.studies.columns import used_columns


def _joined(rows: Rows, facts: Rows, key: str, columns: Sequence[str], must_match: bool) -> Rows:
    keys = pd.Index(np.asarray(facts.cells[key]))
    repeated = keys.duplicated(keep=False) & keys.isin(rows.labels(key)) & (keys != "")
    if repeated.any():
        same = facts.row[keys == keys[repeated][0]].tolist()
        raise InputError(
            f"{facts.table.name}, rows {listing(same)}, column {key!r}: {keys[repeated][0]!r} is there more than "
            "once, so the join would repeat rows. Keep one row for each key."
        )
    usable = np.flatnonzero(~keys.duplicated() & (keys != ""))
    positions = np.append(usable, -1)[keys[usable].get_indexer(rows.cells[key].categories)][rows.cells[key].codes]
    if must_match:
        problem = f"has no row in {facts.table.name}, so the join would lose it. Add one there, or mend the key."
        rows.refuse(key, positions < 0, problem)
    return rows.joined(facts, positions, columns)


def join_history(study: Study, rows: Rows, facts: Rows) -> Rows:
    assert study.join
    key, used = study.join.key, used_columns(study)
    for column in used:
        if column not in rows.cells and column not in facts.cells:
            hint = suggestion(column, [*rows.cells, *facts.cells])
            raise InputError(f"Neither {rows.table.name} nor {facts.table.name} has a column {column!r}. {hint}")
    theirs = [column for column in facts.cells if column != key and (column in used or column not in rows.cells)]
    joined = _joined(rows, facts, key, theirs, must_match=True)
    for column in (column for column in theirs if column in rows.cells):
        differ = np.asarray(rows.cells[column]) != np.asarray(joined.cells[column])
        rows.refuse(column, differ, f"is not what {facts.table.name} has in its column of that name. Rename one.")
    return joined


def join_future(study: Study, rows: Rows, facts: Rows, needed: Sequence[str]) -> Rows:
    """A new study needs a row in the second table only if that supplies a `needed` column."""
    assert study.join
    if study.join.key not in rows.cells:
        return rows
    theirs = [column for column in used_columns(study) if column in facts.cells and column not in rows.cells]
    return _joined(rows, facts, study.join.key, theirs, any(name in theirs for name in (*needed, *(study.by or ()))))
