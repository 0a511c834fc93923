"""Splits a cleaned table into the rows of each series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from predint_lib.analysis.cleaned import ANY
from predint_lib.common.arrays import Ints
from predint_lib.design.levels import Labels, combine, first_rows
from predint_lib.design.observations import Observations
from predint_lib.design.question import Question
from predint_lib.errors import InputError, Note


@dataclass(frozen=True)
class SeriesPlace:
    key: dict[str, str]  # its label in each of the columns that it is split by
    label: str
    at: Ints  # its positions in the table
    notes: Sequence[Note] = ()

    def rows(self, table: Observations) -> Observations:
        return table[self.at]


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
    codes = combine(list(ranks.values()), len(own))
    heads = rows[own[first_rows(codes)]]
    labels, common = heads.named(columns), np.flatnonzero(shared)
    if len(set(labels)) < len(labels):
        raise InputError("Two series get one name, since their labels hold ';' and '='. Change one with `recode`.")
    members = np.split(own[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    texts = {column: heads.labels[column].texts() for column in columns}
    for index in range(len(labels))[part]:
        key, theirs = {column: texts[column][index] for column in columns}, common
        for column, value in key.items() if len(common) and not question.future.like_rows else ():
            theirs = theirs[(cells := rows.labels[column][theirs]).equal(value) | cells.equal(ANY)]
        yield SeriesPlace(key, labels[index], np.concatenate([members[index], theirs]))
