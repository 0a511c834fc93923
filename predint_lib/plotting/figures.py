"""Drawings on ordinary Matplotlib figures: those of the library, and the pixels for a document."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from predint_lib.design.subject import Subject
from predint_lib.plotting.canvas import POINTS, TICK, X_LABEL_DROP, Canvas, any_glyph
from predint_lib.plotting.chart import control_chart
from predint_lib.plotting.drawing import draw_chart
from predint_lib.plotting.evidence import draw_trace
from predint_lib.plotting.style import FONT_SIZE, GREY, INK, Style
from predint_lib.results.records import FutureRow, Points
from predint_lib.stats.limits import Interval, Limits
from predint_lib.stats.problem import Problem

_SIZE = (6.4, 3.8)
_TEXT: Style = {"color": INK, "fontsize": FONT_SIZE, "parse_math": False, "usetex": False}


class QuietFigure(Figure):
    """Takes labels in any script without a warning, and shows in a notebook without pyplot."""

    def draw(self, renderer: Any) -> None:
        with any_glyph():
            super().draw(renderer)

    def get_tightbbox(self, *args: Any, **kwargs: Any) -> Any:
        with any_glyph():
            return super().get_tightbbox(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=130)
        return buffer.getvalue()


def _frame(axes: Axes, canvas: Canvas) -> None:
    if canvas.ticks is None:
        axes.set_axis_off()
        return
    for axis, ticks in zip((axes.xaxis, axes.yaxis), canvas.ticks, strict=True):
        axis.set_ticks([at for at, _ in ticks], [text for _, text in ticks], **_TEXT)
    axes.minorticks_off()
    axes.tick_params(length=TICK, pad=TICK, color=GREY)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.set_xlabel(canvas.x_label, verticalalignment="baseline", **_TEXT)
    axes.set_ylabel("\n".join(canvas.y_label), verticalalignment="baseline", **_TEXT)
    axes.xaxis.set_label_coords(0.5, -X_LABEL_DROP / canvas.box.height)
    axes.yaxis.set_label_coords(-canvas.y_label_inset / canvas.box.width, 0.5)
    if canvas.title:
        middle = (canvas.width / 2 - canvas.box.left) / canvas.box.width
        gap = POINTS * (canvas.title[-1].y - canvas.top)
        axes.set_title("\n".join(row.text for row in canvas.title), pad=gap, x=middle, fontweight="bold", **_TEXT)


def as_figure(canvas: Canvas) -> Figure:
    figure, (left, bottom, width, height) = QuietFigure((canvas.width, canvas.height), facecolor="white"), canvas.box
    figure.set_layout_engine("none")
    axes = figure.add_axes((left / canvas.width, bottom / canvas.height, width / canvas.width, height / canvas.height))
    axes.set_yscale(canvas.y_scale, **canvas.scale_options)
    _frame(axes, canvas)
    axes.set(xlim=canvas.x_range, ylim=canvas.y_range)
    for outlines, colour in canvas.areas:
        for outline in outlines:
            axes.add_patch(Polygon(np.array(outline), facecolor=colour, linewidth=0, clip_on=False, zorder=0))
    for x, y, style, on_figure in canvas.traces:
        place = figure.transFigure if on_figure else axes.transData
        axes.add_line(Line2D(x, y, clip_on=False, transform=place, **style))
    for each in canvas.texts:
        own: Style = {"horizontalalignment": each.horizontalalignment, "fontweight": each.fontweight}
        axes.text(
            each.x / canvas.width, each.y / canvas.height, each.text, transform=figure.transFigure, **own, **_TEXT
        )
    return figure


def png_bytes(canvas: Canvas, dots_per_inch: int) -> bytes:
    """The same pixels whatever anyone's matplotlibrc says."""
    with matplotlib.style.context("default"):
        options: Style = {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}}
        as_figure(canvas).savefig(buffer := io.BytesIO(), format="png", dpi=dots_per_inch, **options)
    return buffer.getvalue()


def chart_figure(
    subject: Subject, points: Points, future: Sequence[FutureRow], limits: Sequence[Limits], problem: Problem | None
) -> Figure:
    """Where all groups have one size, the figure is on the scale of the library's results."""
    if len(sizes := {*points.size.tolist(), *(row.size or 1 for row in future)}) == 1:
        subject = subject.as_counted(sizes.pop())
    canvas = Canvas(*_SIZE)
    draw_chart(canvas, control_chart(subject, points, future, limits, problem))
    return as_figure(canvas)


def trace_figure(interval: Interval) -> Figure:
    canvas = Canvas(*_SIZE)
    draw_trace(canvas, interval)
    return as_figure(canvas)
