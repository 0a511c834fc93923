"""Chooses the columns without a role that are kept, so that the checks can ask whether one of them matters."""

import numpy as np

from predint_lib.common.arrays import Bools
from predint_lib.common.vocabulary import is_animal
from predint_lib.config.schema import Study
from predint_lib.reading.rows import Rows

_MOST = 30


def _distinct(study: Study, rows: Rows, chosen: Bools | slice) -> dict[str, int]:
    """The number of values in each column without a role."""
    with_role = {*study.responses.columns, *study.series_columns, *study.terms.predictors}
    with_role |= {study.cluster or "", study.date or "", study.unit or "", study.animal or "", *study.group_columns}
    return {
        name: int(np.count_nonzero(np.bincount(cells.codes[chosen])))
        for name, cells in rows.cells.items()
        if name not in with_role
    }


def spare_columns(study: Study, rows: Rows, chosen: Bools, future: Rows | None = None) -> list[str]:
    """Those that vary in a future file, or vary and repeat among the chosen rows. Of many, those with fewest values."""
    useful = {name: count for name, count in _distinct(study, rows, chosen).items() if 1 < count < chosen.sum()}
    if future is not None:
        useful = {name: count for name, count in _distinct(study, future, slice(None)).items() if count > 1} | useful
    return sorted(sorted(useful, key=lambda name: (not is_animal(name), useful[name], name))[:_MOST])
