"""Where past values stand along the control chart, and what its ticks say."""

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.days import date_text
from predint_lib.design.levels import combine, ranks
from predint_lib.results.groups import reduced
from predint_lib.results.records import Points

AXIS_CHARACTERS = 40


def shortened(text: str, most: int) -> str:
    """Labels tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: (most - 1) // 2]}…{text[len(text) - most // 2 :]}"


def thinned(values: Floats, most: int) -> Ints:
    """The positions of at most `most` values: evenly spaced ones, and the extremes at both ends."""
    if len(values) <= most:
        return np.arange(len(values))
    ranked, extremes = np.argsort(values, kind="stable"), max(most // 60, 1)
    spaced = np.linspace(0, len(values) - 1, most - 2 * extremes).astype(np.int64)
    return np.unique(np.concatenate([spaced, ranked[:extremes], ranked[-extremes:]]))


def slots(points: Points, at: Ints, one_each: bool) -> Ints:
    """Places in time order, or else in the file's. Single values of one group and day share a place."""
    day, row = np.unique(np.nan_to_num(points.day[at], nan=-np.inf), return_inverse=True)[1], ranks(points.row[at])
    if one_each:
        keys = [day, row, at]
    elif points.groups:
        group = ranks(points.group[at])
        keys = [day, reduced(np.fmin, row, group).astype(np.int64)[group], group]
    else:
        keys = [day, np.where(np.isnan(points.day[at]), row, 0)]
    return combine(keys, len(at))


def slot_ticks(points: Points, heads: Ints, left: float, width: float) -> list[tuple[float, str]]:
    """As many as fit. `heads` has a point of each place."""
    days = points.day[heads]
    is_dated = np.isfinite(days).any()
    date_length = 7 if is_dated and np.nanmax(days) - np.nanmin(days) > 300 else 10

    def label(place: int) -> str:
        if is_dated:
            return date_text(days[place])[:date_length] or "undated"
        head = heads[place]
        return shortened(points.groups[points.group[head]], 12) if points.groups else str(points.row[head])

    length = date_length if is_dated else max(map(len, map(label, range(0, len(heads), len(heads) // 50 + 1))))
    room = min(max(int(AXIS_CHARACTERS * width / (length + 2)), 1), 10)
    step = -(-len(heads) // room)
    return [
        (left + width * (place + 0.5) / len(heads), label(place)) for place in range((step - 1) // 2, len(heads), step)
    ]
