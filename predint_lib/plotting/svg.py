"""Writes a drawing as SVG. A night draws thousands, and Matplotlib's own renderer takes ten times as long for each."""

from collections.abc import Callable, Iterator
from functools import cache
from html import escape
from math import isfinite
from typing import Any

import numpy as np
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.scale import SymmetricalLogTransform
from matplotlib.transforms import Affine2D

from predint_lib.common.arrays import Floats
from predint_lib.plotting.canvas import KEY, LINE, POINTS, TICK, Canvas, Label, Trace
from predint_lib.plotting.style import FONT_SIZE, GREY, GRID, INK

_START = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="{0:g}pt" height="{1:g}pt" viewBox="0 0 {0:g} {1:g}" '
    f'font-family="\'DejaVu Sans\', Arial, sans-serif" fill="{INK}" stroke-linejoin="round">'
    '<title>{2}</title><rect width="100%" height="100%" fill="white"/>'
)
# The layout leaves room for text that a phone can show. Where the picture is shown larger, the text need not grow.
_END = "<style>text { white-space: pre } @media (min-width: 520px) { text { font-size: 8px !important } }</style></svg>"
_ANCHORS = {"left": "", "center": ' text-anchor="middle"', "right": ' text-anchor="end"'}
_DASHES = {"-": (), ":": (1, 1.65), "--": (3.7, 1.6)}  # in line widths, as Matplotlib has them
_CAPS = {"projecting": "square", "butt": "butt", "round": "round"}
_STEPS = {Path.MOVETO: "m", Path.LINETO: "l", Path.CURVE3: "q", Path.CURVE4: "c"}
_LETTER = 0.75 * FONT_SIZE  # the height of a digit
_ROW = POINTS * LINE


def _polyline(x: Floats, y: Floats, step: str = "L", mark: str = "") -> str:
    """A line through the known places, with gaps. With the step "M", it only puts the `mark` at each."""
    parts, command = [], "M"
    for across, down in zip(x.tolist(), y.tolist(), strict=True):
        if is_known := isfinite(across + down):
            parts.append(f"{command}{across:.2f} {down:.2f}{mark}")
        command = step if is_known else "M"
    return "".join(parts)


@cache
def _shape(marker: Any, size: float) -> tuple[str, bool]:
    """A mark's outline in steps from its centre, and whether it can be filled."""
    style, steps = MarkerStyle(marker), []
    here = start = np.zeros(2)
    sized = style.get_transform() + Affine2D().scale(size, -size)
    for points, code in style.get_path().iter_segments(sized, simplify=False):
        if code == Path.CLOSEPOLY:
            steps.append("z")
            here = start
        else:
            corners = points.reshape(-1, 2).round(2)
            steps.append(_STEPS[code] + " ".join(f"{each:z.2f}" for each in (corners - here).ravel()))
            here, start = corners[-1], corners[-1] if code == Path.MOVETO else start
    return "".join(steps), style.is_filled()


def _trace(
    x: Floats,
    y: Floats,
    color: str,
    linestyle: Any = "-",
    linewidth: float = 1.5,
    solid_capstyle: str = "projecting",
    marker: Any = None,
    markersize: float = 6,
    markerfacecolor: str = "",
    markeredgecolor: str = "",
    markeredgewidth: float = 1,
    alpha: float = 1,
    zorder: float = 0,
    gid: str = "",
) -> Iterator[str]:
    """The keywords and their defaults are those of Matplotlib's lines."""
    start = f'<path opacity="{alpha:g}"' if alpha < 1 else "<path"
    if linestyle != "none":
        dashes = " ".join(f"{linewidth * each:g}" for each in _DASHES.get(linestyle, linestyle[-1]))
        pen = f'stroke-dasharray="{dashes}"' if dashes else f'stroke-linecap="{_CAPS[solid_capstyle]}"'
        yield f'{start} fill="none" stroke="{color}" stroke-width="{linewidth:g}" {pen} d="{_polyline(x, y)}"/>'
    if marker is None:
        return
    face = markerfacecolor or color
    if marker == "o" and not markeredgewidth:  # a round stroke without length is the shortest way to write a dot
        outline, pen = "h0", f'stroke="{face}" stroke-width="{markersize:g}" stroke-linecap="round"'
    else:
        outline, is_filled = _shape(marker, float(markersize))
        edge = f'stroke="{markeredgecolor or color}" stroke-width="{markeredgewidth:g}"'
        pen = f'fill="{face if is_filled else "none"}" {edge}'
    yield f'{start} {pen} d="{_polyline(x, y, "M", outline)}"/>'


@cache
def _text_start(alignment: str, weight: str, colour: str) -> str:
    font = f"font-size: {FONT_SIZE}px" + f"; font-weight: {weight}" * (weight != "normal")
    return f'<text style="{font}"{_ANCHORS[alignment]}' + f' fill="{colour}"' * (colour != INK)


def _text(
    x: float, y: float, text: str, alignment: str = "left", weight: str = "normal", angle: int = 0, colour: str = INK
) -> str:
    """`y` is the baseline of the first row."""
    start, text = _text_start(alignment, weight, colour), escape(text, quote=False)
    if angle:
        return f'{start} transform="translate({x:.2f} {y:.2f}) rotate({-angle})">{text}</text>'
    rows = enumerate(text.split("\n"))
    return "".join([f'{start} x="{x:.2f}" y="{y + at * _ROW:.2f}">{row}</text>' for at, row in rows])


def _scaling(canvas: Canvas) -> Callable[[Floats], Floats]:
    if canvas.y_scale == "symlog":
        scale = SymmetricalLogTransform(10, canvas.scale_options["linthresh"], canvas.scale_options.get("linscale", 1))
        return lambda values: np.asarray(scale.transform_non_affine(values))
    return np.log10 if canvas.y_scale == "log" else np.asarray


class _Paper:
    """Places a canvas's parts in points from the upper left corner."""

    def __init__(self, canvas: Canvas) -> None:
        self.canvas, self.width, self.height = canvas, POINTS * canvas.width, POINTS * canvas.height
        self.left, self.right = POINTS * canvas.left, POINTS * canvas.right
        self.top = POINTS * canvas.margins[0]
        self.bottom = self.top + POINTS * canvas.axes_height
        self.scaled = _scaling(canvas)
        self.low, self.high = self.scaled(np.array(canvas.y_range, dtype=float))

    def across(self, x: Floats) -> Floats:
        low, high = self.canvas.x_range
        return self.left + (x - low) / (high - low) * (self.right - self.left)

    def down(self, y: Floats) -> Floats:
        return self.bottom + (self.scaled(y) - self.low) / (self.high - self.low) * (self.top - self.bottom)

    def area(self, outlines: Any, colour: str) -> str:
        corners = (np.array(each, dtype=float).T for each in outlines)
        return (
            f'<path fill="{colour}" d="{"".join(_polyline(self.across(x), self.down(y)) + "z" for x, y in corners)}"/>'
        )

    def trace(self, trace: Trace) -> Iterator[str]:
        y = self.down(trace.y)
        if "marker" in trace.style:
            y[(y < self.top - 1) | (y > self.bottom + 1)] = np.nan
        return _trace(self.across(trace.x), y, **trace.style)

    def label(self, label: Label) -> str:
        x, y = float(self.across(np.array(label.x))), self.top - _ROW * (label.text.count("\n") + 0.3)
        y = y if label.y is None else float(self.down(np.array(label.y)))
        if not label.runs:
            return _text(x, y, label.text, "center", colour=label.colour)
        alignment = "left" if label.runs > 0 else "right"
        return _text(x + _LETTER / 2, y - label.runs * TICK, label.text, alignment, angle=90, colour=label.colour)

    def grid(self) -> Iterator[str]:
        if self.canvas.has_grid:
            y = self.down(np.array([tick.at for tick in self.canvas.y.ticks], dtype=float))
            strokes = "".join(f"M{self.left:.2f} {each:.2f}H{self.right:.2f}" for each in y.tolist())
            yield f'<path stroke="{GRID["color"]}" stroke-width="{GRID["linewidth"]}" d="{strokes}"/>'

    def axes(self) -> Iterator[str]:
        canvas, left, bottom = self.canvas, self.left, self.bottom
        strokes = [f"M{left:.2f} {self.top:.2f}V{bottom:.2f}H{self.right:.2f}"]
        across, down = (np.array([tick.at for tick in axis.ticks], dtype=float) for axis in (canvas.x, canvas.y))
        for x, (_, text, angle) in zip(self.across(across).tolist(), canvas.x.ticks, strict=True):
            strokes.append(f"M{x:.2f} {bottom:.2f}v{TICK}")
            if angle:
                yield _text(x + _LETTER / 2, bottom + 2 * TICK + _LETTER / 2 * (angle < 90), text, "right", angle=angle)
            else:
                yield _text(x, bottom + 2 * TICK + _LETTER, text, "center")
        for y, (_, text, _) in zip(self.down(down).tolist(), canvas.y.ticks, strict=True):
            strokes.append(f"M{left:.2f} {y:.2f}h-{TICK}")
            yield _text(left - 2 * TICK, y + (_LETTER - _ROW * text.count("\n")) / 2, text, "right")
        yield f'<path fill="none" stroke="{GREY}" stroke-width="0.8" d="{"".join(strokes)}"/>'
        below = bottom + POINTS * canvas.tick_depth + _ROW
        yield _text((left + self.right) / 2, below, "\n".join(canvas.x.label), "center")
        for row, text in enumerate(canvas.y.label, 1):
            yield _text(row * _ROW, (self.top + bottom) / 2, text, "center", angle=90)

    def legend(self) -> Iterator[str]:
        places = self.canvas.legend_places
        for (name, style), (start, row) in zip(self.canvas.legend, places, strict=True):
            x, y = POINTS * start, self.height - _ROW * (places[-1][1] - row + 0.7)
            key = np.array([0.55] if style.get("linestyle") == "none" else [0.2, 0.85])
            yield from _trace(x + POINTS * KEY * key, np.full(len(key), y), **style)
            yield _text(x + POINTS * KEY, y + _LETTER / 2, name)

    def heading(self) -> Iterator[str]:
        title, subtitle = self.canvas.title, self.canvas.subtitle
        for row, text in enumerate([*title, *subtitle]):
            yield _text(4, (row + 1) * _ROW, text, weight="bold" if row < len(title) else "normal")


def svg_text(canvas: Canvas) -> str:
    """For a canvas of a page's width, whose legend stands below the axes."""
    with np.errstate(all="ignore"):  # what a logarithmic scale cannot show is left out
        paper = _Paper(canvas)
        parts = [_START.format(paper.width, paper.height, escape(canvas.name, quote=False))]
        parts += [*(paper.area(*each) for each in canvas.areas), *paper.grid()]
        for trace in sorted(canvas.traces, key=lambda each: each.style.get("zorder", 2)):
            parts += paper.trace(trace)
        parts += [*paper.heading(), *map(paper.label, canvas.labels), *paper.legend()]
        parts += paper.axes() if canvas.has_axes else ()
    return "\n".join([*parts, _END])
