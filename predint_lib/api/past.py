"""A history that came as a DataFrame, in the form that the pipeline gives one series."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from predint_lib.config.schema import Study
from predint_lib.design.levels import Labels
from predint_lib.design.observations import Observations
from predint_lib.design.request import Posed, Request
from predint_lib.results.records import Series, SeriesRows
from predint_lib.stats.settings import Settings
from predint_lib.studies.future import described
from predint_lib.studies.points import past_points


@dataclass(frozen=True)
class Past:
    study: Study  # the arguments as keys; it has no files
    rows: Observations
    index: pd.Index  # of the user's table, into which `rows.row` points

    def pose(self, request: Request, settings: Settings, seed: int) -> Posed:
        return self.study.responses.pose(self.rows, request, self.study.family, settings, seed)

    def series(self, request: Request, posed: Posed) -> Series:
        roles, reasons = (Labels.of(np.array([text]))[np.zeros(len(self.rows), int)] for text in ("history", ""))
        points, history = past_points(self.study, self.rows, roles, reasons)
        future = described(self.study, request, posed.rows)
        subject = self.study.responses.subject(points.size, [row.size for row in future])
        return Series(
            "",
            posed.problem.seed,
            "",
            replace(points, row=points.row + 1),
            future,
            posed.problem,
            fixed_names=posed.fixed_names,
            subject=replace(subject, rows_are_means=history.are_means),
            rows=SeriesRows(history, self.rows, request, posed.rows),
        )
