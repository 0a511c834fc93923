"""Chooses the columns without a role that are kept, so that the checks can ask whether one of them matters."""

import numpy as np

from predint_lib.arrays import Bools
from predint_lib.config.schema import Study
from predint_lib.reading.rows import Rows

_MOST = 30


def spare_columns(study: Study, rows: Rows, chosen: Bools) -> list[str]:
    """Those that vary among the chosen rows and repeat a value. Where there are many, those with the fewest values."""
    with_role = {*study.responses.columns, *study.series_columns, *study.terms.predictors}
    with_role |= {study.cluster or "", study.date or "", study.unit or ""}
    distinct = {
        name: np.count_nonzero(np.bincount(cells.codes[chosen]))
        for name, cells in rows.cells.items()
        if name not in with_role
    }
    useful = [name for name, count in distinct.items() if 1 < count < chosen.sum()]
    fewest = set(sorted(useful, key=distinct.__getitem__)[:_MOST])
    return [name for name in useful if name in fewest]
