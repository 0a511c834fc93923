"""Early deaths: the poly-k weight of each animal, and mortality as an endpoint of its own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from predint_lib.analysis.split import SeriesPlace, series_places
from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import Edit
from predint_lib.design.animals import Animals
from predint_lib.design.formula import Formula
from predint_lib.design.levels import Labels, combine, first_rows, varies_within
from predint_lib.design.observations import (
    ANIMALS,
    BY_LABEL,
    CONTROL,
    DEATH,
    DOSE,
    END,
    POSITIVE,
    SURVIVORS,
    Observations,
)
from predint_lib.design.outcomes.events import Events
from predint_lib.design.question import Question
from predint_lib.design.subject import ShareSubject, Subject
from predint_lib.errors import InputError, Note, counted, listing
from predint_lib.results.records import HISTORY, Series, verdict_of
from predint_lib.stats.groups.survival import poly_k_weights
from predint_lib.stats.limits import Interval

MORTALITY = "mortality"
# An animal has the first of these roles that any of its rows has.
_ROLES = ("future", "history", "excluded", "outside", "later")
# A terminal kill is spread over about a week. A column's name tells in which unit it counts.
_WEEKS = {"day|tag|jour|dia|dy": 7, "week|wk|woche|semaine|semana": 1, "month|monat|mois|mes": 0.25, "year|jahr": 0.02}
_MOST_WEEKS = 160  # no rodent study lasts longer, so larger numbers are days
_MANY_ANIMALS = 10  # of so many controls, more than one lives to the end
# The history's rate times the rise in the share of survivors. From here on, over 6% pass an upper 95% limit by chance.
_OUTLIVING = 0.1


def _week_of(column: str) -> float | None:
    """The length of a week in the unit that the column's name gives."""
    name = " ".join(vocabulary.words(column))
    return next((week for unit, week in _WEEKS.items() if re.search(rf"({unit})[sne]?\b", name)), None)


def first_day_of_kill(column: str, last_day: Floats) -> Floats:
    """A week before the last day. In a study of a few days there is no such margin."""
    week = _week_of(column) or 7
    return np.where(last_day > 2 * week, last_day - week, last_day)


def interim_warnings(question: Question, rows: Observations) -> Iterator[Note]:
    """Animals that were meant to be killed early. SEND's are set aside as they are read."""
    for column, labels in rows.spare.items() if question.survival and not question.send else ():
        others = [label for label in labels.present() if not vocabulary.reads_as(vocabulary.INTERIM, label)]
        if others and (interim := [label for label in labels.present() if label not in others]):
            lost = counted(sum(int(labels.equal(label).sum()) for label in interim), "row")
            text = f"Animals of an interim kill ({column}: {listing(interim)}) count as early deaths."
            fix = Edit("where", {**question.where, column: others})
            yield Note("terminal_kill", text, f"Keep to the main study, which leaves out {lost}.", fix=(fix,))
            return


def kill_warnings(question: Question, rows: Observations) -> Iterator[Note]:
    """Signs in the history that the terminal kill is not where it was taken to be."""
    if not (survival := question.survival) or not len(rows := rows[np.isfinite(rows.extras[DEATH])]):
        return
    rows = rows[first_rows(_animals(question, rows, []))]
    day, end, kills = rows.extras[DEATH], rows.extras[END], rows.codes(question.cluster_columns)
    alive = np.bincount(kills, day >= end)
    if (empty := (alive <= 1) & (np.bincount(kills) >= _MANY_ANIMALS)).any():
        heads = rows[first_rows(kills)[empty]]
        text = (
            f"Hardly a control of {listing(heads.named(question.cluster_columns))} reaches the terminal kill, which "
            f"was taken to start at {heads.extras[END][0]:g}. All others count as early deaths."
        )
        yield Note("terminal_kill", text, f"Check the largest values of {survival.day!r}, and `survival.end`.")
    elif survival.end and 2 * survival.end < np.median(day):
        text = f"The terminal kill is said to start at {survival.end:g}, but half the controls live twice as long."
        yield Note("terminal_kill", text, f"Give `survival.end` in the unit of {survival.day!r}.")
    elif not (survival.end or _week_of(survival.day)) and day.max() <= _MOST_WEEKS and (day > end).any():
        text = f"{survival.day!r} was taken to count days, so all deaths from {end.max():g} on count as terminal kill."
        yield Note("terminal_kill", text, "Give the first day, or week, of the terminal kill as `survival.end`.")


def adjusted(question: Question, rows: Observations) -> Observations:
    """The rows of one series, each with its animal's poly-k weight as its size."""
    if not question.survival or not len(rows):
        return rows
    animals = question.animals.codes(rows) if question.animal in rows else np.arange(len(rows))
    has_event = np.bincount(animals, rows.value == 1)[animals] > 0
    day, end = rows.extras[DEATH], rows.extras[END]
    weights = poly_k_weights(day, has_event, end, question.survival.k)
    return replace(rows, size=weights).with_extras({ANIMALS: np.ones(len(rows)), SURVIVORS: 1.0 * (day >= end)})


def _outliving(series: Series, interval: Interval) -> Iterator[Note]:
    """Poly-k understates the rate of a common finding where lives are short, and so the limit for longer lives."""
    points = series.points
    if SURVIVORS not in points.extras:
        return
    events, size, survivors, animals = (
        each[points.role == HISTORY].sum()
        for each in (points.value, points.size, points.extras[SURVIVORS], points.extras[ANIMALS])
    )
    above = [row for row, limits in zip(series.future, interval.rows, strict=True) if verdict_of(limits) == "above"]
    longest = max((row.survivors / row.animals for row in above if row.survivors and row.animals), default=0)
    if events / size * (longest - survivors / animals) >= _OUTLIVING:
        text = (
            f"In a group above the limit, {longest:.0%} of the animals lived to the end, against "
            f"{survivors / animals:.0%} in the history. For so common a finding, the adjustment for survival does not "
            "make up for all of that, and the limit is somewhat too low."
        )
        yield Note("outlives_history", text, "Give the concurrent control more weight than this limit.")


def qualified(series: Series, interval: Interval) -> Interval:
    """Withholds the verdicts that early deaths leave empty, and warns of those that long lives make doubtful."""
    if not isinstance(series.subject, ShareSubject):
        return interval
    rows = [replace(row, cover=None) if (row.size or 1) < 1 else row for row in interval.rows]
    notes = [*interval.notes, *_outliving(series, interval)]
    if empty := sum(row.cover != before.cover for row, before in zip(rows, interval.rows, strict=True)):
        text = f"No verdict for {counted(empty, 'group')} whose animals, adjusted for early deaths, are less than one."
        notes.append(Note("undecided", text))
    return replace(interval, rows=rows, notes=notes)


class _Deaths(Events):
    def future_words(self, animals: Animals, subject: Subject, sizes: str, of_means: bool) -> str:
        return f"the number of early deaths in one new group of {sizes} animals"


@dataclass(frozen=True)
class _Mortality(SeriesPlace):
    """One row for each animal, with an event if it died before the terminal kill."""

    of_endpoints: Sequence[str] = ()  # the columns that part an animal's rows

    def rows(self, table: Observations) -> Observations:
        rows = table[self.at]
        day, end = rows.extras[DEATH], rows.extras[END]
        return replace(
            rows,
            value=1.0 * (day < end),
            size=np.ones(len(rows)),
            labels={name: each for name, each in rows.labels.items() if name not in self.of_endpoints},
            extras={name: each for name, each in rows.extras.items() if name in (DOSE, CONTROL, POSITIVE)},
            spare={name: each for name, each in rows.spare.items() if not vocabulary.is_consequence(name)},
        )

    def roles(self, roles: Labels) -> Labels:
        return _with_unexamined(roles[self.at])

    def asked(self, question: Question) -> Question:
        """Both longer and shorter lives matter. The study's own tests are chosen for its findings."""
        return replace(
            question,
            outcome=_Deaths(MORTALITY),
            terms=Formula.of_response(MORTALITY),
            settings=replace(question.settings, alternative="both"),
            tests=replace(question.tests, pairwise=None, trend=None),
            survival=None,
            findings=None,
            endpoints=[MORTALITY],
        )


def _with_unexamined(roles: Labels) -> Labels:
    """An animal that could not be examined, often because it was found dead, still counts for mortality."""
    return Labels.of(np.array(["history" if name == "missing" else name for name in roles.names], object)[roles.codes])


def _animals(question: Question, table: Observations, apart: Sequence[str]) -> Ints:
    own = question.animals.codes(table) if question.animal in table else table.row
    return combine([table.codes([*question.cluster_columns, *question.group_columns, *apart]), own], len(table))


def _endpoint_columns(question: Question, table: Observations) -> list[str]:
    """The series' columns that vary within an animal, as the organ does.

    Each sex may number its animals afresh. So may the levels of another column, as their days of death then show.
    """
    columns, days = question.series_columns, Labels.of(table.extras[DEATH]).codes

    def parts_animals(column: str) -> bool:
        animals = _animals(question, table, [each for each in columns if each != column])
        is_needed = varies_within(animals, days) and not varies_within(_animals(question, table, columns), days)
        return is_needed or vocabulary.is_sex(column, table.labels[column].present())

    animals = _animals(question, table, list(filter(parts_animals, columns)))
    # With one organ so far, mortality already has the name that it keeps when a second one comes.
    named = [each for each in columns if question.animal and vocabulary.meaning(each, loosely=False) == "organ"]
    named += ["endpoint"] if question.endpoints else []
    return [column for column in columns if column in named or varies_within(animals, table.labels[column].codes)]


def mortality_places(question: Question, table: Observations, roles: Labels) -> list[SeriesPlace]:
    if not question.survival:
        return []
    if "endpoint" in question.series_columns and MORTALITY in table.labels["endpoint"].code_of:
        raise InputError(f"An endpoint is called {MORTALITY!r}, as is the one that `survival` adds. Leave it out.")
    # A positive control is not there to raise mortality, so that cannot tell whether it worked.
    counted_at = np.flatnonzero(np.isfinite(table.extras[DEATH]) & (table.extras.get(POSITIVE, 0) != BY_LABEL))
    table, roles = table[counted_at], roles[counted_at]
    of_endpoints = _endpoint_columns(question, table)
    columns = [name for name in question.series_columns if name not in of_endpoints]
    roles = _with_unexamined(roles)
    rank = np.array([_ROLES.index(name) if name in _ROLES else len(_ROLES) for name in roles.names])[roles.codes]
    order = np.argsort(rank, kind="stable")
    at = np.sort(order[first_rows(_animals(question, table, columns)[order])])
    whole = replace(question, series_columns=columns, endpoints=())
    places: list[SeriesPlace] = []
    for place in series_places(whole, table[at], roles[at], slice(None)):
        if not place.is_positive:
            label = "; ".join(filter(None, [f"endpoint={MORTALITY}", place.label]))
            key = {"endpoint": MORTALITY} | place.key
            places.append(_Mortality(key, label, counted_at[at[place.at]], of_endpoints=of_endpoints))
    return places
