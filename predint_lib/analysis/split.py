"""Splits a cleaned table into the rows of each series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from predint_lib.analysis.cleaned import ANY
from predint_lib.common.arrays import Ints
from predint_lib.design.levels import Labels, combine, first_rows
from predint_lib.design.observations import POSITIVE, Observations
from predint_lib.design.question import Question
from predint_lib.errors import InputError, Note

_ROLE = "role"


@dataclass(frozen=True)
class SeriesPlace:
    key: dict[str, str]  # its label in each of the columns that it is split by
    label: str
    at: Ints  # its positions in the table
    notes: Sequence[Note] = ()

    @property
    def is_positive(self) -> bool:
        """Whether the series is of positive controls."""
        return self.key.get(_ROLE) == POSITIVE

    @property
    def columns(self) -> dict[str, str]:
        """The part of `key` that a filter can test."""
        made = {_ROLE} if self.is_positive else set()
        return {name: label for name, label in self.key.items() if name not in made}

    def rows(self, table: Observations) -> Observations:
        return table[self.at]

    def roles(self, roles: Labels) -> Labels:
        return roles[self.at]

    def asked(self, question: Question) -> Question:
        """The question of this series. A positive control fails by being too weak, whatever side the study tests."""
        if not (self.is_positive and question.positive):
            return question
        return replace(question, settings=replace(question.settings, alternative="both"))


def series_places(question: Question, rows: Observations, roles: Labels, part: slice) -> Iterator[SeriesPlace]:
    columns = question.series_columns
    # Rows that describe a design for several series at once.
    shared = roles.equal("design")
    for column in columns:
        shared |= rows.labels[column].equal(ANY) & roles.equal("future")
    own = np.flatnonzero(np.logical_and.reduce([~shared, *(~rows.labels[name].equal("") for name in columns)]))
    ranks = {column: rows.labels[column].codes[own] for column in columns}
    if question.endpoints:
        # In the config's order; those that a recode renamed come first.
        place = {name: number for number, name in enumerate(question.endpoints, 1)}
        listed = np.array([place.get(name, 0) for name in rows.labels["endpoint"].names])
        ranks["endpoint"] = combine([listed[ranks["endpoint"]], ranks["endpoint"]], len(own))
    is_positive = rows.extras[POSITIVE] == 1 if question.positive else np.zeros(len(rows), dtype=bool)
    of_positives = [is_positive[own] * (1 + rows.codes(question.positive_columns)[own])] if question.positive else []
    codes = combine([*ranks.values(), *of_positives], len(own))
    heads = own[first_rows(codes)]
    texts = {column: rows.labels[column][heads].texts() for column in (*columns, *question.positive_columns)}
    keys = [{column: texts[column][index] for column in columns} for index in range(len(heads))]
    for index in np.flatnonzero(is_positive[heads]).tolist():
        named = {column: texts[column][index] for column in question.positive_columns}
        keys[index] |= {column: text for column, text in named.items() if text.strip()} | {_ROLE: POSITIVE}
    labels = ["; ".join(f"{column}={text}" for column, text in key.items()) for key in keys]
    if len(set(labels)) < len(labels):
        raise InputError("Two series get one name, since their labels hold ';' and '='. Change one with `recode`.")
    members = np.split(own[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    common = np.flatnonzero(shared)
    for index in range(len(labels))[part]:
        theirs = common
        if len(common) and not question.future.like_rows:
            theirs = common[is_positive[common] == is_positive[heads[index]]]
            for column in keys[index].keys() & texts.keys():
                theirs = theirs[(cells := rows.labels[column][theirs]).equal(keys[index][column]) | cells.equal(ANY)]
        yield SeriesPlace(keys[index], labels[index], np.concatenate([members[index], theirs]))
