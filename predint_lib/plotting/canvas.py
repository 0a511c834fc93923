"""A drawing with one set of axes, as plain data: its lines, areas and texts, and the margins that suit them.

`svg` writes it for the pages, and `figures` puts it on Matplotlib's axes. Lengths are in inches unless said otherwise.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.digits import number
from predint_lib.plotting.style import FONT_SIZE, INK, PALE, Style

POINTS = 72  # in an inch
TICK = 3  # points: the length of a tick, and the gap to its label
LINE = 0.19  # from one row of text to the next
KEY = 0.28  # the room for a mark in the legend, before its name
_WIDE = 6  # a figure as wide as this has its legend beside the axes, and a narrower one below
_LONGEST_TEXT = 200  # characters; more is no name, but a cell of prose
_MOST_TICK_ROWS = 3  # a name that needs more is slanted


class Trace(NamedTuple):
    """A line, marks, or both. NaN leaves a gap, and a mark beyond the axes is not seen."""

    x: Floats
    y: Floats
    style: Style  # as Matplotlib's lines take it


class Label(NamedTuple):
    """Text at a place in the data's coordinates. Without `y` it stands on top of the axes."""

    x: float
    y: float | None
    text: str
    colour: str = INK
    runs: int = 0  # 1 or −1 for upright text that runs up or down from its place


class Tick(NamedTuple):
    at: float
    text: str  # may have several rows
    angle: int = 0


class Numbers(NamedTuple):
    """Ticks at round numbers, which follow the range of their axis."""

    whole: bool = False
    most: int = 6

    def locator(self) -> MaxNLocator:
        return MaxNLocator(self.most, steps=[1, 2, 5, 10], integer=self.whole)

    def between(self, low: float, high: float, is_logarithmic: bool = False) -> list[Tick]:
        if is_logarithmic and high > 8 * low:
            first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
            steps, stride = (1, 2, 5) if high < 200 * low else (1,), (last - first) // 7 + 1
            values = [step * 10.0**power for power in range(first, last + 1, stride) for step in steps]
        else:
            values = list(_shared_locator(self).tick_values(low, high))
        digits = min(3 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))), 15)
        return [Tick(value, number(value, digits)) for value in map(float, values) if low <= value <= high]


_shared_locator = cache(Numbers.locator)  # for ticks alone: Matplotlib's axes each need their own


class Axis(NamedTuple):
    label: list[str]  # its rows
    ticks: list[Tick]
    numbers: Numbers | None = None  # what chose the ticks, unless they are names


@cache
def _letter_width(letter: str, weight: str) -> float:
    font = get_font(findfont(FontProperties(family=["DejaVu Sans"], weight=weight)))
    if not font.get_char_index(ord(letter)):
        return FONT_SIZE / POINTS  # the font lacks the scripts of East Asia, whose letters are square
    font.set_size(FONT_SIZE, POINTS)
    return font.load_char(ord(letter)).linearHoriAdvance / 2**16 / POINTS


@lru_cache(4096)
def text_width(text: str, weight: str = "normal") -> float:
    """Of its longest row."""
    return max(sum(_letter_width(letter, weight) for letter in row) for row in text.split("\n"))


def _legible(text: str) -> str:
    """One row that XML can hold. Of an endless text the ends are kept, since labels tend to differ there."""
    if len(text) > _LONGEST_TEXT:
        text = f"{text[: _LONGEST_TEXT // 2]} … {text[-_LONGEST_TEXT // 2 :]}"
    return text if text.isprintable() else "".join(each if each.isprintable() else " " for each in text)


def _rows(widths: Sequence[float], room: float) -> list[tuple[float, int]]:
    """Where each of several things starts, and in which row, when they are set like words."""
    places, x, row = [], 0.0, 0
    for width in widths:
        x, row = (0, row + 1) if x and x + width > room else (x, row)
        places.append((x, row))
        x += width
    return places


def wrapped(text: str, room: float, weight: str = "normal") -> list[str]:
    """The text in rows that fit the room. A word is broken only if it is wider than a whole row."""
    text = " ".join(_legible(text).split())
    if text_width(text, weight) <= room:
        return [text] * bool(text)
    words, rows = [], defaultdict(list)
    for word in text.split():
        width = text_width(word, weight)
        letters = max(int(len(word) * room / width), 1) if width > room else len(word)
        words += [word[at : at + letters] for at in range(0, len(word), letters)]
    places = _rows([text_width(f"{word} ", weight) for word in words], room + text_width(" ", weight))
    for word, (_, row) in zip(words, places, strict=True):
        rows[row].append(word)
    return [" ".join(own) for own in rows.values()]


def _balanced(text: str, room: float, weight: str = "normal") -> list[str]:
    """As few rows as fit, of like length, so that no single word is left for the last."""
    rows = wrapped(text, room, weight)
    if len(rows) < 2:
        return rows
    widest_word = max(text_width(word, weight) for row in rows for word in row.split())
    even = wrapped(text, min(room, max(1.2 * text_width(" ".join(rows), weight) / len(rows), widest_word)), weight)
    return even if len(even) == len(rows) else rows


def padded(values: ArrayLike) -> tuple[float, float]:
    """A range that holds the finite values, with a margin."""
    finite = np.extract(np.isfinite(values), values)
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0, 0)
    margin = max(0.06 * (high - low), 1e-12 * abs(high)) if high > low else 0.1 * abs(high) or 0.5
    return low - margin, high + margin


def thinned(values: Floats, most: int) -> Ints:
    """The positions of at most `most` values: evenly spaced ones, and the extremes at both ends."""
    if len(values) <= most:
        return np.arange(len(values))
    ranked, extremes = np.argsort(values, kind="stable"), max(most // 60, 1)
    spaced = np.linspace(0, len(values) - 1, most - 2 * extremes).astype(np.int64)
    return np.unique(np.concatenate([spaced, ranked[:extremes], ranked[-extremes:]]))


class Canvas:
    """Call `limits`, draw, and then call `y_axis`, `x_axis` and `heading` in this order.

    The figure's width and the height of its axes are given. The figure grows as high as its texts need.
    """

    def __init__(self, width: float, axes_height: float) -> None:
        self.width, self.axes_height = width, axes_height
        self.traces: list[Trace] = []
        self.areas: list[tuple[Sequence[Any], str]] = []  # outlines, and their colour
        self.labels: list[Label] = []
        self.x_range = self.y_range = (0.0, 1.0)
        self.y_scale, self.scale_options = "linear", dict[str, float]()
        self.x = self.y = Axis([], [])
        self.has_axes = self.has_grid = False
        self.legend: list[tuple[str, Style]] = []
        self.name, self.title, self.subtitle = "", list[str](), list[str]()
        self.left, self.right = 0.0, width  # of the axes

    def limits(self, x: tuple[float, float], y: tuple[float, float], y_scale: str = "linear", **options: float) -> None:
        """`y_scale` is linear, log or symlog, and `options` are those of Matplotlib's scale."""
        self.x_range, self.y_range, self.y_scale, self.scale_options = x, y, y_scale, options

    def line(self, x: ArrayLike, y: ArrayLike, style: Style) -> None:
        self.traces.append(Trace(np.asarray(x, dtype=float), np.asarray(y, dtype=float), style))

    def segments(self, segments: Sequence[Sequence[float]], style: Style) -> None:
        """Each is x from, x to, y from and y to."""
        if len(segments):
            ends, gaps = np.array(segments), np.full((len(segments), 1), np.nan)
            self.line(np.hstack([ends[:, :2], gaps]).ravel(), np.hstack([ends[:, 2:], gaps]).ravel(), style)

    def fill(self, outlines: Sequence[Any], colour: str = PALE) -> None:
        """Each outline is a sequence of (x, y)."""
        if outlines:
            self.areas.append((outlines, colour))

    def room(self, across: float) -> float:
        """The width of so much of the x axis."""
        return across * (self.right - self.left) / (self.x_range[1] - self.x_range[0])

    def y_axis(
        self, label: str, ticks: Numbers | Sequence[Tick], legend: Sequence[tuple[str, Style]], grid: bool = False
    ) -> None:
        """With the legend, this settles how wide the axes are."""
        rows = _balanced(label, self.axes_height + LINE)
        if isinstance(ticks, Numbers):
            self.y = Axis(rows, ticks.between(*self.y_range, self.y_scale == "log"), ticks)
        else:
            self.y = Axis(rows, list(ticks))
        self.has_axes, self.has_grid, self.legend = True, grid, list(legend)
        self.left = LINE * (len(rows) + 1) + max((text_width(each.text) for each in self.y.ticks), default=0)
        beside = [2 * KEY + text_width(name) for name, _ in legend if self.width >= _WIDE]
        self.right = self.width - max(beside, default=LINE)

    def x_axis(self, label: str, ticks: Numbers | Sequence[Tick]) -> None:
        rows = _balanced(label, self.right - self.left + LINE)
        if isinstance(ticks, Numbers):
            self.x = Axis(rows, ticks.between(*self.x_range), ticks)
        else:
            self.x = Axis(rows, list(ticks))

    def heading(self, name: str, detail: str = "") -> None:
        """`name` says what was measured, and `detail` what is drawn of it."""
        name, detail = (name, detail) if name else (detail, "")
        self.name = _legible(name)
        self.title, self.subtitle = _balanced(name, self.width - 0.1, "bold"), _balanced(detail, self.width - 0.1)

    def spaced_ticks(self, places: Sequence[tuple[float, str]], left: float, right: float) -> list[Tick]:
        """As many of these evenly spaced places as have room for their whole text between `left` and `right`."""
        room = self.room(right - left)
        texts = ["\n".join(wrapped(text, room)) for _, text in places]
        widest = max(map(text_width, texts), default=0)
        # A text may reach into the margin on the left of the axes, but not into a neighbour's stretch.
        start = left if left > self.x_range[0] else left - 2 * LINE / self.room(1)
        fitting = [
            Tick(x, text)
            for (x, _), text in zip(places, texts, strict=True)
            if self.room(min(x - start, right - x)) >= (widest + LINE) / 2
        ]
        if len(fitting) < 2:
            return fitting or [Tick(places[len(places) // 2][0], texts[len(places) // 2])]
        step = math.ceil((widest + LINE) / self.room(fitting[1].at - fitting[0].at))
        return fitting[(len(fitting) - 1) % step // 2 :: step]

    def name_ticks(self, spans: Sequence[tuple[float, float, str]]) -> list[Tick]:
        """A tick with the whole name for each span of the x axis: level if all names fit, and else slanted."""
        room = min((self.room(right - left) for left, right, _ in spans), default=0)
        names, gap = [_legible(name) for _, _, name in spans], LINE / 4
        # A long word may take room from short neighbours, as "Control" does beside "10".
        widest = [max(room - gap, *map(text_width, name.split()), 0) for name in names]
        level = ["\n".join(wrapped(*pair)) for pair in zip(names, widest, strict=True)]
        widths = np.array([room - 4 * gap, *map(text_width, level), room - 4 * gap])
        fits = ((widths[:-1] + widths[1:]) / 2 + gap <= room).all()
        are_level = fits and all(text.count("\n") < _MOST_TICK_ROWS for text in level)
        names = level if are_level else names
        reach = min((self.left + self.room(left - self.x_range[0]) for left, _, _ in spans), default=0)
        can_slant = room >= 1.15 * LINE and all(text_width(name) <= reach for name in names)
        angle = 0 if are_level else 45 if can_slant else 90
        return [Tick((left + right) / 2, name, angle) for (left, right, _), name in zip(spans, names, strict=True)]

    @property
    def tick_depth(self) -> float:
        """How far the ticks' texts reach below the axes."""
        depths = [
            math.sin(math.radians(angle)) * text_width(text) + LINE / 2 if angle else LINE * (text.count("\n") + 1)
            for _, text, angle in self.x.ticks
        ]
        return max(depths, default=0) + TICK / POINTS

    @property
    def legend_places(self) -> list[tuple[float, int]]:
        """Where each entry starts below the axes, and its row; none if the legend stands beside them."""
        widths = [KEY + text_width(name) + 0.08 for name, _ in self.legend]
        return _rows(widths, self.width) if self.width < _WIDE else []

    @property
    def headroom(self) -> float:
        """Between the axes and the title."""
        return LINE * max((each.text.count("\n") + 1 for each in self.labels if each.y is None), default=0) + 0.12

    @property
    def margins(self) -> tuple[float, float]:
        """Above and below the axes."""
        legend_rows = max((row + 1.2 for _, row in self.legend_places), default=0)
        above = LINE * (len(self.title) + len(self.subtitle)) + self.headroom + 0.04
        return above, self.tick_depth + LINE * (len(self.x.label) + legend_rows) + 0.1

    @property
    def height(self) -> float:
        return self.axes_height + sum(self.margins)
