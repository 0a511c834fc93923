"""Measurements averaged into groups."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import setting
from predint_lib.design.censored import signs_of_means
from predint_lib.design.fixed import FixedEffects
from predint_lib.design.formula import Formula
from predint_lib.design.levels import by_appearance, combine, first_rows, varies_within
from predint_lib.design.observations import Observations
from predint_lib.design.request import Request
from predint_lib.errors import NoLimitsError, Note, listing

REPEATS = "repeats"  # the extra that says how often each animal of a future mean was measured
_FEW_VALUES = 5


class FutureValues(NamedTuple):
    rows: Observations
    fixed: Floats  # rows × fixed-effect columns
    notes: list[Note]


def inner_columns(formula: Formula, animal: str | None) -> set[str]:
    """The animal, and the random columns that occur only with it: they vary within a mean of several animals."""
    outer = {column for term in formula.random if animal not in term for column in term}
    return {column for term in formula.random if animal in term for column in term} - outer


def averaged(formula: Formula, rows: Observations, groups: Ints) -> Observations:
    """Each group's mean, taken on the model's scale. Its size is the number of values in it."""
    with np.errstate(invalid="ignore", divide="ignore"):  # a left-out row may be outside the transform's domain
        values = formula.scale.forward(rows.value)
    count, total, *sums = rows.sums(groups, np.ones(len(rows)), values, *rows.covariates.values())
    covariates = {name: each / count for name, each in zip(rows.covariates, sums, strict=True)}
    heads = rows.heads(groups).with_extras(signs_of_means(rows, groups))
    # A mean that is its first value stays that value to the last digit, so that ties stay ties.
    value = np.where(total / count == values[first_rows(groups)], heads.value, formula.scale.back(total / count))
    return replace(heads, value=value, size=count, covariates=covariates)


def _means(formula: Formula, each: FutureValues, groups: Ints) -> FutureValues:
    means = averaged(formula, each.rows, groups)
    return FutureValues(means, np.column_stack(each.rows.sums(groups, *each.fixed.T)) / means.size[:, None], each.notes)


def future_means(formula: Formula, effects: FixedEffects, request: Request, each: FutureValues) -> FutureValues:
    """One value for each future group, in the order in which the groups appear."""
    rows, notes = each.rows, list(each.notes)
    random = [
        name for name in formula.random_columns if name in rows and name not in inner_columns(formula, request.animal)
    ]
    groups = by_appearance(rows.codes([*(request.apart or random), *effects.levels]))
    varying = [name for name in effects.ranges if varies_within(groups, rows.column(name).codes)]
    if has_repeats := request.animal in formula.random_columns and request.animal in rows:
        assert request.animal
        animals = by_appearance(combine([groups, rows.column(request.animal).codes], len(rows)))
        each, groups = _means(formula, each, animals), groups[first_rows(animals)]
        rows = each.rows
    for column in random:
        if varies_within(groups, rows.column(column).codes):
            raise NoLimitsError(
                f"`mean_of` is for observations that share every random effect, but {column!r} varies within a future "
                f"group. If it names the animals, add {setting('animal', column)}; otherwise judge single values."
            )
    means, fixed, _ = _means(formula, each, groups)
    if has_repeats:
        # A mean of n animals' means has the residual variance σ² Σ(1/r) / n², as if each had the harmonic mean of r.
        means = replace(means, extras={**means.extras, REPEATS: means.size / rows.sums(groups, 1 / rows.size)[0]})
    if request.mean_of is not True:
        if (other := np.unique(means.size[np.isfinite(means.value) & (means.size != request.mean_of)])).size:
            sizes = listing(other.astype(int).tolist())
            text = f"The limits are for a mean of {request.mean_of:g}, but a judged group has {sizes}."
            advice = (
                "Unless each row is a group's mean already, set `mean_of` to true, which takes each group's own size."
            )
            notes.append(Note("group_size", text, advice))
        means = replace(means, size=np.full(len(means), float(request.mean_of)))
    for covariate in varying:
        is_few = effects.distinct[covariate] <= _FEW_VALUES
        advice = f"If its numbers are levels, write factor({covariate})." if is_few else ""
        notes.append(Note("averaged_covariate", f"A future group's mean is taken across {covariate!r}.", advice))
    return FutureValues(means, fixed, notes)
