"""The past rows of one series as the points of its chart: summed into control groups where they are counts."""

import numpy as np

from predint_lib.config.schema import Study
from predint_lib.design.animals import Animals
from predint_lib.design.levels import Labels, by_appearance, combine, first_rows
from predint_lib.design.observations import Observations
from predint_lib.results.records import EXCLUDED, HISTORY, LATER, OUTSIDE, Points

_ROLES = {"history": HISTORY, "outside": OUTSIDE, "excluded": EXCLUDED, "later": LATER}


def fixed_factors(study: Study, rows: Observations) -> list[str]:
    return [column for column in study.terms.fixed_columns if column not in rows.covariates]


def animals_of(study: Study) -> Animals:
    terms, repeats = study.terms, study.repeats
    within = [*study.cluster_columns, *study.group_columns, *(study.future.where or ()), *terms.predictors]
    return Animals(
        study.animal,
        tuple(within),
        "" if not repeats else "first" if repeats.first else "last" if repeats.last else "mean",
        study.animal in terms.random_columns,
    )


def past_points(study: Study, rows: Observations, roles: Labels, reasons: Labels) -> tuple[Points, Observations]:
    """The points, and the rows of those that are history."""
    role = np.array([_ROLES.get(name, -1) for name in roles.names])[roles.codes]
    past = np.flatnonzero(role >= 0)
    past = past[np.argsort(role[past], kind="stable")]
    rows, role, reasons = rows[past], role[past], reasons[past]
    rows, kept = animals_of(study).one_row_each(study.responses, rows, role, reasons.codes)
    role, reasons = role[kept], reasons[kept]
    if study.cluster and study.responses.sums_clusters and len(rows):
        clusters = by_appearance(combine([role, reasons.codes, rows.labels[study.cluster].codes], len(rows)))
        first = first_rows(clusters)
        rows, role, reasons = study.responses.pooled(rows, clusters), role[first], reasons[first]
    grouping = study.cluster_columns or (study.terms.random[0] if study.terms.random else ())
    group, stratum = rows.codes(grouping), rows.codes(factors := fixed_factors(study, rows))
    heads = [rows.labels[column][first_rows(group)].texts() for column in grouping]
    named = ["", *filter(None, reasons.present())]
    points = Points(
        rows.value,
        rows.size,
        rows.day,
        rows.row,
        role,
        np.array([named.index(name) if name in named else 0 for name in reasons.names])[reasons.codes],
        named,
        group if grouping else group - 1,
        [":".join(each) for each in zip(*heads, strict=True)],
        ":".join(grouping),
        stratum,
        (factors and rows[first_rows(stratum)].named(factors)) or [""],
        dict(rows.extras),
    )
    return points, rows[: int((role == HISTORY).sum())]
