"""The grid of simulated designs on which every model's true coverage is measured."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from predint_lib.stats.audit import BLOCK, Audit, run_trials, summarise
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.families.base import Future, History, Model
from predint_lib.stats.settings import Settings

GROUP_SIZE = 50
SEED = 2024
MAIN_INTERVAL = "two-sided prediction"
_INTERVALS: dict[str, dict[str, Any]] = {
    MAIN_INTERVAL: {},
    "upper prediction": {"alternative": "upper"},
    "two-sided tolerance": {"content": 0.95, "confidence": 0.95},
    "upper tolerance": {"alternative": "upper", "content": 0.95, "confidence": 0.95},
}


@dataclass(frozen=True)
class Cell:
    model: str
    design: str
    clusters: int  # control groups, or levels of the first random term
    mean: float | None  # incidence, or mean count
    dispersion: float  # variance inflation, or the first random term's share of the variance
    future_values: int
    interval: str = MAIN_INTERVAL


def grid() -> list[Cell]:
    discrete = [
        *product(("quasi_binomial", "beta_binomial"), ["groups of 50"], (0.001, 0.01, 0.05, 0.2, 0.5)),
        *product(("quasi_poisson", "negative_binomial"), ["equal exposures"], (0.1, 1.0, 10.0, 100.0)),
        *product(("quasi_poisson", "negative_binomial"), ["exposures 0.5 to 1.5"], (10.0,)),
    ]
    cells = [
        Cell(model, design, clusters, mean, dispersion, m)
        for (model, design, mean), clusters, dispersion, m in product(discrete, (5, 10, 20, 100), (1, 2, 3, 5), (1, 3))
    ]
    continuous = product(("one factor", "nested", "crossed"), (3, 5, 10, 20), (0.1, 0.5, 0.9), (1, 5))
    cells += [Cell("linear_mixed", design, levels, None, share, m) for design, levels, share, m in continuous]
    return cells + [replace(cell, interval=name) for cell in cells if _is_core(cell) for name in list(_INTERVALS)[1:]]


def _is_core(cell: Cell) -> bool:
    """The cells on which the other kinds of interval are measured too."""
    ordinary = cell.mean in (None, 0.01, 0.2, 1.0, 100.0) and cell.dispersion <= 3
    return ordinary and cell.clusters in (10, 20) and cell.future_values == 1


def _continuous_truth(cell: Cell) -> Model:
    m = cell.future_values
    if cell.design == "one factor":
        levels = np.repeat(np.arange(cell.clusters), np.resize([8, 10, 12], cell.clusters))[None]
    else:
        inner = 3 if cell.design == "nested" else 10
        first, second, _ = np.indices((cell.clusters, inner, 2)).reshape(3, -1)
        levels = np.array([first, first * inner + second if cell.design == "nested" else second])
    terms, rows = levels.shape
    history = History(np.zeros(rows), np.ones(rows), np.ones((rows, 1)), levels, ("a", "b")[:terms])
    # Several future values share one new level of the first term.
    future = Future(np.ones(m), m, fixed=np.ones((m, 1)), levels=np.array([np.zeros(m, int), np.arange(m)])[:terms])
    variances = [cell.dispersion, *[(1 - cell.dispersion) / terms] * terms]
    return FAMILIES[cell.model](history, future, np.array([*variances, 0.0, 1.0]))


def truth(cell: Cell) -> Model:
    """The model that generates a cell's histories and futures."""
    if cell.mean is None:
        return _continuous_truth(cell)
    size, excess = GROUP_SIZE if cell.design == "groups of 50" else 1, cell.dispersion - 1
    sizes = np.resize([0.5, 1.5, 1.0] if cell.design.startswith("exposures") else [float(size)], cell.clusters)
    own_scale = {"beta_binomial": excess / (GROUP_SIZE - 1), "negative_binomial": excess / cell.mean}
    future = Future(np.full(cell.future_values, float(size)), cell.future_values)
    parameters = np.array([cell.mean, own_scale.get(cell.model, cell.dispersion)])
    return FAMILIES[cell.model](History(np.zeros(cell.clusters), sizes), future, parameters)


def measure(index: int, histories: int) -> Audit:
    cell = grid()[index]
    model = truth(cell)
    settings = Settings("equal_tails" if model.is_discrete else "symmetric", **_INTERVALS[cell.interval])
    return summarise([run_trials(model, settings, SEED + index, range(-(-histories // BLOCK)))], settings)
