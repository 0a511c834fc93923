"""Bootstrap replicates in fixed blocks, each reduced to its pivots: the smallest δ at which it is covered."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from predint_lib.arrays import Floats
from predint_lib.stats.families.base import Model, Refits
from predint_lib.stats.settings import Settings

# Changing either number changes every result, as a new seed would.
BLOCK = 2000
_NUMBERS_PER_BATCH = 600_000


@dataclass(frozen=True)
class Pivots:
    values: Floats  # sets × tails × replicates, in single precision
    unconverged: int


def block_count(nboot: int) -> int:
    return -(-nboot // BLOCK)


def stream(seed: int, *key: int) -> Generator:
    """A generator that depends on nothing but the seed and the key."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _ratio(error: Floats, pred_se: Floats) -> Floats:
    if pred_se.min() > 0:
        return error / pred_se
    # Without spread, a value is either hit exactly or missed at every δ.
    missed = np.where(np.abs(error) < 1e-9, 0.0, np.copysign(np.inf, error))
    return np.divide(error, pred_se, out=missed, where=pred_se != 0)


def _prediction_pivots(model: Model, settings: Settings, refits: Refits, future: Floats) -> Floats:
    ratio = _ratio(future - refits.expected, refits.pred_se).reshape(model.future.sets, model.future.together, -1)
    by_tail = {"lower": np.negative, "upper": np.positive, "both": np.abs}
    return np.stack([by_tail[tail.name](ratio).max(axis=1) for tail in settings.tails], axis=1)


def _tolerance_pivots(model: Model, alternative: str, content: float, refits: Refits) -> Floats:
    distances = np.empty_like(refits.expected)
    for index, centre in enumerate(refits.expected):
        law = model.future_law(index)
        if alternative == "both":
            distances[index] = law.half_width(centre, content)
        else:
            lower, upper = law.bounds(content)
            distances[index] = centre - lower if alternative == "lower" else upper - centre
    return _ratio(distances, refits.pred_se)[:, None]


def _batch(model: Model, settings: Settings, rng: Generator, count: int) -> Pivots:
    refits = model.refit(rng, count)
    if settings.content is None:
        values = _prediction_pivots(model, settings, refits, model.draw_future(rng, count))
    else:
        values = _tolerance_pivots(model, settings.alternative, settings.content, refits)
    if np.isnan(values).any():
        raise FloatingPointError("A bootstrap refit gave no number; no replicate may be dropped.")
    return Pivots(values.astype(np.float32), refits.unconverged)


def join(parts: Iterable[Pivots]) -> Pivots:
    listed = list(parts)
    return Pivots(np.concatenate([part.values for part in listed], axis=-1), sum(part.unconverged for part in listed))


def _keep_freed_memory() -> None:
    """glibc hands each batch's arrays back to the system, and the page faults on getting them again can double the
    time. Once it has seen one large block freed, it keeps that much. The block is never touched, so costs nothing."""
    np.empty(30_000_000, dtype=np.uint8)


def bootstrap(model: Model, settings: Settings, seed: int, blocks: range) -> Pivots:
    _keep_freed_memory()
    most = max(_NUMBERS_PER_BATCH // model.numbers_per_replicate, 4)
    batches = []
    for block in blocks:
        rng, count = stream(seed, 0, block), min(BLOCK, settings.nboot - block * BLOCK)
        size = -(-count // -(-count // most))  # equal batches, none above the most
        batches += [_batch(model, settings, rng, min(size, count - first)) for first in range(0, count, size)]
    return join(batches)
