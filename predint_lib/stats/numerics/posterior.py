"""The posterior of a count history's mean and dispersion, and the futures that follow from it.

It is held as weighted points, found by adaptive importance sampling on a lattice, without random numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
from numpy.random import Generator
from scipy import special

from predint_lib.common.arrays import Floats, Ints
from predint_lib.stats.numerics.laws import CountLaw, Numbers

# Fibonacci numbers: the points of a lattice, and its stride.
_SEARCH, _FINAL = (144, 89), (987, 610)
_MOST_SEARCHES = 60
_ENOUGH_EFFECTIVE = 0.15  # a lattice with this share of effective points sits on the posterior

Mapped = Callable[[Floats], Floats]
_LEAST_EXCESS = 0.001  # as the floor on φ
_CAP_OVER_OBSERVED = 50  # the prior ends at this many times the observed φ
_CLUSTERS_AT_ONCE = 200  # bounds the memory


@cache
def _lattice(points: int, stride: int) -> tuple[Floats, Floats]:
    """Evenly spread pairs from Student's t with 2 degrees of freedom, and their log density."""
    index = np.arange(points)
    uniform = (np.array([index, index * stride % points]) + 0.5) / points
    pairs = (2 * uniform - 1) / np.sqrt(2 * uniform * (1 - uniform))
    return pairs, -1.5 * np.log(2 + pairs**2).sum(axis=0)


def weighted_points(log_density: Mapped, centre: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """Points (2 × many), and weights that sum to 1. `centre` and `spread` need only be a rough first guess."""

    def weigh(lattice: tuple[int, int]) -> tuple[Floats, Floats]:
        pairs, proposal = _lattice(*lattice)
        points = centre[:, None] + spread[:, None] * pairs
        logs = log_density(points) - proposal
        weights = np.exp(logs - logs.max())
        return points, weights / weights.sum()

    for _ in range(_MOST_SEARCHES):
        points, weights = weigh(_SEARCH)
        centre = points @ weights
        # One point may hold all the weight, so the spread shrinks by degrees.
        spread = np.maximum(np.sqrt((points - centre[:, None]) ** 2 @ weights), spread / 2)
        if 1 / (weights @ weights) > _ENOUGH_EFFECTIVE * len(weights):
            break
    return weigh(_FINAL)


class Counted(Protocol):
    """What the posterior needs of a binomial or count model."""

    @property
    def observed_phi(self) -> float: ...

    @property
    def scarcer_events(self) -> float: ...

    @property
    def link_estimate(self) -> float: ...

    def law_at(self, size: Numbers, link: Floats, excess: Floats) -> CountLaw: ...

    def log_unit_variance(self, link: Floats) -> Floats: ...


class CountPosterior:
    """The posterior of the mean on its link scale, and of the excess φ − 1 of a typical cluster.

    The prior is (unit variance)^¼ (1 − r) in the link and log φ, where r is the excess as a share of its cap. Priors
    that lean more towards φ = 1 give narrower limits, and lose the coverage.
    """

    def __init__(self, model: Counted, y: Floats, size: Floats, highest_phi: float) -> None:
        self._model = model
        self._quantiles: dict[tuple[float, float], Floats] = {}
        phi = max(model.observed_phi, 1)
        self._cap = min(highest_phi, _CAP_OVER_OBSERVED * phi) - 1
        self._clusters, self._repeats = np.unique(np.array([y, size]), axis=1, return_counts=True)
        share = min((phi - 1 + (2 / len(y)) ** 0.5) / self._cap, 0.9)
        points, self._weights = weighted_points(self._log_density, np.array([0, special.logit(share)]), np.ones(2))
        self._link, self._excess, _ = self._parameters(points)

    def _parameters(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The link, the excess, and the link's standard error, in whose units the points give it."""
        excess = _LEAST_EXCESS + self._cap * special.expit(points[1])
        error = np.sqrt((1 + excess) / (self._model.scarcer_events + (1 + excess) / 4))
        return self._model.link_estimate + points[0] * error, excess, error

    def _log_density(self, points: Floats) -> Floats:
        model, (link, excess, error) = self._model, self._parameters(points)
        log_share, log_rest = special.log_expit(points[1]), special.log_expit(-points[1])
        jacobian = np.log(error / (1 + excess)) + log_share + log_rest
        total: Floats = model.log_unit_variance(link) / 4 + log_rest + jacobian
        for first in range(0, len(self._repeats), _CLUSTERS_AT_ONCE):
            part = slice(first, first + _CLUSTERS_AT_ONCE)
            y, size = self._clusters[:, part, None]
            total += np.einsum("h,hp->p", self._repeats[part], model.law_at(size, link, excess).log_mass(y))
        return total

    def choose(self, rng: Generator, count: int) -> Ints:
        return rng.choice(len(self._weights), count, p=self._weights)

    def law(self, size: float, chosen: Ints) -> CountLaw:
        return self._model.law_at(size, self._link[chosen], self._excess[chosen])

    def quantile(self, size: float, level: float) -> Floats:
        """The quantile of a future count at each point of the posterior."""
        if (size, level) not in self._quantiles:
            self._quantiles[size, level] = self._model.law_at(size, self._link, self._excess).quantiles(level)
        return self._quantiles[size, level]


@dataclass(frozen=True)
class ChosenLaws:
    """The laws of one future count, one for each replicate."""

    posterior: CountPosterior
    size: float
    chosen: Ints

    def bounds(self, content: float) -> tuple[Floats, Floats]:
        lower, upper = (self.posterior.quantile(self.size, level)[self.chosen] for level in (1 - content, content))
        return lower, upper

    def half_width(self, centre: Floats, content: float) -> Floats:
        """A distance that holds `content`, with at most half of the rest on each side. It errs on the wide side."""
        lower, upper = self.bounds((1 + content) / 2)
        return np.maximum(centre - lower, upper - centre)
