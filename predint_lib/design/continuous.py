"""From measurements and a formula to the problem for a continuous model, with future values or group means."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import Edit
from predint_lib.design.censored import signs_of, signs_of_means
from predint_lib.design.fixed import FixedEffects
from predint_lib.design.formula import Formula
from predint_lib.design.levels import Labels, by_appearance, combine, first_rows, varies_within
from predint_lib.design.observations import Observations
from predint_lib.design.request import Posed, Request, covered_rows
from predint_lib.errors import InputError, NoLimitsError, Note, listing
from predint_lib.stats.families.base import Future, History
from predint_lib.stats.problem import EITHER_SIDE, Problem, arrange_future
from predint_lib.stats.settings import Settings

REPEATS = "repeats"  # the extra that says how often each animal of a future mean was measured
_TERM_SIZE = "levels of term"  # with its number, the extra that says how many levels of it a future mean runs over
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


def equal_parts(groups: Ints, levels: Sequence[Ints]) -> Floats:
    """Each row's weight in its group's mean. Each of the first level weighs the same, and parts that among the next."""
    weights, parents = np.ones(len(groups)), groups
    for codes in [*levels, np.arange(len(groups))]:
        members = combine([parents, codes], len(groups))
        weights, parents = weights / np.bincount(parents[first_rows(members)])[parents], members
    return weights


def _effective_sizes(formula: Formula, rows: Observations, groups: Ints, units: Sequence[str]) -> list[Floats]:
    """For each random term and then the residual: its variance over its share in that of each group's mean."""
    has_value = np.isfinite(rows.value)
    counts = has_value | (np.bincount(groups, has_value) == 0)[groups]
    rows, groups = rows[counts], groups[counts]
    single = np.arange(len(rows))
    weights = equal_parts(groups, [rows.codes([name]) for name in units])
    sizes: list[Floats] = []
    for codes in [*(rows.codes(name for name in term if name in rows) for term in formula.random), single]:
        levels = combine([groups, codes], len(rows))
        # Rounded, so that a term with one level in the group has exactly 1.
        sizes.append(np.round(1 / np.bincount(groups[first_rows(levels)], np.bincount(levels, weights) ** 2), 10))
    return sizes


def future_means(formula: Formula, effects: FixedEffects, request: Request, each: FutureValues) -> FutureValues:
    """One value for each future group, in the order in which the groups appear."""
    rows, notes = each.rows, list(each.notes)
    inner = {*inner_columns(formula, request.animal), *request.units}
    random = [name for name in formula.random_columns if name in rows and name not in inner]
    groups = by_appearance(rows.codes([*(request.apart or random), *effects.levels]))
    varying = [name for name in effects.ranges if varies_within(groups, rows.column(name).codes)]
    units = [*request.units, *(name for name in formula.random_columns if name == request.animal and name in rows)]
    effective = _effective_sizes(formula, rows, groups, units) if units else []
    for depth in range(len(units), 0, -1):
        members = by_appearance(combine([groups, rows.codes(units[:depth])], len(rows)))
        each, groups = _means(formula, each, members), groups[first_rows(members)]
        rows = each.rows
    for column in random:
        if varies_within(groups, rows.column(column).codes):
            raise NoLimitsError(
                f"A mean is for values that share every random effect, but {column!r} varies within a future group. "
                "Judge single values; or, if it names the animals, say so.",
                [Edit("animal", column)],
            )
    means, fixed, _ = _means(formula, each, groups)
    if units:
        of_terms = {f"{_TERM_SIZE} {at}": each for at, each in enumerate(effective[:-1])} if request.units else {}
        means = means.with_extras({REPEATS: effective[-1] / means.size, **of_terms})
    if request.mean_of is not True:
        if (other := np.unique(means.size[np.isfinite(means.value) & (means.size != request.mean_of)])).size:
            sizes = listing(other.astype(int).tolist())
            text = f"The limits are for a mean of {request.mean_of:g}, but a judged group has {sizes}."
            advice = "Unless each row is a group's mean already, take each group's own size."
            notes.append(Note("group_size", text, advice, fix=(Edit("future.mean_of", True),)))
        means = replace(means, size=np.full(len(means), float(request.mean_of)))
    for covariate in varying:
        note = Note("averaged_covariate", f"A future group's mean is taken across {covariate!r}.")
        if effects.distinct[covariate] <= _FEW_VALUES:
            fix = (Edit("formula", replace(formula, factors=formula.factors | {covariate}).written()),)
            note = Note("averaged_covariate", note.text, "If its numbers are levels, take them as such.", fix=fix)
        notes.append(note)
    return FutureValues(means, fixed, notes)


def term_levels(formula: Formula, rows: Observations) -> Ints:
    by_term = [rows.codes(term) for term in formula.random]
    return np.array(by_term, dtype=np.int64).reshape(len(by_term), len(rows))


@dataclass(frozen=True)
class Design:
    formula: Formula
    effects: FixedEffects
    history: History
    source_rows: Ints
    combinations: Observations  # of the fixed factors, as far as they occur

    @classmethod
    def of(cls, formula: Formula, rows: Observations) -> "Design":
        """`rows` has no missing value."""
        effects = FixedEffects.learn(formula, rows)
        y = formula.scale.forward(rows.value)
        fixed, levels = effects.matrix(rows), term_levels(formula, rows)
        if ((signs := signs_of(rows)) == EITHER_SIDE).any():
            raise NoLimitsError(
                "One animal's repeats are censored from both sides, so their mean is unknown. Check them."
            )
        order = np.lexsort([signs, y, *fixed.T[::-1], *levels[::-1]])
        effects.check_rank(fixed[order])
        terms = tuple(":".join(term) for term in formula.random)
        censored = signs[order] if signs.any() else None
        history = History(y[order], np.ones(len(y)), fixed[order], levels[:, order], terms, censored, formula.scale)
        first = first_rows(rows.codes(effects.grouping))
        combinations = replace(
            Observations.of(np.full(len(first), np.nan)),
            row=rows.row[first],
            labels={name: rows.labels[name][first] for name in effects.grouping if name in rows.labels},
            covariates={name: rows.covariates[name][first] for name in effects.grouping if name in rows.covariates},
        )
        return cls(formula, effects, history, order, combinations)


def _future_values(design: Design, request: Request) -> FutureValues:
    rows, effects = request.rows, design.effects
    if rows is None and request.expects_rows and (effects.graded or request.mean_of is True):
        raise NoLimitsError("No future row belongs to this series, and its limits depend on one.")
    if rows is None and effects.graded:
        raise InputError(
            f"The limits depend on the covariate {effects.graded[0]!r}, so they need future rows that "
            "give its value (`future.data` or `future.where`; in the library, `newdat`). If its numbers are codes for "
            "levels, put it in factor()."
        )
    if request.mean_of is True and (rows is None or request.one_result or isinstance(request.layout, np.ndarray)):
        raise InputError("`mean_of: true` takes the sizes of future groups, but there are none. Give a number instead.")
    rows = design.combinations if rows is None else rows
    rows = rows if request.has_means else replace(rows, size=np.full(len(rows), float(request.mean_of or 1)))
    values = FutureValues(rows, effects.matrix(rows), effects.extrapolation(rows))
    if request.mean_of and request.rows is not None and not isinstance(request.layout, np.ndarray):
        values = future_means(design.formula, effects, request, values)
    if request.mean_of and (scale := design.formula.scale):
        text = f"Under this transform, a group's mean is the {scale.mean_name}, not the mean in a study's own tables."
        values.notes.append(Note("transformed_mean", text))
    return values


def _future_levels(design: Design, request: Request, rows: Observations) -> Ints | None:
    if isinstance(request.layout, np.ndarray):
        return request.layout
    if request.layout == "random":
        return None
    if request.mean_of and request.animal:  # each mean has animals of its own
        inner = inner_columns(design.formula, request.animal)
        rows = replace(rows, labels={**rows.labels, **dict.fromkeys(inner, Labels.of(np.arange(len(rows))))})
    if absent := [column for column in design.formula.random_columns if column not in rows]:
        raise InputError(
            f"The future rows lack the column {absent[0]!r}, which says which of them share a random effect. "
            "Add it; limits for each row on its own (`simultaneous` false) do not need it."
        )
    return term_levels(design.formula, rows)


def _future(design: Design, request: Request, rows: Observations, fixed: Floats, together: bool) -> tuple[Future, Ints]:
    """What to simulate, and each row's place in that."""
    if request.rows is None:
        m = request.m if together else 1
        return Future(np.repeat(rows.size, m), m, fixed=np.repeat(fixed, m, axis=0)), np.arange(len(rows)) * m
    together &= len(rows) > 1
    levels = _future_levels(design, request, rows) if together else None
    repeats = rows.extras.get(REPEATS)
    term_sizes = [each for name, each in rows.extras.items() if name.startswith(_TERM_SIZE)]
    features = [
        *(() if levels is None else levels),
        fixed,
        rows.size,
        *(() if repeats is None else [repeats]),
        *term_sizes,
    ]
    order, shown = arrange_future(np.column_stack(features), together)
    future = Future(rows.size[order], len(order) if together else 1, fixed=fixed[order])
    future = future if levels is None else replace(future, levels=levels[:, order])
    if request.units:
        future = replace(future, term_size=np.array(term_sizes)[:, order])
    return future if repeats is None else replace(future, repeats=repeats[order]), shown


def continuous_problem(design: Design, request: Request, family: str, settings: Settings, seed: int) -> Posed:
    rows, fixed, notes = _future_values(design, request)
    together, remarks = request.covers_together(settings, 1 if request.rows is None else len(rows))
    covered, listed, place = covered_rows(rows.value, np.column_stack([fixed, rows.size]), together)
    if isinstance(request.layout, np.ndarray):
        request = replace(request, layout=request.layout[:, covered])
    future, shown = _future(design, request, rows[covered], fixed[covered], together)
    rows, fixed, shown = rows[listed], fixed[listed], shown[place]
    if request.mean_of and request.animal in design.formula.random_columns and not request.units:
        of_animals = np.array([request.animal in term for term in design.formula.random])
        future = replace(future, term_size=np.where(of_animals[:, None], future.size, 1.0))
    if future.levels is None and design.history.terms and future.together > len(design.history.y):
        raise NoLimitsError(
            f"{future.together:,} future observations cannot be drawn from a historical design of "
            f"{len(design.history.y):,} rows. Describe them in `future.data` (in the library, lmer_pi_futmat)."
        )
    if request.one_result:
        kept = np.sort(np.unique(np.column_stack([fixed, rows.size]), axis=0, return_index=True)[1])
        rows, shown = replace(rows[kept], value=np.full(len(kept), np.nan)), shown[kept]
    notes, signs = [*design.effects.notes, *notes, *remarks], signs_of(rows) * np.isfinite(rows.value)
    problem = Problem(
        family, design.history, future, settings, seed, shown, rows.value, design.source_rows, notes=notes
    )
    return Posed(replace(problem, bounds=request.bounds, censored=signs), rows, design.effects.names)
