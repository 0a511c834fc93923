"""Drawings on ordinary Matplotlib figures: those of the library, and the pixels for a document."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import FuncFormatter, Locator, NullLocator

from predint_lib.common.digits import number
from predint_lib.design.subject import Subject
from predint_lib.plotting.canvas import POINTS, TICK, Canvas, Label, Numbers
from predint_lib.plotting.chart import control_chart
from predint_lib.plotting.drawing import draw_chart
from predint_lib.plotting.evidence import draw_trace
from predint_lib.plotting.style import BEYOND, FONT_SIZE, GREY, GRID, INK, Style
from predint_lib.results.records import FutureRow, Points
from predint_lib.stats.limits import Interval, Limits
from predint_lib.stats.problem import Problem

_SIZE = (7.2, 2.9)
_AS_TYPED: Style = {"parse_math": False, "usetex": False}
_PAPER: Any = {
    **dict.fromkeys(("font.size", "axes.titlesize"), FONT_SIZE),
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), GREY),
    "axes.formatter.useoffset": False,
}


@contextmanager
def _any_glyph() -> Iterator[None]:
    """Silences Matplotlib about letters that its font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


class QuietFigure(Figure):
    """Takes labels in any script without a warning, and shows in a notebook without pyplot."""

    def draw(self, renderer: Any) -> None:
        with _any_glyph():
            super().draw(renderer)

    def get_tightbbox(self, *args: Any, **kwargs: Any) -> Any:
        with _any_glyph():
            return super().get_tightbbox(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=130)
        return buffer.getvalue()


class _LogTicks(Locator):
    """Round numbers on a logarithmic axis, also where it spans less than a power of ten."""

    def __call__(self) -> Sequence[float]:
        assert self.axis
        low, high = sorted(self.axis.get_view_interval())
        return [tick.at for tick in Numbers().between(low, high, is_logarithmic=True)]


def _draw_axes(axes: Axes, canvas: Canvas) -> None:
    """Numbers get a locator and not fixed ticks, so that they follow a caller's `set_ylim`."""
    for axis, own in ((axes.xaxis, canvas.x), (axes.yaxis, canvas.y)):
        axis.set_label_text("\n".join(own.label), **_AS_TYPED)
        axis.set_minor_locator(NullLocator())
        if own.numbers is None:
            axis.set_ticks([tick.at for tick in own.ticks], [tick.text for tick in own.ticks], **_AS_TYPED)
            for text, tick in zip(axis.get_ticklabels(), own.ticks, strict=True):
                if tick.angle:
                    upright = "center" if tick.angle == 90 else "top"
                    text.set(rotation=tick.angle, rotation_mode="anchor", ha="right", va=upright)
        elif axis.get_scale() == "log":
            axis.set_major_locator(_LogTicks())
            axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 12)))
        else:
            axis.set_major_locator(own.numbers.locator())
    axes.spines[["top", "right"]].set_visible(False)
    if canvas.has_grid:
        axes.grid(axis="y", color=GRID["color"], linewidth=GRID["linewidth"])


def _draw_label(axes: Axes, label: Label) -> None:
    place: Style = {"xy": (label.x, label.y), "xytext": (0, TICK * label.runs)}
    if label.y is None:
        place = {"xy": (label.x, 1), "xytext": (0, TICK), "xycoords": ("data", "axes fraction")}
    own: Style = {"rotation": 90 * abs(label.runs), "ha": "center", "va": "top" if label.runs < 0 else "bottom"}
    own["gid"] = BEYOND if label.runs else None
    axes.annotate(label.text, textcoords="offset points", color=label.colour, **place, **own, **_AS_TYPED)


def _hide_stand_ins(axes: Axes) -> None:
    """On another scale the arrows at the edge would stand in the wrong place, and the values themselves may show."""
    for artist in axes.findobj(lambda each: each.get_gid() == BEYOND):
        artist.set_visible(False)


def draw_on(axes: Axes, canvas: Canvas) -> None:
    """With a title, labels, ticks and legend that are the axes' own, so that the usual calls change them."""
    axes.set_yscale(canvas.y_scale, **canvas.scale_options)
    if canvas.has_axes:
        _draw_axes(axes, canvas)
    else:
        axes.set_axis_off()
    axes.set(xlim=canvas.x_range, ylim=canvas.y_range)
    for outlines, colour in canvas.areas:
        for outline in outlines:
            axes.add_patch(Polygon(np.array(outline), facecolor=colour, linewidth=0, zorder=0))
    for x, y, style in canvas.traces:
        axes.add_line(Line2D(x, y, **style))
    for label in canvas.labels:
        _draw_label(axes, label)
    axes.callbacks.connect("ylim_changed", _hide_stand_ins)
    axes.set_title("\n".join([*canvas.title, *canvas.subtitle]), pad=POINTS * canvas.headroom, **_AS_TYPED)
    # Empty lines carry the names, so that `axes.legend()` finds them again.
    keys = [axes.add_line(Line2D([], [], label=name, **style)) for name, style in canvas.legend]
    if keys:
        spacing: Style = {"handlelength": 1.4, "handletextpad": 0.5, "borderaxespad": 0, "labelspacing": 0.35}
        axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, **spacing)


def png_bytes(canvas: Canvas, dots_per_inch: int) -> bytes:
    """The same pixels whatever anyone's matplotlibrc says. The canvas's own margins spare Matplotlib's slow layout."""
    with matplotlib.style.context(["default", _PAPER]):
        width, height, below = canvas.width, canvas.height, canvas.margins[1]
        box = canvas.left / width, below / height, (canvas.right - canvas.left) / width, canvas.axes_height / height
        figure, buffer = QuietFigure((width, height)), io.BytesIO()
        draw_on(figure.add_axes(box), canvas)
        options: Style = {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}}
        figure.savefig(buffer, format="png", dpi=dots_per_inch, **options)
    return buffer.getvalue()


def as_figure(canvas: Canvas, axes: Axes | None = None) -> Figure:
    """Draws on the caller's axes, or on a new figure that keeps its texts in view when it is changed."""
    axes = axes or QuietFigure((canvas.width, canvas.height), layout="tight").add_subplot()
    draw_on(axes, canvas)
    return axes.figure.figure


def chart_figure(
    subject: Subject,
    points: Points,
    future: Sequence[FutureRow],
    limits: Sequence[Limits],
    problem: Problem | None,
    axes: Axes | None = None,
) -> Figure:
    """Where all groups have one size, the figure is on the scale of the library's results."""
    if len(sizes := {*points.size.tolist(), *(row.size or 1 for row in future)}) == 1:
        subject = subject.as_counted(sizes.pop())
    canvas = Canvas(*_SIZE)
    draw_chart(canvas, control_chart(subject, points, future, limits, problem))
    return as_figure(canvas, axes)


def trace_figure(interval: Interval, axes: Axes | None = None) -> Figure:
    canvas = Canvas(*_SIZE)
    draw_trace(canvas, interval)
    return as_figure(canvas, axes)
