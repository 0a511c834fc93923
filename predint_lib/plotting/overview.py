"""Draws all endpoints of a control group in one picture, each against its own limits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predint_lib.plotting.canvas import Canvas
from predint_lib.plotting.places import shortened
from predint_lib.plotting.style import CENTRE, CHART_SIZE, GRID, LIMIT, MARKS

_MOST_NAMED, _NAME_LENGTH = 30, 24
_FARTHEST = 2.5


class Placed(NamedTuple):
    position: float  # 0 at the expected value, and −1 and 1 at the limits
    verdict: str
    is_main: bool


def overview_size(endpoints: int) -> tuple[float, float]:
    return (CHART_SIZE[0], 1.3 + 0.19 * endpoints) if endpoints <= _MOST_NAMED else CHART_SIZE


def draw_overview(canvas: Canvas, rows: Sequence[tuple[str, Sequence[Placed]]]) -> str:
    """Each row is an endpoint's name and its controls. Gives the caption."""
    count, are_named, legend = len(rows), len(rows) <= _MOST_NAMED, {}
    rows = rows if are_named else sorted(rows, key=lambda row: -max(row[1], key=lambda each: each.is_main).position)
    marks = [(each, count - at) for at, (_, own) in enumerate(rows) for each in own]
    farthest = max(abs(each.position) for each, _ in marks)
    reach, low, high = float(np.clip(farthest, 1.4, _FARTHEST)) + 0.15, 0.4 - count / 60, count * 61 / 60 + 0.6
    canvas.limits((-reach, reach), (low, high))
    canvas.fill([[(-1, low), (1, low), (1, high), (-1, high)]])
    names = [(count - at, shortened(name, _NAME_LENGTH)) for at, (name, _) in enumerate(rows) if are_named]
    canvas.segments([(-reach, reach, y, y) for y, _ in names], GRID)
    canvas.segments([(x, x, low, high) for x in (-1, 1)], LIMIT)
    canvas.line([0, 0], [low, high], CENTRE)
    for verdict, is_main in sorted({(each.verdict, each.is_main) for each, _ in marks}):
        style = MARKS[verdict][1] | ({} if are_named or verdict != "inside" else {"markersize": 4})
        style |= (
            {} if is_main else {"markerfacecolor": "none", "markeredgecolor": style["color"], "markeredgewidth": 0.8}
        )
        x, y = np.array([(each.position, y) for each, y in marks if each[1:] == (verdict, is_main)]).T
        canvas.line(np.clip(x, -_FARTHEST, _FARTHEST), y, style)
        legend[verdict.capitalize() if is_main else "Further control"] = style
    ticks = [(-1, "Lower"), (1, "Upper")], names
    canvas.frame(
        ("Each endpoint's own limits", "" if are_named else f"{count:,} endpoints, sorted", ""),
        ticks,
        [*legend.items()],
    )
    caption = (
        "Each endpoint is scaled so that its limits lie on the two lines, and its expected value on the dashed one."
    )
    caption += " A side without a limit takes the other side's scale."
    return caption + " Values far outside are drawn at the edge." * (farthest > _FARTHEST)
