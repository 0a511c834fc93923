"""Draws the limits of a backtest as they moved, with the values that they judged."""

from collections.abc import Sequence

import numpy as np

from predint_lib.design.subject import Subject
from predint_lib.plotting.canvas import Canvas, padded, round_ticks
from predint_lib.plotting.places import shortened
from predint_lib.plotting.style import GRID, LIMIT, MARKS
from predint_lib.results.backtest import PastVerdict

_TICKS = 4


def draw_track(
    canvas: Canvas, clusters: Sequence[tuple[str, Sequence[PastVerdict]]], title: str, subject: Subject
) -> None:
    """`clusters` have their dates, in time order."""
    verdicts = [each for _, own in clusters for each in own]
    spans = [(at + place / len(own), 1 / len(own)) for at, (_, own) in enumerate(clusters) for place in range(len(own))]
    (left, width), count = np.array(spans).T, len(clusters)
    numbers = np.array([(each.lower, each.upper, each.observed) for each in verdicts], float)
    numbers = subject.shown(numbers, np.array([[each.size or 1] for each in verdicts]))
    y_label = subject.with_unit + ", group mean" * subject.of_means
    low, high = padded(numbers)
    canvas.limits((0, count), (low, high))
    x = np.column_stack([left, left + width]).ravel()
    ends = np.repeat(numbers[:, :2], 2, axis=0).T
    bottom, top = np.where(np.isfinite(ends), ends, [[low], [high]])
    canvas.fill([np.column_stack([np.append(x, x[::-1]), np.append(bottom, top[::-1])])])
    y_ticks, legend = round_ticks(low, high), [("Limits", LIMIT)]
    canvas.segments([(0, count, y, y) for y, _ in y_ticks], GRID)
    for end in ends:
        canvas.line(x, end, LIMIT)
    sides = np.array([each.sides[0] for each in verdicts])
    for side, kind in (("inside", "history"), ("above", "above"), ("below", "below"), ("", "unjudged")):
        if (own := sides == side).any():
            style = MARKS[kind][1] | {"markersize": MARKS[kind][1]["markersize"] * (1 if len(sides) < 60 else 0.65)}
            canvas.line((left + width / 2)[own], numbers[own, 2], style)
            legend.append((side.capitalize() or "No verdict", style))
    step = -(-count // _TICKS)
    x_ticks = [(at + 0.5, clusters[at][0][:7]) for at in range(step // 2, count, step)]
    canvas.frame(("Date, in order", y_label, shortened(title, 90)), (x_ticks, y_ticks), legend)
