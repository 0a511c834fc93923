"""A drawing with one set of axes, as plain data: its lines, areas and texts, and the margins that suit them.

`svg` writes it for the pages, and `figures` puts it on Matplotlib's axes.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from predint_lib.common.arrays import Floats
from predint_lib.common.digits import number
from predint_lib.plotting.style import FONT_SIZE, PALE, Style

POINTS = 72  # in an inch
TICK = 3  # points: the length of a tick, and the gap to its label
X_LABEL_DROP, Y_LABEL_ROW = 0.41, 0.19  # inches: from the axes to the x label's baseline; of a row of the y label
_LINE = 0.2  # of text, in inches

Ticks = Sequence[tuple[float, str]]


class Trace(NamedTuple):
    """A line, marks, or both. NaN leaves a gap."""

    x: Floats
    y: Floats
    style: Style  # as Matplotlib's lines take it
    on_figure: bool  # then in shares of the figure, and otherwise in the data's coordinates


class Lettering(NamedTuple):
    """One line of text, at inches from the figure's lower left corner."""

    x: float
    y: float
    text: str
    horizontalalignment: str = "left"
    fontweight: str = "normal"


class Box(NamedTuple):
    """The axes' place, in inches."""

    left: float
    bottom: float
    width: float
    height: float


@contextmanager
def any_glyph() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


@lru_cache(4096)
def text_width(text: str, size: float = FONT_SIZE, weight: str = "normal") -> float:
    """In points."""
    with any_glyph():
        font = FontProperties(family=["DejaVu Sans"], size=size, weight=weight)
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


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
    places = _rows([text_width(f"{word} ", weight=weight) / POINTS for word in words], room)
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
    """Call `limits`, then draw, then `frame`. Nothing is clipped, so marks on an edge stay whole."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.traces: list[Trace] = []
        self.areas: list[tuple[Sequence[Any], str]] = []  # outlines, and their colour
        self.texts: list[Lettering] = []
        self.x_range = self.y_range = (0.0, 1.0)
        self.y_scale, self.scale_options = "linear", dict[str, float]()
        self.box = Box(0, 0, width, height)
        self.ticks: tuple[Ticks, Ticks] | None = None  # without a frame there are no axes to see
        self.x_label, self.y_label, self.title = "", list[str](), list[Lettering]()
        self.y_label_inset = 0.0  # inches from the axes to the baseline of its last row

    def limits(self, x: tuple[float, float], y: tuple[float, float], y_scale: str = "linear", **options: float) -> None:
        """`y_scale` is linear, log or symlog, and `options` are those of Matplotlib's scale."""
        self.x_range, self.y_range, self.y_scale, self.scale_options = x, y, y_scale, options

    def line(self, x: ArrayLike, y: ArrayLike, style: Style, on_figure: bool = False) -> None:
        self.traces.append(Trace(np.asarray(x, dtype=float), np.asarray(y, dtype=float), style, on_figure))

    def segments(self, segments: Sequence[Sequence[float]], style: Style) -> None:
        """Each is x from, x to, y from and y to."""
        if len(segments):
            ends, gaps = np.array(segments), np.full((len(segments), 1), np.nan)
            self.line(np.hstack([ends[:, :2], gaps]).ravel(), np.hstack([ends[:, 2:], gaps]).ravel(), style)

    def fill(self, outlines: Sequence[Any], colour: str = PALE) -> None:
        """Each outline is a sequence of (x, y)."""
        if outlines:
            self.areas.append((outlines, colour))

    def text(self, x: float, y: float, text: str, **style: str) -> None:
        """At inches from the figure's lower left corner."""
        self.texts.append(Lettering(x, y, _printable(text), **style))

    def across(self, share: float) -> float:
        """Inches from the left, for a share of the axes' width."""
        return self.box.left + share * self.box.width

    @property
    def top(self) -> float:
        """Of the axes, in inches."""
        return self.box.bottom + self.box.height

    def _legend(self, entries: Sequence[tuple[str, Style]]) -> float:
        """Sets the entries in rows along the bottom, and gives their height."""
        places = _rows([0.36 + text_width(label) / POINTS for label, _ in entries], self.width)
        rows = places[-1][1] + 1 if places else 0
        for (label, style), (x, row) in zip(entries, places, strict=True):
            y = (rows - row) * _LINE - 0.08
            xs = [x + 0.15] if style.get("linestyle") == "none" else [x + 0.06, x + 0.24]
            self.line([each / self.width for each in xs], [y / self.height] * len(xs), style, on_figure=True)
            self.text(x + 0.28, y - 0.05, label)
        return rows * _LINE

    def frame(
        self,
        labels: tuple[str, str, str],
        ticks: tuple[Ticks, Ticks],
        legend: Sequence[tuple[str, Style]] = (),
        headroom: float = 0,
    ) -> None:
        """Sets the x label, y label and title, the ticks of x and y, and margins to suit."""
        rows = enumerate(_wrapped(labels[2], self.width - 0.1, "bold"), 1)
        self.title = [Lettering(0.06, self.height - row * _LINE, text, fontweight="bold") for row, text in rows]
        bottom = self._legend(legend) + 0.5
        height = self.height - bottom - len(self.title) * _LINE - 0.12 - headroom
        self.x_label, self.y_label = _printable(labels[0]), _wrapped(labels[1], height + 0.2)
        x_ticks, y_ticks = ([(at, _printable(text)) for at, text in own] for own in ticks)
        self.ticks = x_ticks, y_ticks
        self.y_label_inset = Y_LABEL_ROW + max((text_width(text) for _, text in y_ticks), default=0) / POINTS
        left = self.y_label_inset + Y_LABEL_ROW * len(self.y_label)
        self.box = Box(left, bottom, self.width - left - 0.2, height)
