"""Makes one cluster of a loaded study its future, as an assessment and a backtest do."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from predint_lib.common.arrays import Bools
from predint_lib.common.days import date_text
from predint_lib.config.schema import Study
from predint_lib.studies.calendar import Ends, history_ends
from predint_lib.studies.load import Loaded, LoadedFile


@dataclass(frozen=True)
class JudgedCluster:
    label: str
    is_backtest: bool = False  # only its controls are judged, and only by strictly earlier clusters

    def rows_in(self, study: Study, file: LoadedFile) -> Bools:
        filtered = file.filtered
        theirs = cluster_labels(study, file) == self.label
        return theirs & (filtered.eligible if self.is_backtest else filtered.kept | filtered.future)

    def day(self, loaded: Loaded) -> date | None:
        """Its latest date, if it has any."""
        days = [file.numbers.day[self.rows_in(loaded.study, file)] for file in loaded.files]
        text = date_text(np.fmax.reduce(np.concatenate([[np.nan], *days])))
        return date.fromisoformat(text) if text else None

    def ends(self, loaded: Loaded, as_of: date) -> Ends:
        day = self.day(loaded)
        if not (self.is_backtest and day):
            return history_ends(loaded.study, as_of, day)
        return history_ends(loaded.study, day)._replace(as_of=min(day - timedelta(days=1), as_of))


def cluster_labels(study: Study, file: LoadedFile) -> np.ndarray:
    """For each row, the label of its cluster; empty where the file has none. Without clusters, its date stands in."""
    if not study.cluster_columns:
        days, which = np.unique(file.numbers.day, return_inverse=True)
        return np.array([date_text(day) for day in days], dtype=object)[which]
    cells = [np.asarray(file.rows.cells[name]) for name in study.cluster_columns if name in file.rows.cells]
    if len(cells) < len(study.cluster_columns):
        return np.full(len(file.rows), "", dtype=object)
    return cells[0] if len(cells) == 1 else np.array([":".join(each) for each in zip(*cells, strict=True)], object)
