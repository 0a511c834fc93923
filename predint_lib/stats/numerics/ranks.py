"""The distribution of a history as it stands, with ties and censored values, and its normal scores.

A sign of -1 says that the true value lies below the number given, +1 above it, and 0 that it was measured.
"""

import numpy as np
from scipy import special

from predint_lib.common.arrays import Floats, Ints

_MOST_ROUNDS = 1000  # of Turnbull's iteration
_SCORE_ROUNDS = 60  # of finding the scores and their fit in turn
_CENTRES = 60
_GRID = 200


def measured_range(y: Floats, signs: Floats) -> tuple[float | None, float | None]:
    """The bounds below and above which the history has censored values only. None where that end was measured."""
    measured = y[signs == 0]
    below = y[(signs < 0) & (y <= measured.min(initial=np.inf))]
    above = y[(signs > 0) & (y >= measured.max(initial=-np.inf))]
    return float(below.max()) if below.size else None, float(above.min()) if above.size else None


class RankedValues:
    """The history in order. A censored value shares in all the ranks that it can have."""

    def __init__(self, y: Floats, signs: Floats) -> None:
        low, high = measured_range(y, signs)
        # Censored values beyond all measured ones are the tied lowest or highest ranks, just past their bound.
        ends = [np.nextafter(end, way) for end, way in ((low, -np.inf), (high, np.inf)) if end is not None]
        self.values = np.unique(np.concatenate([y[signs == 0], ends]))
        # Each row is one of values[first:stop].
        before, after = self.values.searchsorted(y, "left"), self.values.searchsorted(y, "right")
        first = np.select([signs < 0, signs > 0], [0, np.minimum(after, len(self.values) - 1)], before)
        stop = np.select([signs < 0, signs > 0], [np.maximum(before, 1), len(self.values)], after)
        self.count = len(y)
        self._below = self._counts_below(first, stop)
        self.mid_ranks = (self._below[first] + self._below[stop]) / 2 / self.count

    def _counts_below(self, first: Ints, stop: Ints) -> Floats:
        """Turnbull's self-consistent estimate: each row is shared among the values it can be, as those are frequent.

        With censoring on one side this is the Kaplan-Meier estimate, and with none the plain count.
        """
        slots = len(self.values) + 1
        below = np.linspace(0, self.count, slots)
        for _ in range(_MOST_ROUNDS):
            share = 1 / (below[stop] - below[first])
            reach = np.cumsum(np.bincount(first, share, slots) - np.bincount(stop, share, slots))[:-1]
            before, below = below, np.concatenate([[0], np.cumsum(np.diff(below) * reach)])
            if np.abs(below - before).max() < 1e-6:
                break
        return below

    def at(self, ranks: Floats) -> Floats:
        """The value at each rank from 1 to N, interpolated. A run of ties holds its value throughout."""
        knots = np.column_stack([self._below[:-1] + 1, self._below[1:]]).ravel()
        return np.interp(ranks, np.maximum.accumulate(knots.round(4)), np.repeat(self.values, 2))


class NormalScores:
    """Scores in the order of the ranks that are normal, with an SD of 1, around their fixed effects.

    Without fixed effects they are Φ⁻¹ of the mid-ranks. With them the pooled scores are a mixture of normal laws, one
    for each row's fitted value: taking it for one normal law would put the limits of one sex among the values of the
    other. So the fit and the scores are found in turn.
    """

    def __init__(self, mid_ranks: Floats, fixed: Floats) -> None:
        self._basis = np.linalg.qr(fixed)[0].T
        self.scores = special.ndtri(mid_ranks)
        for _ in range(_SCORE_ROUNDS if fixed.shape[1] > 1 else 0):
            fitted, _, sd = self._split(self.scores)
            self.scores = _mixture_quantiles(fitted / sd, mid_ranks)
        fitted, _, sd = self._split(self.scores)
        self.scores, self.fitted = self.scores / sd, fitted / sd

    def _split(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """By least squares along the last axis: the fitted values, the residuals and their SD."""
        fitted = np.einsum("in,...i->...n", self._basis, np.einsum("in,...n->...i", self._basis, values))
        squares = ((values - fitted) ** 2).sum(axis=-1, keepdims=True)
        return fitted, values - fitted, np.maximum(np.sqrt(squares / (values.shape[-1] - len(self._basis))), 1e-6)

    def of_ranks(self, simulated: Floats) -> Floats:
        """The score that each rank stands for in simulated histories (rows), each brought to this one's fit and SD.

        For independent values these are the usual normal scores. Where studies differ much, the extremes of a history
        lie less far out than its number of values suggests, and the usual scores would make the limits too narrow.
        """
        _, residuals, sd = self._split(simulated)
        ordered, centres = (
            np.sort(self.fitted + np.vstack([residuals, -residuals]) / np.vstack([sd, sd])),
            np.sort(self.fitted),
        )
        # A score X that varies is passed as often as the fixed score E X / √(1 + var X).
        return np.sort(centres + (ordered.mean(axis=0) - centres) / np.sqrt(1 + ordered.var(axis=0)))


def _mixture_quantiles(centres: Floats, shares: Floats) -> Floats:
    """Quantiles of an even mixture of normal laws around `centres`. Close ones are merged, to bound the cost."""
    edges = np.linspace(centres.min(), centres.max(), _CENTRES)
    _, merged, counts = np.unique(edges.searchsorted(centres), return_inverse=True, return_counts=True)
    grid = np.linspace(edges[0] - 6, edges[-1] + 6, _GRID)
    below = (special.ndtr(grid[:, None] - np.bincount(merged, centres) / counts) * counts).sum(axis=1)
    return np.interp(shares, below / len(centres), grid)
