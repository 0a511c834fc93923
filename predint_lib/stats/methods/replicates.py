"""Replicates in fixed blocks, each reduced to its pivots: the smallest δ at which it is covered."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from predint_lib.common.arrays import Floats
from predint_lib.stats.families.base import Law, Model
from predint_lib.stats.methods import method_for
from predint_lib.stats.settings import Settings

# Changing either number changes every result, as a new seed would.
BLOCK = 2000
_NUMBERS_PER_BATCH = 600_000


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
    """From standardised errors (future values × replicates). A set is covered once its worst value is."""
    by_tail = {"lower": np.negative, "upper": np.positive, "both": np.abs}
    needed = [(by_tail[tail.name](errors) + slack).reshape(-1, together, errors.shape[-1]) for tail in settings.tails]
    return np.stack([each.max(axis=1) for each in needed], axis=1)


def content_distance(law: Law, centre: Floats, alternative: str, content: float) -> Floats:
    """How far from each centre a tolerance limit must lie to hold `content` of the law."""
    if alternative == "both":
        return law.half_width(centre, content)
    lower, upper = law.bounds(content)
    return centre - lower if alternative == "lower" else upper - centre


def _stored(batch: Pivots) -> Pivots:
    if np.isnan(batch.values).any():
        raise FloatingPointError("A replicate gave no number; none may be dropped.")
    return Pivots(batch.values.astype(np.float32), batch.unconverged)


def join(parts: Iterable[Pivots]) -> Pivots:
    listed = list(parts)
    return Pivots(np.concatenate([part.values for part in listed], axis=-1), sum(part.unconverged for part in listed))


def _keep_freed_memory() -> None:
    """glibc hands each batch's arrays back to the system, and the page faults on getting them again can double the
    time. Once it has seen one large block freed, it keeps that much. The block is never touched, so costs nothing."""
    np.empty(30_000_000, dtype=np.uint8)


def bootstrap(model: Model, settings: Settings, seed: int, blocks: range) -> Pivots:
    """One shard's work, by the method in force."""
    _keep_freed_memory()
    method = method_for(model, settings)
    most = max(_NUMBERS_PER_BATCH // model.numbers_per_replicate, 4)
    batches = []
    for block in blocks:
        rng, count = stream(seed, 0, block), min(BLOCK, settings.nboot - block * BLOCK)
        size = -(-count // -(-count // most))  # equal batches, none above the most
        batches += [_stored(method.replicates(rng, min(size, count - first))) for first in range(0, count, size)]
    return join(batches)
