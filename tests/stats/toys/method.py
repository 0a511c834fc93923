"""A toy method: its limits lie one standard error from the expected value for every 1,000 replicates that arrive."""

import numpy as np

from predint_lib.stats.methods.base import Bounds, Curve, Diagram, Method
from predint_lib.stats.methods.pivots import Pivots
from predint_lib.stats.settings import METHODS, MethodEntry


class Tally(Method):
    name = "tally"
    adjective = "tallied "
    explanation = "The replicates were only counted."
    simulates = True

    def replicates(self, rng, count):
        return Pivots(np.ones((self.model.future.sets, len(self.settings.tails), count)))

    def bounds(self, pivots):
        deltas = pivots.values.sum(axis=-1, dtype=float) / 1000
        return Bounds(*self.sides(deltas, np.zeros_like(deltas)))

    def sentence(self, seed):
        return "The limits come from a tally."

    def diagram(self, pivots, bounds):
        return Diagram("Tally", "Replicates", "δ", "Each thousand adds one.", [Curve("δ", np.arange(3), np.arange(3))])


METHODS.register("tally", MethodEntry(f"{__name__}:Tally"))
