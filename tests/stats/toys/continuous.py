"""A toy continuous family: values are normal around their median, with a known sd of 100."""

import numpy as np

from predint_lib.stats.families import FAMILIES, Family
from predint_lib.stats.families.base import Model, Refits
from predint_lib.stats.numerics.laws import NormalLaw

SD = 100.0


class KnownSpread(Model):
    title = "known-spread"

    def estimate(self):
        return np.array([np.median(self.history.y)])

    def predict(self):
        self.hist_mean = float(self.parameters[0])
        self.expected = np.full(len(self.future.size), self.hist_mean)
        self.pred_se = np.full(len(self.future.size), SD)

    def refit(self, rng, count):
        medians = np.median(rng.normal(self.hist_mean, SD, (len(self.history.y), count)), axis=0)
        return Refits(np.tile(medians, (len(self.expected), 1)), np.full((len(self.expected), count), SD))

    def draw_history(self, rng):
        return rng.normal(self.hist_mean, SD, len(self.history.y))

    def draw_future(self, rng, count):
        return rng.normal(self.hist_mean, SD, (len(self.expected), count))

    def future_law(self, index):
        return NormalLaw(self.hist_mean, SD)

    def comparable_history(self):
        return np.tile(self.history.y, (len(self.expected), 1))

    def residuals(self):
        return (self.history.y - self.hist_mean) / SD


FAMILIES.register("known_spread", Family(f"{__name__}:KnownSpread", "continuous"))
