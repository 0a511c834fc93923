"""Sums of squares over groups, in closed form. Codes run from 0 without gaps."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from predint_lib.common.arrays import Floats, Ints
from predint_lib.stats.numerics.reml.layout import level_count, parents

_SHUFFLES = 2000
_MOST_TO_SHUFFLE = 200
_SHUFFLED_LEVEL = 0.01
_FEW_TO_SHUFFLE = 15  # fewer have so few orders that the level is doubled


class Split(NamedTuple):
    """An analysis of variance: the sums of squares between and within groups, and their degrees of freedom."""

    between: float
    between_df: float
    within: float
    within_df: float

    @property
    def noise(self) -> float:
        return self.within / max(self.within_df, 1)

    @property
    def excess(self) -> float:
        """What lies between the groups beyond chance: the numerator of ω²."""
        return self.between - self.between_df * self.noise

    @property
    def p(self) -> float:
        if min(self.between_df, self.within_df) < 1 or self.between <= 0:
            return 1.0
        # The tail of F, written so that it holds when nothing varies within the groups.
        return float(
            special.betainc(self.within_df / 2, self.between_df / 2, self.within / (self.within + self.between))
        )


def means(values: Floats, codes: Ints, weights: Floats | None = None) -> Floats:
    return np.bincount(codes, values if weights is None else values * weights) / np.bincount(codes, weights)


def split(values: Floats, codes: Ints, weights: Floats | None = None, spent: int = 1, shared: int = 1) -> Split:
    """`values` are centred, which cost `spent` degrees of freedom; `shared` of them were among these groups'."""
    centres = means(values, codes, weights)
    fitted = centres[codes]
    left, weight = values - fitted, 1.0 if weights is None else weights
    between_df = len(centres) - shared
    return Split(
        float(weight * fitted @ fitted), between_df, float(weight * left @ left), len(values) - spent - between_df
    )


def lies_within(fine: Ints, coarse: Ints) -> bool:
    return parents(fine, coarse) is not None


def swept(values: Floats, groupings: Sequence[Ints], weights: Floats | None = None) -> tuple[Floats, int]:
    """What is left of centred values once each grouping has its own means, and the degrees of freedom spent."""
    finest: list[Ints] = []
    for codes in sorted(groupings, key=level_count, reverse=True) if len(groupings) > 1 else groupings:
        if not any(lies_within(other, codes) for other in finest):
            finest.append(codes)
    for _ in range(1 if len(finest) == 1 else 5):  # backfitting; one round is exact where groupings are balanced
        for codes in finest:
            values = values - means(values, codes, weights)[codes]
    return values, 1 + sum(level_count(codes) - 1 for codes in finest)


@lru_cache(maxsize=32)
def _shuffles(count: int) -> Ints:
    # A fixed stream: a warning must not depend on the user's seed.
    return np.random.default_rng(0).random((_SHUFFLES, count)).argsort(axis=1)


def survives_shuffling(values: Floats, statistic: Callable[[Floats], Floats]) -> bool:
    """A second opinion for sparse counts, to which normal theory is too kind. `statistic` takes rows of values."""
    if len(values) > _MOST_TO_SHUFFLE:
        return True
    reached = statistic(values[_shuffles(len(values))]) >= statistic(values[None])[0] * (1 - 1e-9)
    return bool(reached.mean() <= _SHUFFLED_LEVEL * (2 if len(values) < _FEW_TO_SHUFFLE else 1))
