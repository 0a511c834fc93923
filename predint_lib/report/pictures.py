"""Turns drawings into the figures of a report: SVG for pages and, when a document asks, pixels."""

from collections.abc import Callable, Sequence
from functools import partial

from predint_lib.plotting.canvas import Canvas
from predint_lib.plotting.chart import Chart
from predint_lib.plotting.drawing import chart_remark, draw_chart
from predint_lib.plotting.svg import svg_text
from predint_lib.report.blocks import Picture

Drawing = Callable[[Canvas], str]  # draws, and gives a remark to stand under the figure

# A document shows a figure at three quarters of this width, in inches, which brings its text to 8 points.
_PAPER_WIDTH = 8.6
_PAPER_HEIGHT = 2.1  # of the axes, which puts three charts on a page
_PAPER_DOTS = 220  # to an inch, and so 300 on paper
_ALL_CHARTED = 24  # up to so many endpoints, a document has the chart of each
_MOST_CHARTS = 45  # fill fifteen pages


def _pixels(draw: Drawing, height: float) -> bytes:
    from predint_lib.plotting.figures import png_bytes  # a night needs none of Matplotlib's figures

    draw(canvas := Canvas(_PAPER_WIDTH, height))
    return png_bytes(canvas, _PAPER_DOTS)


def for_paper(picture: Picture, draw: Drawing, height: float) -> Picture:
    """Nothing is drawn until a document takes the figure."""
    return Picture(picture.title, picture.remark, picture.svg, partial(_pixels, draw, height), picture.kind)


def drawn(kind: str, size: tuple[float, float], title: str, draw: Drawing) -> Picture:
    """`kind` is also its class in the style sheet."""
    remark = draw(canvas := Canvas(*size))
    return Picture(title, remark, svg_text(canvas), kind=kind)


def chart_for_paper(chart: Chart, title: str) -> Picture:
    return for_paper(Picture(title, chart_remark(chart)), partial(draw_chart, chart=chart), _PAPER_HEIGHT)


def worth_a_chart(urgency: Sequence[int], which: str) -> tuple[list[int], str]:
    """The endpoints that get a chart in a document, and a sentence that says so if they are not all.

    `urgency` is 0 for one that needs no look, and `which` describes the others.
    """
    if len(urgency) <= _ALL_CHARTED:
        return list(range(len(urgency))), ""
    urgent = sorted((at for at, own in enumerate(urgency) if own), key=lambda at: -urgency[at])
    if not urgent:
        return [], f"Of so many endpoints, only those {which} would be drawn. There are none."
    which = (
        f"the {_MOST_CHARTS} most notable of the {len(urgent):,} {which}"
        if len(urgent) > _MOST_CHARTS
        else f"the {len(urgent):,} {which}"
    )
    return sorted(urgent[:_MOST_CHARTS]), f"Of {len(urgency):,} endpoints, {which} are drawn."
