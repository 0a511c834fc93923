"""Minimises many smooth functions of a few bounded parameters at once, by projected Newton steps.

Parameters are of the form log(1 + a variance ratio), from 0 to `LARGEST`. On that scale deviances are nearly
quadratic and one difference step suits them all, so a model supplies its deviance and no derivatives.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple, Protocol, Self

import numpy as np

from predint_lib.common.arrays import Bools, Floats, Ints

LARGEST = 25.0
_DIFFERENCE = 1e-3
_LONGEST_STEP = 2.0
_SHORT_STEP = 3e-4
# Newton's error is about the square of its last step. This leaves about 1e-5, far below any Monte Carlo error.
_SHORT_STEP_OF_REFITS = 0.006
_NEAR_BOUND = 0.01
_MOST_STEPS = 100
_PROBES = (0.0, 0.7, 1.5, 2.5, 4.0, 6.0, 9.0)


class Objective(Protocol):
    def __call__(self, x: Floats) -> Floats:
        """The value for each replicate, at parameters × replicates."""

    def restricted(self, replicates: Ints) -> Self: ...


class Optimum(NamedTuple):
    x: Floats
    value: Floats
    converged: Bools


def derivatives(function: Callable[[Floats], Floats], x: Floats, value: Floats) -> tuple[Floats, Floats]:
    """Gradient and Hessian by differences, given the value at `x`."""
    shifts = _DIFFERENCE * np.eye(len(x))[:, :, None]
    above = np.array([function(x + shift) for shift in shifts])
    below = np.array([function(x - shift) for shift in shifts])
    hessian = np.empty((len(x), *x.shape))
    hessian[np.diag_indices(len(x))] = above - 2 * value + below
    for i, j in combinations(range(len(x)), 2):
        hessian[i, j] = hessian[j, i] = function(x + shifts[i] + shifts[j]) - above[i] - above[j] + value
    return (above - below) / (2 * _DIFFERENCE), hessian / _DIFFERENCE**2


def _bounded_derivatives(objective: Objective, x: Floats, value: Floats) -> tuple[Floats, Floats]:
    """Numerical derivatives. At the bound they are taken just inside it, and carried back."""
    centre = np.maximum(x, _DIFFERENCE)
    moved = np.flatnonzero((centre != x).any(axis=0))
    if len(moved):
        value = value.copy()
        value[moved] = objective.restricted(moved)(centre[:, moved])
    gradient, hessian = derivatives(objective, centre, value)
    return gradient + np.einsum("ijb,jb->ib", hessian, x - centre), hessian


def _descent(x: Floats, gradient: Floats, hessian: Floats) -> Floats:
    """Newton's direction, with parameters that press on a bound decoupled and negative curvature reversed."""
    free = ~(((x < _NEAR_BOUND) & (gradient > 0)) | ((x > LARGEST - _NEAR_BOUND) & (gradient < 0)))
    matrix = hessian * ((free[:, None] & free[None]) | np.eye(len(x), dtype=bool)[:, :, None])
    step = -gradient
    for i in range(len(x)):
        matrix[i, i] = np.maximum(np.abs(matrix[i, i]), 1e-6)
        factor = matrix[i + 1 :, i] / matrix[i, i]
        matrix[i + 1 :, i + 1 :] -= factor[:, None] * matrix[i, i + 1 :]
        step[i + 1 :] -= factor * step[i]
    for i in reversed(range(len(x))):
        step[i] = (step[i] - (matrix[i, i + 1 :] * step[i + 1 :]).sum(axis=0)) / matrix[i, i]
    step = np.where(free, step, np.clip(x + step, 0, LARGEST) - x)
    return step / np.maximum(np.abs(step).max(axis=0) / _LONGEST_STEP, 1)


def _descend(objective: Objective, start: Floats, short_step: float) -> Optimum:
    x = np.clip(start, 0, LARGEST)
    value = objective(x)
    converged = np.zeros(len(value), dtype=bool)
    active = np.arange(len(value))
    for _ in range(_MOST_STEPS):
        here, level = x[:, active], value[active]
        gradient, hessian = _bounded_derivatives(objective, here, level)
        step = _descent(here, gradient, hessian)
        trial = np.clip(here + step, 0, LARGEST)
        arrived = np.abs(trial - here).max(axis=0) < short_step
        # After a short step, the parabola gives the value.
        reached = level + (gradient * (trial - here)).sum(axis=0) / 2
        if len(moving := np.flatnonzero(~arrived)):
            reached[moving] = (objective.restricted(moving) if arrived.any() else objective)(trial[:, moving])
        worse = np.flatnonzero(~(reached < level) & ~arrived)
        for halving in range(1, 15):
            if not len(worse):
                break
            trial[:, worse] = np.clip(here[:, worse] + step[:, worse] / 2**halving, 0, LARGEST)
            reached[worse] = objective.restricted(worse)(trial[:, worse])
            worse = worse[~(reached[worse] < level[worse])]
        trial[:, worse], reached[worse] = here[:, worse], level[worse]
        x[:, active], value[active] = trial, reached
        # Where no step helps and little was promised, the function is flat to rounding error.
        stalled = level - reached < 1e-10
        converged[active] = arrived | (stalled & (np.abs((gradient * step).sum(axis=0)) < 1e-3))
        going = np.flatnonzero(~arrived & ~stalled)
        if not len(going):
            break
        active, objective = active[going], objective.restricted(going)
    return Optimum(x, value, converged)


def minimise(objective: Objective, start: Floats, is_refit: bool = False, probe: bool = True) -> Optimum:
    """Descend from `start`; then probe along each axis, and descend again from any lower point."""
    short_step = _SHORT_STEP_OF_REFITS if is_refit else _SHORT_STEP
    optimum = _descend(objective, start, short_step)
    best_x, best_value = optimum.x.copy(), optimum.value - 1e-7
    for axis in range(len(start) if probe else 0):
        for place in _PROBES:
            x = optimum.x.copy()
            x[axis] = place
            value = objective(x)
            lower = value < best_value
            best_x[:, lower], best_value[lower] = x[:, lower], value[lower]
    again = np.flatnonzero((best_value < optimum.value - 1e-7) | ~optimum.converged)
    if len(again):
        optimum.x[:, again], optimum.value[again], optimum.converged[again] = _descend(
            objective.restricted(again), best_x[:, again], short_step
        )
    return optimum
