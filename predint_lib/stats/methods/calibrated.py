"""Menssen's method: the δ at which refitted intervals hold their own futures, in a parametric bootstrap."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from predint_lib.common.arrays import Floats
from predint_lib.errors import NoLimitsError, Note
from predint_lib.stats.families.base import Model
from predint_lib.stats.methods.base import Bounds, Method, Side, bootstrap
from predint_lib.stats.methods.formulas import Exact
from predint_lib.stats.methods.pivots import (
    CoverageTable,
    Pivots,
    bisect,
    block_count,
    content_distance,
    prediction_pivots,
    ratio,
)

# Up to this many events, a limit can lie a count and a half beyond a later one; after it, only by simulation error.
_ERRATIC_EVENTS, _ERRATIC_REACH = 20, 1.5
_LEAST_REACH, _REACH_IN_ERRORS = 0.25, 5
# More unconverged refits than this could shift a tail's quantile, and draw a warning.
_UNCONVERGED_SHARE = 0.001


def furthest_count(model: Model, own: Side, sign: int, side_of: Callable[[Model], Side]) -> Floats:
    """The furthest count that lies inside on this side for this history, or for the same one with fewer events.

    With few events and no more variation than chance, a bootstrap's limit does not rise steadily with the events:
    refits without events throw it outwards, and it jumps between the few values that a pivot can take. One more tumour
    could then put a count outside that was inside.
    """
    side, furthest = own, np.floor(sign * own.limit)
    for events, fewer in model.with_fewer_events():
        reach = np.fmax(_REACH_IN_ERRORS * side.delta_mcse * model.pred_se, _LEAST_REACH)
        if np.all(sign * side.limit + np.maximum(reach, _ERRATIC_REACH * (events < _ERRATIC_EVENTS)) < furthest + 1):
            break
        side = side_of(fewer)
        furthest = np.maximum(furthest, np.floor(sign * side.limit))
    return sign * furthest


class Calibrated(Method):
    name = "calibrated"
    simulates = True

    def resolved(self) -> Method:
        return Exact(self.model, self.settings) if self.model.is_rare else self

    def replicates(self, rng: Generator, count: int) -> Pivots:
        model, content = self.model, self.settings.content
        refits = model.refit(rng, count)
        if content is None:
            errors = ratio(model.draw_future(rng, count) - refits.expected, refits.pred_se)
            return Pivots(prediction_pivots(errors, model.future.together, self.settings), refits.unconverged)
        distances = [
            content_distance(model.future_law(index), centre, self.settings.alternative, content)
            for index, centre in enumerate(refits.expected)
        ]
        return Pivots(ratio(np.array(distances), refits.pred_se)[:, None], refits.unconverged)

    def bounds(self, pivots: Pivots | None) -> Bounds:
        assert pivots
        settings = self.settings
        calibrations = [
            [bisect(CoverageTable(values), tail, settings) for values, tail in zip(of_set, settings.tails, strict=True)]
            for of_set in pivots.values
        ]
        deltas = np.array([[each.delta for each in of_set] for of_set in calibrations])
        errors = np.array([[each.delta_mcse for each in of_set] for of_set in calibrations])
        # With many sets, one note of each kind speaks for all.
        notes = {(note.code, each.tail): note for of_set in calibrations for each in of_set for note in each.notes}
        return Bounds(*self.sides(deltas, errors), calibrations, list(notes.values()))

    def final(self, pivots: Pivots | None, seed: int) -> tuple[Method, Bounds]:
        method, bounds = self._or_exact(pivots)
        name = self.model.scarce_side
        if name is None or self.settings.alternative not in ("both", name):
            return method, bounds

        def side_of(fewer: Model) -> Side:
            other = Calibrated(fewer, self.settings)
            if fewer.is_rare:
                found = other.resolved().bounds(None)
            else:
                plain = replace(self.settings, method=self.name)
                found = other._or_exact(self.merge([bootstrap(fewer, plain, seed, range(block_count(plain.nboot)))]))[1]
            return found.upper if name == "upper" else found.lower

        sign, own = (1, bounds.upper) if name == "upper" else (-1, bounds.lower)
        moved = self.widened(own, furthest_count(self.model, own, sign, side_of), sign)
        if np.array_equal(moved.limit, own.limit):
            return method, bounds
        text = f"The {name} limit was moved outwards, to where fewer events (or non-events) would have put it."
        sides = (bounds.lower, moved) if name == "upper" else (moved, bounds.upper)
        return method, Bounds(*sides, bounds.calibrations, [*bounds.notes, Note("kept_in_order", text)])

    def _or_exact(self, pivots: Pivots | None) -> tuple[Method, Bounds]:
        try:
            return self, self.bounds(pivots)
        except NoLimitsError:
            # Too many refits had no event, or no spread. With few events, that is for exact limits to answer.
            if not self.model.is_nearly_rare:
                raise
            exact = Exact(self.model, self.settings)
            return exact, exact.bounds(None)

    def caveats(self, pivots: Pivots | None) -> list[Note]:
        notes = []
        if pivots and pivots.unconverged:
            serious = pivots.unconverged > _UNCONVERGED_SHARE * self.settings.nboot
            text = f"{pivots.unconverged:,} of {self.settings.nboot:,} refits did not converge; they were kept."
            notes.append(Note("unconverged", text, "Simplify the model, or add data." if serious else ""))
        return notes + super().caveats(pivots)

    def sentence(self, seed: int) -> str:
        tails = ", each side on its own" if len(self.settings.tails) > 1 else ""
        return (
            f"The limits were calibrated by parametric bootstrap{tails} ({self.settings.nboot:,} replicates, seed "
            f"{seed}), following the method of Menssen’s R package predint."
        )
