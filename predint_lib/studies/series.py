"""From a cleaned table to its series, each with the problem that it poses."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_lib.config.schema import Study
from predint_lib.design.levels import Labels
from predint_lib.design.observations import Observations
from predint_lib.errors import NoLimitsError, Note, counted
from predint_lib.results.records import Series, SeriesRows
from predint_lib.studies.cleaned import observations
from predint_lib.studies.conditions import acknowledged
from predint_lib.studies.findings.series import finding_places
from predint_lib.studies.future import described, future_request, unassessed
from predint_lib.studies.labels import doubtful_labels
from predint_lib.studies.points import animals_of, past_points
from predint_lib.studies.populations import send_warnings
from predint_lib.studies.question import question
from predint_lib.studies.split import SeriesPlace, series_places
from predint_lib.studies.units import MixedUnitsError, to_one_unit

_ALL = slice(None)
_DOUBTS_SHOWN = 5


def series_seed(seed: int, study: str, label: str) -> int:
    digest = hashlib.sha256(json.dumps([seed, study, label]).encode()).digest()
    return int.from_bytes(digest[:8], "big") % 10**9


def _no_history(roles: Labels) -> NoLimitsError:
    counts = Counter(roles.texts())
    words = {"excluded": "excluded", "outside": "outside the dates of the history", "missing": "without a value"}
    counts["outside"] += counts["later"]
    causes = [f"{counted(counts[role], 'row')} {text}" for role, text in words.items() if counts[role]]
    start = "Not assessed: this series has no history" if counts["future"] else "This series has no history"
    return NoLimitsError(f"{start} ({', '.join(causes)})." if causes else f"{start}.")


def _future_notes(future: Observations) -> Iterator[Note]:
    if blank := int(np.isnan(future.value).sum()):
        yield Note("unjudged", f"{counted(blank, 'future row')} without a value: not judged.")
    if not len(future):
        yield Note("no_future", "No future row belongs to this series, so the limits are for a typical one.")


def _series(
    study: Study, place: SeriesPlace, seed: int, rows: Observations, roles: Labels, reasons: Labels, notes: list[Note]
) -> Series:
    unit, mixed = "", None
    try:
        rows, unit, converted = to_one_unit(study, place.key, rows, roles.equal("history"), roles.equal("future"))
        notes += converted
    except MixedUnitsError as error:
        mixed = error
    notes += send_warnings(study, rows, roles) if study.send else ()
    points, history = past_points(study, rows, roles, reasons)
    future = rows[roles.equal("future") | roles.equal("design")]
    request, unpooled = future_request(study, future), rows[roles.equal("history")]
    if not study.responses.sums_clusters:
        notes += animals_of(study).unsettled(unpooled)
    if missing := int(roles.equal("missing").sum()):
        notes.append(Note("missing", f"{counted(missing, 'row')} with a missing value left out."))
    try:
        study.responses.require_usable(rows[roles.equal("missing") | roles.equal("future")], place.key)
        if mixed or not len(history):
            raise mixed or _no_history(roles)
        posed = study.responses.pose(history, request, study.family, study.settings, seed)
    except NoLimitsError as error:
        series = Series(place.label, seed, unit, points, unassessed(study, request), None, str(error), notes)
    else:
        notes += _future_notes(future) if study.future.has_rows else ()
        rows_of_result = described(study, request, posed.rows)
        series = Series(place.label, seed, unit, points, rows_of_result, posed.problem, "", notes, posed.fixed_names)
        series = replace(series, rows=SeriesRows(history, unpooled, request, posed.rows, study))
    subject = study.responses.subject(points.size, [row.size for row in series.future])
    named = "endpoint" if study.endpoints else "finding" if study.findings else ""
    subject = replace(subject, response=place.key[named] if named else subject.response, unit=unit)
    subject = replace(subject, rows_are_means=history.are_means)
    series = replace(series, mixes_units=bool(mixed), subject=subject, key=place.key)
    words = question(study, series, series.rows) if series.rows else ""
    return replace(series, question=words, acknowledged=acknowledged(study, place.key))


@dataclass(frozen=True)
class SeriesInput:
    study: Study
    place: SeriesPlace
    seed: int
    rows: Observations
    roles: Labels
    reasons: Labels
    notes: list[Note]

    def posed(self) -> Series:
        return _series(self.study, self.place, self.seed, self.rows, self.roles, self.reasons, list(self.notes))

    def content(self) -> bytes:
        """All of it but the study, and nothing of other series. Equal content gives equal results."""

        def plain(part: Any) -> object:
            if isinstance(part, Labels):
                return part.texts()
            return part.tobytes().hex() if isinstance(part, np.ndarray) else vars(part)

        own = [self.place.key, self.place.label, self.seed, self.rows, self.roles, self.reasons, self.notes]
        return json.dumps(own, default=plain).encode()


def series_inputs(
    name: str, study: Study, seed: int, cleaned: pd.DataFrame, notes: Sequence[Note], part: slice = _ALL
) -> Iterator[SeriesInput]:
    """`notes` are those of the account; its warnings travel with the series that they concern."""
    table, roles, reasons = observations(cleaned), Labels.of(cleaned["role"]), Labels.of(cleaned["reason"])
    doubts = doubtful_labels(study, table[roles.equal("history") | roles.equal("future")])
    warnings = [note for note in notes if note.is_warning or note.reason]
    for place in (finding_places if study.findings else series_places)(study, table, roles, part):
        rows, own_seed = place.rows(table), series_seed(seed, name, place.label)
        own = [doubt.warning for doubt in doubts if doubt.occur_in(rows)][:_DOUBTS_SHOWN]
        key = {column: place.key[column] for column in study.series_columns}
        own = [*(replace(note, series="") for note in warnings if note.concerns(key)), *own, *place.notes]
        yield SeriesInput(study, place, own_seed, rows, roles[place.at], reasons[place.at], own)


def split_series(name: str, study: Study, seed: int, cleaned: pd.DataFrame, notes: Sequence[Note]) -> Iterator[Series]:
    return (given.posed() for given in series_inputs(name, study, seed, cleaned, notes))
