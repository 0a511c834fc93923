"""Draws how the limits were found, and the check of the fit."""

from functools import lru_cache
from itertools import cycle

import numpy as np
from scipy import special

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.digits import number
from predint_lib.plotting.canvas import Canvas, Label, Numbers, Tick, padded, thinned
from predint_lib.plotting.style import BLUE, BROWN, CENTRE, GREEN, GREY, INK, LIMIT, MARKS, Style, mark
from predint_lib.stats.limits import Interval
from predint_lib.stats.methods.base import Diagram
from predint_lib.stats.methods.pivots import Calibration

MOST_TRACES = 3
_TAILS = {"lower": ("Lower limit", "v", BROWN), "upper": ("Upper limit", "^", BLUE), "both": ("Steps", "o", BLUE)}


def draw_trace(canvas: Canvas, interval: Interval, name: str = "") -> str:
    """The steps of the bisection, or the method's own diagram. Gives the caption."""
    if interval.diagram:
        return _draw_diagram(canvas, interval.diagram, name)
    if interval.calibrations:
        return _draw_bisection(canvas, interval.calibrations, name)
    text = f"Nothing was calibrated: the limits are {interval.method}."
    canvas.labels.append(Label(0.5, 0.5, text))
    return ""


def _draw_diagram(canvas: Canvas, diagram: Diagram, name: str) -> str:
    (left, right) = padded(np.concatenate([diagram.cuts, *(curve.x for curve in diagram.curves)]))
    (low, high), legend = padded(np.concatenate([curve.y for curve in diagram.curves])), []
    canvas.limits((left, right), (low, high))
    for curve, colour in zip(diagram.curves, cycle((INK, BROWN, GREEN))):
        style = mark("o", colour, 3, markeredgewidth=0) if curve.is_points else {"color": colour, "linewidth": 1.2}
        canvas.line(curve.x, curve.y, style)
        legend += [(curve.label, style)] * bool(curve.label)
    cuts = [(x, x, low, high) for x in diagram.cuts if np.isfinite(x)]
    canvas.segments(cuts, LIMIT)
    canvas.y_axis(diagram.y_label, Numbers(), legend + [("Limits" if len(cuts) > 1 else "Limit", LIMIT)] * bool(cuts))
    canvas.x_axis(diagram.x_label, Numbers(most=5))
    canvas.heading(name, diagram.title)
    return diagram.caption


def _draw_bisection(canvas: Canvas, sets: list[list[Calibration]], name: str) -> str:
    """The scale is linear within the tolerance and logarithmic beyond, or the band would be a hairline."""
    drawn = [each for of_set in sets[:MOST_TRACES] for each in of_set]
    tolerance, legend = drawn[0].tolerance, {}
    for each in drawn:
        tail, marker, colour = _TAILS[each.tail]
        steps = np.array(each.steps)
        style: Style = {"color": colour, "marker": marker, "markersize": 4, "linewidth": 0.6}
        canvas.line(steps[:, 0], steps[:, 1] - each.nominal, style)
        legend[tail] = style | {"linestyle": "none"}
    legend["Chosen"] = mark("o", INK, 10, markerfacecolor="none")
    canvas.line([each.delta for each in drawn], [each.coverage - each.nominal for each in drawn], legend["Chosen"])
    visited = [
        (delta, share - each.nominal) for each in drawn for delta, share in [*each.steps, (each.delta, each.coverage)]
    ]
    deltas, gaps = np.array(visited).T
    left, right = padded(deltas)
    low, high = 1.6 * min(gaps.min(), -2 * tolerance), 1.6 * max(gaps.max(), 2 * tolerance)
    canvas.limits((left, right), (low, high), "symlog", linthresh=tolerance, linscale=0.4)
    canvas.fill([[(left, -tolerance), (right, -tolerance), (right, tolerance), (left, tolerance)]])
    canvas.line([left, right], [0, 0], {"color": GREY, "linewidth": 0.6, "zorder": 1})
    powers = [10.0**power for power in range(0, -12, -1) if 10.0**power >= 0.99 * tolerance]
    powers = powers[:: len(powers) // 5 + 1]
    ticks = [Tick(y, number(100 * y)) for y in sorted([0, *powers, *(-each for each in powers)]) if low <= y <= high]
    title = f"Bisection, {MOST_TRACES} of {len(sets):,} calibrations" if len(sets) > MOST_TRACES else "Bisection steps"
    canvas.y_axis("Coverage − nominal (%)", ticks, list(legend.items()))
    canvas.x_axis("δ (standard errors)", Numbers())
    canvas.heading(name, title)
    return "The search for δ stops in the shaded band, the tolerance around the nominal coverage."


@lru_cache(64)
def _normal_sample(count: int) -> tuple[Ints, Floats, Floats]:
    """The ranks to draw, their expected values, and the outline of the band that holds each 95% of the time."""
    expected = special.ndtri((np.arange(count) + 0.625) / (count + 0.25))
    # Spaced evenly along the axis, so that the tails keep every point.
    kept = np.unique(np.searchsorted(expected, np.linspace(expected[0], expected[-1], 150)).clip(0, count - 1))
    kept = np.arange(count) if count <= 100 else kept
    ranks = kept[thinned(expected[kept], 30)]
    lower, upper = (special.ndtri(special.betaincinv(ranks + 1, count - ranks, p)) for p in (0.025, 0.975))
    outline = np.column_stack([np.append(expected[ranks], expected[ranks][::-1]), np.append(lower, upper[::-1])])
    return kept, expected[kept], outline


def draw_residuals(canvas: Canvas, residuals: Floats, name: str = "") -> str:
    """A normal quantile plot."""
    kept, expected, band = _normal_sample(count := len(residuals))
    ordered = np.sort(residuals - residuals.mean()) / residuals.std(ddof=1)
    low, high = min(band[:, 1].min(), ordered[0]) - 0.3, max(band[:, 1].max(), ordered[-1]) + 0.3
    canvas.limits((-1.1 * expected[-1], 1.1 * expected[-1]), (low, high))
    canvas.fill([band])
    canvas.line(expected[[0, -1]], expected[[0, -1]], CENTRE)
    canvas.line(expected, ordered[kept], MARKS["history"][1] | {"markersize": 5 if count <= 40 else 3.5})
    canvas.y_axis("Standardised residual", Numbers(whole=True), [])
    canvas.x_axis("Expected under the model", Numbers(whole=True))
    canvas.heading(name, "Check of the fit")
    return (
        "Where the model fits, the points follow the line and nearly all stay in the shaded band. "
        "A curve means skewed values."
    )
