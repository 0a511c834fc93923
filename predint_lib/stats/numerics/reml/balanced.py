"""REML in closed form for balanced designs whose only fixed effect is the mean.

The data split into independent sums of squares, one for each term. Setting some variances to 0 pools some of them,
and the analysis of variance solves what is left. The best solution with no negative variance is the REML optimum.
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.stats.numerics.reml.layout import Estimates, level_count, parents

_MOST_TERMS = 5  # each subset of the terms is tried, so more go the general way


class _Pooling(NamedTuple):
    to_mean_squares: Floats
    df: Floats
    to_variances: Floats


class BalancedDesign:
    def __init__(self, levels: Ints, df: Floats, expectation: Floats, poolings: list[_Pooling]) -> None:
        self.levels, self.df, self.expectation, self.poolings = levels, df, expectation, poolings
        self.counts = np.array([level_count(codes) for codes in levels])
        self.numbers_per_replicate = 4 * len(df)

    def fit(self, y: Floats) -> Estimates:
        squares, left = np.empty((len(self.levels), 1)), y - y.mean()
        for term in np.argsort(self.counts, kind="stable"):
            effect = (np.bincount(self.levels[term], left) / np.bincount(self.levels[term]))[self.levels[term]]
            squares[term], left = effect @ effect, left - effect
        return self._solve(squares, np.full((1, 1), y.mean()))

    def refit(self, rng: Generator, variances: Floats, count: int) -> Estimates:
        squares = (self.expectation @ variances)[:, None] * rng.chisquare(self.df[:, None], (len(self.df), count))
        return self._solve(squares, np.sqrt(variances @ (1 / self.counts)) * rng.standard_normal((1, count)))

    def _solve(self, squares: Floats, mean: Floats) -> Estimates:
        variances, best = np.zeros_like(squares), np.full(squares.shape[1], np.inf)
        for pooling in self.poolings:
            mean_squares = pooling.to_mean_squares @ squares
            candidate = pooling.to_variances @ mean_squares
            deviance = pooling.df @ np.log(np.maximum(mean_squares, 1e-300))
            better = (deviance < best) & (candidate.min(axis=0) >= 0)
            variances, best = np.where(better, candidate, variances), np.where(better, deviance, best)
        return Estimates(mean, ((1 / self.counts) @ variances)[None, None], variances)


def _are_orthogonal(levels: Ints, within: Bools, first: int, second: int) -> bool:
    """Whether two terms are fully and evenly crossed inside the finest term that holds them both."""
    counts = [level_count(codes) for codes in levels]
    shared = max((counts[term] for term in np.flatnonzero(within[first] & within[second])), default=1)
    cells = np.unique(levels[first] * counts[second] + levels[second], return_counts=True)[1]
    return bool(np.ptp(cells) == 0 and len(cells) * shared == counts[first] * counts[second])


def _pooling(expectation: Floats, df: Floats, kept: Ints) -> _Pooling | None:
    pooled, pool = np.unique(expectation[:, kept], axis=0, return_inverse=True)
    if len(pooled) != len(kept):
        return None
    membership = np.eye(len(kept))[:, pool]
    to_variances = np.zeros((len(df), len(kept)))
    to_variances[kept] = np.linalg.inv(pooled)
    return _Pooling(membership / (membership @ df)[:, None], membership @ df, to_variances)


def balanced_design(random_levels: Ints, rows: int) -> BalancedDesign | None:
    """None unless the design is balanced and every pooling has a closed form."""
    if len(random_levels) > _MOST_TERMS or any(np.ptp(np.bincount(codes)) for codes in random_levels):
        return None
    levels = np.vstack([random_levels.reshape(-1, rows), np.arange(rows)])  # the residual is the finest term
    within = np.array([[parents(fine, coarse) is not None for coarse in levels] for fine in levels])
    if not all(_are_orthogonal(levels, within, *pair) for pair in combinations(range(len(random_levels)), 2)):
        return None
    counts = np.array([level_count(codes) for codes in levels])
    df = np.rint(np.linalg.solve(within.astype(float), counts - 1.0))
    if df.min() < 1:
        return None
    expectation = within.T * (rows / counts)
    subsets = product((False, True), repeat=len(random_levels))
    poolings = [_pooling(expectation, df, np.flatnonzero([*subset, True])) for subset in subsets]
    solvable = [pooling for pooling in poolings if pooling is not None]
    return BalancedDesign(levels, df, expectation, solvable) if len(solvable) == len(poolings) else None
