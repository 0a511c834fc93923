"""Menssen's method: the δ at which refitted intervals hold their own futures, in a parametric bootstrap."""

import numpy as np
from numpy.random import Generator

from predint_lib.errors import Note
from predint_lib.stats.methods.base import Bounds, Method
from predint_lib.stats.methods.bisection import bisect
from predint_lib.stats.methods.coverage import CoverageTable
from predint_lib.stats.methods.exact import Exact
from predint_lib.stats.methods.replicates import Pivots, content_distance, prediction_pivots, ratio

_UNCONVERGED_SHARE = 0.001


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
