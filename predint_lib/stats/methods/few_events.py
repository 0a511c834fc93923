"""Keeps calibrated limits in order where a history has few events, and no more variation than chance.

There a bootstrap's limit does not rise steadily with the events: refits without events throw it outwards, and it
jumps between the few values that a pivot can take. One more tumour could then put a count outside that was inside.
"""

from collections.abc import Callable

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.stats.families.base import Model
from predint_lib.stats.methods.base import Side

# Up to this many events, a limit can lie a count and a half beyond a later one; after it, only by simulation error.
_ERRATIC_EVENTS, _ERRATIC_REACH = 20, 1.5
_LEAST_REACH, _REACH_IN_ERRORS = 0.25, 5


def furthest_count(model: Model, own: Side, sign: int, side_of: Callable[[Model], Side]) -> Floats:
    """The furthest count that lies inside on this side for this history, or for the same one with fewer events."""
    side, furthest = own, np.floor(sign * own.limit)
    for events, fewer in model.with_fewer_events():
        reach = np.fmax(_REACH_IN_ERRORS * side.delta_mcse * model.pred_se, _LEAST_REACH)
        if np.all(sign * side.limit + np.maximum(reach, _ERRATIC_REACH * (events < _ERRATIC_EVENTS)) < furthest + 1):
            break
        side = side_of(fewer)
        furthest = np.maximum(furthest, np.floor(sign * side.limit))
    return sign * furthest
