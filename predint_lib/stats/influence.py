"""How far the limits would move if one past study were left out. A closed form stands in for a bootstrap for each.

Without each study in turn, the centre and the half-width of a plain t prediction interval are estimated by moments.
The real limit then moves with that centre, and its distance from the expected value grows with that half-width.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from predint_lib.common.arrays import Floats, Ints
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.limits import Limits
from predint_lib.stats.problem import Problem

FEWEST_STUDIES = 4  # so that three remain, and with them two degrees of freedom
_TINY = 1e-300


def _without_each(terms: Floats | Ints) -> Floats:
    """The sum of all the studies' terms, and then the sum without each."""
    return np.asarray(terms.sum() - np.append(0, terms), float)


@dataclass(frozen=True)
class Influence:
    """The first element of each array is for the whole history, and each further one for the history less a study.

    A new value of size n has the variance `shared + own / n`, of which `uncertain` rests on `df` degrees of freedom.
    """

    problem: Problem
    centre: Floats
    shared: Floats
    own: Floats
    uncertain: Floats
    df: Floats
    are_counts: bool

    def _half_width(self, size: float) -> Floats:
        variance, settings = self.shared + self.own / size + _TINY, self.problem.settings
        share = np.clip(self.uncertain if self.are_counts else self.uncertain / variance, 1e-3, 1)
        # Satterthwaite's degrees of freedom, where only that share of the variance is uncertain.
        level = min(settings.chance_outside / settings.sides, 0.4)
        return np.asarray(-special.stdtrit(self.df / share**2, level) * np.sqrt(variance))

    def sides(self, row: Limits) -> Ints:
        """Without each study: -1 where the row's value would lie below its limits, 1 above, and 0 inside."""
        size, forward, (floor, ceiling) = row.size or 1, self.problem.history.scale.forward, self.problem.bounds
        if self.are_counts:
            floor, ceiling = 0, size if FAMILIES[self.problem.family].response == "binomial" else np.inf
        widths, shift = self._half_width(size), (self.centre[1:] - self.centre[0]) * (size if self.are_counts else 1)
        sides = np.zeros(len(shift), np.int64)
        for sign, end in ((-1, row.lower), (1, row.upper)):
            # A limit that was cut to what is possible does not say where it would have been.
            if end is None or not floor < end < ceiling:
                continue
            # An exact limit for counts is a whole number, and stands for any up to the next.
            end += sign * 0.5 * (self.are_counts and end % 1 == 0)
            with np.errstate(all="ignore"):
                limit, expected, value = forward(np.array([end, row.expected, row.observed]))
                sides[sign * (value - expected - shift - (limit - expected) * widths[1:] / widths[0]) > 0] = sign
        return sides


def _of_counts(problem: Problem, studies: Ints) -> Influence:
    events, size = (np.bincount(studies, each) for each in (problem.history.y, problem.history.size))
    total, exposure, k = (_without_each(each) for each in (events, size, np.ones(len(size))))
    are_shares = FAMILIES[problem.family].response == "binomial"
    rate = (total + 0.5) / (exposure + are_shares)  # half an event keeps the variance above 0
    variance = rate * (1 - rate * are_shares)
    dispersion = np.maximum((_without_each(events**2 / size) - total**2 / exposure) / variance / (k - 1), 1)
    own = dispersion * variance
    return Influence(problem, total / exposure, own / exposure, own, 1 - 1 / dispersion, k - 1, are_counts=True)


def _of_measurements(problem: Problem, studies: Ints) -> Influence:
    history = problem.history
    rest = history.y - history.fixed @ np.linalg.lstsq(history.fixed, history.y)[0]
    size = np.bincount(studies).astype(float)
    mean = np.bincount(studies, rest) / size
    k, inverse = _without_each(np.ones(len(size))), _without_each(1 / size)
    within = _without_each(np.bincount(studies, (rest - mean[studies]) ** 2)) / np.maximum(_without_each(size - 1), 1)
    centre = _without_each(mean) / k
    of_means = np.maximum((_without_each(mean**2) - k * centre**2) / (k - 1), within * inverse / k)
    shared = of_means * (1 + 1 / k) - within * inverse / k
    return Influence(problem, centre, shared, within, of_means * (1 + 1 / k), k - 1, are_counts=False)


def influence(problem: Problem, studies: Ints) -> Influence | None:
    """`studies` numbers the study of each historical value, from 0 without gaps. None where this cannot be said."""
    if studies.max() + 1 < FEWEST_STUDIES or problem.history.signs.any() or problem.settings.method == "empirical":
        return None
    is_measured = FAMILIES[problem.family].response == "continuous"
    return (_of_measurements if is_measured else _of_counts)(problem, studies)
