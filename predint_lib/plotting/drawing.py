"""Draws the control chart, on a scale that keeps the history and its limits readable."""

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.common.digits import number
from predint_lib.errors import counted
from predint_lib.plotting.canvas import LINE, Canvas, Label, Numbers, wrapped
from predint_lib.plotting.chart import Chart, Marks
from predint_lib.plotting.style import BAR, BEYOND, CENTRE, DIVIDER, EVENTS, LIMIT, MARKS, arrow, limit_name

_LEFT_OUT, _ARROWS = ("window", "excluded"), ("at most", "at least")
_PAST = ("history", "later", *_LEFT_OUT)
# How far beyond the history and its limits the scale goes for a value, in multiples of their own spread.
# A strong response to a dose is within that; a positive control, or a slip that was left out, is mostly not.
_REACH, _LEFT_OUT_REACH = 5, 1
_ROOM_FOR_NUMBERS = 0.3  # of the scale, added on a side where values lie beyond it
_ARROW_LENGTH = 0.06  # of the height of the axes

_Beyond = tuple[float, float, str]  # the place, the value and the kind of a mark


def _y_range(chart: Chart) -> tuple[float, float]:
    """Holds the history and the limits, and other values as far as they do not flatten those."""

    def scaled(*parts: Floats | list[float]) -> Floats:
        values = np.concatenate([[], *parts])
        return np.log10(np.clip(values, 1e-150, 1e150)) if chart.is_logarithmic else values

    ends = [end for band in chart.bands for end in band.levels if end is not None]
    ends += [end for bar in chart.bars for end in bar[2:]]
    held = scaled(ends, *(marks.y for marks in chart.marks if marks.kind == "history"))
    others = scaled(*(marks.y for marks in chart.marks if marks.kind not in ("history", *_LEFT_OUT, *_ARROWS)))
    left_out = scaled(*(marks.y for marks in chart.marks if marks.kind in _LEFT_OUT))
    for values, spreads in ((others, _REACH), (left_out, _LEFT_OUT_REACH)):
        if len(held) and (reach := spreads * np.ptp(held)):
            values = values[(values >= held.min() - reach) & (values <= held.max() + reach)]
        held = np.append(held, values)
    low, high = (float(held.min()), float(held.max())) if len(held) else (0, 0)
    margin = max(0.08 * (high - low), 1e-12 * abs(high)) if high > low else max(0.1 * abs(high), chart.is_whole) or 1
    rest, room = np.append(others, left_out), _ROOM_FOR_NUMBERS * (high - low)
    bottom, top = low - margin - room * (rest < low - margin).any(), high + margin + room * (rest > high + margin).any()
    if chart.is_logarithmic:
        return 10**bottom, 10**top
    floor, ceiling = chart.possible
    return max(bottom, min(floor, low) - margin / 2), min(top, max(ceiling, high) + margin / 2)


def _draw_marks(canvas: Canvas, marks: Marks, crowd: int) -> None:
    """The more marks there are, the smaller each is. Its area tells the size of its group."""
    style = MARKS[marks.kind][1]
    largest = style["markersize"] * (1 if crowd <= 40 or marks.kind in _ARROWS else 0.75 if crowd <= 120 else 0.55)
    largest *= 1.35 if marks.weight.min() < 0.75 else 1
    sizes = np.maximum(np.round(2 * largest * np.sqrt(marks.weight)) / 2, 2.5)
    for size in np.unique(sizes):
        canvas.line(marks.x[sizes == size], marks.y[sizes == size], style | {"markersize": size})


def _beyond(chart: Chart, low: float, high: float) -> list[_Beyond]:
    """The marks that lie beyond the scale, from left to right."""
    return sorted(
        (x, y, marks.kind)
        for marks in chart.marks
        if marks.kind not in _ARROWS
        for x, y in np.column_stack([marks.x, marks.y])[(marks.y < low) | (marks.y > high)].tolist()
    )


def _point_beyond(canvas: Canvas, chart: Chart, beyond: list[_Beyond]) -> None:
    """An arrow at the edge for each value beyond the scale, with the value in figures where there is room."""
    (low, high), taken = canvas.y_range, {1: -np.inf, -1: -np.inf}
    for x, y, kind in beyond:
        sign, colour = 1 if y > high else -1, MARKS[kind][1]["color"]
        share = 1 - _ARROW_LENGTH if sign > 0 else _ARROW_LENGTH
        start = low * (high / low) ** share if chart.is_logarithmic else low + share * (high - low)
        canvas.line([x], [start], arrow(sign, colour, 1.4) | {"gid": BEYOND})
        if canvas.room(x - taken[sign]) >= 0.8 * LINE:
            canvas.labels.append(Label(x, start, number(y), colour, runs=-sign))
            taken[sign] = x


def _draw_bands(canvas: Canvas, chart: Chart) -> None:
    """A side without a limit has no line, and the band runs on to the edge."""
    (low, high), outlines, limits, centres = canvas.y_range, [], [], []
    for band in chart.bands:
        left, right, (lower, expected, upper) = band.left, band.right, band.levels
        bottom, top = low if lower is None else max(lower, low), high if upper is None else min(upper, high)
        outlines.append([(left, bottom), (right, bottom), (right, top), (left, top)])
        limits += [(left, right, y, y) for y, end in ((bottom, lower), (top, upper)) if end is not None]
        centres.append((left, right, expected, expected))
    canvas.fill(outlines)
    canvas.segments(limits, LIMIT)
    canvas.segments(centres, CENTRE)


def draw_chart(canvas: Canvas, chart: Chart) -> str:
    """Gives its caption."""
    low, high = _y_range(chart)
    canvas.limits((0, 1), (low, high), "log" if chart.is_logarithmic else "linear")
    canvas.segments([(x, x, low, high) for x in chart.dividers], DIVIDER)
    _draw_bands(canvas, chart)
    canvas.segments(chart.bars, BAR)
    for x, kind, _ in chart.events:
        canvas.line([x, x], [low, high], EVENTS[kind])
    for marks in chart.marks:
        is_past = marks.kind in _PAST
        crowd = sum(len(each.x) for each in chart.marks if (each.kind in _PAST) == is_past)
        _draw_marks(canvas, marks, crowd if is_past else 4 * crowd)  # new values have less of the axis
    kinds = {marks.kind for marks in chart.marks if ((marks.y >= low) & (marks.y <= high)).any()}
    sides = (any(band.levels[at] is not None for band in chart.bands) for at in (0, 2))
    legend = [(limit_name(*sides), LIMIT), ("Expected", CENTRE)] * bool(chart.bands)
    legend += [entry for kind, entry in MARKS.items() if kind in kinds and entry[0]]
    beyond = _beyond(chart, low, high)
    for kind, sign in {kind: 1 if y > high else -1 for _, y, kind in beyond}.items():
        name, style = MARKS[kind]
        legend.append((f"{name}, off the scale", arrow(sign, style["color"], 1.4) | {"markersize": 12}))
    legend += {name: EVENTS[kind] for _, kind, name in chart.events}.items()
    canvas.y_axis(chart.y_label, Numbers(chart.is_whole), legend, grid=True)
    ticks = [tick for past in chart.pasts for tick in canvas.spaced_ticks(past.places, past.left, past.right)]
    canvas.x_axis(chart.x_label, ticks + canvas.name_ticks(chart.groups))
    canvas.heading(chart.title, chart.subtitle)
    _point_beyond(canvas, chart, beyond)
    for left, right, name in chart.panels:
        if name:
            canvas.labels.append(Label((left + right) / 2, None, "\n".join(wrapped(name, canvas.room(right - left)))))
    return _caption(chart, beyond)


def chart_remark(chart: Chart) -> str:
    """The caption of a chart that is not drawn yet."""
    return _caption(chart, _beyond(chart, *_y_range(chart)))


def _caption(chart: Chart, marks: list[_Beyond]) -> str:
    kinds = [kind for _, _, kind in marks]
    left_out = sum(kind in _LEFT_OUT for kind in kinds)
    counts = {"new value": len(kinds) - left_out, "left-out value": left_out}
    beyond = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    return " ".join(chart.remarks + [f"Beyond the scale, and shown by an arrow at its edge: {beyond}."] * bool(beyond))
