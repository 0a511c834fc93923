"""A figure with one set of axes that can be wiped and drawn on again, which costs a fraction of a new one."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

INK, GREY, FAINT, BLUE, PALE, GREEN, RED = "#1c2733", "#6b7683", "#dde2e8", "#1f5f9e", "#e4eef8", "#146c3a", "#b3261e"
FONT_SIZE = 10
_POINTS = 72  # in an inch
_CHARACTER = 0.62 * FONT_SIZE / _POINTS  # a generous width, in inches
_LEGEND_ROW = 0.2
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_SVG_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "predint",
    "font.sans-serif": ["DejaVu Sans", "Arial"],
}

Style = dict[str, Any]
_TICK_MARKS: Style = {"linestyle": "none", "color": GREY, "markersize": 3, "markeredgewidth": 0.8}


@contextmanager
def _any_glyph() -> Iterator[None]:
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
        self.savefig(buffer := io.BytesIO(), format="png", dpi=110)
        return buffer.getvalue()


@lru_cache(4096)
def _extent(text: str, font: FontProperties) -> tuple[float, float, float]:
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)


class _Renderer(RendererSVG):
    """Matplotlib measures every text anew for each file, though most labels recur."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: object) -> tuple[float, float, float]:
        return _extent(s, prop.copy())


@contextmanager
def report_style() -> Iterator[None]:
    """Reports must not depend on anyone's matplotlibrc."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SVG_STYLE)
        yield


def _printable(text: str) -> str:
    """XML has no way to write most control characters."""
    return text if text.isprintable() else "".join(each if each.isprintable() else " " for each in text)


class Canvas:
    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.figure = QuietFigure((width, height), facecolor="white")
        self.figure.set_layout_engine("none")
        self.axes = axes = self.figure.add_axes((0, 0, 1, 1))
        axes.set_autoscale_on(False)
        axes.patch.set_visible(False)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(labelsize=FONT_SIZE, labelcolor=INK, left=False, bottom=False, length=3)
        self._drawn: list[Artist] = []

    def wipe(self) -> None:
        while self._drawn:
            self._drawn.pop().remove()

    def add(self, artist: Artist) -> None:
        self._drawn.append(self.axes.add_artist(artist))

    def line(self, x: ArrayLike, y: ArrayLike, style: Style) -> None:
        """Nothing is drawn beyond the axes, so nothing needs clipping; marks on their edge stay whole."""
        self.add(Line2D(x, y, clip_on=False, **style))

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        """At inches from the figure's lower left corner."""
        usual: Style = {"color": INK, "fontsize": FONT_SIZE, "clip_on": False, "transform": self.figure.transFigure}
        self.add(Text(x / self.width, y / self.height, _printable(text), **usual | style | _LITERAL))

    def across(self, share: float) -> float:
        """Inches from the left, for a share of the axes' width."""
        box = self.axes.get_position()
        return float((box.x0 + share * box.width) * self.width)

    def _legend(self, entries: Sequence[tuple[str, Style]]) -> float:
        """Sets the entries in rows along the bottom, and gives their height."""
        places, x, row = [], 0.1, 0
        for label, _ in entries:
            length = 0.44 + 0.8 * _CHARACTER * len(label)
            x, row = (0.1, row + 1) if x + length > self.width + 0.1 else (x, row)
            places.append((x, row))
            x += length
        for (label, style), (x, own) in zip(entries, places, strict=True):
            y = 0.12 + (row - own) * _LEGEND_ROW
            xs = [x + 0.1] if style.get("linestyle") == "none" else [x, x + 0.2]
            where = {"transform": self.figure.transFigure}
            self.line([each / self.width for each in xs], [y / self.height] * len(xs), style | where)
            self.text(x + 0.25, y - 0.045, label, fontsize=FONT_SIZE - 0.5)
        return (row + 1) * _LEGEND_ROW + 0.06 if entries else 0

    def frame(
        self,
        labels: tuple[str, str, str],
        ticks: tuple[Sequence[tuple[float, str]], Sequence[tuple[float, str]]],
        legend: Sequence[tuple[str, Style]] = (),
        headroom: float = 0,
    ) -> None:
        """Sets the x label, y label and title, the ticks of x and y, and margins to suit. The limits must be set."""
        axes, (x_label, y_label, title) = self.axes, map(_printable, labels)
        for axis, own in zip((axes.xaxis, axes.yaxis), ticks, strict=True):
            axis.set_minor_locator(NullLocator())
            axis.set_ticks([at for at, _ in own], [_printable(text) for _, text in own])
            for tick in axis.get_major_ticks(len(own)):
                tick.label1.set_parse_math(False)
                tick.label1.set_usetex(False)
        # One line of marks for each axis draws far faster than a line for each tick.
        x_ticks, y_ticks = ([at for at, _ in own] for own in ticks)
        self.line(x_ticks, [axes.get_ylim()[0]] * len(x_ticks), _TICK_MARKS | {"marker": TICKDOWN})
        self.line([axes.get_xlim()[0]] * len(y_ticks), y_ticks, _TICK_MARKS | {"marker": TICKLEFT})
        left = 0.4 + _CHARACTER * max((len(text) for _, text in ticks[1]), default=1)
        bottom = self._legend(legend) + 0.5
        width, height = self.width - left - 0.25, self.height - bottom - 0.32 - headroom
        axes.set_position((left / self.width, bottom / self.height, width / self.width, height / self.height))
        # Fixed places spare Matplotlib from measuring every tick label again.
        style: Style = {"fontsize": FONT_SIZE, "color": INK, **_LITERAL}
        axes.set_xlabel(x_label, **style)
        axes.set_ylabel(y_label, **style)
        axes.xaxis.set_label_coords(0.5, -0.28 / height)
        axes.yaxis.set_label_coords((0.22 - left) / width, 0.5)
        axes.set_title(title, loc="left", y=1 + headroom / height, fontweight="bold", **style)

    def svg(self) -> bytes:
        """Call within `report_style`."""
        buffer, metadata = io.StringIO(), dict.fromkeys(["Date", "Creator", "Format", "Type"])
        renderer = _Renderer(self.width * _POINTS, self.height * _POINTS, buffer, metadata=metadata)
        self.figure.set_dpi(_POINTS)
        self.figure.draw(renderer)
        renderer.finalize()
        text = buffer.getvalue()
        return text[text.index("<svg") :].encode()
