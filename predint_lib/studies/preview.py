"""What a run would say of a study before it computes any limits."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from predint_lib.analysis.limits import fit_series
from predint_lib.analysis.series import series_inputs
from predint_lib.config.schema import Study
from predint_lib.errors import InputError, NoLimitsError, Note, one_per_check
from predint_lib.reading.files import Contents
from predint_lib.results.account import Account
from predint_lib.results.records import Series
from predint_lib.stats.methods.base import method_for
from predint_lib.studies.load import ingest


class SeriesPreview(NamedTuple):
    label: str
    skipped: str
    question: str
    variance: str
    warnings: list[Note]


class StudyPreview(NamedTuple):
    account: Account | None
    series: list[SeriesPreview]
    failure: str = ""


def _of_series(series: Series) -> SeriesPreview:
    """The fit is quick. It finds a design that cannot be estimated, and every warning that needs no limits."""
    result = fit_series(series)
    notes = result.notes
    if series.problem and result.fit:
        try:
            cured = method_for(series.problem.fit(result.fit.parameters), series.problem.settings).cures
        except NoLimitsError as error:
            result = replace(result, series=replace(series, skipped=str(error)), fit=None)
        else:
            own = (note.acknowledged(series.acknowledged) for note in series.problem.notes)
            notes = [note for note in (*notes, *own) if note.code not in cured]
    warnings = one_per_check(note for note in notes if note.is_warning)
    return SeriesPreview(series.label, result.series.skipped, series.question, result.variance, warnings)


def preview(name: str, keys: Mapping[str, Any], part: slice, seed: int, as_of: date) -> StudyPreview:
    """Takes and gives plain data, so that it can run in another process."""
    study, account = Study.model_validate(keys), None
    try:
        table, account = ingest(study, Contents(study.files), as_of)
        inputs = series_inputs(name, study.question, seed, table, [], part)
        return StudyPreview(account, [_of_series(each.posed()) for each in inputs])
    except InputError as error:
        return StudyPreview(account, [], str(error))
