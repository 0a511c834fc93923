"""Draws many verdicts in one picture: all endpoints of a control group, and a backtest's limits as they moved."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predint_lib.design.subject import Subject
from predint_lib.plotting.canvas import LINE, Canvas, Numbers, Tick, padded, wrapped
from predint_lib.plotting.style import CENTRE, CHART_SIZE, LIMIT, MARKS, limit_name
from predint_lib.plotting.values import y_label
from predint_lib.results.backtest import PastVerdict

_MOST_NAMED = 30  # endpoints, which fill a sheet of paper
_NAME_WIDTH = 2.3  # inches: about half of a figure on a page
_FARTHEST = 2.5  # times as far from the expected value as the limit


class Placed(NamedTuple):
    position: float  # 0 at the expected value, and −1 and 1 at the limits
    verdict: str
    is_main: bool


class OverviewRow(NamedTuple):
    name: str
    controls: Sequence[Placed]
    sides: str = "both"  # or "lower" or "upper": the limits that it has


def _name_rows(rows: Sequence[OverviewRow]) -> list[list[str]]:
    """Each endpoint's name in rows of text; none if there are too many to name."""
    return [wrapped(row.name, _NAME_WIDTH) or [""] for row in rows] if len(rows) <= _MOST_NAMED else []


def overview_size(rows: Sequence[OverviewRow]) -> tuple[float, float]:
    return CHART_SIZE[0], sum(LINE * (len(own) + 0.15) for own in _name_rows(rows)) or CHART_SIZE[1]


def draw_overview(canvas: Canvas, rows: Sequence[OverviewRow], name: str) -> str:
    """Each endpoint's controls against its own limits, from the top down. Gives the caption."""
    names, legend = _name_rows(rows), {}
    if not names:
        rows = sorted(rows, key=lambda row: (row.sides, -max(row.controls, key=lambda each: each.is_main).position))
    edges = -np.cumsum([0, *([len(own) + 0.15 for own in names] or [1] * len(rows))])
    middles, spare = (edges[:-1] + edges[1:]) / 2, -edges[-1] / 60
    marks = [(each, y) for row, y in zip(rows, middles, strict=True) for each in row.controls]
    farthest = max(abs(each.position) for each, _ in marks)
    reach = float(np.clip(farthest, 1.4, _FARTHEST)) + 0.15
    canvas.limits((-reach, reach), (edges[-1] - spare, spare))
    # Where an endpoint has no limit, its band runs on to the edge.
    lower = np.repeat([np.nan if row.sides == "upper" else -1 for row in rows], 2)
    upper = np.repeat([np.nan if row.sides == "lower" else 1 for row in rows], 2)
    steps = np.repeat(edges, 2)[1:-1]
    across = np.append(np.nan_to_num(lower, nan=-reach), np.nan_to_num(upper, nan=reach)[::-1])
    canvas.fill([np.column_stack([across, np.append(steps, steps[::-1])])])
    ticks = [Tick(0, "Expected")] * bool(np.isnan(lower).all() or np.isnan(upper).all())
    for ends, tick in ((lower, Tick(-1, "Lower\nlimit")), (upper, Tick(1, "Upper\nlimit"))):
        canvas.line(ends, steps, LIMIT)
        ticks += [tick] * bool(np.isfinite(ends).any())
    canvas.line([0, 0], edges[[0, -1]], CENTRE)
    for verdict, is_main in sorted({(each.verdict, each.is_main) for each, _ in marks}):
        style = MARKS[verdict][1] | ({} if names or verdict != "inside" else {"markersize": 4})
        if not is_main:
            style |= {"markerfacecolor": "none", "markeredgecolor": style["color"], "markeredgewidth": 0.8}
        x, y = np.array([(each.position, y) for each, y in marks if each[1:] == (verdict, is_main)]).T
        canvas.line(np.clip(x, -_FARTHEST, _FARTHEST), y, style)
        legend[verdict.capitalize() if is_main else "Further control"] = style
    named = [Tick(y, "\n".join(own)) for y, own in zip(middles.tolist(), names, strict=False)]
    label = "" if names else f"{len(rows):,} endpoints, sorted"
    canvas.y_axis(label, named, [("Expected", CENTRE), *legend.items()], grid=True)
    canvas.x_axis("", [tick for tick in ticks if tick.at or canvas.room(1) > 4 * LINE])
    canvas.heading(name, "The concurrent control against each endpoint’s own limits")
    caption = "Each endpoint is scaled so that its limits lie on the solid lines."
    if np.isnan(lower + upper).any():
        caption += " A side without a limit has no line, and takes the other side’s scale."
    return caption + " Values far outside are drawn at the edge." * (farthest > _FARTHEST)


def draw_track(
    canvas: Canvas, clusters: Sequence[tuple[str, Sequence[PastVerdict]]], subject: Subject, is_adjusted: bool
) -> None:
    """A backtest's limits as they moved, with the values that they judged. `clusters` have their dates, in order."""
    verdicts = [each for _, own in clusters for each in own]
    spans = [(at + place / len(own), 1 / len(own)) for at, (_, own) in enumerate(clusters) for place in range(len(own))]
    (left, width), count = np.array(spans).T, len(clusters)
    numbers = np.array([(each.lower, each.upper, each.observed) for each in verdicts], float)
    numbers = subject.shown(numbers, np.array([[each.size or 1] for each in verdicts]))
    low, high = padded(numbers)
    canvas.limits((0, count), (low, high))
    x = np.column_stack([left, left + width]).ravel()
    ends = np.repeat(numbers[:, :2], 2, axis=0).T
    bottom, top = np.where(np.isfinite(ends), ends, [[low], [high]])
    canvas.fill([np.column_stack([np.append(x, x[::-1]), np.append(bottom, top[::-1])])])
    legend = [(limit_name(*np.isfinite(ends).any(axis=1)), LIMIT)]
    for end in ends:
        canvas.line(x, end, LIMIT)
    sides = np.array([each.sides[0] for each in verdicts])
    for side, kind in (("inside", "history"), ("above", "above"), ("below", "below"), ("", "unjudged")):
        if (own := sides == side).any():
            style = MARKS[kind][1] | {"markersize": MARKS[kind][1]["markersize"] * (1 if len(sides) < 60 else 0.65)}
            canvas.line((left + width / 2)[own], numbers[own, 2], style)
            legend.append((side.capitalize() or "No verdict", style))
    canvas.y_axis(y_label(subject, is_adjusted) + ", group mean" * subject.of_means, Numbers(), legend, grid=True)
    dates = [(at + 0.5, day[: len("2020-01")]) for at, (day, _) in enumerate(clusters)]
    canvas.x_axis("Past controls by date", canvas.spaced_ticks(dates, 0, count))
    canvas.heading(subject.title, "Each past control against the limits from earlier ones")
