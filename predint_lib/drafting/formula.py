"""The formula of a continuous response, and the keys that go with it."""

import re

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Floats, Ints
from predint_lib.drafting.columns import MOSTLY, Columns, Profile, names
from predint_lib.drafting.draft import Draft
from predint_lib.drafting.hierarchy import FEWEST_CLUSTERS, Hierarchy
from predint_lib.drafting.responses import Proposal


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[^\W\d]\w*", name) else f"`{name}`"


def _group_size(columns: Columns, rows: Hierarchy, proposal: Proposal) -> int:
    """The usual number of animals, or else of values, in a cluster. It is 1 only if few clusters have more."""
    clusters = columns.cells(*rows.series, rows.cluster)
    if "summary" in proposal.keys:
        return max(2, round(np.nanmedian(columns.all[proposal.keys["summary"]["n"]].values)))
    if rows.animal:
        return int(rows.animal.texts.groupby(clusters).nunique().quantile(MOSTLY, interpolation="higher"))
    width = len(proposal.columns) if proposal.stacking == "replicates" else 1
    return width * int(np.quantile(np.bincount(clusters), MOSTLY, method="higher"))


def _is_crossed(columns: Columns, rows: Hierarchy, cluster: Profile, column: Profile, values: Floats) -> bool:
    # Numbers that start afresh in each study recur too. Runs, however, measure the same subjects again.
    is_likely = column is rows.animal and cluster.meaning == "run"
    recurs = columns.varies(cluster, column) > MOSTLY
    return recurs and (is_likely or columns.explains(column, values, rows.series, cluster))


def _is_nested(columns: Columns, rows: Hierarchy, cluster: Profile, column: Profile, values: Floats) -> bool:
    """Like a cage: a cluster has several, and each has several animals."""
    within = [*rows.series, cluster]
    if column is rows.animal or (rows.animal and columns.varies(column, cluster, rows.animal)):
        return False
    has_shape = columns.varies(column, *within) > 0.5 and columns.repeated(*within, column) > MOSTLY
    return has_shape and (column.meaning != "" or columns.explains(column, values, within))


def _terms(columns: Columns, rows: Hierarchy, proposal: Proposal) -> tuple[list[list[Profile]], str]:
    """The random terms, each as the columns that are nested in it; and the reason for them."""
    cluster, values = rows.cluster, proposal.columns[0].values
    labs = [each for each in columns.named("lab") if len(each.levels) >= FEWEST_CLUSTERS and each.filled == 1][:1]
    if not cluster:
        return [labs], "No column names the experiment, so each row counts as one of its own. If one does, add (1|it)."
    if _group_size(columns, rows, proposal) < 2:
        return [labs], f"Each {cluster.name} has one value, so the limits are for one such value from a new one."
    others = [
        each
        for each in columns.named("run", "replicate", "")
        if not each.is_numeric or each.is_numbering or len(each.levels) == 2
    ]
    others = [each for each in (rows.animal, *others) if each and each.filled == 1]
    nested = [each for each in others if _is_nested(columns, rows, cluster, each, values)][:1]
    crossed = [each for each in others if _is_crossed(columns, rows, cluster, each, values)]
    if rows.animal in crossed:
        rows.animal = None  # which would name an animal within one cluster
    reasons = [f"Values of one {cluster.name} are alike, and the limits are for a new one."]
    reasons += [f"Those of one {each.name} within it are more alike." for each in nested]
    reasons += [f"Each {each.name} recurs in several, with a level of its own." for each in crossed]
    return [[*labs, cluster, *nested], *([each] for each in crossed)], " ".join(reasons)


def _is_skewed(values: Floats, series: Ints) -> bool:
    """In most series by three standard errors, which are √(6/n) each; and at most half as much on the log scale."""
    plain, logs = (pd.Series(each).groupby(series).skew().fillna(0).quantile(0.25) for each in (values, np.log(values)))
    return bool(plain > max(1, 3 * np.sqrt(6 * (series.max() + 1) / len(series)), 2 * logs))


def write_formula(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> None:
    terms, reason = _terms(columns, rows, proposal)
    right = " + ".join(f"(1|{'/'.join(map(_quoted, names(term)))})" for term in terms if term) or "1"
    plain, logged = f"{_quoted(proposal.response)} ~ {right}", f"log({_quoted(proposal.response)}) ~ {right}"
    can_log = all((each.numbers > 0).all() for each in proposal.columns) and "summary" not in proposal.keys
    if can_log and all(_is_skewed(each.values, columns.cells(*rows.series)) for each in proposal.columns):
        draft.guess(f"{reason} They are skewed, and less so on the log scale.", formula=logged)
    else:
        draft.guess(reason, formula=plain)
        if can_log:
            draft.offer("For values that are skewed to the right:", formula=logged)
        if proposal.bounds:
            draft.guess("No value lies beyond these, but a limit could.", bounds=proposal.bounds)
    if all(each.may_be_counts for each in proposal.columns) and not proposal.keys:
        draft.offer("If they are counts, in place of `type` and `formula`:", type="count", count=proposal.response)
    if rows.cluster and (size := _group_size(columns, rows, proposal)) > 1:
        draft.offer("The limits are for one value. For a group's mean:", future={"mean_of": size})


def write_repeats(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> None:
    unit = (*rows.series, rows.cluster, rows.animal)
    if not rows.animal or not (columns.repeated(*unit) or proposal.stacking == "replicates"):
        return
    times = [
        each
        for each in columns.named("day", "date")
        if (each.is_numeric or each.is_dated) and columns.varies(each, *unit)
    ]
    if times:
        draft.guess("Some animals were measured on several days. Each counts once.", repeats={"first": times[0].name})
        draft.offer("Or by its last value:", repeats={"last": times[0].name})
    else:
        draft.guess("Some animals have several values. Each counts once, by their mean.", repeats="mean")


def write_unit(columns: Columns, response: Profile, draft: Draft) -> None:
    units = [
        each for each in columns.named("unit") if not each.is_numeric and not each.name.casefold().startswith("age")
    ]
    if units:
        # LBSTRESU goes with LBSTRESN, and LBORRESU with LBORRES.
        unit = max(units, key=lambda each: each.name[:6] == response.name[:6])
        draft.guess(
            f"Holds units, such as {unit.levels[0]}. Values in different units are never pooled.", unit=unit.name
        )
