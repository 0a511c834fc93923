"""A history that came as a DataFrame, in the form that the pipeline gives one series."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_lib.config.schema import Study
from predint_lib.design.levels import Labels
from predint_lib.design.observations import Observations
from predint_lib.design.request import Posed, Request
from predint_lib.results.records import Series, SeriesRows
from predint_lib.stats.settings import Settings
from predint_lib.studies.future import described
from predint_lib.studies.points import animals_of, past_points
from predint_lib.studies.question import question


def with_keys(study: Study, **keys: Any) -> Study:
    """The keys are not checked: the arguments that they come from have been."""
    return Study.model_construct(**{name: getattr(study, name) for name in study.model_fields_set} | keys)


class Past:
    """`study` holds the arguments as keys, and has no files. `rows.row` points into `index`, the user's own."""

    def __init__(self, study: Study, rows: Observations, index: pd.Index) -> None:
        roles, reasons = (Labels.of(np.array([text]))[np.zeros(len(rows), int)] for text in ("history", ""))
        self.study, self.unpooled, self.index = study, rows, index
        self.points, self.rows = past_points(study, rows, roles, reasons)

    def pose(self, request: Request, settings: Settings, seed: int) -> Posed:
        return self.study.responses.pose(self.rows, request, self.study.family, settings, seed)

    def series(self, study: Study, request: Request, posed: Posed) -> Series:
        """`study` also describes the future."""
        future, points = described(study, request, posed.rows), replace(self.points, row=self.points.row + 1)
        subject = study.responses.subject(points.size, [row.size for row in future])
        subject = replace(subject, rows_are_means=self.rows.are_means)
        rows = SeriesRows(self.rows, self.unpooled, request, posed.rows, study)
        notes = animals_of(study).unsettled(self.unpooled)
        series = Series(
            "", posed.problem.seed, "", points, future, posed.problem, "", notes, subject=subject, rows=rows
        )
        return replace(series, question=question(study, series, rows))
