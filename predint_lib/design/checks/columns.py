"""Checks of the columns that a study does not use: one that names the animal, or explains much of the variation."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import Edit, Fix
from predint_lib.design.checks.evidence import Evidence, Factor, group_edit
from predint_lib.design.checks.terms import formula_edit, with_random
from predint_lib.design.checks.variation import lies_within, split, survives_shuffling, swept
from predint_lib.design.levels import combine, ranks
from predint_lib.design.observations import POSITIVE
from predint_lib.errors import Note, listing
from predint_lib.stats.numerics.reml.layout import level_count, parents

_ALIKE_LEVEL = 0.001  # strict, since cages and litters are somewhat alike too
_FEWEST_ANIMALS = 5
# S01-7, R12 or 101M; not a number, a word or a date.
_CODE = re.compile(r"[A-Za-z][\w./-]*\d[A-Za-z]?|\d+[A-Za-z]\d*")
_EFFECT_LEVEL = 0.004  # for all the columns together
_MUCH = 0.25  # of the variance: without it, the limits would be 13% narrower
_WORTH_A_TEST = 0.18  # a rough share, which is ten times quicker to find
_MANY_LEVELS = 12  # more numbers than this are a measurement, or a time
_FEWEST_RANDOM_LEVELS = 5  # fewer cannot show a variance
_PLANNED = 0.7  # of the groups have the same numbers of each level, if these were planned
_NO_LABEL = ("", "NA")


def _occasion(evidence: Evidence, column: Factor, animals: Ints) -> Factor | None:
    """The column that tells an animal's rows apart, as the day of weighing does."""
    rows, most = len(animals), np.bincount(animals).max()
    found = [
        other
        for other in evidence.unused
        if other is not column
        and (vocabulary.is_time(other.name) or other.count <= min(most + 1, rows / 3))
        and level_count(combine([animals, other.codes], rows)) == rows
    ]
    return min(found, key=lambda other: (not vocabulary.is_time(other.name), other.count), default=None)


def _are_alike(evidence: Evidence, animals: Ints, occasion: Factor | None) -> bool:
    """Whether the rows of one label resemble each other, far beyond what their cluster and occasion explain."""
    left, spent = evidence.within
    if occasion:
        left, spent = swept(left, [occasion.codes], evidence.weights)[0], spent + occasion.count - 1
    shared = level_count(evidence.groupings[-1]) if evidence.groupings else 1
    parts = split(left, animals, evidence.weights, spent, shared)
    return parts.p < _ALIKE_LEVEL and parts.excess > parts.within


def _is_animal(evidence: Evidence, column: Factor, animals: Ints, occasion: Factor | None) -> bool:
    is_timed = occasion is not None and vocabulary.is_time(occasion.name)
    if vocabulary.is_animal(column.name):
        # Numbers that start again at 1 in each dose group or study are different animals.
        restarts = column.texts[0].lstrip("0") in ("", "1") and occasion and not is_timed
        return not restarts or _are_alike(evidence, animals, occasion)
    is_own = bool(evidence.groupings) and lies_within(column.codes, evidence.groupings[0])
    if _is_code(column) and is_own and (is_timed or 2 * column.count > len(animals)):
        return True  # no cage or litter has one row a day, or mostly one row in all
    return occasion is not None and _are_alike(evidence, animals, occasion)


def _is_code(column: Factor) -> bool:
    return bool(column.samples) and all(map(_CODE.fullmatch, column.samples))


def _candidates(evidence: Evidence) -> list[Factor]:
    """The columns named as animals are, or else those with the look of it: many labels, of a few rows each."""
    rows = len(evidence.history)
    return [each for each in evidence.unused if vocabulary.is_animal(each.name)] or [
        each
        for each in evidence.unused
        if each.count >= _FEWEST_ANIMALS
        and not (vocabulary.is_time(each.name) or vocabulary.is_dose(each.name) or vocabulary.is_study(each.name))
        and (_is_code(each) or (2 * each.count <= rows and "." not in "".join(each.samples)))
    ]


def repeated_animal(evidence: Evidence) -> Iterator[Note]:
    history, rows = evidence.history, len(evidence.history)
    if evidence.animal or not (candidates := _candidates(evidence)):
        return
    are_groups = (history.size != 1).any() or (not evidence.formula and history.value.max() > 1)
    if are_groups and (evidence.formula or evidence.cluster):
        return  # counts add up within a cluster, whoever they belong to
    groups = level_count(evidence.groupings[-1]) if evidence.groupings else 1
    for column in candidates:
        if column.count == rows:
            continue
        animals = combine([*evidence.groupings, *(each.codes for each in evidence.factors), column.codes], rows)
        is_known = ~(column.labels.equal("") | column.labels.equal("NA"))
        count = int(np.count_nonzero(np.bincount(animals[is_known])) + rows - is_known.sum())
        if count == rows or (count <= groups and not vocabulary.is_animal(column.name)):
            continue
        if _is_animal(evidence, column, animals, occasion := _occasion(evidence, column, animals)):
            text = f"{column.name!r} repeats: {rows:,} rows count as that many animals, but name only {count:,}."
            advice, fix = _repeats_remedy(evidence, column, occasion, count)
            yield Note("repeated_animal", text, f"If it names the animal, {advice}.", fix=fix)
            return


def _repeats_remedy(evidence: Evidence, column: Factor, occasion: Factor | None, count: int) -> tuple[str, Fix]:
    evidence.named.add(column.name)
    formula, advice = evidence.formula, "count each animal once"
    if not formula:
        return advice, (Edit("animal" if evidence.cluster else "cluster", column.name),)
    fix = [Edit("animal", column.name)]
    if occasion and vocabulary.is_time(occasion.name):
        evidence.named.add(occasion.name)
        advice += (
            f", with its value of the last {occasion.name!r}, {evidence.leaving_out(len(evidence.history) - count)}"
        )
        fix.append(Edit("repeats", {"last": occasion.name}))
    else:
        advice += ", with the mean of its values"
        fix.append(Edit("repeats", "mean"))
    # A term with one animal in each level can no longer be told from the residual.
    kept = [term for term, codes in zip(formula.random, evidence.terms, strict=True) if level_count(codes) < count]
    if len(kept) < len(formula.random):
        fix.append(formula_edit(formula, random=kept))
    return advice, tuple(fix)


def mean_of_repeats(evidence: Evidence) -> Iterator[Note]:
    """Warns where a future mean is of one animal's repeats: its values share every random term, also the animal's."""
    formula, wanted = evidence.formula, evidence.mean_of
    if not (formula and evidence.terms) or wanted == 1 or evidence.animal or evidence.request.units:
        return
    finest = max(range(len(evidence.terms)), key=lambda term: level_count(evidence.terms[term]))
    codes, column = evidence.terms[finest], formula.random[finest][-1]
    if column == evidence.cluster or vocabulary.is_study(column):
        return
    size = len(codes) / level_count(codes)
    is_inner = any(
        level_count(other) < level_count(codes) and lies_within(codes, other) for other in evidence.groupings
    )
    hardly_varies = evidence.noise < 0.25 * evidence.residuals.var()
    is_unlike = size < wanted or (size > wanted and hardly_varies)
    if vocabulary.is_animal(column) or (is_unlike if is_inner else 2 * size < wanted and hardly_varies):
        text = (
            f"The limits are for the mean of {wanted:g} values of one and the same {column!r}, not for a group of "
            f"{wanted:g} different ones."
        )
        advice = f"For the mean of different ones, take {column!r} as the animal."
        yield Note("mean_of_repeats", text, advice, fix=(Edit("animal", column),))


class Effect(NamedTuple):
    p: float
    share: float
    column: Factor
    is_of_rows: bool  # it varies within the finest groups


class _Layer(NamedTuple):
    """The independent units among which a column varies, without the means of the groups that hold them."""

    values: Floats
    weights: Floats
    codes: Ints  # the column's
    spent: int
    blocks: Ints | None
    is_rows: bool


def as_factor(column: Factor) -> Factor | None:
    """The column as a few levels, or None if it is another measurement or a remark."""
    rows = len(column.codes)
    if vocabulary.is_flag(column.name) or len(column.samples) < 2:
        return None
    if column.count > min(_MANY_LEVELS, rows / 2) and column.is_numeric:
        if vocabulary.is_time(column.name) or vocabulary.is_dose(column.name):
            return _quartered(column)
        if not all(map(str.isdigit, column.samples)):
            return None
    lone = np.count_nonzero(column.sizes == 1)
    is_shared = not lone or lone <= (0.1 if column.is_numeric else 0.4) * column.count
    return column if is_shared and 2 * column.count <= rows else None


def _quartered(column: Factor) -> Factor:
    """Four ranges of about equal size, each under its lowest label."""
    quarter = ranks(4 * (column.sizes.cumsum() - column.sizes) // len(column.codes))
    lowest = np.unique(column.labels.codes)[np.searchsorted(quarter, quarter)]
    return Factor.of(column.name, replace(column.labels, codes=lowest[column.codes]))


def _of_units(units: Ints, codes: Ints) -> Ints | None:
    """The column's level in each unit, if nearly all of their rows agree on it."""
    count = level_count(codes)
    if (exact := parents(units, codes)) is not None or count > _MANY_LEVELS:
        return exact
    tally = np.bincount(units * count + codes, minlength=level_count(units) * count).reshape(-1, count)
    usual = tally.argmax(axis=1)
    return ranks(usual) if tally.max(axis=1).sum() >= 0.9 * len(codes) and usual.min() < usual.max() else None


def _layer(evidence: Evidence, codes: Ints, groupings: list[Ints]) -> _Layer:
    for index, units in enumerate(groupings):
        if (of_units := _of_units(units, codes)) is not None:
            values, weights = evidence.unit_means(units)
            outer = [each for other in groupings[:index] if (each := parents(units, other)) is not None]
            values, spent = swept(values, outer[-1:] or [np.zeros_like(of_units)], weights)
            return _Layer(values, weights, of_units, spent, outer[-1] if outer else None, False)
    if not (groupings or evidence.formula):
        values, weights = evidence.unit_means(np.arange(len(codes)))
        return _Layer(values - values @ weights / weights.sum(), weights, codes, 1, None, True)
    left, spent = evidence.within if groupings is evidence.groupings else swept(evidence.residuals, groupings)
    weights = np.ones(len(left)) if evidence.weights is None else evidence.weights
    return _Layer(left, weights, codes, spent, groupings[-1] if groupings else None, True)


def _survives_shuffling(layer: _Layer) -> bool:
    def between(rows: Floats) -> Floats:
        members = layer.codes[order, None] == np.arange(level_count(layer.codes))
        return ((rows @ (members * np.sqrt(weights)[:, None])) ** 2 / (weights @ members)).sum(axis=1)

    order = np.lexsort([layer.values, layer.weights, layer.codes])  # so that the rows' order does not matter
    weights = layer.weights[order]
    return survives_shuffling(layer.values[order] * np.sqrt(weights), between)


def _effect(evidence: Evidence, column: Factor, level: float) -> Effect | None:
    """The column's effect, tested where it varies: between studies for a strain, between rows for a sex."""
    layer = _layer(evidence, column.codes, evidence.terms if column.name == evidence.cluster else evidence.groupings)
    shared = level_count(layer.blocks) if layer.blocks is not None and lies_within(layer.codes, layer.blocks) else 1
    parts = split(layer.values, layer.codes, layer.weights, layer.spent, shared)
    if parts.p >= level or (layer.is_rows and parts.within <= 1e-12 * parts.between):
        return None  # a column that fixes each value is that value in other words
    if np.count_nonzero(np.bincount(layer.codes) > 1) < 2:
        return None  # one odd group is the business of `dominant_cluster`
    if evidence.formula:
        share = parts.excess / layer.weights.sum() / evidence.residuals.var()
        return Effect(parts.p, float(share), column, layer.is_rows)
    rest = parts.between + parts.within - parts.excess
    if layer.is_rows and evidence.clusters is not None:
        rest = _judged_variation(evidence)
    if not _survives_shuffling(layer):
        return None
    return Effect(parts.p, parts.excess / (parts.excess + rest), column, layer.is_rows)


def _between(evidence: Evidence, codes: Ints) -> float:
    sums = np.bincount(codes, evidence.residuals if evidence.weights is None else evidence.residuals * evidence.weights)
    return float(sums @ (sums / np.bincount(codes, evidence.weights)))


def _judged_variation(evidence: Evidence) -> float:
    """The sum of squares with which an effect is compared. Counts are judged by the cluster."""
    if evidence.formula:
        return float(evidence.residuals @ evidence.residuals)
    return _between(evidence, np.arange(len(evidence.history)) if evidence.clusters is None else evidence.clusters)


def effects(evidence: Evidence, columns: list[Factor]) -> list[Effect]:
    """The columns' effects that are beyond chance, the clearest first."""
    factors = [each for column in columns if (each := as_factor(column))]
    least = _WORTH_A_TEST * _judged_variation(evidence) / evidence.mean_of if factors else 0
    promising = [column for column in factors if _between(evidence, column.codes) > least]
    found = [effect for column in promising if (effect := _effect(evidence, column, _EFFECT_LEVEL / len(factors)))]
    return sorted(found, key=lambda each: each.p)


def _is_random(evidence: Evidence, column: Factor) -> bool:
    """Whether the future will have a new level, as it has of the study."""
    if column.name == evidence.cluster or vocabulary.is_study(column.name):
        return True
    return column.count >= _FEWEST_RANDOM_LEVELS and not (
        vocabulary.is_time(column.name) or vocabulary.is_dose(column.name)
    )


def _matters(evidence: Evidence, effect: Effect) -> bool:
    if evidence.changes_in_time and not effect.is_of_rows:
        return False  # whatever else changed over the years then seems to have an effect
    if evidence.mean_of == 1 or not _is_random(evidence, effect.column):
        return effect.share >= _MUCH
    # Averaging shrinks the noise, but not this.
    noise = evidence.noise / evidence.residuals.var() - effect.share * effect.is_of_rows
    return bool(effect.share >= _MUCH * (1 - max(noise, 0) * (1 - 1 / evidence.mean_of)))


def _is_laid_out(evidence: Evidence, column: Factor) -> bool:
    """Whether most groups have the same share of each level. What is found in animals varies by chance."""
    if not evidence.groupings:
        return bool(np.ptp(column.sizes) == 0)
    groups = evidence.groupings[0]
    cells = np.bincount(groups * column.count + column.codes, minlength=level_count(groups) * column.count)
    counts = cells.reshape(-1, column.count)
    shares = (counts / counts.sum(axis=1, keepdims=True)).round(1)[np.count_nonzero(counts, axis=1) > 1]
    return len(shares) > 1 and np.unique(shares, axis=0, return_counts=True)[1].max() >= _PLANNED * len(counts)


def _is_yes_or_no(column: Factor) -> bool:
    return all(text in _NO_LABEL or vocabulary.reads_as(vocabulary.YES_OR_NO, text) for text in column.texts)


def _was_planned(evidence: Evidence, effect: Effect) -> bool:
    """Whether the column was surely fixed before the experiment, by its name or its layout."""
    column = effect.column
    if vocabulary.is_planned(column.name):
        return True
    if effect.is_of_rows:
        return _is_laid_out(evidence, column)
    return vocabulary.is_time(column.name) or not (column.is_numeric or _is_yes_or_no(column))


def _is_another_outcome(evidence: Evidence, effect: Effect) -> bool:
    """Whether the data show that the column was found in the animals, whatever it is called."""
    column = effect.column
    if not effect.is_of_rows or _was_planned(evidence, effect):
        return False
    if _is_yes_or_no(column) or (evidence.is_share and vocabulary.is_time(column.name)):
        return True  # a second finding, or the day of death
    if _holds_results(column) and _is_random(evidence, column):
        return True  # a second count, such as the live fetuses beside the implantations
    # The dead have no entry for what was scored in the living.
    is_blank = np.isin(column.texts, _NO_LABEL)[column.codes]
    return bool(is_blank.any()) and 2 * _between(evidence, ranks(1 * is_blank)) > _between(evidence, column.codes)


def _remedy(evidence: Evidence, effect: Effect) -> tuple[str, Fix]:
    column, name, formula = effect.column, effect.column.name, evidence.formula
    is_dose = vocabulary.is_dose(name) or any(map(vocabulary.is_dosed, column.samples))
    controls = [text for text in column.texts if vocabulary.is_control(text)]
    is_whole = any(each is column for each in evidence.unused)  # and not cut into quarters
    if effect.is_of_rows and is_whole and not vocabulary.is_identifier(name) and 0 < len(controls) < column.count:
        is_named = any(vocabulary.reads_as(vocabulary.CONTROL, text) for text in controls)
        if (
            is_dose
            or is_named
            or (column.count > 2 and _was_planned(evidence, effect) and not vocabulary.is_time(name))
        ):
            lost = evidence.leaving_out(int(column.sizes[~np.isin(column.texts, controls)].sum()))
            advice = (
                f"If it is the treatment, take only {listing([repr(each) for each in controls])} as history, {lost}."
            )
            return advice, (Edit("control", {**evidence.control, name: controls}),)
    if effect.is_of_rows and is_dose:
        return "If it is the treatment, say which groups are the controls: only they are history.", ()
    if _is_random(evidence, column) or vocabulary.is_identifier(name):
        if formula:
            return f"Let the limits allow for a new {name!r}.", (with_random(formula, name),)
        if not evidence.cluster and _is_random(evidence, column) and not _holds_results(column):
            return f"If the future is a whole {name!r}, count each as one group.", (Edit("cluster", name),)
    if vocabulary.is_identifier(name):
        return f"Find out why one {name!r} differs from the next.", ()
    if is_whole and column.count <= _MANY_LEVELS and _was_planned(evidence, effect):
        # `by` would part the positive controls from the negative ones that they belong to.
        is_positive = evidence.history.extras.get(POSITIVE, np.zeros(1)).any()
        if not is_positive and name in (*evidence.control, *evidence.group_columns):  # or the doses from both
            return "Take only those controls as history that are like the control of the study to be judged.", ()
        edit = group_edit(evidence.group_columns, name) if is_positive else Edit("by", [*evidence.by, name])
        return f"Give each {name!r} limits of its own.", (edit,)
    advice = (
        "If it was fixed before the experiment, use only the history that is like the future in it. If it was found "
        "during the experiment, leave the history as it is."
    )
    return advice, ()


def _holds_results(column: Factor) -> bool:
    return column.is_numeric and not vocabulary.is_identifier(column.name)


def ignored_column(evidence: Evidence) -> Iterator[Note]:
    columns = [each for each in evidence.unused if each.name != evidence.animal]
    if evidence.formula and evidence.cluster and evidence.cluster not in evidence.formula.predictors:
        columns.append(Factor.of(evidence.cluster, evidence.history.column(evidence.cluster)))
    for effect in effects(evidence, [each for each in columns if each.name not in evidence.named]):
        column = effect.column
        # One outcome goes with another, which is no fault of the limits.
        if vocabulary.is_consequence(column.name, column.texts) or _is_another_outcome(evidence, effect):
            continue
        if _matters(evidence, effect):
            share = min(effect.share, 0.99)
            text = f"{column.name!r} explains {share:.0%} of the variation, but the limits take no account of it."
            advice, fix = _remedy(evidence, effect)
            yield Note("ignored_column", text, advice, fix=fix)
            return
