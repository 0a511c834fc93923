"""The reports' figures, each on a Matplotlib figure of its own."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from predint_lib.design.subject import Subject
from predint_lib.plotting.canvas import Canvas
from predint_lib.plotting.chart import control_chart
from predint_lib.plotting.drawing import draw_chart
from predint_lib.plotting.evidence import draw_trace
from predint_lib.results.records import FutureRow, Points
from predint_lib.stats.limits import Interval, Limits
from predint_lib.stats.problem import Problem

_SIZE = (6.4, 3.8)


def chart_figure(
    subject: Subject, points: Points, future: Sequence[FutureRow], limits: Sequence[Limits], problem: Problem | None
) -> Figure:
    """Where all groups have one size, the figure is on the scale of the library's results."""
    if len(sizes := {*points.size.tolist(), *(row.size or 1 for row in future)}) == 1:
        subject = subject.as_counted(sizes.pop())
    canvas = Canvas(*_SIZE)
    draw_chart(canvas, control_chart(subject, points, future, limits, problem))
    return canvas.figure


def trace_figure(interval: Interval) -> Figure:
    canvas = Canvas(*_SIZE)
    draw_trace(canvas, interval)
    return canvas.figure
