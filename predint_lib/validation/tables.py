"""The measured cells as Markdown tables, and their coverage as a figure."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from predint_lib.stats.families.base import ENOUGH_CLUSTERS
from predint_lib.validation.grid import MAIN_INTERVAL
from predint_lib.validation.measure import METHODS, RIVALS, T_INTERVAL, TAIL_TARGET, TARGET, TOLERANCE_TARGET

WIDTH_TARGET = 1.1
_ENOUGH_EVENTS = 10
_HEADINGS = {"model": "Model", "band": "Clusters or levels", "interval": "Interval"}

Figures = dict[str, Callable[[pd.DataFrame], str]]
_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#d55e00", "#cc79a7")


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def _percent(share: float) -> str:
    return "" if pd.isna(share) else f"{100 * share:.1f}"


def _span(shares: pd.Series) -> str:
    return f"{_percent(shares.min())}–{_percent(shares.max())}" if len(shares) else ""


def _number(value: float) -> str:
    return "" if pd.isna(value) else f"{value:g}"


def _with_targets(cells: pd.DataFrame) -> pd.DataFrame:
    """Adds each row's target, and its width over the calibrated one, which has a target where there is much data."""
    calibrated = cells[cells.rule == METHODS[0]].set_index("cell").reindex(cells.cell).set_axis(cells.index)
    is_main = cells.interval == MAIN_INTERVAL
    has_much = (cells.clusters >= ENOUGH_CLUSTERS) & ~(cells.expected_events < _ENOUGH_EVENTS)
    return cells.assign(
        target=np.where(cells.interval.str.endswith("tolerance"), TOLERANCE_TARGET, TARGET),
        tail=cells[["below", "above"]].max(axis=1).where(is_main & (cells.future_values == 1)),
        relative_width=cells.width / calibrated.width.where(calibrated.width > 0),
        has_width_target=is_main & has_much & (calibrated.coverage >= TARGET),
        band=np.where(cells.clusters < ENOUGH_CLUSTERS, "3 or 5", "10 or more"),
    )


def _ratios(ratios: pd.Series) -> str:
    return f"{ratios.median():.2f} ({ratios.min():.2f}–{ratios.max():.2f})" if ratios.notna().any() else ""


def _by_rule(cells: pd.DataFrame, keys: list[str], rules: Sequence[str], figures: Figures) -> str:
    """A row for each combination of `keys`, with the figures of each rule side by side."""
    header = [*(_HEADINGS[key] for key in keys), "Cells", *(f"{rule}{name}" for rule in rules for name in figures)]
    rows = [
        [*labels, part.cell.nunique(), *(of(part[part.rule == rule]) for rule in rules for of in figures.values())]
        for labels, part in cells.groupby(keys, sort=False)
    ]
    return _table(header, rows)


def _listed(cells: pd.DataFrame) -> str:
    header = ["Method", "Interval", "Model", "Design", "Clusters", "Mean", "Dispersion", "Future"]
    rows = [
        [
            *(cell[name] for name in ("rule", "interval", "model", "design", "clusters")),
            *(_number(cell[name]) for name in ("mean", "dispersion")),
            f"{cell['future_values']} {cell['future']}".strip(),
            f"{_percent(cell['coverage'])} ± {_percent(cell['error'])}",
            *(_percent(cell[name]) for name in ("below", "above", "warned")),
            "" if pd.isna(cell["relative_width"]) else f"{cell['relative_width']:.2f}",
        ]
        for cell in cells.to_dict("records")
    ]
    return _table([*header, "Coverage", "Below", "Above", "Warned under calibrated", "Width"], rows)


def _alarms(cells: pd.DataFrame, ending: str) -> str:
    columns = [name for name in cells.columns if name.endswith(ending)]
    rows = [
        [
            *cell[["model", "design", "clusters"]],
            *map(_number, cell[["mean", "dispersion"]]),
            *map(_percent, cell[columns]),
        ]
        for _, cell in cells.iterrows()
    ]
    header = ["Model", "Design", "Clusters", "Mean", "Dispersion", *(name.removesuffix(ending) for name in columns)]
    return _table(header, rows)


def _short_by_two_errors(cells: pd.DataFrame) -> pd.Series:
    """A shortfall that the simulation's own error hardly explains."""
    return cells.coverage + 2 * cells.error < cells.target


def _headline(cells: pd.DataFrame) -> str:
    header = ["Limits", "Method", "Cells", "Reach the target", "Short by over two errors", "Mean", "Lowest"]
    rows = [
        [
            "95% prediction" if target == TARGET else "95%/95% tolerance",
            f"`{rule}`",
            len(own),
            (own.coverage >= own.target - 1e-9).sum(),
            _short_by_two_errors(own).sum(),
            *map(_percent, (own.coverage.mean(), own.coverage.min())),
        ]
        for target, part in cells.groupby("target", sort=False)
        for rule in METHODS
        if len(own := part[part.rule == rule])
    ]
    return _table(header, rows)


def _against_t(cells: pd.DataFrame) -> str:
    """`auto` beside the t interval, for one future value. Means are compared where studies are the only level."""
    cells = cells[cells.future_values == 1]
    is_mixed, is_mean = cells["mean"].isna(), cells.future.str.startswith("mean")
    is_uneven = cells.design.str.contains(" to |unequal")
    is_plain = ~is_mixed & ~is_uneven & ~cells.large_future
    kinds = {
        "Group means, of about equal size": is_mean & (cells.design == "one factor"),
        "Group means, past sizes of 2 to 20": is_mean & is_uneven,
        "Group means, larger than the past groups": is_mixed & cells.large_future,
        "Single values, from studies that differ": is_mixed & ~is_mean,
        "Events and counts, 10 or more expected": is_plain & (cells.expected_events >= _ENOUGH_EVENTS),
        "Events and counts, fewer expected": is_plain & (cells.expected_events < _ENOUGH_EVENTS),
        "Events and counts, of unequal sizes": ~is_mixed & is_uneven,
    }
    rows = []
    for kind, chosen in kinds.items():
        auto, t = (cells[chosen & (cells.rule == rule)].set_index("cell") for rule in (METHODS[-1], T_INTERVAL))
        figures = [text for own in (auto, t) for text in (_span(own.coverage), _percent(own["tail"].max()))]
        rows += [[kind, len(auto), *figures, _ratios(auto.width / t.width.where(t.width > 0))]] * (len(auto) > 0)
    return _table(["Judged", "Cells", "`auto`", "Tail", "t interval", "Tail", "Width of `auto` over t"], rows)


def markdown(coverage: pd.DataFrame, alarms: pd.DataFrame) -> str:
    cells = _with_targets(coverage)
    main, others = cells[cells.interval == MAIN_INTERVAL], cells[cells.interval != MAIN_INTERVAL]
    covers: Figures = {"": lambda part: _span(part.coverage)}
    tails: Figures = {": tail": lambda part: _percent(part["tail"].max())}
    widths: Figures = {"": lambda part: _ratios(part.relative_width)}
    refusals: Figures = {": refused": lambda part: str(part.refused.sum())}
    is_short, is_new = (cells.coverage < cells.target) | (cells["tail"] > TAIL_TARGET), cells.rule.isin(METHODS[1:])
    is_wide = cells.has_width_target & (cells.relative_width > WIDTH_TARGET)
    keys = ["model", "band"]
    sections = {
        "All cells": _headline(cells),
        "Against the t interval": _against_t(main),
        "Large future groups": _by_rule(main[main.large_future], ["model"], METHODS, covers),
        "True coverage of a 95% interval, and the heaviest tail": _by_rule(main, keys, METHODS, covers | tails),
        "Other rules": _by_rule(main, keys, list(RIVALS.values()), covers),
        "Upper limits and tolerance intervals": _by_rule(others, ["interval", "model"], METHODS, covers),
        "Width over the calibrated one": _by_rule(main, keys, METHODS[1:], widths),
        "The same where it has a target": _by_rule(main[main.has_width_target], ["model"], METHODS[1:], widths),
        "The same for tolerance intervals": _by_rule(others.dropna(subset="width"), keys, METHODS[1:], widths),
        "Refused histories": _by_rule(cells, keys, METHODS, refusals),
        "Cells where small_sample or auto is short of a target": _listed(cells[is_short & is_new]),
        "Cells where they are wider than the target": _listed(cells[is_wide & is_new]),
        "Cells where calibrated is short of those targets": _listed(cells[is_short & (cells.rule == METHODS[0])]),
        "Checks: false alarms": _alarms(alarms, "_false"),
        "Checks: power against a planted fault": _alarms(alarms, "_power"),
    }
    opening = f"# Validation\n\nAll data are simulated, {cells.histories.max():,} histories a cell. Shares are in %."
    return "\n\n".join([opening, *(f"## {title}\n\n{table}" for title, table in sections.items())]) + "\n"


def _panel(axes: Axes, cells: pd.DataFrame, has_legend: bool) -> None:
    clusters, place = np.unique(cells.clusters, return_inverse=True)
    dispersions, shade = np.unique(cells.dispersion, return_inverse=True)
    several = (cells.future_values > 1).to_numpy()
    x = place + 0.6 / max(len(dispersions), 3) * (shade - (len(dispersions) - 1) / 2) + 0.08 * (several - 0.5)
    edges = np.array(_COLOURS)[shade]
    for marker, chosen in (("o", ~several), ("^", several)):
        y = 100 * cells.coverage[chosen]
        axes.scatter(x[chosen], y, s=16, marker=marker, c="none", edgecolors=list(edges[chosen]), linewidths=0.8)
    axes.axhline(95, color="black", linewidth=0.8, zorder=0)
    axes.set_xticks(range(len(clusters)), [str(count) for count in clusters])
    axes.axhline(100 * TARGET, color="grey", linewidth=0.8, linestyle="--", zorder=0)
    if has_legend:
        keys = [
            Line2D([], [], color=colour, marker="s", linestyle="", label=f"{dispersion:g}")
            for colour, dispersion in zip(_COLOURS, dispersions, strict=False)
        ]
        title = "Share of variance" if cells["mean"].isna().all() else "Dispersion"
        axes.legend(handles=keys, title=title, loc="lower right", ncols=2, columnspacing=0.4, handletextpad=0)


def coverage_plot(cells: pd.DataFrame) -> Figure:
    by_model = cells[cells.interval == MAIN_INTERVAL].groupby("model", sort=False)
    figure = Figure(figsize=(14, 8.5), layout="constrained")
    panels = figure.subplots(len(METHODS), by_model.ngroups, sharex="col", sharey=True, squeeze=False)
    for of_model, (model, part) in zip(panels.T, by_model, strict=True):
        for axes, method in zip(of_model, METHODS, strict=True):
            _panel(axes, part[part.rule == method], method == METHODS[-1])
        of_model[0].set_title(str(model))
        of_model[-1].set_xlabel("Levels" if part["mean"].isna().all() else "Clusters")
    for axes, method in zip(panels[:, 0], METHODS, strict=True):
        axes.set_ylabel(f"Coverage of {method}, %")
    figure.suptitle("True coverage of 95% intervals on simulated data\nCircles: one future value. Triangles: several.")
    return figure
