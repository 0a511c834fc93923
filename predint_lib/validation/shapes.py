"""Each tail of the limits for skewed, tied and censored data: `python -m predint_lib.validation.shapes`.

Every history is a monotone function of a normal one, so the chance that a new value passes a limit is known exactly.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import special

from predint_lib.arrays import Floats
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.families.base import Future, History
from predint_lib.stats.limits import all_pivots, find_bounds
from predint_lib.stats.methods.replicates import stream
from predint_lib.stats.settings import Settings

SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "normal": lambda z: z,
    "log-normal": lambda z: np.exp(0.8 * z),
    "left-skewed": lambda z: 100 - np.exp(-0.8 * z),
    "heavy-tailed": lambda z: np.sinh(1.2 * z),
    "a quarter zeros": lambda z: np.maximum(np.exp(0.8 * z) - np.exp(0.8 * special.ndtri(0.25)), 0),
    "rounded to 1 SD": lambda z: np.round(z + 0.3),
}
_NEW_VALUES = special.ndtri((np.arange(20_000) + 0.5) / 20_000)
_ONE_VALUE = Future(np.ones(1), fixed=np.ones((1, 1)))
_ANIMALS = 10


@dataclass(frozen=True)
class Case:
    method: str
    shape: str
    between: float  # the share of the variance that lies between studies
    studies: int = 10
    below: tuple[float, ...] = ()  # the shares under the detection limits, which the studies take in turn
    above: tuple[float, ...] = ()

    def draw(self, rng: Generator) -> History:
        shape, study = SHAPES[self.shape], np.repeat(np.arange(self.studies), _ANIMALS)
        shared = np.sqrt(self.between) * rng.standard_normal(self.studies)[study]
        y = shape(shared + np.sqrt(1 - self.between) * rng.standard_normal(len(study)))
        low = shape(special.ndtri(np.resize(self.below, self.studies)))[study] if self.below else -np.inf
        high = shape(-special.ndtri(np.resize(self.above, self.studies)))[study] if self.above else np.inf
        signs = np.sign(y - np.clip(y, low, high))
        ones, censored = np.ones(len(y)), signs if signs.any() else None
        return History(np.clip(y, low, high), ones, ones[:, None], study[None], ("study",), censored)


def tails(case: Case, histories: int, seed: int) -> Floats:
    """Histories × 2: the chance that a new value lies below, and above, the limits of each."""
    settings, new = Settings("symmetric", nboot=1000, method=case.method), SHAPES[case.shape](_NEW_VALUES)
    missed = np.empty((histories, 2))
    for index in range(histories):
        rng = stream(seed, index)
        model = FAMILIES["linear_mixed"](case.draw(rng), _ONE_VALUE)
        bounds = find_bounds(model, settings, all_pivots(model, settings, int(rng.integers(2**31))))
        missed[index] = np.mean(new < bounds.lower.limit), np.mean(new > bounds.upper.limit)
    return missed


def _rows() -> Iterator[tuple[str, list[Case]]]:
    designs = [(0.0, 10), (0.3, 10), (0.6, 10), (0.9, 10), (0.3, 30), (0.3, 5)]
    for shape in SHAPES:
        yield f"`empirical`, {shape}", [Case("empirical", shape, *design) for design in designs]
    yield "`calibrated`, log-normal", [Case("calibrated", "log-normal", *design) for design in designs]
    for method, shape in (("calibrated", "normal"), ("small_sample", "normal"), ("empirical", "log-normal")):
        for name, below, above in (
            ("40% `<`", (0.4,), ()),
            ("three limits `<`", (0.2, 0.4, 0.6), ()),
            ("40% `>`", (), (0.4,)),
        ):
            yield f"`{method}`, {shape}, {name}", [Case(method, shape, *design, below, above) for design in designs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=300)
    parser.add_argument("--seed", type=int, default=2027)
    options = parser.parse_args()
    errors = []
    for row, (name, cases) in enumerate(_rows()):
        if not row:
            print("| Method and data |", *(f"{case.studies} studies, {case.between:.0%} |" for case in cases))
            print("|---" * (len(cases) + 1) + "|")
        seeds = (options.seed * 1000 + row * len(cases) + column for column in range(len(cases)))
        cells = [100 * tails(case, options.histories, seed) for case, seed in zip(cases, seeds, strict=True)]
        errors += [cell.std(axis=0).max() / np.sqrt(len(cell)) for cell in cells]
        # A limit among the censored values is reported as such, and judges none of them.
        below, above = (
            "–" if shares else f"{{{side}:.1f}}" for side, shares in enumerate((cases[0].below, cases[0].above))
        )
        print(f"| {name} |", *(f"{below}, {above} |".format(*cell.mean(axis=0)) for cell in cells), flush=True)
    print(f"\nStandard errors: {np.median(errors):.2f} points at the median, and at most {max(errors):.2f}.")


if __name__ == "__main__":
    main()
