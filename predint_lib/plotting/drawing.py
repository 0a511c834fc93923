"""Draws the control chart, the traceplot and the check of the fit."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from scipy import special

from predint_lib.arrays import Floats
from predint_lib.digits import number
from predint_lib.errors import counted
from predint_lib.plotting.canvas import BLUE, FAINT, GREEN, GREY, INK, PALE, RED, Canvas, Style
from predint_lib.plotting.chart import Chart, Marks, shortened
from predint_lib.plotting.groups import thinned
from predint_lib.stats.limits import Interval

CHART_SIZE = (6.4, 3.6)
SMALL_SIZE = (4.2, 3.1)
MOST_TRACES = 3
_LEFT_OUT = ("window", "excluded")


def _mark(marker: str, colour: str, size: float, **more: object) -> Style:
    return {"linestyle": "none", "marker": marker, "color": colour, "markersize": size, "zorder": 3} | more


_RIM = {"markeredgecolor": "white", "markeredgewidth": 0.6, "zorder": 4}
_MARKS = {
    "history": ("History", _mark("o", INK, 6, markeredgewidth=0, alpha=0.7)),
    "inside": ("New, inside", _mark("D", GREEN, 7.5, **_RIM)),
    "above": ("New, above", _mark("^", RED, 10, **_RIM)),
    "below": ("New, below", _mark("v", RED, 10, **_RIM)),
    "unjudged": ("New, not assessed", _mark("s", GREY, 7, **_RIM)),
    "excluded": ("Excluded", _mark("x", "#9a5b00", 6, markeredgewidth=1.3)),
    "window": ("Out of window", _mark("o", GREY, 5.5, markerfacecolor="none", markeredgewidth=0.7)),
}
_LIMIT: Style = {"color": BLUE, "linewidth": 1.4, "solid_capstyle": "butt"}
_CENTRE: Style = {"color": BLUE, "linewidth": 1, "linestyle": (0, (4, 3))}
_TAILS = {"lower": ("Lower limit", "v", "#9a5b00"), "upper": ("Upper limit", "^", BLUE), "both": ("Steps", "o", BLUE)}


def _fill(canvas: Canvas, outlines: Sequence[Sequence[tuple[float, float]] | Floats]) -> None:
    path = Path.make_compound_path(*(Path(np.array([*each, each[0]]), closed=True) for each in outlines))
    canvas.add(PathPatch(path, facecolor=PALE, linewidth=0, zorder=0, clip_on=False))


def _segments(canvas: Canvas, segments: Sequence[tuple[float, float, float, float]], style: Style) -> None:
    """Each is x from, x to, y from and y to."""
    if segments:
        ends, gaps = np.array(segments), np.full((len(segments), 1), np.nan)
        canvas.line(np.hstack([ends[:, :2], gaps]).ravel(), np.hstack([ends[:, 2:], gaps]).ravel(), style)


def _round_ticks(low: float, high: float, whole: bool = False, logarithmic: bool = False) -> list[tuple[float, str]]:
    if logarithmic and high > 8 * low:
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        steps = (1, 2, 5) if high < 200 * low else (1,)
        values = [step * 10.0**power for power in range(first, last + 1, (last - first) // 7 + 1) for step in steps]
    else:
        values = list(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high))
    digits = min(3 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))), 15)
    return [(value, number(value, digits)) for value in map(float, values) if low <= value <= high]


def _y_range(chart: Chart) -> tuple[float, float]:
    """Holds the history, the limits and the new values. A wild left-out value must not flatten them."""
    ends = [end for band in chart.bands for end in band[2:] if end is not None]
    main = np.concatenate([ends, *(marks.y for marks in chart.marks if marks.kind not in _LEFT_OUT)])
    rest = np.concatenate([[], *(marks.y for marks in chart.marks if marks.kind in _LEFT_OUT)])
    if chart.is_logarithmic:
        main, rest = (np.log10(np.clip(each, 1e-150, 1e150)) for each in (main, rest))
    main = main if len(main) else rest if len(rest) else np.zeros(1)
    reach = np.ptp(main) or np.inf
    values = np.append(main, np.clip(rest, main.min() - reach, main.max() + reach))
    low, high = float(values.min()), float(values.max())
    margin = max(0.08 * (high - low), 1e-12 * abs(high)) if high > low else max(0.1 * abs(high), chart.is_whole) or 1
    if chart.is_logarithmic:
        return 10 ** (low - margin), 10 ** (high + margin)
    floor, ceiling = chart.possible
    return max(low - margin, min(floor, low) - margin / 2), min(high + margin, max(ceiling, high) + margin / 2)


def _draw_marks(canvas: Canvas, marks: Marks, crowd: int, low: float, high: float) -> None:
    style = _MARKS[marks.kind][1]
    largest = style["markersize"] * (1 if crowd <= 40 else 0.75 if crowd <= 120 else 0.55)
    largest *= 1.35 if marks.weight.min() < 1 else 1
    sizes = np.maximum(np.round(2 * largest * np.sqrt(marks.weight)) / 2, 3)
    for size in np.unique(sizes):
        canvas.line(marks.x[sizes == size], np.clip(marks.y[sizes == size], low, high), style | {"markersize": size})


def draw_chart(canvas: Canvas, chart: Chart) -> list[str]:
    """Gives the remarks that belong under it."""
    canvas.wipe()
    low, high = _y_range(chart)
    canvas.axes.set_yscale("linear")
    canvas.axes.set(xlim=(0, 1), ylim=(low, high))
    if chart.is_logarithmic:
        canvas.axes.set_yscale("log")
    y_ticks = _round_ticks(low, high, chart.is_whole, chart.is_logarithmic)
    y_ticks = [tick for tick in y_ticks if chart.possible[0] <= tick[0] <= chart.possible[1]]
    _segments(canvas, [(0, 1, y, y) for y, _ in y_ticks], {"color": FAINT, "linewidth": 0.5, "zorder": 1})
    _segments(canvas, [(x, x, low, high) for x in chart.dividers], {"color": GREY, "linewidth": 0.7, "linestyle": ":"})
    outlines, limits, centres = [], [], []
    for left, right, lower, expected, upper in chart.bands:
        bottom, top = low if lower is None else max(lower, low), high if upper is None else min(upper, high)
        outlines.append([(left, bottom), (right, bottom), (right, top), (left, top)])
        limits += [(left, right, y, y) for y, end in ((bottom, lower), (top, upper)) if end is not None]
        centres.append((left, right, expected, expected))
    if outlines:
        _fill(canvas, outlines)
    _segments(canvas, limits, _LIMIT)
    _segments(canvas, centres, _CENTRE)
    is_past = [marks.kind in ("history", *_LEFT_OUT) for marks in chart.marks]
    for marks, past in zip(chart.marks, is_past, strict=True):
        crowd = sum(len(each.x) for each, its in zip(chart.marks, is_past, strict=True) if its == past)
        _draw_marks(canvas, marks, crowd if past else 4 * crowd, low, high)
    kinds = {marks.kind for marks in chart.marks}
    legend = [("Limits", _LIMIT), ("Expected", _CENTRE)] * bool(chart.bands)
    legend += [entry for kind, entry in _MARKS.items() if kind in kinds]
    named = [panel for panel in chart.panels if panel[2]]
    labels = chart.x_label, chart.y_label, shortened(chart.title, 58)
    canvas.frame(labels, (chart.ticks, y_ticks), legend, headroom=0.2 * bool(named))
    for left, right, name in named:
        text = shortened(name, int(62 * (right - left)))
        canvas.text(canvas.across((left + right) / 2), canvas.height - 0.46, text, horizontalalignment="center")
    beyond = sum(int(((marks.y < low) | (marks.y > high)).sum()) for marks in chart.marks if marks.kind in _LEFT_OUT)
    return chart.remarks + [f"Beyond the scale, and drawn at its edge: {counted(beyond, 'left-out value')}."] * bool(
        beyond
    )


def draw_trace(canvas: Canvas, interval: Interval) -> None:
    """The scale is linear within the tolerance and logarithmic beyond, or the band would be a hairline."""
    canvas.wipe()
    axes, sets = canvas.axes, interval.calibrations
    if not sets:
        axes.set_axis_off()
        text = f"Nothing was calibrated: the limits are {interval.method}."
        canvas.text(canvas.width / 2, canvas.height / 2, text, horizontalalignment="center")
        return
    drawn = [each for of_set in sets[:MOST_TRACES] for each in of_set]
    tolerance, legend = drawn[0].tolerance, {}
    for each in drawn:
        name, marker, colour = _TAILS[each.tail]
        steps = np.array(each.steps)
        style: Style = {"color": colour, "marker": marker, "markersize": 4, "linewidth": 0.6}
        canvas.line(steps[:, 0], steps[:, 1] - each.nominal, style)
        legend[name] = style | {"linestyle": "none"}
    legend["Chosen"] = _mark("o", INK, 10, markerfacecolor="none")
    canvas.line([each.delta for each in drawn], [each.coverage - each.nominal for each in drawn], legend["Chosen"])
    visited = [
        (delta, share - each.nominal) for each in drawn for delta, share in [*each.steps, (each.delta, each.coverage)]
    ]
    deltas, gaps = np.array(visited).T
    margin = 0.08 * np.ptp(deltas) or 0.5
    left, right = deltas.min() - margin, deltas.max() + margin
    low, high = 1.6 * min(gaps.min(), -2 * tolerance), 1.6 * max(gaps.max(), 2 * tolerance)
    axes.set_yscale("symlog", linthresh=tolerance, linscale=0.4)
    axes.set(xlim=(left, right), ylim=(low, high))
    _fill(canvas, [[(left, -tolerance), (right, -tolerance), (right, tolerance), (left, tolerance)]])
    canvas.line([left, right], [0, 0], {"color": GREY, "linewidth": 0.6, "zorder": 1})
    powers = [10.0**power for power in range(0, -12, -1) if 10.0**power >= 0.99 * tolerance]
    powers = powers[:: len(powers) // 5 + 1]
    ticks = [(y, number(100 * y)) for y in sorted([0, *powers, *(-each for each in powers)]) if low <= y <= high]
    title = f"Bisection, {MOST_TRACES} of {len(sets):,} calibrations" if len(sets) > MOST_TRACES else "Bisection steps"
    labels = "δ (standard errors)", "Coverage − nominal (%)", title
    canvas.frame(labels, (_round_ticks(left, right), ticks), list(legend.items()))


def draw_residuals(canvas: Canvas, residuals: Floats) -> None:
    """A normal quantile plot, with the band that holds each ordered value of a normal sample 95% of the time."""
    canvas.wipe()
    count = len(residuals)
    ordered = np.sort(residuals - residuals.mean()) / residuals.std(ddof=1)
    expected = special.ndtri((np.arange(count) + 0.625) / (count + 0.25))
    # Spaced evenly along the axis, so that the tails keep every point.
    kept = np.unique(np.searchsorted(expected, np.linspace(expected[0], expected[-1], 150)).clip(0, count - 1))
    kept = np.arange(count) if count <= 100 else kept
    ranks = kept[thinned(expected[kept], 30)]
    lower, upper = (special.ndtri(special.betaincinv(ranks + 1, count - ranks, p)) for p in (0.025, 0.975))
    reach, low, high = 1.1 * expected[-1], min(lower[0], ordered[0]) - 0.3, max(upper[-1], ordered[-1]) + 0.3
    canvas.axes.set(xlim=(-reach, reach), ylim=(low, high))
    _fill(canvas, [np.column_stack([np.append(expected[ranks], expected[ranks][::-1]), np.append(lower, upper[::-1])])])
    canvas.line(expected[[0, -1]], expected[[0, -1]], _CENTRE)
    canvas.line(expected[kept], ordered[kept], _MARKS["history"][1] | {"markersize": 5 if count <= 40 else 3.5})
    labels = "Expected under the model", "Standardised residual", "Check of the fit"
    canvas.frame(labels, (_round_ticks(-reach, reach, whole=True), _round_ticks(low, high, whole=True)))
