"""The grid of simulated designs on which every model's true coverage is measured."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from predint_lib.common.arrays import Ints
from predint_lib.stats.families import FAMILIES, families_of
from predint_lib.stats.families.base import Future, History, Model
from predint_lib.stats.settings import Settings

SEED = 2024
MAIN_INTERVAL = "two-sided prediction"
_INTERVALS: dict[str, dict[str, Any]] = {
    MAIN_INTERVAL: {},
    "upper prediction": {"alternative": "upper"},
    "two-sided tolerance": {"content": 0.95, "confidence": 0.95},
    "upper tolerance": {"alternative": "upper", "content": 0.95, "confidence": 0.95},
}
# The clusters' sizes, in turn. The future has the last.
_SIZES = {
    "groups of 50": (50,),
    "groups of 10 to 90": (10, 90, 50),
    "equal exposures": (1,),
    "exposures 0.5 to 1.5": (0.5, 1.5, 1),
}
_DISPERSIONS = {3: (1, 3, 5), 5: (2, 5), 10: (1, 2, 3, 5), 20: (1, 2, 5), 100: (3,)}  # by the number of clusters
_LEVEL_SIZES = {"one factor": (8, 10, 12), "one factor, unequal": (2, 20, 5), "one factor and sex": (4, 12, 8)}
_SMALL_LEVELS = {"levels of 3": (3,), "levels of 5": (5,)}
SAME_STUDY, GROUP_MEAN, TENFOLD = "in one study", "mean of 10", "10 times the size"
_MEANS = {GROUP_MEAN: 10.0, "mean of 20": 20.0, "mean of 100": 100.0}


@dataclass(frozen=True)
class Cell:
    model: str
    design: str
    clusters: int  # control groups, or levels of the first random term
    mean: float | None  # incidence, or mean count
    dispersion: float  # variance inflation, or the first random term's share of the variance
    future_values: int
    future: str = ""  # what is special about them
    interval: str = MAIN_INTERVAL

    @property
    def settings(self) -> Settings:
        return Settings("symmetric" if self.mean is None else "equal_tails", **_INTERVALS[self.interval])

    @property
    def expected_events(self) -> float | None:
        return None if self.mean is None else self.mean * self.future_size

    @property
    def future_size(self) -> float:
        if self.mean is None:
            return _MEANS.get(self.future, 1.0)
        return _SIZES[self.design][-1] * (10.0 if self.future == TENFOLD else 1.0)

    @property
    def has_large_future(self) -> bool:
        """Whether it is one of the cells that were added for a future group much larger than the past ones."""
        return self.future == TENFOLD or self.design in _SMALL_LEVELS


def _discrete_cells() -> list[Cell]:
    binomial, count = families_of("binomial"), families_of("count")
    even = [
        *product(binomial, ["groups of 50"], (0.001, 0.01, 0.05, 0.2, 0.5)),
        *product(count, ["equal exposures"], (0.1, 1.0, 10.0, 100.0)),
    ]
    uneven = [*product(binomial, ["groups of 10 to 90"], [0.2]), *product(count, ["exposures 0.5 to 1.5"], [10.0])]
    amounts = [(clusters, each) for clusters, dispersions in _DISPERSIONS.items() for each in dispersions]
    cells = [
        Cell(model, design, clusters, mean, dispersion, m)
        for (model, design, mean), (clusters, dispersion), m in product(even + uneven, amounts, (1, 3))
    ]
    shared = [cell for cell in cells if _is_core(cell) and cell.dispersion == 3]
    return cells + [replace(cell, future_values=3, future=SAME_STUDY) for cell in shared]


def _continuous_cells() -> list[Cell]:
    futures = ((1, ""), (5, SAME_STUDY), (1, GROUP_MEAN))
    even = product(("one factor", "nested", "crossed"), (3, 5, 10, 20), (0.1, 0.5, 0.9), futures)
    uneven = product([*list(_LEVEL_SIZES)[1:], "nested, with gaps", "crossed, with gaps"], (3, 10), (0.1, 0.9), futures)
    return [
        Cell(model, design, levels, None, share, *future)
        for model, (design, levels, share, future) in product(families_of("continuous")[:1], [*even, *uneven])
    ]


def _large_group_cells() -> list[Cell]:
    means = product(_SMALL_LEVELS, (5, 20, 40), (0.05, 0.1, 0.5), _MEANS)
    counts = [
        *product(families_of("binomial"), ["groups of 50"], (10, 20), [0.2], (1.3, 2)),
        *product(families_of("count"), ["equal exposures"], (10, 20), [10.0], (1.3, 2)),
    ]
    mixed = families_of("continuous")[0]
    cells = [Cell(mixed, design, levels, None, share, 1, future) for design, levels, share, future in means]
    return cells + [Cell(*each, 1, TENFOLD) for each in counts]


def grid() -> list[Cell]:
    """A cell's place gives its seed, so new ones go at the end."""
    cells = _discrete_cells() + _continuous_cells()
    others = [replace(cell, interval=name) for cell in cells if _is_core(cell) for name in list(_INTERVALS)[1:]]
    return cells + others + _large_group_cells()


def _is_core(cell: Cell) -> bool:
    """The cells on which the other kinds of interval are measured too."""
    if cell.mean is None:
        is_plain = cell.design not in ("one factor and sex", "crossed, with gaps") and cell.dispersion != 0.5
        is_ordinary = is_plain and (not cell.future or cell.design == "one factor, unequal")
    else:
        is_ordinary = cell.mean in (0.01, 0.2, 1.0, 100.0) and cell.dispersion > 1 and "to" not in cell.design
    return is_ordinary and cell.clusters in (3, 10) and cell.future_values == 1


def _levels(cell: Cell) -> Ints:
    if sizes := (_LEVEL_SIZES | _SMALL_LEVELS).get(cell.design):
        return np.repeat(np.arange(cell.clusters), np.resize(sizes, cell.clusters))[None]
    is_nested = cell.design.startswith("nested")
    inner = 3 if is_nested else 10
    first, second, _ = np.indices((cell.clusters, inner, 2)).reshape(3, -1)
    levels = np.array([first, first * inner + second if is_nested else second])
    if cell.design.endswith("gaps"):
        kept = np.random.default_rng(1).random(len(first)) < 2 / 3
        levels = np.array([np.unique(codes[kept], return_inverse=True)[1] for codes in levels])
    return levels


def _continuous_truth(cell: Cell) -> Model:
    m, levels = cell.future_values, _levels(cell)
    terms, rows = levels.shape
    fixed = np.column_stack([np.ones(rows), np.arange(rows) % 3 == 0])[:, : 1 + cell.design.endswith("sex")]
    history = History(np.zeros(rows), np.ones(rows), fixed, levels, ("a", "b")[:terms])
    # Several future values share one new level of the first term.
    shared = np.array([np.zeros(m, int), np.arange(m)])[:terms]
    future = Future(np.full(m, cell.future_size), m, fixed=fixed[[0] * m], levels=shared)
    variances, columns = [cell.dispersion, *[(1 - cell.dispersion) / terms] * terms], fixed.shape[1]
    return FAMILIES[cell.model](history, future, np.array([*variances, *np.zeros(columns), *np.eye(columns).flat]))


def truth(cell: Cell) -> Model:
    """The model that generates a cell's histories and futures."""
    if cell.mean is None:
        return _continuous_truth(cell)
    sizes, excess = np.array(_SIZES[cell.design], dtype=float), cell.dispersion - 1
    # The truth is stated here, apart from the families, so that it cannot share their mistakes.
    own_scale = {"beta_binomial": excess / max(sizes[-1] - 1, 1), "negative_binomial": excess / cell.mean}
    future = Future(np.full(cell.future_values, cell.future_size), cell.future_values, cell.future == SAME_STUDY)
    parameters = np.array([cell.mean, own_scale.get(cell.model, cell.dispersion)])
    return FAMILIES[cell.model](History(np.zeros(cell.clusters), np.resize(sizes, cell.clusters)), future, parameters)
