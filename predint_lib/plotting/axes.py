"""Matplotlib's axes and SVG renderer, less the work that they repeat for every tick, label and dot.

A night draws thousands of figures. Their margins are known beforehand, so nothing needs measuring twice.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import IdentityTransform

from predint_lib.plotting.style import FONT_SIZE, GREY, INK

_TICK, _PAD = 3, 3  # points
_SHIFTS = {"left": 0, "center": 0.5, "right": 1}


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


def _is_one_line(artist: object) -> bool:
    """Such a text needs no layout."""
    return (
        type(artist) is Text
        and not artist.get_parse_math()
        and artist.get_verticalalignment() == "baseline"
        and "\n" not in artist.get_text()
    )


def _write(renderer: Any, text: Text) -> None:
    words, angle, font = text.get_text(), text.get_rotation(), text.get_fontproperties()
    x, y = text.get_transform().transform(text.get_position())
    if share := _SHIFTS[text.get_horizontalalignment()]:
        shift = share * renderer.points_to_pixels(text_width(words, font.get_size(), font.get_weight()))
        x, y = x - shift * math.cos(math.radians(angle)), y - shift * math.sin(math.radians(angle))
    y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
    pen = renderer.new_gc()
    pen.set_foreground(text.get_color())
    renderer.draw_text(pen, x, y, words, font, angle, mtext=text)
    pen.restore()


class LeanAxes(Axes):
    """Draws its scales straight from their locators and formatters, with no artists for each tick."""

    @cached_property
    def _tick_label(self) -> Text:
        return Text(color=INK, fontsize=FONT_SIZE, transform=IdentityTransform())

    def _draw_scales(self, renderer: Any) -> None:
        (left, bottom), (right, top) = self.bbox.get_points().tolist()
        point, label = renderer.points_to_pixels(1), self._tick_label
        tick, gap, letter = _TICK * point, (_TICK + _PAD) * point, 0.75 * FONT_SIZE * point
        strokes = [(left, top), (left, bottom), (left, bottom), (right, bottom)]
        for axis, start, end in ((self.xaxis, left, right), (self.yaxis, bottom, top)):
            values = list(axis.get_majorticklocs())
            low, high, *scaled = axis.get_transform().transform(np.array([*axis.get_view_interval(), *values])).tolist()
            label.set_horizontalalignment("center" if axis is self.xaxis else "right")
            for value, text in zip(scaled, axis.get_major_formatter().format_ticks(values), strict=True):
                share = (value - low) / (high - low)
                if not -1e-6 <= share <= 1 + 1e-6:
                    continue
                at = start + share * (end - start)
                if axis is self.xaxis:
                    strokes += [(at, bottom), (at, bottom - tick)]
                    label.set_position((at, bottom - gap - letter))
                else:
                    strokes += [(left, at), (left - tick, at)]
                    label.set_position((left - gap, at - letter / 2))
                label.set_text(text)
                _write(renderer, label)
        pen = renderer.new_gc()
        pen.set_foreground(GREY)
        pen.set_linewidth(0.8)
        renderer.draw_path(pen, _strokes(np.array(strokes)), IdentityTransform())
        pen.restore()

    def draw(self, renderer: Any) -> None:
        frame = {self.patch, self.xaxis, self.yaxis, *self.spines.values()}
        artists = [each for each in self.get_children() if each.get_visible() and each not in frame]
        artists += [self.xaxis.label, self.yaxis.label] if self.axison else []
        for artist in sorted(artists, key=lambda each: each.zorder):
            if isinstance(artist, Text) and _is_one_line(artist):
                _write(renderer, artist)
            else:
                artist.draw(renderer)
        if self.axison:
            self._draw_scales(renderer)
        self.stale = False


def _strokes(ends: Any) -> Path:
    """Separate lines, each between two successive points."""
    path = Path(ends, np.tile([Path.MOVETO, Path.LINETO], len(ends) // 2))
    path.should_simplify = False
    return path


class LeanSVG(RendererSVG):
    def open_group(self, s: str, gid: str | None = None) -> None:
        """Nothing refers to the groups."""

    def close_group(self, s: str) -> None:
        """See `open_group`."""

    def draw_markers(
        self, gc: Any, marker_path: Path, marker_trans: Any, path: Path, trans: Any, face: Any = None
    ) -> None:
        """Plain dots become one path of round strokes without length, in place of an element each."""
        if marker_path is not Path.unit_circle() or face is None or gc.get_linewidth():
            super().draw_markers(gc, marker_path, marker_trans, path, trans, face)
            return
        gc.set_foreground(face)
        gc.set_linewidth(2 * marker_trans.get_matrix()[0, 0])
        gc.set_capstyle("round")
        centres = trans.transform(path.vertices).round(1)
        self.draw_path(gc, _strokes(centres.repeat(2, axis=0)), IdentityTransform())
