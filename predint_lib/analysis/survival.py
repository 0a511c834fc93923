"""Early deaths: the poly-k weight of each animal, and mortality as an endpoint of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from predint_lib.analysis.split import SeriesPlace, series_places
from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats, Ints
from predint_lib.design.formula import Formula
from predint_lib.design.levels import Labels, combine, first_rows, varies_within
from predint_lib.design.observations import ANIMALS, CONTROL, DEATH, DOSE, END, POSITIVE, SURVIVORS, Observations
from predint_lib.design.outcomes.events import Events
from predint_lib.design.question import Question
from predint_lib.errors import InputError
from predint_lib.stats.groups.survival import poly_k_weights

MORTALITY = "mortality"
# An animal has the first of these roles that any of its rows has.
_ROLES = ("future", "history", "excluded", "outside", "later")
# A terminal kill is spread over about a week. A column's name tells in which unit it counts.
_WEEK = {"week": 1, "wk": 1, "woche": 1, "semaine": 1, "semana": 1, "month": 0.25, "monat": 0.25, "year": 0.02}


def first_day_of_kill(column: str, last_day: Floats) -> Floats:
    """A week before the last day. In a study of a few days there is no such margin."""
    words = vocabulary.words(column)
    week = next((length for unit, length in _WEEK.items() if any(word.startswith(unit) for word in words)), 7)
    return np.where(last_day > 2 * week, last_day - week, last_day)


def adjusted(question: Question, rows: Observations) -> Observations:
    """The rows of one series, each with its animal's poly-k weight as its size."""
    if not question.survival or not len(rows):
        return rows
    animals = question.animals.codes(rows) if question.animal in rows else np.arange(len(rows))
    has_event = np.bincount(animals, rows.value == 1)[animals] > 0
    day, end = rows.extras[DEATH], rows.extras[END]
    weights = poly_k_weights(day, has_event, end, question.survival.k)
    return replace(rows, size=weights).with_extras({ANIMALS: np.ones(len(rows)), SURVIVORS: 1.0 * (day >= end)})


@dataclass(frozen=True)
class _Mortality(SeriesPlace):
    """One row for each animal, with an event if it died before the terminal kill."""

    of_endpoints: Sequence[str] = ()  # the columns that part an animal's rows

    def rows(self, table: Observations) -> Observations:
        rows = table[self.at]
        day, end = rows.extras[DEATH], rows.extras[END]
        return replace(
            rows,
            value=np.where(np.isnan(day), np.nan, day < end),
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
            outcome=Events(MORTALITY),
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

    Animal 1 of the males and animal 1 of the females are told apart by their days of death.
    """
    found, days = list[str](), Labels.of(table.extras[DEATH]).codes
    for column in question.series_columns:
        animals = _animals(question, table, [each for each in question.series_columns if each not in (*found, column)])
        is_within = varies_within(animals, table.labels[column].codes) and not varies_within(animals, days)
        if is_within or (column == "endpoint" and question.endpoints):
            found.append(column)
    return found


def mortality_places(question: Question, table: Observations, roles: Labels) -> list[SeriesPlace]:
    if not question.survival:
        return []
    if "endpoint" in question.series_columns and MORTALITY in table.labels["endpoint"].code_of:
        raise InputError(f"An endpoint is called {MORTALITY!r}, as is the one that `survival` adds. Leave it out.")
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
            places.append(
                _Mortality({"endpoint": MORTALITY} | place.key, label, at[place.at], of_endpoints=of_endpoints)
            )
    return places
