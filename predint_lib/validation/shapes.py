"""Each tail of the limits for skewed, tied and censored data: `python -m predint_lib.validation.shapes`.

Every history is a monotone function of a normal one, so the chance that a new value passes a limit is known exactly.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import special

from predint_lib.common.arrays import Floats
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.families.base import Future, History
from predint_lib.stats.methods.base import method_for
from predint_lib.stats.methods.pivots import stream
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
    between: float = 0  # the share of the variance that lies between studies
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


_BETWEEN = (0.0, 0.4, 0.9)
_ROWS = [
    ("", Case("calibrated", "log-normal")),
    *(("", Case("empirical", shape)) for shape in SHAPES),
    (", 40% `<` at three limits", Case("empirical", "log-normal", below=(0.2, 0.4, 0.6))),
    (", 40% `>`", Case("empirical", "log-normal", above=(0.4,))),
    (", 40% `<` at three limits", Case("calibrated", "normal", below=(0.2, 0.4, 0.6))),
    (", 40% `>`", Case("calibrated", "normal", above=(0.4,))),
    (", 40% `<`", Case("small_sample", "normal", below=(0.4,))),
]


def tails(case: Case, histories: int, seed: int) -> Floats:
    """Histories × 2: the chance that a new value lies below, and above, the limits of each."""
    settings, new = Settings("symmetric", nboot=1000, method=case.method), SHAPES[case.shape](_NEW_VALUES)
    missed = np.empty((histories, 2))
    for index in range(histories):
        rng = stream(seed, index)
        method = method_for(FAMILIES["linear_mixed"](case.draw(rng), _ONE_VALUE), settings)
        bounds = method.bounds(method.merge([method.replicates(rng, settings.nboot)]))
        missed[index] = np.mean(new < bounds.lower.limit), np.mean(new > bounds.upper.limit)
    return missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=300)
    parser.add_argument("--seed", type=int, default=2028)
    options, errors = parser.parse_args(), []
    print("| Method | Data |", *(f"{between:.0%} between studies |" for between in _BETWEEN))
    print("|---" * (len(_BETWEEN) + 2) + "|")
    for row, (censoring, case) in enumerate(_ROWS):
        seed = options.seed * 1000 + row * len(_BETWEEN)
        cells = [
            100 * tails(replace(case, between=between), options.histories, seed + column)
            for column, between in enumerate(_BETWEEN)
        ]
        # A limit among the censored values is reported as such, and judges none of them.
        sides = [side for side, shares in enumerate((case.below, case.above)) if not shares]
        errors += [cell[:, sides].std(axis=0).max() / np.sqrt(len(cell)) for cell in cells]
        texts = (", ".join(f"{cell[:, at].mean():.1f}" if at in sides else "–" for at in (0, 1)) for cell in cells)
        print(f"| `{case.method}` | {case.shape}{censoring} | {' | '.join(texts)} |", flush=True)
    print(f"\nStandard errors: {np.median(errors):.2f} points at the median, and at most {max(errors):.2f}.")


if __name__ == "__main__":
    main()
