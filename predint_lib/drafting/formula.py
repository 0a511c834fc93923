"""The formula of a continuous response, and the keys that go with it."""

import re

import numpy as np
import pandas as pd

from predint_lib.arrays import Floats
from predint_lib.drafting.columns import MOSTLY, Columns, Profile
from predint_lib.drafting.draft import Draft
from predint_lib.drafting.hierarchy import Hierarchy
from predint_lib.drafting.responses import Proposal

_FEWEST_LEVELS = 3


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[^\W\d]\w*", name) else f"`{name}`"


def _terms(columns: Columns, rows: Hierarchy, proposal: Proposal) -> tuple[list[str], str]:
    """The random terms, and the reason for them."""
    cluster, animal, series = rows.cluster, rows.animal, rows.series
    values = proposal.columns[0].values
    labs = [each for each in columns.named("lab") if len(each.levels) >= _FEWEST_LEVELS and each.filled == 1][:1]
    path = [_quoted(each.name) for each in labs]
    if not cluster:
        return path, "No column names the experiment, so each row counts as one of its own. If one does, add (1|it)."
    has_several = (
        proposal.stacking == "replicates" or "summary" in proposal.keys or columns.repeated(*series, cluster) > 0.2
    )
    if not has_several:
        return path, f"Each {cluster.name} has one value, so the limits are for one such value from a new one."
    path.append(_quoted(cluster.name))
    reason = f"Values of one {cluster.name} are alike, and the limits are for a new one."
    crossed = []
    for each in filter(None, [animal, *columns.named("run", "replicate", "")]):
        if each.filled < 1 or (
            each.is_numeric and not each.is_numbering and len(each.levels) > 2 and each is not animal
        ):
            continue
        # Numbers that start afresh in each study recur too. Runs, however, measure the same subjects again.
        is_likely = each is animal and cluster.meaning == "run"
        if columns.varies(cluster, each) > MOSTLY and (is_likely or columns.explains(each, values, series, cluster)):
            crossed.append(_quoted(each.name))
            reason += f" Each {each.name} recurs in several, with a level of its own."
            rows.animal = None if each is animal else rows.animal
        is_between = each is not animal and not (animal and columns.varies(each, cluster, animal))
        is_between &= columns.varies(each, *series, cluster) > 0.5 and columns.repeated(*series, cluster, each) > MOSTLY
        if (
            is_between
            and len(path) == len(labs) + 1
            and (each.meaning or columns.explains(each, values, [*series, cluster]))
        ):
            path.append(_quoted(each.name))
            reason += f" Those of one {each.name} within it are more alike."
    return ["/".join(path), *crossed], reason


def _skewness(values: Floats, series: np.ndarray) -> float:
    return float(pd.Series(values).groupby(series).skew().fillna(0).quantile(0.25))


def write_formula(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> None:
    terms, reason = _terms(columns, rows, proposal)
    right = " + ".join(f"(1|{term})" for term in terms) or "1"
    response, series = _quoted(proposal.response), columns.cells(*rows.series)
    numbers = np.concatenate([each.numbers for each in proposal.columns])
    can_log = len(numbers) > 0 and numbers.min() > 0 and "summary" not in proposal.keys
    # Three standard errors of the skewness, which is √(6/n) under the normal law.
    clear = max(1, 3 * np.sqrt(6 * (series.max() + 1) / columns.rows))
    if can_log and all(
        _skewness(each.values, series) > max(clear, 2 * _skewness(np.log(each.values), series))
        for each in proposal.columns
    ):
        draft.guess(f"{reason} They are skewed, and less so on the log scale.", formula=f"log({response}) ~ {right}")
    else:
        draft.guess(reason, formula=f"{response} ~ {right}")
        if can_log:
            draft.offer("For values that are skewed to the right:", formula=f"log({response}) ~ {right}")
        if proposal.bounds:
            draft.guess("No value lies beyond these, but a limit could.", bounds=proposal.bounds)
    if all(each.is_whole for each in proposal.columns) and not proposal.keys:
        draft.offer("If they are counts, in place of `type` and `formula`:", type="count", count=proposal.response)
    if "summary" in proposal.keys or (rows.cluster and columns.repeated(*rows.series, rows.cluster) > MOSTLY):
        size = (
            10 if "summary" in proposal.keys else int(np.median(np.bincount(columns.cells(*rows.series, rows.cluster))))
        )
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
