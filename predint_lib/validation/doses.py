"""Error rates of the tests in `predint assess`: `python -m predint_lib.validation.doses [STUDIES]`."""

import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.stats import dose_tests

DOSES, LEVEL = np.array([0.0, 10, 30, 100]), 0.05

# Draws one study, and gives its p-values and whether its control is free of events.
Draw = Callable[[np.random.Generator, str], tuple[dose_tests.PValues, bool]]


def measurements(sizes: Sequence[int]) -> Draw:
    return lambda rng, sides: (dose_tests.of_measurements([rng.normal(size=n) for n in sizes], DOSES, sides), False)


def replicates(units: int, means: Floats | float, dispersion: float, cells: int = 0) -> Draw:
    """Counts on plates or, with `cells`, events among that many cells of each animal."""

    def draw(rng: np.random.Generator, sides: str) -> tuple[dose_tests.PValues, bool]:
        mean = np.zeros((len(DOSES), units)) + np.reshape(means, (-1, 1))
        mean = rng.gamma(mean / (dispersion - 1), dispersion - 1) if dispersion > 1 else mean
        counts = (rng.binomial(cells, mean / cells) if cells else rng.poisson(mean)).astype(float)
        sizes = np.full(counts.shape, float(cells or 1))
        return dose_tests.of_replicates(list(counts), list(sizes), DOSES, sides, bool(cells)), not counts[0].any()

    return draw


def incidences(animals: int, chances: Floats | float) -> Draw:
    def draw(rng: np.random.Generator, sides: str) -> tuple[dose_tests.PValues, bool]:
        events = rng.binomial(animals, chances, len(DOSES)).astype(float)
        return dose_tests.of_incidences(events, np.full(len(DOSES), float(animals)), DOSES, sides), not events[0]

    return draw


class Rates(NamedTuple):
    any_dose: float
    trend: float
    event_free: float


def rates(draw: Draw, sides: str, studies: int) -> Rates:
    rng = np.random.default_rng(15)
    drawn = (draw(rng, sides) for _ in range(studies))
    found = [((doses < LEVEL).any(), trend < LEVEL, is_free) for (doses, trend), is_free in drawn]
    return Rates(*np.array(found, dtype=float).mean(axis=0).tolist())


CASES = (
    ("Measurements, 10 animals", "both", measurements([10] * 4)),
    ("Measurements, 10, 5, 5 and 3 animals", "upper", measurements([10, 5, 5, 3])),
    ("3 plates, mean 25, Poisson", "upper", replicates(3, 25, 1)),
    ("3 plates, mean 25, dispersion 3", "both", replicates(3, 25, 3)),
    ("3 plates, mean 0.3, Poisson", "upper", replicates(3, 0.3, 1)),
    ("5 plates, mean 0.5, dispersion 3", "upper", replicates(5, 0.5, 3)),
    ("6 animals, 5 of 4,000 cells, dispersion 2", "upper", replicates(6, 5, 2, 4000)),
    ("50 yes/no animals, 20%", "both", incidences(50, 0.2)),
    ("50 yes/no animals, 1%", "upper", incidences(50, 0.01)),
    ("Power: 3 plates, means 0, 0.5, 1.5 and 5", "upper", replicates(3, DOSES / 20, 1)),
    ("Power: 50 yes/no animals, 0, 2, 6 and 20%", "upper", incidences(50, DOSES / 500)),
)


def main(studies: str = "1000") -> None:
    print("| Groups | Sides | Any dose | Trend | Control without events |\n|---|---|---|---|---|")
    for name, sides, draw in CASES:
        cells = " | ".join(f"{100 * rate:.1f}" for rate in rates(draw, sides, int(studies)))
        print(f"| {name} | {sides} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
