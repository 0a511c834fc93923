"""How the random terms of a design relate to each other, and whether their variances can be told apart."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from predint_lib.common import capacity
from predint_lib.common.arrays import Floats, Ints
from predint_lib.errors import NoLimitsError


class Estimates(NamedTuple):
    """REML results, with replicates along the last axis."""

    beta: Floats
    covariance: Floats  # of beta
    variances: Floats  # the random terms in order, then the residual
    unconverged: int = 0


def level_count(codes: Ints) -> int:
    return int(codes.max()) + 1


def parents(fine: Ints, coarse: Ints) -> Ints | None:
    """The coarse level of each fine level, or None unless `fine` is nested in `coarse`."""
    parent = np.empty(level_count(fine), dtype=np.int64)
    parent[fine] = coarse
    return parent if np.array_equal(parent[fine], coarse) else None


def nested_chain(levels: Ints) -> list[int]:
    """The term with the most levels, then each next largest term in which the previous one is nested."""
    chain: list[int] = []
    for term in sorted(range(len(levels)), key=lambda term: -level_count(levels[term])):
        if not chain or parents(levels[chain[-1]], levels[term]) is not None:
            chain.append(term)
    return chain


def check_estimable(basis: Floats, levels: Ints, terms: tuple[str, ...]) -> None:
    """Refuses a design whose variances cannot be told apart. `basis` spans the fixed effects, orthonormally."""
    rows = len(basis)
    for codes, term in zip(levels, terms, strict=True):
        count = level_count(codes)
        if count == 1:
            raise NoLimitsError(
                f"The history has only one level of {term!r}, so the variation between its levels is unknown. "
                f"Add data from other levels. Without (1|{term}) in the formula, limits hold for that level only."
            )
        if count == rows:
            raise NoLimitsError(
                f"The history has one row for each level of {term!r}, so its variance cannot be told from the "
                f"residual. Take (1|{term}) out of the formula (with no other term left, write `~ 1`)."
            )
        if count > capacity.LEVELS:
            raise NoLimitsError(f"{term!r} has {count:,} levels; the limit is {capacity.LEVELS:,}. Split the data.")
        if sum(float((np.bincount(codes, column) ** 2).sum()) for column in basis.T) > rows * (1 - 1e-9):
            raise NoLimitsError(
                f"The fixed effects already tell all levels of {term!r} apart, which leaves nothing for (1|{term}). "
                "Take one of them out of the formula."
            )
    for first, second in combinations(range(len(levels)), 2):
        same_count = level_count(levels[first]) == level_count(levels[second])
        if same_count and parents(levels[first], levels[second]) is not None:
            raise NoLimitsError(
                f"{terms[first]!r} and {terms[second]!r} group the rows in the same way, so their variances cannot be "
                "told apart. Take one of them out of the formula."
            )
    chain = nested_chain(levels)
    crossed = sum(level_count(codes) for term, codes in enumerate(levels) if term not in chain)
    if crossed > capacity.CROSSED_LEVELS:
        raise NoLimitsError(
            f"The terms crossed with {terms[chain[0]]!r} have {crossed:,} levels; the limit is "
            f"{capacity.CROSSED_LEVELS}. Drop a term, or split the data."
        )
