"""The colours, marks and lines that all figures share."""

from typing import Any

from matplotlib.path import Path

INK, GREY, FAINT, BLUE, PALE = "#1c2733", "#6b7683", "#dde2e8", "#1f5f9e", "#e4eef8"
GREEN, RED, BROWN, PURPLE = "#146c3a", "#b3261e", "#9a5b00", "#8a3fb0"
# The width of a figure and the height of its axes, in inches. On a phone its text has 11 to 12 pixels.
CHART_SIZE, SMALL_SIZE = (4.8, 2.4), (4.4, 2.1)
FONT_SIZE = 11  # points

Style = dict[str, Any]
BEYOND = "beyond"  # the `gid` of what stands in for a value beyond the scale


def mark(marker: str | Path, colour: str, size: float, **more: object) -> Style:
    return {"linestyle": "none", "marker": marker, "color": colour, "markersize": size, "zorder": 3} | more


def _arrow_shape(sign: int) -> Path:
    outline = [(0, 0), (0, sign), (-0.3, 0.6 * sign), (0, sign), (0.3, 0.6 * sign)]
    return Path(outline, [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO])


_ARROW_SHAPES = {sign: _arrow_shape(sign) for sign in (-1, 1)}


def arrow(sign: int, colour: str = BROWN, width: float = 0.8) -> Style:
    """A mark that points up (1) or down (−1) from its place."""
    return mark(_ARROW_SHAPES[sign], colour, 18, markerfacecolor="none", markeredgewidth=width, zorder=2.5)


_RIM = {"markeredgecolor": "white", "markeredgewidth": 0.5, "zorder": 4}
# Each kind of value: its name in the legend, if it has one, and its mark.
MARKS = {
    "history": ("History", mark("o", INK, 5, markeredgewidth=0, alpha=0.7)),
    "inside": ("New, inside", mark("D", GREEN, 6.5, **_RIM)),
    "above": ("New, above", mark("^", RED, 8.5, **_RIM)),
    "below": ("New, below", mark("v", RED, 8.5, **_RIM)),
    "unjudged": ("New, no verdict", mark("s", GREY, 6, **_RIM)),
    "later": ("Later", mark("o", PURPLE, 5, markeredgewidth=0)),
    "at most": ("", arrow(-1)),
    "at least": ("", arrow(1)),
    "excluded": ("Excluded", mark("x", BROWN, 5, markeredgewidth=1.1)),
    "window": ("Out of window", mark("o", GREY, 4.5, markerfacecolor="none", markeredgewidth=0.6)),
}
LIMIT: Style = {"color": BLUE, "linewidth": 1.2, "solid_capstyle": "butt"}
CENTRE: Style = {"color": BLUE, "linewidth": 0.8, "linestyle": (0, (4, 3))}
GRID: Style = {"color": FAINT, "linewidth": 0.5, "zorder": 1}
DIVIDER: Style = {"color": GREY, "linewidth": 0.7, "linestyle": ":"}
BAR: Style = {"color": GREY, "linewidth": 0.8}
EVENTS: dict[str, Style] = {
    "step": {"color": RED, "linewidth": 1.1, "linestyle": (0, (5, 2))},
    "frozen": {"color": PURPLE, "linewidth": 1},
}


def limit_name(has_lower: bool, has_upper: bool) -> str:
    """What the legend calls the lines of the limits."""
    return "Limits" if has_lower == has_upper else "Lower limit" if has_lower else "Upper limit"
