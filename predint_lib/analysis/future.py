"""What one series' limits are for: its future rows as a request, and a label for each row of the result."""

from collections import Counter
from dataclasses import replace

import numpy as np

from predint_lib.analysis.cleaned import ANY
from predint_lib.design.continuous import inner_columns
from predint_lib.design.levels import by_appearance, varies_within
from predint_lib.design.observations import ANIMALS, SURVIVORS, Observations
from predint_lib.design.outcomes.base import span
from predint_lib.design.question import Question
from predint_lib.design.request import Request
from predint_lib.results.records import FutureRow, Series, SeriesRows


def _are_pooled(question: Question, rows: Observations) -> bool:
    if question.outcome.sums_clusters:
        return bool(question.cluster) and any(column in rows for column in (question.cluster, *question.group_columns))
    return bool(question.future.mean_of)


def _own_columns(question: Question, rows: Observations) -> list[str]:
    """The labels that describe future rows. An identifying column joins them unless the rows are pooled."""
    named = [*question.future.where, question.cluster or "", *question.terms.predictors]
    named += [*question.cluster_columns, *question.group_columns]
    others, unwanted = list(rows.labels), {*question.series_columns, question.unit}
    if _are_pooled(question, rows):
        inner = inner_columns(question.terms, question.animal)
        others, unwanted = [], unwanted | {question.animal} | inner - set(question.cluster_columns)
    return [name for name in dict.fromkeys([*named, *others]) if name in rows.labels and name not in unwanted]


def _apart(question: Question, rows: Observations) -> tuple[str, ...]:
    """Future rows are pooled by `cluster`, or else by the random terms; always within `group` and `future.where`."""
    groups = (
        [question.cluster] if question.cluster in rows else [*question.terms.random_columns, *question.cluster_columns]
    )
    groups += [*question.group_columns, *question.future.where]
    return tuple(name for name in _own_columns(question, rows) if name in groups)


def _units(question: Question, rows: Observations, history: Observations, apart: tuple[str, ...]) -> tuple[str, ...]:
    """The litters or cages within the future groups, outermost first. Each must lie within one cluster."""
    if question.future.mean_of is not True or question.cluster not in rows or not len(rows):
        return ()
    assert question.cluster
    groups, clusters = rows.codes(apart), history.codes([question.cluster])
    found = [
        name
        for name in question.terms.random_columns
        if name in rows.labels
        and name not in inner_columns(question.terms, question.animal)
        and varies_within(groups, rows.labels[name].codes)
        and (question.is_nested(name) or not varies_within(history.codes([name]), clusters))
    ]
    # A column whose levels are parted by another's comes first. In `a/b/c`, that is the formula's order.
    return tuple(sorted(found, key=lambda name: min(len(term) for term in question.terms.random if name in term)))


def future_request(question: Question, rows: Observations, history: Observations) -> Request:
    future = question.future
    rows = replace(rows, labels={name: each for name, each in rows.labels.items() if not each.equal(ANY).any()})
    if future.has_rows:
        rows = question.one_row_per_animal(rows)
    if future.where and len(rows):
        # By their labels and then their numbers, so that the order of the study's own file never matters.
        labels = rows.codes(_own_columns(question, rows))
        rows = rows[np.lexsort([rows.value, rows.size, *reversed([*rows.covariates.values()]), labels])]
    apart = _apart(question, rows) if future.has_rows and _are_pooled(question, rows) else None
    return Request(
        rows if len(rows) else None,
        future.sizes,
        one_result=future.like_rows,
        m=future.m,
        mean_of=future.mean_of,
        apart=apart,
        units=() if apart is None else _units(question, rows, history, apart),
        simultaneous=future.simultaneous,
        same_study=future.same_study,
        animal=question.animal,
        bounds=question.bounds,
        expects_rows=future.has_rows,
    )


def _labels(rows: Observations, columns: list[str]) -> list[str]:
    """Each row's own labels, with its position where they do not tell it apart."""
    texts = rows.named(columns)
    repeats = Counter(texts)
    return [
        str(position) if not text else text if repeats[text] == 1 else f"{text}; #{position}"
        for position, text in enumerate(texts, 1)
    ]


def described(question: Question, request: Request, rows: Observations, is_posed: bool = True) -> list[FutureRow]:
    """`rows` are those of the result."""
    has_rows = question.future.has_rows and request.rows is not None
    columns = [*(_own_columns(question, rows) if has_rows else ()), *(question.terms.fixed_columns if is_posed else ())]
    columns = [name for name in columns if name not in request.units]
    labels = _labels(rows, list(dict.fromkeys(columns))) if columns or has_rows or len(rows) > 1 else [""]
    has_sizes = question.outcome.sums_clusters or (is_posed and bool(request.mean_of or rows.size.max() > 1))
    strata = rows.named(question.fixed_factors(rows))
    groups = rows.named([name for name in question.group_columns if has_rows and name in rows.labels])
    lives = [rows.extras[name].tolist() if name in rows.extras else [None] * len(rows) for name in (ANIMALS, SURVIVORS)]
    return [
        FutureRow(label, stratum, size if has_sizes else None, None if np.isnan(value) else value, *others)
        for label, stratum, size, value, *others in zip(
            labels, strata, rows.size.tolist(), rows.value.tolist(), groups, *lives, strict=True
        )
    ]


def unassessed(question: Question, request: Request) -> list[FutureRow]:
    """The future rows of a series that has no limits."""
    if (rows := request.rows) is None or not question.future.has_rows:
        return [FutureRow()]
    if request.apart is not None:
        rows = question.outcome.pooled(rows, by_appearance(rows.codes([*request.apart, *question.fixed_factors(rows)])))
    return described(question, request, rows, is_posed=False)


def in_words(question: Question, series: Series, rows: SeriesRows) -> str:
    """Says the question back: what one future value is, and what the history is made of."""
    assert series.problem
    outcome, animals, sizes = question.outcome, question.animals, span([row.size or 1 for row in series.future])
    together, count = series.problem.future.together, len(series.future)
    several = f", {together:,} of them covered together" if together > 1 else ""
    several = several or (f", {count:,} of them each on its own" if count > 1 and question.future.has_rows else "")
    animals = replace(animals, mean_over=next(iter(rows.request.units), ""))
    one = outcome.future_words(animals, series.subject, sizes, bool(question.future.mean_of))
    return (
        f"{one}{several}; history: {outcome.history_words(animals, series.subject, rows.history, len(rows.unpooled))}"
    )
