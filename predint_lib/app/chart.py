"""Lays out the small chart of the history that stands beside the questions.

It has no limits yet, and is redrawn at every answer, so the page's template draws it as SVG in place of Matplotlib.
"""

import math
from dataclasses import dataclass

from matplotlib.ticker import MaxNLocator

from predint_lib.drafting.effects import ControlHistory

_HEIGHT, _TOP, _BOTTOM, _RIGHT = 150, 8, 22, 6
_CHARACTER = 6.8  # the width of one, at the chart's font size
_GAP = 14  # between two labels
_LONGEST_LABEL = 18


@dataclass(frozen=True)
class DrawnExperiment:
    x: float
    mean: float
    values: list[float]
    title: str


@dataclass(frozen=True)
class HistoryChart:
    """All places are in the SVG's own units."""

    label: str
    width: int
    height: int
    left: float
    levels: list[tuple[float, str]]
    names: list[tuple[float, str]]
    experiments: list[DrawnExperiment]
    summary: str  # for those who cannot see it


def _shortened(label: str) -> str:
    """Without its middle, since experiments' names mostly differ at the end."""
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"


def history_chart(history: ControlHistory, width: int) -> HistoryChart | None:
    experiments = [each for each in history.experiments if math.isfinite(each.mean)]
    if not experiments:
        return None
    numbers = [value for each in experiments for value in (each.mean, *each.values) if math.isfinite(value)]
    low, high = min(numbers), max(numbers)
    ticks = [float(tick) for tick in MaxNLocator(4).tick_values(low, high if high > low else low + (abs(low) or 1))]
    texts = [f"{tick + 0.0:,.7g}" for tick in ticks]
    left = _CHARACTER * max(map(len, texts)) + 8
    step = (width - left - _RIGHT) / len(experiments)

    def y(value: float) -> float:
        return round(_TOP + (_HEIGHT - _TOP - _BOTTOM) * (ticks[-1] - value) / (ticks[-1] - ticks[0]), 1)

    drawn = [
        DrawnExperiment(
            round(left + step * (at + 0.5), 1),
            y(each.mean),
            sorted({y(value) for value in each.values if math.isfinite(value)}),
            f"{each.label}{f' ({each.date})' if each.date else ''}: {each.mean:,.4g}",
        )
        for at, each in enumerate(experiments)
    ]
    labels = [_shortened(each.label) for each in experiments]
    room = _CHARACTER * max(map(len, labels)) + _GAP
    named = [(each.x, label) for each, label in zip(drawn, labels, strict=True)]
    whole = [(x, label) for x, label in named if min(x, width - x) >= _CHARACTER * len(label) / 2]
    means = [each.mean for each in experiments]
    summary = f"{history.label}: {len(means):,} experiments, from {min(means):,.4g} to {max(means):,.4g}"
    levels = list(zip(map(y, ticks), texts, strict=True))
    return HistoryChart(history.label, width, _HEIGHT, left, levels, whole[:: math.ceil(room / step)], drawn, summary)
