"""A posterior over two parameters as weighted points, by adaptive importance sampling without random numbers."""

from collections.abc import Callable
from functools import cache

import numpy as np

from predint_lib.common.arrays import Floats

# Fibonacci numbers: the points of a lattice, and its stride.
_SEARCH, _FINAL = (144, 89), (987, 610)
_MOST_SEARCHES = 60
_ENOUGH_EFFECTIVE = 0.15

Mapped = Callable[[Floats], Floats]


@cache
def _lattice(points: int, stride: int) -> tuple[Floats, Floats]:
    """Evenly spread pairs from Student's t with 2 degrees of freedom, and their log density."""
    index = np.arange(points)
    uniform = (np.array([index, index * stride % points]) + 0.5) / points
    pairs = (2 * uniform - 1) / np.sqrt(2 * uniform * (1 - uniform))
    return pairs, -1.5 * np.log(2 + pairs**2).sum(axis=0)


def weighted_points(log_density: Mapped, centre: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """Points (2 × many), and weights that sum to 1. `centre` and `spread` need only be a rough first guess."""

    def weigh(lattice: tuple[int, int]) -> tuple[Floats, Floats]:
        pairs, proposal = _lattice(*lattice)
        points = centre[:, None] + spread[:, None] * pairs
        logs = log_density(points) - proposal
        weights = np.exp(logs - logs.max())
        return points, weights / weights.sum()

    for _ in range(_MOST_SEARCHES):
        points, weights = weigh(_SEARCH)
        centre = points @ weights
        # One point may hold all the weight, so the spread shrinks by degrees.
        spread = np.maximum(np.sqrt((points - centre[:, None]) ** 2 @ weights), spread / 2)
        if 1 / (weights @ weights) > _ENOUGH_EFFECTIVE * len(weights):
            break
    return weigh(_FINAL)
