"""Keeps future rows without a value from widening the limits of those that are judged."""

import numpy as np

from predint_lib.common.arrays import Floats, Ints


def covered_rows(observed: Floats, features: Floats, together: bool) -> tuple[Ints, Ints, Ints]:
    """The rows to cover, the rows of the result, and for each of those its place among the covered ones.

    Where some are judged together, a blank row shows the limits of a judged one with the same features, or is left out.
    """
    every, judged = np.arange(len(observed)), np.flatnonzero(np.isfinite(observed))
    if not together or len(judged) in (0, len(observed)):
        return every, every, every
    kinds = np.unique(features, axis=0, return_inverse=True)[1]
    of_kind = np.full(kinds.max() + 1, -1)
    of_kind[kinds[judged]] = np.arange(len(judged))
    place = of_kind[kinds]
    place[judged] = np.arange(len(judged))
    return judged, every[place >= 0], place[place >= 0]
