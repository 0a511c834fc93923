"""Draws the control chart."""

import numpy as np

from predint_lib.errors import counted
from predint_lib.plotting.canvas import Canvas, round_ticks
from predint_lib.plotting.chart import Chart, Marks
from predint_lib.plotting.places import AXIS_CHARACTERS, shortened
from predint_lib.plotting.style import BAR, CENTRE, DIVIDER, EVENTS, GRID, LIMIT, MARKS

_LEFT_OUT, _ARROWS = ("window", "excluded"), ("at most", "at least")


def _y_range(chart: Chart) -> tuple[float, float]:
    """Holds the history, the limits and the new values. A wild left-out value must not flatten them."""
    ends = [end for band in chart.bands for end in band.levels if end is not None]
    ends += [end for bar in chart.bars for end in bar[2:]]
    main = np.concatenate([ends, *(marks.y for marks in chart.marks if marks.kind not in _LEFT_OUT + _ARROWS)])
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
    style = MARKS[marks.kind][1]
    largest = style["markersize"] * (1 if crowd <= 40 or marks.kind in _ARROWS else 0.75 if crowd <= 120 else 0.55)
    largest *= 1.35 if marks.weight.min() < 1 else 1
    sizes = np.maximum(np.round(2 * largest * np.sqrt(marks.weight)) / 2, 2.5)
    for size in np.unique(sizes):
        canvas.line(marks.x[sizes == size], np.clip(marks.y[sizes == size], low, high), style | {"markersize": size})


def draw_chart(canvas: Canvas, chart: Chart) -> str:
    """Gives its caption."""
    low, high = _y_range(chart)
    canvas.limits((0, 1), (low, high), "log" if chart.is_logarithmic else "linear")
    y_ticks = round_ticks(low, high, chart.is_whole, chart.is_logarithmic)
    y_ticks = [tick for tick in y_ticks if chart.possible[0] <= tick[0] <= chart.possible[1]]
    canvas.segments([(0, 1, y, y) for y, _ in y_ticks], GRID)
    canvas.segments([(x, x, low, high) for x in chart.dividers], DIVIDER)
    outlines, limits, centres = [], [], []
    for band in chart.bands:
        left, right, (lower, expected, upper) = band.left, band.right, band.levels
        bottom, top = low if lower is None else max(lower, low), high if upper is None else min(upper, high)
        outlines.append([(left, bottom), (right, bottom), (right, top), (left, top)])
        limits += [(left, right, y, y) for y, end in ((bottom, lower), (top, upper)) if end is not None]
        centres.append((left, right, expected, expected))
    canvas.fill(outlines)
    canvas.segments(limits, LIMIT)
    canvas.segments(centres, CENTRE)
    canvas.segments(chart.bars, BAR)
    for x, kind, _ in chart.events:
        canvas.line([x, x], [low, high], EVENTS[kind])
    is_past = [marks.kind in ("history", "later", *_LEFT_OUT) for marks in chart.marks]
    for marks, past in zip(chart.marks, is_past, strict=True):
        crowd = sum(len(each.x) for each, its in zip(chart.marks, is_past, strict=True) if its == past)
        _draw_marks(canvas, marks, crowd if past else 4 * crowd, low, high)
    kinds = {marks.kind for marks in chart.marks}
    legend = [("Limits", LIMIT), ("Expected", CENTRE)] * bool(chart.bands)
    legend += [entry for kind, entry in MARKS.items() if kind in kinds and entry[0]]
    legend += {name: EVENTS[kind] for _, kind, name in chart.events}.items()
    named = [panel for panel in chart.panels if panel[2]]
    labels = chart.x_label, chart.y_label, shortened(chart.title, 160)
    canvas.frame(labels, (chart.ticks, y_ticks), legend, headroom=0.2 * bool(named))
    for left, right, name in named:
        text = shortened(name, int(AXIS_CHARACTERS * (right - left)))
        canvas.text(canvas.across((left + right) / 2), canvas.top + 0.06, text, horizontalalignment="center")
    return chart_remark(chart)


def chart_remark(chart: Chart) -> str:
    """What stands under the chart."""
    low, high = _y_range(chart)
    beyond = sum(int(((marks.y < low) | (marks.y > high)).sum()) for marks in chart.marks if marks.kind in _LEFT_OUT)
    at_edge = f"Beyond the scale, and drawn at its edge: {counted(beyond, 'left-out value')}."
    return " ".join(chart.remarks + [at_edge] * bool(beyond))
