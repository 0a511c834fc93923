"""What one series' limits are for: its future rows as a request, and a label for each row of the result."""

from collections import Counter
from dataclasses import replace

import numpy as np

from predint_lib.config.schema import Study
from predint_lib.design.levels import by_appearance
from predint_lib.design.means import inner_columns
from predint_lib.design.observations import Observations
from predint_lib.design.request import Request
from predint_lib.results.records import FutureRow
from predint_lib.studies.cleaned import ANY
from predint_lib.studies.points import animals_of, fixed_factors


def _are_pooled(study: Study, rows: Observations) -> bool:
    if study.responses.sums_clusters:
        return bool(study.cluster) and any(column in rows for column in (study.cluster, *study.group_columns))
    return bool(study.future.mean_of)


def _own_columns(study: Study, rows: Observations) -> list[str]:
    """The labels that describe future rows. An identifying column joins them unless the rows are pooled."""
    named = [*(study.future.where or ()), study.cluster or "", *study.terms.predictors]
    named += [*study.cluster_columns, *study.group_columns]
    others, unwanted = list(rows.labels), {*study.series_columns, study.unit}
    if _are_pooled(study, rows):
        inner = inner_columns(study.terms, study.animal)
        others, unwanted = [], unwanted | {study.animal} | inner - set(study.cluster_columns)
    return [name for name in dict.fromkeys([*named, *others]) if name in rows.labels and name not in unwanted]


def _apart(study: Study, rows: Observations) -> tuple[str, ...]:
    """Future rows are pooled by `cluster`, or else by the random terms; always within `group` and `future.where`."""
    groups = [study.cluster] if study.cluster in rows else [*study.terms.random_columns, *study.cluster_columns]
    groups += [*study.group_columns, *(study.future.where or ())]
    return tuple(name for name in _own_columns(study, rows) if name in groups)


def future_request(study: Study, rows: Observations) -> Request:
    future = study.future
    rows = replace(rows, labels={name: each for name, each in rows.labels.items() if not each.equal(ANY).any()})
    if future.has_rows:
        rows = animals_of(study).one_row_each(study.responses, rows)[0]
    if future.where and len(rows):
        # By their labels and then their numbers, so that the order of the study's own file never matters.
        labels = rows.codes(_own_columns(study, rows))
        rows = rows[np.lexsort([rows.value, rows.size, *reversed([*rows.covariates.values()]), labels])]
    return Request(
        rows if len(rows) else None,
        future.size or future.exposure,
        one_result=bool(future.rows),
        m=future.m,
        mean_of=future.mean_of,
        apart=_apart(study, rows) if future.has_rows and _are_pooled(study, rows) else None,
        simultaneous=future.simultaneous,
        same_study=future.same_study,
        animal=study.animal,
        bounds=study.value_range,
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


def described(study: Study, request: Request, rows: Observations, is_posed: bool = True) -> list[FutureRow]:
    """`rows` are those of the result."""
    has_rows = study.future.has_rows and request.rows is not None
    columns = [*(_own_columns(study, rows) if has_rows else ()), *(study.terms.fixed_columns if is_posed else ())]
    labels = _labels(rows, list(dict.fromkeys(columns))) if columns or has_rows or len(rows) > 1 else [""]
    has_sizes = study.responses.sums_clusters or (is_posed and bool(request.mean_of or rows.size.max() > 1))
    strata = rows.named(fixed_factors(study, rows))
    groups = rows.named([name for name in study.group_columns if has_rows and name in rows.labels])
    return [
        FutureRow(label, stratum, size if has_sizes else None, None if np.isnan(value) else value, group)
        for label, stratum, size, value, group in zip(
            labels, strata, rows.size.tolist(), rows.value.tolist(), groups, strict=True
        )
    ]


def unassessed(study: Study, request: Request) -> list[FutureRow]:
    """The future rows of a series that has no limits."""
    if (rows := request.rows) is None or not study.future.has_rows:
        return [FutureRow()]
    if request.apart is not None:
        rows = study.responses.pooled(rows, by_appearance(rows.codes([*request.apart, *fixed_factors(study, rows)])))
    return described(study, request, rows, is_posed=False)
