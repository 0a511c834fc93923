"""A figure with one set of axes that can be wiped and drawn on again, which costs a fraction of a new one."""

import io
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator
from numpy.typing import ArrayLike

from predint_lib.common.digits import number
from predint_lib.plotting.axes import LeanAxes, LeanSVG, any_glyph, text_width
from predint_lib.plotting.style import FONT_SIZE, INK, PALE, Style

_POINTS = 72  # in an inch
_LINE = 0.2  # of text, in inches
_TEXT: Style = {"color": INK, "fontsize": FONT_SIZE, "parse_math": False, "usetex": False}
# The layout leaves room for text that a phone can show. Where the picture is shown larger, the text need not grow.
_WIDE_SCREEN = "<style>@media (min-width: 520px) { text { font-size: 8px !important } }</style></svg>"

Ticks = Sequence[tuple[float, str]]
_Artist = TypeVar("_Artist", bound=Artist)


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


def _printable(text: str) -> str:
    """XML has no way to write most control characters."""
    return text if text.isprintable() else "".join(each if each.isprintable() else " " for each in text)


def _rows(widths: Sequence[float], room: float) -> list[tuple[float, int]]:
    """Where each of several things starts, and in which row, when they are set like words."""
    places, x, row = [], 0.0, 0
    for width in widths:
        x, row = (0, row + 1) if x and x + width > room else (x, row)
        places.append((x, row))
        x += width
    return places


def _wrapped(text: str, room: float, weight: str = "normal") -> list[str]:
    """Its rows, for a room in inches."""
    words, rows = _printable(text).split(), defaultdict(list)
    places = _rows([text_width(f"{word} ", weight=weight) / _POINTS for word in words], room)
    for word, (_, row) in zip(words, places, strict=True):
        rows[row].append(word)
    return [" ".join(own) for own in rows.values()]


def padded(values: ArrayLike) -> tuple[float, float]:
    """A range that holds the finite values, with a margin."""
    finite = np.extract(np.isfinite(values), values)
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0, 0)
    margin = max(0.06 * (high - low), 1e-12 * abs(high)) if high > low else 0.1 * abs(high) or 0.5
    return low - margin, high + margin


def round_ticks(low: float, high: float, whole: bool = False, logarithmic: bool = False, most: int = 6) -> Ticks:
    if logarithmic and high > 8 * low:
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        steps = (1, 2, 5) if high < 200 * low else (1,)
        values = [step * 10.0**power for power in range(first, last + 1, (last - first) // 7 + 1) for step in steps]
    else:
        values = list(MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high))
    digits = min(3 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))), 15)
    return [(value, number(value, digits)) for value in map(float, values) if low <= value <= high]


class Canvas:
    """Call `wipe`, then `limits`, then draw, then `frame`. Nothing is clipped, so marks on an edge stay whole."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.figure = QuietFigure((width, height), facecolor="white")
        self.figure.set_layout_engine("none")
        self.axes = axes = self.figure.add_axes(LeanAxes(self.figure, (0, 0, 1, 1)))
        axes.set_autoscale_on(False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.update(_TEXT | {"verticalalignment": "baseline"})
        self._spare: dict[Hashable, list[Any]] = defaultdict(list)
        self._drawn: list[tuple[Hashable, Artist]] = []

    def wipe(self) -> None:
        for key, artist in self._drawn:
            artist.set_visible(False)
            self._spare[key].append(artist)
        self._drawn.clear()
        self.axes.set_axis_off()

    def limits(self, x: tuple[float, float], y: tuple[float, float], y_scale: str = "linear", **options: float) -> None:
        """`options` are those of Matplotlib's scale."""
        axes = self.axes
        if options or y_scale != axes.get_yscale():
            axes.viewLim.intervaly = (1, 2)  # possible on every scale
            axes.set_yscale(y_scale, **options)
        axes.viewLim.intervalx, axes.viewLim.intervaly = x, y

    def _artist(self, make: Callable[[], _Artist], kind: str, style: Style, layer: float) -> _Artist:
        """One that an earlier drawing left, if there is one of that style: making it is most of the cost."""
        key = (kind, *style.items())
        artist: _Artist = self._spare[key].pop() if self._spare[key] else self.axes.add_artist(make())  # type: ignore[assignment]
        artist.set_visible(True)
        # Within a layer, the order is that of this drawing, whichever came before it.
        artist.set_zorder(style.get("zorder", layer) + 1e-6 * len(self._drawn))
        self._drawn.append((key, artist))
        return artist

    def line(self, x: ArrayLike, y: ArrayLike, style: Style, on_figure: bool = False) -> None:
        """In the data's coordinates, or in shares of the figure."""
        own = style | {"transform": self.figure.transFigure} if on_figure else style
        line = self._artist(lambda: Line2D([], [], clip_on=False, **own), f"line {on_figure}", style, 2)
        line.set_data(x, y)

    def segments(self, segments: Sequence[Sequence[float]], style: Style) -> None:
        """Each is x from, x to, y from and y to."""
        if len(segments):
            ends, gaps = np.array(segments), np.full((len(segments), 1), np.nan)
            self.line(np.hstack([ends[:, :2], gaps]).ravel(), np.hstack([ends[:, 2:], gaps]).ravel(), style)

    def fill(self, outlines: Sequence[Any], colour: str = PALE) -> None:
        """Each outline is a sequence of (x, y)."""
        if outlines:
            path = Path.make_compound_path(*(Path(np.array([*each, each[0]]), closed=True) for each in outlines))
            style: Style = {"facecolor": colour, "linewidth": 0, "clip_on": False}
            self._artist(lambda: PathPatch(path, **style), "fill", style, 0).set_path(path)

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        """At inches from the figure's lower left corner."""
        usual: Style = _TEXT | {"clip_on": False, "transform": self.figure.transFigure}
        label = self._artist(lambda: Text(**usual | style), "text", style, 5)
        label.set_position((x / self.width, y / self.height))
        label.set_text(_printable(text))

    def across(self, share: float) -> float:
        """Inches from the left, for a share of the axes' width."""
        box = self.axes.get_position()
        return float((box.x0 + share * box.width) * self.width)

    @property
    def top(self) -> float:
        """Of the axes, in inches."""
        return float(self.axes.get_position().y1 * self.height)

    def _legend(self, entries: Sequence[tuple[str, Style]]) -> float:
        """Sets the entries in rows along the bottom, and gives their height."""
        places = _rows([0.36 + text_width(label) / _POINTS for label, _ in entries], self.width)
        rows = places[-1][1] + 1 if places else 0
        for (label, style), (x, row) in zip(entries, places, strict=True):
            y = (rows - row) * _LINE - 0.08
            xs = [x + 0.15] if style.get("linestyle") == "none" else [x + 0.06, x + 0.24]
            self.line([each / self.width for each in xs], [y / self.height] * len(xs), style, on_figure=True)
            self.text(x + 0.28, y - 0.05, label)
        return rows * _LINE

    def _title(self, title: str) -> float:
        """Gives its height."""
        rows = _wrapped(title, self.width - 0.1, "bold")
        for row, text in enumerate(rows, 1):
            self.text(0.06, self.height - row * _LINE, text, fontweight="bold")
        return len(rows) * _LINE

    def frame(
        self,
        labels: tuple[str, str, str],
        ticks: tuple[Ticks, Ticks],
        legend: Sequence[tuple[str, Style]] = (),
        headroom: float = 0,
    ) -> None:
        """Sets the x label, y label and title, the ticks of x and y, and margins to suit."""
        axes = self.axes
        axes.set_axis_on()
        bottom = self._legend(legend) + 0.5
        height = self.height - bottom - self._title(labels[2]) - 0.12 - headroom
        y_rows = _wrapped(labels[1], height + 0.2)
        for axis, rows, own in zip((axes.xaxis, axes.yaxis), (labels[:1], y_rows), ticks, strict=True):
            axis.label.set_text("\n".join(map(_printable, rows)))
            axis.set_major_locator(FixedLocator([at for at, _ in own]))
            axis.set_major_formatter(FixedFormatter([_printable(text) for _, text in own]))
        inset = 0.19 + max((text_width(_printable(text)) for _, text in ticks[1]), default=0) / _POINTS
        left = inset + 0.19 * len(y_rows)
        width = self.width - left - 0.2
        axes.set_position((left / self.width, bottom / self.height, width / self.width, height / self.height))
        axes.xaxis.set_label_coords(0.5, -0.41 / height)
        axes.yaxis.set_label_coords(-inset / width, 0.5)

    def svg(self) -> bytes:
        """Call within `report_style`."""
        buffer, metadata = io.StringIO(), dict.fromkeys(["Date", "Creator", "Format", "Type"])
        renderer = LeanSVG(self.width * _POINTS, self.height * _POINTS, buffer, metadata=metadata)
        self.figure.set_dpi(_POINTS)
        self.figure.draw(renderer)
        renderer.finalize()
        text = buffer.getvalue()
        return (text[text.index("<svg") : text.rindex("</svg>")] + _WIDE_SCREEN).encode()

    def png(self, dots_per_inch: int) -> bytes:
        """Call within `report_style`."""
        self.figure.set_dpi(dots_per_inch)
        pixels = FigureCanvasAgg(self.figure)
        pixels.print_png(buffer := io.BytesIO(), metadata={"Software": None}, pil_kwargs={"compress_level": 3})
        return buffer.getvalue()
