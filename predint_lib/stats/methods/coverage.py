"""Bootstrap coverage as a function of δ. Sorted pivots hold it exactly, so shards merge without loss."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.stats.methods.replicates import Pivots, join


def merge(shards: Iterable[Pivots]) -> Pivots:
    merged = join(shards)
    merged.values.sort(axis=-1)
    return merged


@dataclass(frozen=True)
class CoverageTable:
    pivots: Floats  # sorted

    def at(self, delta: float) -> float:
        # Comparing in the pivots' own precision spares a converted copy of them at each step.
        bound = self.pivots.dtype.type(max(min(delta, 1e38), -1e38))
        if float(bound) > delta:
            bound = np.nextafter(bound, -np.inf)
        return int(self.pivots.searchsorted(bound, side="right")) / len(self.pivots)

    def quantile(self, coverage: float) -> float:
        """The smallest δ that reaches `coverage`."""
        rank = math.ceil(coverage * len(self.pivots) - 1e-9)
        return float(self.pivots[min(max(rank, 1), len(self.pivots)) - 1])

    def quantile_error(self, coverage: float) -> float:
        """The Monte Carlo standard error of `quantile`, from the order statistics two binomial errors away."""
        reach = 2 * math.sqrt(coverage * (1 - coverage) / len(self.pivots))
        return (self.quantile(coverage + reach) - self.quantile(coverage - reach)) / 4

    def on_grid(self, coverage: float) -> list[tuple[float, float]]:
        """Pairs of δ and coverage at round values of δ, reaching past the one that gives `coverage`."""
        needed = self.quantile(coverage)
        step = 0.1 * 2 ** math.ceil(math.log2(max(abs(needed) / 4, 1))) if math.isfinite(needed) else 1.0
        first = -50 if needed < 0 else 0
        return [(delta, self.at(delta)) for delta in (round(step * index, 6) for index in range(first, 51))]
