"""Divides a study's blocks of simulation among its shards, and stores their results."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from predint_lib.stats.methods.replicates import Pivots
from predint_lib.storage.bundle import Bundle

# The cost of a block of replicates, and of a block of the audit's histories.
_WEIGHTS = (1, 15)


class Share(NamedTuple):
    series: int
    replicates: range
    audit: range


def shares(blocks: list[list[int]], shard: int, shards: int) -> Iterator[Share]:
    """`blocks` has the two counts of each series. Every block falls to one shard, in order."""
    total = sum(count * weight for counts in blocks for count, weight in zip(counts, _WEIGHTS, strict=True))
    ends, passed = (total * shard // shards, total * (shard + 1) // shards), 0
    for series, counts in enumerate(blocks):
        ranges = []
        for count, weight in zip(counts, _WEIGHTS, strict=True):
            ranges.append(range(*(min(max(-((passed - end) // weight), 0), count) for end in ends)))
            passed += count * weight
        if any(ranges):
            yield Share(series, *ranges)


def put_pivots(bundle: Bundle, series: int, pivots: Pivots) -> None:
    with bundle.archive.open(f"{series}.pivots.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array(member, pivots.values, allow_pickle=False)
    bundle.put(f"{series}.unconverged.json", pivots.unconverged)


def get_pivots(bundle: Bundle, series: int) -> Pivots | None:
    if f"{series}.pivots.npy" not in bundle:
        return None
    with bundle.archive.open(f"{series}.pivots.npy") as member:
        values = np.lib.format.read_array(member, allow_pickle=False)
        member.read()  # reaching the end checks the member's checksum
    return Pivots(values, bundle.get(f"{series}.unconverged.json"))
