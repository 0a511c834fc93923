"""From replicates to δ.

Each replicate is reduced to its pivot, the smallest δ at which it is covered. Sorted pivots give the coverage at any δ
exactly, so shards merge without loss, and the bisection for the nominal coverage refits nothing.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from predint_lib.common.arrays import Floats
from predint_lib.common.fixes import Edit
from predint_lib.errors import NoLimitsError, Note
from predint_lib.stats.families.base import Law
from predint_lib.stats.settings import Settings, Tail

# Replicates to a random stream. Changing it changes every result, as a new seed would.
BLOCK = 2000
_MORE_STEPS = 30  # narrow a bracket to a billionth


@dataclass(frozen=True)
class Pivots:
    values: Floats  # sets × tails × replicates, in single precision
    unconverged: int = 0


def block_count(nboot: int) -> int:
    return -(-nboot // BLOCK)


def stream(seed: int, *key: int) -> Generator:
    """A generator that depends on nothing but the seed and the key."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def ratio(error: Floats, pred_se: Floats) -> Floats:
    if pred_se.min() > 0:
        return error / pred_se
    # Without spread, a value is either hit exactly or missed at every δ.
    missed = np.where(np.abs(error) < 1e-9, 0.0, np.copysign(np.inf, error))
    return np.divide(error, pred_se, out=missed, where=pred_se != 0)


def prediction_pivots(errors: Floats, together: int, settings: Settings, slack: Floats | float = 0.0) -> Floats:
    """Pivots from standardised errors (future values × replicates). A set is covered once its worst value is."""
    by_tail = {"lower": np.negative, "upper": np.positive, "both": np.abs}
    pivots = np.empty((len(errors) // together, len(settings.tails), errors.shape[-1]))
    for at, tail in enumerate(settings.tails):
        needed = by_tail[tail.name](errors) + slack
        pivots[:, at] = needed if together == 1 else needed.reshape(-1, together, errors.shape[-1]).max(axis=1)
    return pivots


def content_distance(law: Law, centre: Floats, alternative: str, content: float) -> Floats:
    """How far from each centre a tolerance limit must lie to hold `content` of the law."""
    if alternative == "both":
        return law.half_width(centre, content)
    lower, upper = law.bounds(content)
    return centre - lower if alternative == "lower" else upper - centre


def join(parts: Iterable[Pivots]) -> Pivots:
    listed = list(parts)
    return Pivots(np.concatenate([part.values for part in listed], axis=-1), sum(part.unconverged for part in listed))


def merge(shards: Iterable[Pivots]) -> Pivots:
    merged = join(shards)
    merged.values.sort(axis=-1)
    return merged


@dataclass(frozen=True)
class CoverageTable:
    pivots: Floats  # sorted

    def at(self, delta: float) -> float:
        """The share of replicates that this δ covers."""
        # NumPy's search would convert all the pivots to double precision at each step.
        return bisect_right(self.pivots, max(min(delta, 1e38), -1e38), key=float) / len(self.pivots)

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
        deltas = [round(step * index, 6) for index in range(-50 if needed < 0 else 0, 51)]
        covered = self.pivots.searchsorted(np.clip(deltas, -1e38, 1e38), side="right") / len(self.pivots)
        return list(zip(deltas, covered.tolist(), strict=True))


@dataclass(frozen=True)
class Calibration:
    tail: str
    nominal: float
    tolerance: float
    delta: float
    delta_mcse: float
    coverage: float
    steps: list[tuple[float, float]]  # δ and its coverage
    notes: list[Note]


def _unconverged(table: CoverageTable, tail: Tail, settings: Settings, delta: float) -> Note:
    nominal, tolerance = 1 - tail.alpha, settings.coverage_tolerance
    below, reached = table.at(math.nextafter(delta, -math.inf)), table.at(delta)
    limit = "the limits" if tail.name == "both" else f"the {tail.name} limit"
    if min(nominal - below, reached - nominal) <= tolerance:
        return Note(
            "bisection_steps",
            f"The bisection for {limit} did not converge in n_bisec = {settings.n_bisec} steps. "
            f"The smallest δ that reaches {nominal:.2%} coverage was used instead.",
            "Allow more steps.",
            fix=(Edit("n_bisec", min(settings.n_bisec + _MORE_STEPS, 1000)),),
        )
    cause = "the data are discrete" if reached - below > 1.5 / settings.nboot else "tolerance is finer than 1/nboot"
    return Note(
        "coverage_jump",
        f"The bisection for {limit} did not converge because {cause}: coverage jumps from {below:.2%} to "
        f"{reached:.2%}, over the nominal {nominal:.2%}. The smallest δ that reaches it was used, which errs on "
        "the wide side.",
    )


def bisect(table: CoverageTable, tail: Tail, settings: Settings) -> Calibration:
    nominal, tolerance = 1 - tail.alpha, settings.coverage_tolerance
    smallest = table.quantile(nominal)
    if not math.isfinite(smallest):
        raise NoLimitsError(
            "No finite limit reaches the nominal coverage: too many simulated histories show no spread at all, "
            "as happens with very few groups. Add historical groups."
        )
    notes = []
    low, high = settings.delta_min, settings.delta_max
    while not low < smallest <= high:
        low, high = (2 * low - high, high) if smallest <= low else (low, 2 * high - low)
    if (low, high) != (settings.delta_min, settings.delta_max):
        text = f"δ lies outside delta_min and delta_max, so the search was widened to run from {low:.3g} to {high:.3g}."
        notes.append(Note("bracket_widened", text))
    steps = []
    for _ in range(settings.n_bisec):
        delta = (low + high) / 2
        coverage = table.at(delta)
        steps.append((delta, coverage))
        if abs(coverage - nominal) <= tolerance + 1e-12:
            break
        low, high = (delta, high) if coverage < nominal else (low, delta)
    else:
        delta = smallest
        notes.append(_unconverged(table, tail, settings, delta))
    mcse = table.quantile_error(nominal)
    return Calibration(tail.name, nominal, tolerance, delta, mcse, table.at(delta), steps, notes)
