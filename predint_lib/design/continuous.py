"""A table of measurements and a formula, to a problem for the mixed model."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from predint_lib.arrays import Bools, Floats, Ints
from predint_lib.design.fixed import FixedEffects
from predint_lib.design.formula import Formula
from predint_lib.design.levels import combine, encode, first_rows, group_codes, varies_within
from predint_lib.design.together import cover_together
from predint_lib.errors import InputError, NoLimitsError, Note, listing
from predint_lib.stats.families.base import Future, History
from predint_lib.stats.problem import TRANSFORMS, Problem, arrange_future
from predint_lib.stats.settings import Settings

FAMILY = "linear_mixed"
_FEW_VALUES = 5


def outside_domain(transform: str, values: Floats) -> tuple[Bools, str]:
    """The values that the transform cannot take, and what it needs."""
    if transform == "sqrt":
        return values < 0, "sqrt() needs values of 0 or more"
    return (values <= 0) & bool(transform), f"{transform}() needs values above 0"


def term_levels(formula: Formula, rows: pd.DataFrame) -> Ints:
    codes = {column: encode(rows[column])[0] for column in formula.random_columns}
    by_term = [combine([codes[column] for column in term], len(rows)) for term in formula.random]
    return np.array(by_term, dtype=np.int64).reshape(len(by_term), len(rows))


@dataclass(frozen=True)
class Design:
    formula: Formula
    effects: FixedEffects
    history: History
    source_rows: Ints
    combinations: pd.DataFrame  # of the fixed factors, as far as they occur

    @classmethod
    def of(cls, formula: Formula, rows: pd.DataFrame) -> "Design":
        """`rows` has no missing value. Its numeric columns are covariates, unless the formula says factor()."""
        effects = FixedEffects.learn(formula, rows)
        y = TRANSFORMS[formula.transform].forward(rows[formula.response].to_numpy(dtype=float))
        fixed, levels = effects.matrix(rows), term_levels(formula, rows)
        order = np.lexsort([y, *fixed.T[::-1], *levels[::-1]])
        effects.check_rank(fixed[order])
        terms = tuple(":".join(term) for term in formula.random)
        history = History(y[order], np.ones(len(y)), fixed[order], levels[:, order], terms)
        factors = effects.grouping
        return cls(formula, effects, history, order, rows[factors].iloc[first_rows(group_codes(rows, factors))])


@dataclass(frozen=True)
class Request:
    """What the limits are for."""

    rows: pd.DataFrame | None = None  # with the response, where values are to be judged
    layout: Ints | Literal["rows", "random"] = "rows"  # where the levels of the random terms come from
    one_result: bool = False  # a row of limits for each distinct prediction, not for each future row
    m: int = 1
    mean_of: int | bool = False
    apart: tuple[str, ...] = ()  # columns whose values are averaged separately; none means the random terms'
    simultaneous: bool = True


class Posed(NamedTuple):
    problem: Problem
    rows: pd.DataFrame  # describes each row of the result


class _Values(NamedTuple):
    rows: pd.DataFrame
    fixed: Floats
    size: Floats
    observed: Floats
    notes: list[Note]


def _averaged(design: Design, request: Request, each: _Values) -> _Values:
    """One value for each future group, in the order in which the groups appear."""
    formula, rows = design.formula, each.rows
    random = [column for column in formula.random_columns if column in rows]
    codes = group_codes(rows, [*(request.apart or random), *design.effects.grouping])
    codes = pd.factorize(codes)[0]
    for column in random:
        if varies_within(codes, encode(rows[column])[0]):
            raise NoLimitsError(
                f"`mean_of` is for observations that share every random effect, but {column!r} varies within a future "
                "group. Judge single values, or name a finer `cluster`."
            )
    judged = np.isfinite(each.observed)
    # A row without a value counts only in a group that has none.
    weight = (judged | (np.bincount(codes, judged) == 0)[codes]).astype(float)
    count = np.bincount(codes, weight).astype(float)

    def mean(values: Floats) -> Floats:
        order = np.lexsort([values, codes])  # so that rounding does not depend on the rows' order
        return np.bincount(codes[order], np.where(weight > 0, values, 0)[order]) / count

    transform = TRANSFORMS[formula.transform]
    observed = transform.back(mean(transform.forward(each.observed)))
    size = count if request.mean_of is True else np.full(len(count), float(request.mean_of))
    notes = list(each.notes)
    if (other := np.unique(count[np.isfinite(observed) & (count != size)])).size:
        text = (
            f"The limits are for a mean of {size[0]:g}, but a judged group has {listing(other.astype(int).tolist())}."
        )
        advice = "Unless each row is a group's mean already, set `mean_of` to true, which takes each group's own size."
        notes.append(Note("group_size", text, advice))
    groups = rows.iloc[first_rows(codes)].copy()
    for covariate in design.effects.graded:
        if varies_within(codes, encode(rows[covariate])[0]):
            advice = (
                f"If its numbers are levels, write factor({covariate})."
                if design.effects.distinct[covariate] <= _FEW_VALUES
                else ""
            )
            notes.append(Note("averaged_covariate", f"A future group's mean is taken across {covariate!r}.", advice))
        groups[covariate] = mean(rows[covariate].to_numpy(dtype=float))
    if formula.response in groups:
        groups[formula.response] = observed
    return _Values(groups, np.column_stack([mean(column) for column in each.fixed.T]), size, observed, notes)


def _future_values(design: Design, request: Request) -> _Values:
    rows, response = request.rows, design.formula.response
    if rows is None and design.effects.graded:
        raise InputError(
            f"The limits depend on the covariate {design.effects.graded[0]!r}, so they need future rows that "
            "give its value (`future.data` or `future.where`; in the library, `newdat`). If its numbers are codes for "
            "levels, put it in factor()."
        )
    if request.mean_of is True and (rows is None or request.one_result or isinstance(request.layout, np.ndarray)):
        raise InputError("`mean_of: true` takes the sizes of future groups, but there are none. Give a number instead.")
    rows = design.combinations if rows is None else rows
    observed = rows[response].to_numpy(dtype=float) if response in rows else np.full(len(rows), np.nan)
    size = np.full(len(rows), float(request.mean_of or 1))
    values = _Values(rows, design.effects.matrix(rows), size, observed, design.effects.extrapolation(rows))
    if request.mean_of and request.rows is not None and not isinstance(request.layout, np.ndarray):
        values = _averaged(design, request, values)
    if request.mean_of and design.formula.transform:
        kind = "square of the mean of the roots" if design.formula.transform == "sqrt" else "geometric mean"
        values.notes.append(Note("transformed_mean", f"Under this transform, a group's mean is the {kind}."))
    return values


def _future_levels(design: Design, request: Request, rows: pd.DataFrame) -> Ints | None:
    if isinstance(request.layout, np.ndarray):
        return request.layout
    if request.layout == "random":
        return None
    if absent := [column for column in design.formula.random_columns if column not in rows]:
        raise InputError(
            f"The future rows lack the column {absent[0]!r}, which says which of them share a random effect. "
            "Add it; limits for each row on its own (`simultaneous` false) do not need it."
        )
    return term_levels(design.formula, rows)


def continuous_problem(design: Design, request: Request, settings: Settings, seed: int) -> Posed:
    rows, fixed, size, observed, notes = _future_values(design, request)
    together, remarks = cover_together(
        settings, request.simultaneous, request.m, 1 if request.rows is None else len(rows)
    )
    if request.rows is None:
        m = request.m if together else 1
        future = Future(np.repeat(size, m), m, fixed=np.repeat(fixed, m, axis=0))
        shown: Ints = np.arange(len(rows)) * m
    else:
        together &= len(rows) > 1
        levels = _future_levels(design, request, rows) if together else None
        features = np.column_stack([*(() if levels is None else levels), fixed, size])
        order, shown = arrange_future(features, together)
        levels = None if levels is None else levels[:, order]
        future = Future(size[order], len(order) if together else 1, fixed=fixed[order], levels=levels)
    if future.levels is None and design.history.terms and future.together > len(design.history.y):
        raise NoLimitsError(
            f"{future.together:,} future observations cannot be drawn from a historical design of "
            f"{len(design.history.y):,} rows. Describe them in `future.data` (in the library, lmer_pi_futmat)."
        )
    if request.one_result:
        kept = np.unique(np.column_stack([fixed, size]), axis=0, return_index=True)[1]
        kept.sort()
        rows, shown, observed = rows[design.formula.fixed_columns].iloc[kept], shown[kept], np.full(len(kept), np.nan)
    transform = design.formula.transform
    problem = Problem(
        FAMILY, design.history, future, settings, seed, shown, observed, design.source_rows, transform, notes + remarks
    )
    return Posed(problem, rows)
