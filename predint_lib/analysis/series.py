"""From a cleaned table to its series, each with its past points and the problem that it poses."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from predint_lib.analysis.cleaned import observations
from predint_lib.analysis.conditions import acknowledged
from predint_lib.analysis.design_warnings import shared_labels, unequal_survival
from predint_lib.analysis.findings import finding_places
from predint_lib.analysis.future import described, future_request, in_words, unassessed
from predint_lib.analysis.label_warnings import doubtful_labels, pooled_positives
from predint_lib.analysis.populations import text_results
from predint_lib.analysis.split import SeriesPlace, series_places
from predint_lib.analysis.survival import adjusted, interim_warnings, kill_warnings, mortality_places
from predint_lib.analysis.units import MixedUnitsError, to_one_unit
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.design.animals import cluster_words
from predint_lib.design.levels import Labels, by_appearance, combine, first_rows, ranks
from predint_lib.design.observations import Observations
from predint_lib.design.question import Question
from predint_lib.design.request import Posed, Request
from predint_lib.design.subject import Subject
from predint_lib.errors import NoLimitsError, Note, counted
from predint_lib.results.records import (
    EXCLUDED,
    HISTORY,
    LATER,
    MEMBERS,
    OUTSIDE,
    FutureRow,
    Points,
    Series,
    SeriesRows,
)

_ROLES = {"history": HISTORY, "outside": OUTSIDE, "excluded": EXCLUDED, "later": LATER}


def _members(question: Question, rows: Observations, role: Ints) -> dict[str, Floats]:
    """1 in the first row of each animal, so that reports can count animals where a value is a sum or one of several."""
    if not (question.animal and question.animal in rows and len(rows)):
        return {}
    columns = [name for name in (*question.cluster_columns, *question.group_columns) if name in rows.labels]
    codes = combine([role, rows.codes([*columns, *question.fixed_factors(rows), question.animal])], len(rows))
    return {MEMBERS: np.bincount(first_rows(codes), minlength=len(rows)).astype(float)}


def past_points(question: Question, rows: Observations, roles: Labels, reasons: Labels) -> tuple[Points, Observations]:
    """The points, and the rows of those that are history."""
    role = np.array([_ROLES.get(name, -1) for name in roles.names])[roles.codes]
    past = np.flatnonzero(role >= 0)
    past = past[np.argsort(role[past], kind="stable")]
    rows, role, reasons = rows[past], role[past], reasons[past]
    rows, kept = question.animals.one_row_each(question.outcome.of_animals, rows, role, reasons.codes)
    role, reasons = role[kept], reasons[kept]
    members = _members(question, rows, role)
    if question.cluster and question.outcome.sums_clusters and len(rows):
        clusters = by_appearance(combine([role, reasons.codes, rows.labels[question.cluster].codes], len(rows)))
        first = first_rows(clusters)
        members = {name: np.bincount(clusters, own).astype(float) for name, own in members.items()}
        rows, role, reasons = question.outcome.pooled(rows, clusters), role[first], reasons[first]
    grouping = question.cluster_columns or (question.terms.random[0] if question.terms.random else ())
    group, stratum = rows.codes(grouping), rows.codes(factors := question.fixed_factors(rows))
    heads = [rows.labels[column][first_rows(group)].texts() for column in grouping]
    named = ["", *filter(None, reasons.present())]
    points = Points(
        rows.value,
        rows.size,
        rows.day,
        rows.row,
        role,
        np.array([named.index(name) if name in named else 0 for name in reasons.names])[reasons.codes],
        named,
        group if grouping else group - 1,
        [":".join(each) for each in zip(*heads, strict=True)],
        ":".join(grouping),
        stratum,
        (factors and rows[first_rows(stratum)].named(factors)) or [""],
        dict(rows.extras) | members,
    )
    return points, rows[: int((role == HISTORY).sum())]


_ALL = slice(None)
_DOUBTS_SHOWN = 5


def series_seed(seed: int, study: str | None, label: str) -> int:
    """Without a study's name, every series takes the seed as it is."""
    if study is None:
        return seed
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


@dataclass(frozen=True)
class Past:
    """The past of one series. The interval functions of the library start here too."""

    points: Points
    rows: Observations  # of the points that are history
    unpooled: Observations  # the same, before the rows of a cluster or an animal were made one

    @classmethod
    def of(cls, question: Question, rows: Observations, roles: Labels, reasons: Labels) -> "Past":
        return cls(*past_points(question, rows, roles, reasons), rows[roles.equal("history")])

    @classmethod
    def of_history(cls, question: Question, rows: Observations) -> "Past":
        """From rows that are all history."""
        zeros = np.zeros(len(rows), dtype=np.int64)
        return cls.of(question, rows, *(Labels(zeros, [text], {text: 0}) for text in ("history", "")))

    def notes(self, question: Question) -> list[Note]:
        unsettled = [] if question.outcome.sums_clusters else question.animals.unsettled(self.unpooled)
        return [*unsettled, *question.animals.ties(self.unpooled), *self._window_ties(question)]

    def _window_ties(self, question: Question) -> Iterator[Note]:
        """Windows go by the day, so `last` keeps all that share the day of the oldest."""
        rows, asked, columns = self.unpooled, question.period.last, question.cluster_columns
        if asked and len(rows) and (kept := int(rows.codes(columns).max()) + 1 if columns else len(rows)) > asked:
            what = cluster_words(columns)[1] if columns else "rows"
            text = f"The window asks for the latest {asked:,} {what}, but keeps {kept:,}, since their dates tie."
            yield Note("window_ties", text)

    def pose(self, question: Question, request: Request, seed: int) -> Posed:
        return question.outcome.pose(self.rows, request, question.family, question.settings, seed)

    def subject(self, question: Question, future: list[FutureRow], **names: Any) -> Subject:
        subject = question.outcome.subject(self.points.size, [row.size for row in future])
        return replace(subject, rows_are_means=self.rows.are_means, **names)

    def series(self, question: Question, request: Request, seed: int, **names: Any) -> Series:
        """Raises NoLimitsError. `names` replace those of the subject."""
        posed = self.pose(question, request, seed)
        future = described(question, request, posed.rows)
        rows = SeriesRows(self.rows, self.unpooled, request, posed.rows, question)
        subject = self.subject(question, future, **names)
        series = Series("", seed, "", self.points, future, posed.problem, subject=subject, rows=rows)
        return replace(series, fixed_names=posed.fixed_names, question=in_words(question, series, rows))


def _series(
    question: Question,
    place: SeriesPlace,
    seed: int,
    rows: Observations,
    roles: Labels,
    reasons: Labels,
    notes: list[Note],
) -> Series:
    if question.unconfirmed:
        notes.insert(0, Note("unconfirmed", "Nobody has yet agreed to how the data were read for these limits."))
    unit, mixed = "", None
    try:
        rows, unit, converted = to_one_unit(
            question, place.columns, rows, roles.equal("history"), roles.equal("future")
        )
        notes += converted
        unit = "" if question.terms.divisor else unit  # that of the numerator is not the ratio's
    except MixedUnitsError as error:
        mixed = error
    notes += text_results(question, rows, roles) if question.send else ()
    past, future = Past.of(question, rows, roles, reasons), rows[roles.equal("future") | roles.equal("design")]
    # Where one label stands for several animals, the advice for repeats would do harm.
    shared = list(shared_labels(question, rows[roles.equal("history") | roles.equal("future")]))
    notes += [note for note in past.notes(question) if not shared or note.code != "repeated_animal"]
    notes += [*shared, *question.animals.ties(future), *unequal_survival(question, place.key, future)]
    if question.positive and place.is_positive:
        notes += pooled_positives(question, rows[roles.equal("history") | roles.equal("future")])
    if missing := int(roles.equal("missing").sum()):
        notes.append(Note("missing", f"{counted(missing, 'row')} with a missing value left out."))
    named = "endpoint" if question.endpoints else "finding" if question.findings else ""
    request, names = (
        future_request(question, future, past.unpooled),
        {"unit": unit} | ({"response": place.key[named]} if named else {}),
    )
    try:
        question.outcome.require_usable(rows[roles.equal("missing") | roles.equal("future")], place.columns)
        if mixed or not len(past.rows):
            raise mixed or _no_history(roles)
        series = past.series(question, request, seed, **names)
        notes += _future_notes(future) if question.future.has_rows else ()
    except NoLimitsError as error:
        unjudged = unassessed(question, request)
        subject = past.subject(question, unjudged, **names)
        series = Series("", seed, unit, past.points, unjudged, skipped=str(error), subject=subject)
        series = replace(series, refusal=error.message, fix=error.fix) if error.fix else series
    return replace(
        series,
        label=place.label,
        key=place.key,
        unit=unit,
        mixes_units=bool(mixed),
        notes=notes,
        acknowledged=acknowledged(question, place.key),
    )


@dataclass(frozen=True)
class SeriesInput:
    question: Question
    place: SeriesPlace
    seed: int
    rows: Observations
    roles: Labels
    reasons: Labels
    notes: list[Note]
    # For a series of positive controls: finds that of the same endpoint's other rows. Only assessments ask.
    find_negative: Callable[[], "SeriesInput | None"] | None = None

    def posed(self) -> Series:
        return _series(self.question, self.place, self.seed, self.rows, self.roles, self.reasons, list(self.notes))

    @property
    def is_past(self) -> Bools:
        return ~(self.roles.equal("future") | self.roles.equal("design"))

    def content(self) -> bytes:
        """All of it but the question, and nothing of other series. Equal content gives equal results.

        It has the rows' order, not their numbers, which a row inserted above would shift.
        """

        def plain(part: Any) -> object:
            if isinstance(part, Labels):  # their codes depend on the other series' labels
                return [part.present(), ranks(part.codes)]
            return hashlib.sha256(part.tobytes()).hexdigest() if isinstance(part, np.ndarray) else vars(part)

        order = self.rows.row.copy()
        for part in (self.is_past, ~self.is_past):  # the future may have a file of its own
            order[part] = ranks(order[part])
        rows = replace(self.rows, row=order)
        own = [self.place.key, self.place.label, self.seed, rows, self.roles, self.reasons, self.notes]
        return json.dumps(own, default=plain).encode()


def series_inputs(
    name: str | None, question: Question, seed: int, cleaned: pd.DataFrame, notes: Sequence[Note], part: slice = _ALL
) -> Iterator[SeriesInput]:
    """`notes` are those of the account; its warnings travel with the series that they concern."""
    table, roles, reasons = observations(cleaned), Labels.of(cleaned["role"]), Labels.of(cleaned["reason"])
    doubts = doubtful_labels(question, table[roles.equal("history") | roles.equal("future")])
    warnings = [note for note in notes if note.is_warning or note.reason]
    if question.survival:
        warnings += interim_warnings(question, table[roles.equal("history") | roles.equal("future")])
        warnings += kill_warnings(question, table[roles.equal("history")])

    def places(part: slice) -> Iterator[SeriesPlace]:
        """Mortality comes first."""
        first, step = mortality_places(question, table, roles), part.step or 1
        rest = slice(((part.start or 0) - len(first)) % step, None, step) if first else part
        yield from first[part]
        yield from (finding_places if question.findings else series_places)(question, table, roles, rest)

    def given(place: SeriesPlace) -> SeriesInput:
        asked = place.asked(question)
        rows, own_seed = adjusted(asked, place.rows(table)), series_seed(seed, name, place.label)
        own = [doubt.warning for doubt in doubts if doubt.column in rows and doubt.occur_in(rows)][:_DOUBTS_SHOWN]
        key = {column: place.key.get(column, "") for column in question.series_columns}
        own = [*(replace(note, series="") for note in warnings if note.concerns(key)), *own, *place.notes]
        finder = partial(negative, place) if question.positive and place.is_positive else None
        return SeriesInput(asked, place, own_seed, rows, place.roles(roles), reasons[place.at], own, finder)

    @cache
    def by_key() -> dict[tuple[tuple[str, str], ...], SeriesPlace]:
        return {tuple(place.key.items()): place for place in places(_ALL)}

    def negative(place: SeriesPlace) -> SeriesInput | None:
        key = tuple(each for each in place.columns.items() if each[0] not in question.positive_columns)
        return given(by_key()[key]) if key in by_key() else None

    return map(given, places(part))


def split_series(
    name: str | None, question: Question, seed: int, cleaned: pd.DataFrame, notes: Sequence[Note]
) -> Iterator[Series]:
    return (given.posed() for given in series_inputs(name, question, seed, cleaned, notes))
