"""The rows of one series as control groups: summed where they are counts, and laid out for the chart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from predint_lib.arrays import Floats, Ints
from predint_lib.config.schema import Study
from predint_lib.design.levels import encode, first_rows, group_codes, label_text
from predint_lib.results.records import EXCLUDED, HISTORY, OUTSIDE, Points
from predint_lib.studies.cleaned import COVARIATE, LABEL

_ROLES = {"history": HISTORY, "outside": OUTSIDE, "excluded": EXCLUDED}


def labelled(rows: pd.DataFrame, columns: Sequence[str], prefix: str = "") -> list[str]:
    """For each row, text such as `SEX=F; LBTESTCD=ALT`."""
    parts = [[f"{column}={label_text(value)}" for value in rows[prefix + column]] for column in columns]
    return ["; ".join(each) for each in zip(*parts, strict=True)] if parts else [""] * len(rows)


def fixed_factors(study: Study, rows: pd.DataFrame) -> list[str]:
    columns = study.parsed_formula.fixed_columns if study.parsed_formula else []
    return [column for column in columns if COVARIATE + column not in rows]


def summed(rows: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """One row for each combination of `columns`, in order of appearance. A row without a value adds no size either."""
    codes = pd.factorize(group_codes(rows, columns))[0]
    value, size = rows["value"].to_numpy(), rows["size"].to_numpy()
    counts = np.isfinite(value) | (np.bincount(codes, np.isfinite(value)) == 0)[codes]
    order = np.lexsort([value, size, codes])  # so that rounding does not depend on the rows' order
    sums = {
        name: np.bincount(codes[order], np.where(counts, each, 0)[order])
        for name, each in (("value", value), ("size", size))
    }
    return rows.iloc[first_rows(codes)].assign(**sums, day=rows["day"].groupby(codes).max().to_numpy())


def _named(rows: pd.DataFrame, columns: Sequence[str]) -> tuple[Ints, pd.DataFrame]:
    codes = group_codes(rows, [LABEL + column for column in columns])
    return codes, rows.iloc[first_rows(codes)]


def past_points(study: Study, rows: pd.DataFrame) -> tuple[Points, pd.DataFrame]:
    """The points, and the table of those that are history."""
    formula = study.parsed_formula
    rows = rows[rows["role"].isin(list(_ROLES))]
    if study.cluster and not formula and len(rows):
        rows = summed(rows, ["role", "reason", LABEL + study.cluster])
    role = rows["role"].map(_ROLES).to_numpy(dtype=np.int64)
    order = np.argsort(role, kind="stable")
    rows, role = rows.iloc[order], role[order]
    grouping = [study.cluster] if study.cluster else formula.random[0] if formula and formula.random else ()
    group, groups = _named(rows, grouping)
    stratum, strata = _named(rows, factors := fixed_factors(study, rows))
    reasons = ["", *filter(None, encode(rows["reason"])[1])]
    numbers: list[Floats] = [rows[name].to_numpy(dtype=float) for name in ("value", "size", "day")]
    points = Points(
        numbers[0],
        numbers[1],
        numbers[2],
        rows["row"].to_numpy(),
        role,
        pd.Index(reasons).get_indexer(pd.Index(rows["reason"])),
        reasons,
        group if grouping else group - 1,
        [":".join(each) for each in zip(*(groups[LABEL + column] for column in grouping), strict=True)],
        ":".join(grouping),
        stratum,
        labelled(strata, factors, LABEL) or [""],
    )
    return points, rows[role == HISTORY]
