"""The columns that a study names, and the role of each."""

import re
from dataclasses import dataclass

from predint_lib.common.arrays import Bools
from predint_lib.config.schema import Study
from predint_lib.design.responses.findings import COUNTED
from predint_lib.reading.rows import Rows

_PADDED_CODE = re.compile(r"0\d+")


def number_columns(study: Study) -> list[str]:
    values, *others = study.responses.columns
    return [*(study.wide_columns or [values]), *others]


def label_columns(study: Study) -> list[str]:
    """Those that describe or select rows."""
    blocks = [study.where, study.control, study.future.where, *(each.where for each in study.exclude)]
    return [
        *(study.by or []),
        *study.terms.predictors,
        *filter(None, [study.date, study.unit, study.animal, study.group, study.dose]),
        *filter(None, [study.repeats.column if study.repeats else None]),
        *study.cluster_columns,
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
    of_future = {study.group, study.dose} - {*(study.control or ()), *(study.where or ())} if study.future.data else ()
    return [column for column in used_columns(study) if column not in of_future]


@dataclass(frozen=True)
class ColumnRoles:
    required: list[str]  # labels without which a row cannot be placed
    other_labels: list[str]
    covariates: list[str]
    spare: list[str]  # kept for the checks
    names_files: bool  # whether a row's number needs its file and sheet


def _is_covariate(rows: Rows, column: str, chosen: Bools) -> bool:
    """A stray text among numbers must not turn a covariate into a factor, so most cells decide."""
    return rows.numeric_share(column, chosen) > 0.5 and not any(
        map(_PADDED_CODE.fullmatch, rows.labels(column, chosen))
    )


def column_roles(study: Study, rows: Rows, history: Bools, spare: list[str]) -> ColumnRoles:
    terms = study.terms
    covariates = [
        column for column in terms.fixed_columns if column not in terms.factors and _is_covariate(rows, column, history)
    ]
    factors = [*(name for name in terms.fixed_columns if name not in covariates), *terms.random_columns]
    required = list(dict.fromkeys([*study.series_columns, *factors, *study.cluster_columns]))
    counted = COUNTED if study.findings else None
    others = filter(None, [study.unit, *(study.future.where or ()), *study.group_columns, study.animal, counted])
    other_labels = [column for column in dict.fromkeys(others) if column not in required]
    return ColumnRoles(required, other_labels, covariates, spare, not rows.table.has_one_sheet)
