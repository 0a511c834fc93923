"""Rows that are taken for different animals, but are the same one."""

import re
from collections.abc import Iterator

import numpy as np

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Ints
from predint_lib.common.fixes import setting
from predint_lib.design.checks.advice import formula_line
from predint_lib.design.checks.evidence import Evidence, Factor
from predint_lib.design.checks.variation import lies_within, split, swept
from predint_lib.design.levels import combine
from predint_lib.errors import Note
from predint_lib.stats.numerics.reml.layout import level_count

_LEVEL = 0.001
_FEWEST_ANIMALS = 5
# S01-7, R12 or 101M; not a number, a word or a date.
_CODE = re.compile(r"[A-Za-z][\w./-]*\d[A-Za-z]?|\d+[A-Za-z]\d*")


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
    return parts.p < _LEVEL and parts.excess > parts.within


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
            remedy = _remedy(evidence, column, occasion, count)
            yield Note("repeated_animal", text, f"If it names the animal, set {remedy}.")
            return


def _remedy(evidence: Evidence, column: Factor, occasion: Factor | None, count: int) -> str:
    evidence.named.add(column.name)
    formula, lines = evidence.formula, [setting("animal", column.name)]
    if not formula:
        return lines[0] if evidence.cluster else setting("cluster", column.name)
    if occasion and vocabulary.is_time(occasion.name):
        evidence.named.add(occasion.name)
        lines.append(f"{setting('repeats', {'last': occasion.name})} (or its first row, or the mean of its rows)")
    else:
        lines.append(setting("repeats", "mean"))
    # A term with one animal in each level can no longer be told from the residual.
    kept = [term for term, codes in zip(formula.random, evidence.terms, strict=True) if level_count(codes) < count]
    if len(kept) < len(formula.random):
        lines.append(formula_line(formula, random=kept))
    return " and ".join(lines)


def mean_of_repeats(evidence: Evidence) -> Iterator[Note]:
    """The values of a future mean share every random term. So if the finest is the animal, they are one animal's."""
    formula, wanted = evidence.formula, evidence.mean_of
    if not (formula and evidence.terms) or wanted == 1 or evidence.animal:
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
        yield Note("mean_of_repeats", text, f"For the mean of different ones, set {setting('animal', column)}.")
