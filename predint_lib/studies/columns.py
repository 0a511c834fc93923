"""The columns that a study names, the role of each, and the others that are kept for the checks."""

import re

import numpy as np
import pandas as pd

from predint_lib.analysis.dataset import ColumnRoles
from predint_lib.common.arrays import Bools
from predint_lib.common.vocabulary import is_animal
from predint_lib.config.schema import Study
from predint_lib.design.outcomes.findings import COUNTED
from predint_lib.reading.rows import Rows
from predint_lib.reading.send.terms import never_a_cause

_PADDED_CODE, _DIGIT = re.compile(r"0\d+"), re.compile(r"\d")
_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
# One code such as 01 beside 10 and 20 fills about this share of the rows at least; one odd 08 among ages does not.
_SHARE_OF_A_LEVEL = 0.2


def number_columns(study: Study) -> list[str]:
    values, *others = study.question.outcome.columns
    return [*(study.wide_columns or [values]), *others, *filter(None, [study.death_column])]


def limit_column(study: Study) -> str | None:
    """The column with the limits of censored results, unless `censored` gives a number or nothing."""
    given = study.censored and (study.censored.below or study.censored.above)
    return given if given and not _PLAIN_NUMBER.fullmatch(given) else None


def _censoring_columns(study: Study) -> list[str]:
    return [*study.censored.where, *filter(None, [limit_column(study)])] if study.censored else []


def label_columns(study: Study) -> list[str]:
    """Those that describe or select rows."""
    rules = [each.where for each in study.exclude] + [each.where for each in study.tests.leave_out]
    blocks = [study.where, study.control, study.positive, study.future.where, *rules]
    return [
        *(study.by or []),
        *study.terms.predictors,
        *filter(None, [study.date, study.unit, study.animal, *(study.group or ()), study.dose]),
        *filter(None, [study.repeats.column if study.repeats else None]),
        *study.cluster_columns,
        *_censoring_columns(study),
        *(study.join.columns if study.join else ()),
        *(column for block in blocks for column in block or ()),
        *(column for each in study.recode for column in (*each.where, *each.set, *each.multiply)),
    ]


def used_columns(study: Study) -> list[str]:
    """Every column of the files that the study names."""
    made = (study.wide_label, "value") if study.wide_columns else ()
    return list(dict.fromkeys([*number_columns(study), *(name for name in label_columns(study) if name not in made)]))


def history_columns(study: Study) -> list[str]:
    """Those that the study's own file must have. A history of controls need not name the future's dose groups."""
    of_future = (
        {*(study.group or ()), study.dose} - {*(study.control or ()), *(study.where or ())} if study.future.data else ()
    )
    return [column for column in used_columns(study) if column not in of_future]


def _is_covariate(rows: Rows, column: str, chosen: Bools) -> bool:
    """Most cells decide, so that a stray text or one 08 among numbers does not turn a covariate into a factor."""
    if rows.numeric_share(column, chosen) <= 0.5:
        return False
    counts = pd.Series(rows.cells[column][chosen]).value_counts()
    padded = [count for text, count in counts.items() if count and _PADDED_CODE.fullmatch(str(text))]
    unpadded = sum(count for text, count in counts.items() if _DIGIT.fullmatch(str(text)))
    are_codes = sum(padded) > max(unpadded, 1) and (len(padded) > 1 or padded[0] >= _SHARE_OF_A_LEVEL * chosen.sum())
    return not are_codes


def column_roles(study: Study, rows: Rows, history: Bools, spare: list[str]) -> ColumnRoles:
    terms = study.terms
    covariates = [
        column
        for column in terms.fixed_columns
        if column not in terms.factors and (column in dict(terms.logarithms) or _is_covariate(rows, column, history))
    ]
    factors = [*(name for name in terms.fixed_columns if name not in covariates), *terms.random_columns]
    required = list(dict.fromkeys([*study.series_columns, *factors, *study.cluster_columns]))
    counted = COUNTED if study.findings else None
    others = [study.unit, *(study.future.where or ()), *study.group_columns, study.animal, counted]
    others += study.question.positive_columns
    other_labels = [
        column for column in dict.fromkeys([*others, *study.finding_kinds]) if column and column not in required
    ]
    return ColumnRoles(required, other_labels, covariates, spare, used_columns(study), not rows.table.has_one_sheet)


_MOST = 30


def _distinct(study: Study, rows: Rows, chosen: Bools | slice) -> dict[str, int]:
    """The number of values in each column without a role."""
    with_role = {*study.question.outcome.columns, *study.series_columns, *study.terms.predictors}
    with_role |= set(_censoring_columns(study))
    with_role |= {study.cluster or "", study.date or "", study.unit or "", study.animal or "", *study.group_columns}
    with_role |= {study.death_column or "", *study.finding_kinds, *(never_a_cause(study.send) if study.send else ())}
    return {
        name: int(np.count_nonzero(np.bincount(cells.codes[chosen])))
        for name, cells in rows.cells.items()
        if name not in with_role
    }


def spare_columns(study: Study, rows: Rows, chosen: Bools, future: Rows | None = None) -> list[str]:
    """Those that vary in a future file, or vary and repeat among the chosen rows. Of many, those with fewest values."""
    useful = {name: count for name, count in _distinct(study, rows, chosen).items() if 1 < count < chosen.sum()}
    if future is not None:
        useful = {name: count for name, count in _distinct(study, future, slice(None)).items() if count > 1} | useful
    return sorted(sorted(useful, key=lambda name: (not is_animal(name), useful[name], name))[:_MOST])
