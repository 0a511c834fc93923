"""Checks that the formula fits the data, and writes the formulas that warnings propose."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import Edit
from predint_lib.design.checks.evidence import Evidence
from predint_lib.design.checks.variation import Split, lies_within, means, split, swept
from predint_lib.design.formula import Formula, Term
from predint_lib.design.levels import combine
from predint_lib.errors import Note
from predint_lib.stats.numerics.reml.layout import level_count

_LEVEL = 0.003  # of each check, for all its columns together
_OWN_EFFECT_LEVEL = 0.01  # lenient, since a needless term costs little
_UNEQUAL = 1.5  # at this ratio of SDs, 95% limits cover 90% of the wider level
_MATTERS = 0.15  # of a future value's variance


def formula_edit(formula: Formula, fixed: Sequence[Term] | None = None, random: Sequence[Term] | None = None) -> Edit:
    """Sets the formula to this one with other terms."""
    fixed, random = formula.fixed if fixed is None else fixed, formula.random if random is None else random
    return Edit("formula", replace(formula, fixed=tuple(fixed), random=tuple(random)).written())


def _without(terms: Sequence[Term], column: str) -> list[Term]:
    return list(dict.fromkeys(rest for term in terms if (rest := tuple(name for name in term if name != column))))


def with_random(formula: Formula, column: str) -> Edit:
    return formula_edit(formula, random=[*formula.random, (column,)])


def _spreads(evidence: Evidence) -> tuple[Floats, Floats]:
    """Each row's residual within its groups, and the share of a degree of freedom that it holds."""
    left, _ = evidence.within
    if not evidence.groupings:
        return left, np.ones(len(left))
    groups = evidence.groupings[-1]
    # A level's deviations leak into the others' through the mean of a group that holds both.
    cells = combine([groups, *(each.codes for each in evidence.factors)], len(left))
    if 2 * level_count(cells) <= len(left):
        left, groups = left - means(left, cells)[cells], cells
    return left, 1 - 1 / np.bincount(groups)[groups]


def _differ(left: Floats, freedom: Floats, codes: Ints, level: float) -> Floats | None:
    """The SD of each level, if the Brown-Forsythe test finds that they differ, and they differ enough to matter."""
    df = np.bincount(codes, freedom)
    if np.count_nonzero(df >= 2) < 2:
        return None
    sds = np.sqrt(np.bincount(codes, left**2) / np.where(df >= 2, df, np.nan))
    if not np.nanmax(sds) > _UNEQUAL * np.nanmin(sds):
        return None
    free = freedom > 0
    scaled, codes = left[free] / np.sqrt(freedom[free]), combine([codes[free]], int(free.sum()))
    medians = np.array([np.median(scaled[codes == code]) for code in range(level_count(codes))])
    distances = np.abs(scaled - medians[codes])
    parts = split(distances - distances.mean(), codes)
    kept = float(freedom[free].mean())  # the two residuals of a pair are one piece of evidence
    return sds if Split(parts.between, parts.between_df, parts.within, parts.within_df * kept).p < level else None


def unequal_spread(evidence: Evidence) -> Iterator[Note]:
    formula, rows = evidence.formula, evidence.history
    if not (formula and formula.fixed):
        return
    left, freedom = _spreads(evidence)
    factors = {each.name: each for each in evidence.factors}
    names = [name for name in formula.fixed_columns if name in factors or name in rows.covariates]
    for name in names:
        if name in factors:
            codes, labels = factors[name].codes, factors[name].texts
        else:
            is_high = rows.covariates[name] > np.median(rows.covariates[name])
            codes, labels = is_high.astype(np.int64), ["low", "high"]
        if (sds := _differ(left, freedom, codes, _LEVEL / len(names))) is None:
            continue
        low, high = int(np.nanargmin(sds)), int(np.nanargmax(sds))
        text = (
            f"The spread depends on {name!r}: the SD is {sds[low]:.3g} where it is {labels[low]}, and {sds[high]:.3g} "
            f"where it is {labels[high]}. The limits use one SD, so some are too wide and others too narrow."
        )
        fix: tuple[Edit, ...] = ()
        advice = f"Rely on the limits only where {name!r} is near its usual value."
        if name in factors and vocabulary.may_split_by(name, labels):
            advice = f"Give each {name!r} limits of its own."
            rest = formula_edit(formula, _without(formula.fixed, name), _without(formula.random, name))
            fix = (Edit("by", [*evidence.by, name]), rest)
        elif not formula.scale and rows.value.min() > 0 and (centres := means(rows.value, codes))[high] > centres[low]:
            advice = "Work with logarithms, on which the spread may grow with the value."
            fix = (formula_edit(replace(formula, transform="log")),)
        yield Note("unequal_spread", text, advice, fix=fix)
        return


def _mended(
    evidence: Evidence, first: tuple[Term, Ints], second: tuple[Term, Ints], mean_square: Split
) -> tuple[str, Edit]:
    """The advice for a missing interaction, and the formula that has it."""
    formula = evidence.formula
    assert formula
    (outer, _), (inner, codes) = sorted(
        [first, second], key=lambda each: (each[0] not in formula.random, -level_count(each[1]))
    )
    both, advice = tuple(dict.fromkeys((*outer, *inner))), "Allow for each combination of the two."
    if outer not in formula.random:
        return advice, formula_edit(formula, fixed=[*formula.fixed, both])
    own = split(evidence.residuals, codes)
    # A label that means the same everywhere has an effect of its own, beyond the interaction's.
    if inner not in formula.random or Split(own.between, own.between_df, *mean_square[:2]).p < _OWN_EFFECT_LEVEL:
        return advice, formula_edit(formula, random=[*formula.random, both])
    advice = f"If the labels of {':'.join(inner)!r} only number them within each {':'.join(outer)!r}, nest them there."
    return advice, formula_edit(formula, random=[both if term == inner else term for term in formula.random])


def missing_interaction(evidence: Evidence) -> Iterator[Note]:
    formula, rows = evidence.formula, len(evidence.history)
    if not formula:
        return
    effects = [
        *zip(formula.random, evidence.terms, strict=True),
        *(((each.name,), each.codes) for each in evidence.factors),
    ]
    pairs = list(combinations(effects, 2))
    for first, second in pairs:
        if any({*first[0], *second[0]} <= set(term) for term in (*formula.fixed, *formula.random)):
            continue
        cells = combine([first[1], second[1]], rows)
        if level_count(cells) == rows or any(lies_within(codes, cells) for _, codes in effects):
            continue
        left, spent = swept(evidence.residuals, [codes for _, codes in effects])
        parts = split(left, cells, None, spent, level_count(first[1]) + level_count(second[1]) - 1)
        if parts.p >= _LEVEL / len(pairs):
            continue
        # The cells' variance, from E[MS] = σ² + σ²_cells · rows per cell.
        variance = parts.excess / parts.between_df * level_count(cells) / rows
        of_future = float(evidence.residuals.var()) - parts.noise * (1 - 1 / evidence.mean_of)
        if variance > _MATTERS * of_future:
            one, other = ":".join(first[0]), ":".join(second[0])
            text = f"The effect of {other!r} differs much from one {one!r} to the next, which the limits leave out."
            advice, edit = _mended(evidence, first, second, parts)
            yield Note("missing_interaction", text, advice, fix=(edit,))
            return
