"""Error rates of the tests between groups and of poly-k limits: `python -m predint_lib.validation.doses [STUDIES]`."""

import sys
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from predint_lib.common.arrays import Bools, Floats
from predint_lib.stats.audit import own_limits
from predint_lib.stats.families import FAMILIES, families_of
from predint_lib.stats.families.base import Future, History
from predint_lib.stats.groups.compare import Groups, compare
from predint_lib.stats.groups.survival import poly_k_weights
from predint_lib.stats.settings import Settings

DOSES, LEVEL = np.array([0.0, 10, 30, 100]), 0.05
END = 730  # the day of the terminal kill

Draw = Callable[[Generator], Groups]
PerGroup = Sequence[float] | Floats | float


def _each(values: PerGroup, units: PerGroup) -> Floats:
    """A group's value for each of its units."""
    return np.repeat(np.broadcast_to(values, len(DOSES)), np.broadcast_to(units, len(DOSES)).astype(int))


def measurements(animals: PerGroup, sds: PerGroup = 1, means: PerGroup = 0, is_skewed: bool = False) -> Draw:
    def draw(rng: Generator) -> Groups:
        values = rng.normal(_each(means, animals), _each(sds, animals))
        return Groups.of("measurements", DOSES, _each(range(4), animals), np.exp(values) if is_skewed else values)

    return draw


def with_covariate(animals: int) -> Draw:
    """The top dose lowers the covariate by two SDs, as it may a body weight, and has no effect of its own."""

    def draw(rng: Generator) -> Groups:
        x = rng.normal(_each(-DOSES / 50, animals))
        return Groups.of("measurements", DOSES, _each(range(4), animals), rng.normal(x), covariates=x)

    return draw


def replicates(units: int, means: PerGroup, dispersion: float, cells: int = 0) -> Draw:
    """Counts on plates or, with `cells`, events among that many cells of each animal."""

    def draw(rng: Generator) -> Groups:
        mean, group = _each(means, units), _each(range(4), units)
        mean = rng.gamma(mean / (dispersion - 1), dispersion - 1) if dispersion > 1 else mean
        if cells:
            return Groups.of("proportions", DOSES, group, rng.binomial(cells, mean / cells), np.full(len(mean), cells))
        return Groups.of("counts", DOSES, group, rng.poisson(mean))

    return draw


def litters(count: int, chance: float, rho: float) -> Draw:
    """Affected fetuses in litters of 6 to 16, with the correlation `rho` between litter mates."""

    def draw(rng: Generator) -> Groups:
        sizes, weight = rng.integers(6, 17, 4 * count), (1 - rho) / rho
        events = rng.binomial(sizes, rng.beta(chance * weight, (1 - chance) * weight, 4 * count))
        return Groups.of("proportions", DOSES, _each(range(4), count), events, sizes)

    return draw


def incidences(animals: int, chances: PerGroup) -> Draw:
    def draw(rng: Generator) -> Groups:
        events = rng.random(4 * animals) < _each(chances, animals)
        return Groups.of("incidences", DOSES, _each(range(4), animals), events)

    return draw


def lives(rng: Generator, survival: Floats, chance: Floats, onset: float = 3) -> tuple[Floats, Bools]:
    """Each animal's day of death, and whether it has a tumour by then, from its chances of each at the end.

    The hazard of death grows as in a Weibull law of shape 4, and that of a tumour accumulates as day to the `onset`.
    """
    day = np.minimum(END * (rng.exponential(size=np.shape(survival)) / -np.log(survival)) ** (1 / 4), END)
    return day, rng.random(day.shape) > (1 - chance) ** ((day / END) ** onset)


def tumours(chances: PerGroup, survival: PerGroup) -> Draw:
    def draw(rng: Generator) -> Groups:
        day, found = lives(rng, _each(survival, 50), _each(chances, 50))
        return Groups.of("incidences", DOSES, _each(range(4), 50), found, weight=poly_k_weights(day, found, END))

    return draw


class DoseDesign(NamedTuple):
    words: str
    sides: str
    draw: Draw
    pairwise: tuple[str | None, ...] = (None,)  # None is the default
    has_effect: bool = False


_NORMAL, _RANKS = ("dunnett", "welch", "williams"), ("dunn", "shirley")
_SHORTER, _LONGER = (0.65, 0.5, 0.3, 0.05), (0.25, 0.35, 0.55, 0.8)
DESIGNS = (
    DoseDesign("10 animals", "both", measurements(10), _NORMAL + _RANKS),
    DoseDesign("10, 5, 5 and 3 animals", "upper", measurements([10, 5, 5, 3]), _NORMAL + _RANKS),
    DoseDesign("10 animals, a covariate that the dose lowers", "both", with_covariate(10), _NORMAL + _RANKS),
    DoseDesign("20, 15, 10 and 5 animals, top SD × 4", "both", measurements([20, 15, 10, 5], [1, 1, 1, 4]), ("welch",)),
    DoseDesign("6 animals, log-normal", "upper", measurements(6, is_skewed=True), _RANKS),
    DoseDesign("3 plates, mean 25, Poisson", "upper", replicates(3, 25, 1), ("quasi", *_NORMAL, *_RANKS)),
    DoseDesign("3 plates, mean 25, dispersion 3", "both", replicates(3, 25, 3)),
    DoseDesign("5 plates, mean 0.5, dispersion 3", "upper", replicates(5, 0.5, 3)),
    DoseDesign("2 cultures, 10 of 1,000 cells", "upper", replicates(2, 10, 1, 1000), ("quasi", "fisher")),
    DoseDesign("6 animals, 5 of 4,000 cells, dispersion 2", "upper", replicates(6, 5, 2, 4000), ("quasi", "williams")),
    DoseDesign("20 litters, 10% of fetuses, ρ = 0.1", "upper", litters(20, 0.1, 0.1), ("quasi", *_RANKS)),
    DoseDesign("20 litters, 1% of fetuses, ρ = 0.05", "upper", litters(20, 0.01, 0.05), ("quasi", *_RANKS)),
    DoseDesign("50 yes/no animals, 20%", "both", incidences(50, 0.2)),
    DoseDesign("50 yes/no animals, 1%", "upper", incidences(50, 0.01)),
    DoseDesign("Tumours at 1%, the top dose dies early", "upper", tumours(0.01, _SHORTER)),
    DoseDesign("Tumours at 1%, the top dose lives longer", "upper", tumours(0.01, _LONGER)),
    DoseDesign("Tumours at 12%, equal survival", "upper", tumours(0.12, 0.65)),
    DoseDesign("Tumours at 15%, the top dose lives longer", "upper", tumours(0.15, _LONGER)),
    DoseDesign("Tumours at 30%, the top dose dies early", "both", tumours(0.3, _SHORTER)),
    DoseDesign(
        "Power: 10 animals, up to 1.5 SD", "both", measurements(10, 1, [0, 0.5, 1, 1.5]), _NORMAL + _RANKS, True
    ),
    DoseDesign("Power: 3 plates, means 0, 0.5, 1.5 and 5", "upper", replicates(3, DOSES / 20, 1), has_effect=True),
    DoseDesign(
        "Power: tumours at 5 to 35%, early deaths", "upper", tumours(0.05 + DOSES * 0.003, _SHORTER), (None,), True
    ),
)


def rates(design: DoseDesign, studies: int) -> tuple[dict[str, float], dict[str, float]]:
    """The share of studies in which each pairwise test finds any dose, and in which each trend test finds a trend."""
    rng = np.random.default_rng(15)
    found: tuple[dict[str, float], dict[str, float]] = {}, {}
    for _ in range(studies):
        groups, trends = design.draw(rng), {}
        for name in design.pairwise:
            doses, trend = compare(groups, design.sides, name, "jonckheere" if name in _RANKS else None)
            found[0][doses.name] = found[0].get(doses.name, 0) + bool((doses.p < LEVEL).any()) / studies
            trends[f"{trend.name} with {name}" if name in ("welch", "fisher") else trend.name] = trend.p[0] < LEVEL
        for label, is_found in trends.items():
            found[1][label] = found[1].get(label, 0) + bool(is_found) / studies
    return found


# The share of the past and of the new animals that live to the end.
SURVIVALS = {"Lives as long": (0.64, 0.64), "Lives longer": (0.22, 0.82), "Dies early": (0.64, 0.05)}
_PAST_GROUPS, _NEW_GROUPS = 15, 10


def above_poly_k_limit(family: str, method: str, chance: float, survival: tuple[float, float], histories: int) -> float:
    """The share of new groups of 50 above the upper 95% limit at their adjusted size, where no group has an effect."""
    rng, settings, above = np.random.default_rng(16), Settings("equal_tails", "upper", nboot=1000, method=method), []
    shares = np.repeat(survival, [_PAST_GROUPS, _NEW_GROUPS])[:, None] * np.ones(50)
    for seed in range(histories):
        # Groups differ in their chance of a tumour, with a coefficient of variation of a quarter.
        day, found = lives(rng, shares, np.minimum(chance * rng.gamma(16, 1 / 16, (len(shares), 1)), 1))
        events, sizes = found.sum(axis=1).astype(float), poly_k_weights(day, found, END).sum(axis=1)
        model = FAMILIES[family](History(events[:_PAST_GROUPS], sizes[:_PAST_GROUPS]), Future(sizes[_PAST_GROUPS:]))
        above.append(events[_PAST_GROUPS:] > own_limits(model, settings, seed)[1])
    return float(np.mean(above))


def _print_limits(histories: int) -> None:
    columns = list(product(families_of("binomial"), ("calibrated", "auto")))
    print("| Tumours | The new group |", *(f"{family}, {method} |" for family, method in columns))
    print("|---" * (len(columns) + 2) + "|")
    for chance, (words, survival) in product((0.01, 0.12, 0.4), SURVIVALS.items()):
        cells = (f"{100 * above_poly_k_limit(*each, chance, survival, histories):.1f} |" for each in columns)
        print(f"| {chance:.0%} | {words} |", *cells, flush=True)


def main(studies: str = "4000") -> None:
    print("| Groups | Sides | Any dose | Trend |\n|---|---|---|---|")
    for design in DESIGNS:
        found = rates(design, int(studies))
        cells = (", ".join(f"{name} {100 * rate:.1f}" for name, rate in each.items()) for each in found)
        print(f"| {design.words} | {design.sides} | {' | '.join(cells)} |", flush=True)
    print()
    _print_limits(int(studies) // 10)


if __name__ == "__main__":
    main(*sys.argv[1:])
