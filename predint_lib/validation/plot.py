"""Every cell's coverage: a column of panels for each model, and a row for each method."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from predint_lib.validation.grid import MAIN_INTERVAL
from predint_lib.validation.measure import METHODS, TARGET

_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#d55e00")


def _panel(axes: Axes, cells: pd.DataFrame, has_legend: bool) -> None:
    clusters, place = np.unique(cells.clusters, return_inverse=True)
    dispersions, shade = np.unique(cells.dispersion, return_inverse=True)
    several = (cells.future_values > 1).to_numpy()
    x = place + 0.2 * (shade - (len(dispersions) - 1) / 2) + 0.08 * (several - 0.5)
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
