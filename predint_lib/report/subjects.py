"""What a series measures, from its study's config."""

import re

from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.results.records import Series


def subject_of(study: Study, series: Series) -> Subject:
    response = study.response
    if study.endpoints:
        pattern = "; ".join(f"{re.escape(column)}=(.*)" for column in study.series_columns)
        if found := re.fullmatch(pattern, series.label, re.DOTALL):
            response = found[study.series_columns.index("endpoint") + 1]
    has_sizes = any(row.size not in (None, 1) for row in series.future)
    if formula := study.parsed_formula:
        return Subject(response, series.unit, scale=formula.scale, of_means=has_sizes)
    if study.total:
        return Subject(response, series.unit, is_count=True, is_share=True)
    has_exposure = study.exposure or has_sizes or (series.points.size != 1).any()
    return Subject(
        response, series.unit, is_count=True, exposure=(study.exposure or "exposure") if has_exposure else ""
    )
