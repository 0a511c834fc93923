"""What one series' limits are for: its future rows, their labels, and the problem to solve."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from predint_lib.config.schema import Study
from predint_lib.design.continuous import Design, Request, continuous_problem
from predint_lib.design.discrete import Groups, discrete_problem, typical_size
from predint_lib.design.levels import group_codes, label_text
from predint_lib.errors import NoLimitsError
from predint_lib.results.records import FutureRow
from predint_lib.stats.families.base import History
from predint_lib.stats.problem import TRANSFORMS, Problem
from predint_lib.studies.cleaned import ANY, COVARIATE, LABEL
from predint_lib.studies.points import fixed_factors, labelled, summed


class Question(NamedTuple):
    problem: Problem
    future: list[FutureRow]
    fixed_names: list[str]


def _known(rows: pd.DataFrame, column: str | None) -> bool:
    return column is not None and LABEL + column in rows and not (rows[LABEL + column] == ANY).any()


def _group_columns(study: Study, rows: pd.DataFrame) -> list[str]:
    """Future rows are pooled by `cluster`, or else averaged by the random terms; always within `future.where`."""
    formula = study.parsed_formula
    if not (formula or _known(rows, study.cluster)):
        return []
    groups = [study.cluster] if _known(rows, study.cluster) else formula.random_columns if formula else []
    return [name for name in _own_columns(study, rows, pooled=True) if name in (*groups, *(study.future.where or ()))]


def _own_columns(study: Study, rows: pd.DataFrame, pooled: bool) -> list[str]:
    """The labels that describe future rows. An identifying column joins them unless the rows are pooled."""
    formula = study.parsed_formula
    named = [*(study.future.where or ()), study.cluster, *(formula.predictors if formula else ())]
    spare = [name.removeprefix(LABEL) for name in rows.columns if name.startswith(LABEL) and not pooled]
    unwanted = {*study.series_columns, study.unit}
    return [name for name in dict.fromkeys([*named, *spare]) if name and name not in unwanted and _known(rows, name)]


def _labels(rows: pd.DataFrame, columns: list[str], prefix: str = "") -> list[str]:
    """Each row's own labels, with its position where they do not tell it apart."""
    texts = labelled(rows, columns, prefix)
    repeats = Counter(texts)
    return [
        str(position) if not text else text if repeats[text] == 1 else f"{text}; #{position}"
        for position, text in enumerate(texts, 1)
    ]


def _in_order(study: Study, rows: pd.DataFrame, pooled: bool) -> pd.DataFrame:
    """Rows of the study's own file go by their labels and then their numbers, so that its order never matters."""
    if not study.future.where:
        return rows
    labels = group_codes(rows, [LABEL + column for column in _own_columns(study, rows, pooled)])
    numbers = [*(name for name in rows.columns if name.startswith(COVARIATE)), "size", "value"]
    return rows.iloc[np.lexsort([*(rows[name].to_numpy() for name in reversed(numbers)), labels])]


def future_table(study: Study, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[FutureRow]]:
    """The future rows of the data, pooled where they form groups, and a description of each."""
    formula = study.parsed_formula
    pooled = bool(study.future.mean_of) if formula else _known(rows, study.cluster)
    rows = _in_order(study, rows, pooled)
    if pooled and len(rows):
        grouping = [LABEL + column for column in (*_group_columns(study, rows), *fixed_factors(study, rows))]
        transform = TRANSFORMS[formula.transform if formula else ""]
        rows = summed(rows.assign(value=transform.forward(rows["value"].to_numpy())), grouping)
        if formula:
            rows = rows.assign(value=transform.back((rows["value"] / rows["size"]).to_numpy()))
    labels = _labels(rows, _own_columns(study, rows, pooled), LABEL)
    strata = labelled(rows, fixed_factors(study, rows), LABEL)
    described = [
        FutureRow(label, stratum, None if study.parsed_formula else size, None if np.isnan(value) else value)
        for label, stratum, size, value in zip(
            labels, strata, rows["size"].tolist(), rows["value"].tolist(), strict=True
        )
    ]
    return rows, described


def _discrete(study: Study, history: pd.DataFrame, rows: pd.DataFrame, seed: int) -> Question:
    future, past = study.future, History(history["value"].to_numpy(), history["size"].to_numpy())
    if len(rows):
        rows, described = future_table(study, rows)
        size, observed = rows["size"].to_numpy(), rows["value"].to_numpy()
    else:
        listed = future.size or future.exposure
        size = np.array(listed, dtype=float) if listed else typical_size(past.size, study.type == "binomial")
        observed = None
        described = [FutureRow(str(at) if len(size) > 1 else "", size=each) for at, each in enumerate(size.tolist(), 1)]
    groups = Groups(size, observed, future.m, future.simultaneous, future.same_study)
    return Question(discrete_problem(study.family, past, groups, study.settings, seed), described, [])


def _model_table(study: Study, rows: pd.DataFrame, others: list[str]) -> pd.DataFrame:
    """The cleaned columns under the names that the formula knows."""
    assert study.parsed_formula
    table = {name: rows[LABEL + name] for name in (*study.parsed_formula.predictors, *others) if _known(rows, name)}
    table |= {name.removeprefix(COVARIATE): rows[name] for name in rows.columns if name.startswith(COVARIATE)}
    return pd.DataFrame(table | {study.response: rows["value"]})


def _continuous(study: Study, history: pd.DataFrame, rows: pd.DataFrame, seed: int) -> Question:
    assert study.parsed_formula
    future, design = study.future, Design.of(study.parsed_formula, _model_table(study, history, []))
    if not len(rows) and future.has_rows and (design.effects.graded or future.mean_of is True):
        raise NoLimitsError("No future row belongs to this series, and its limits depend on one.")
    own = _own_columns(study, rows, bool(future.mean_of)) if future.has_rows and len(rows) else []
    table = _model_table(study, _in_order(study, rows, bool(future.mean_of)), own) if len(rows) else None
    apart = tuple(_group_columns(study, rows)) if future.has_rows else ()
    request = Request(table, "rows", bool(future.rows), future.m, future.mean_of, apart, future.simultaneous)
    problem, shown = continuous_problem(design, request, study.settings, seed)
    columns = list(dict.fromkeys([*own, *study.parsed_formula.fixed_columns]))
    for covariate in design.effects.ranges:
        shown = shown.assign(**{covariate: [label_text(float(f"{value:.12g}")) for value in shown[covariate]]})
    labels = _labels(shown, columns) if columns or (future.has_rows and len(rows)) else [""]
    strata, sizes = labelled(shown, list(design.effects.levels)), problem.future.size[problem.shown].tolist()
    described = [
        FutureRow(label, stratum, size if future.mean_of else None, None if np.isnan(value) else value)
        for label, stratum, size, value in zip(labels, strata, sizes, problem.observed.tolist(), strict=True)
    ]
    return Question(problem, described, design.effects.names)


def pose(study: Study, history: pd.DataFrame, future: pd.DataFrame, seed: int) -> Question:
    return (_continuous if study.parsed_formula else _discrete)(study, history, future, seed)
