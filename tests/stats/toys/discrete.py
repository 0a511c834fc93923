"""A toy discrete family: Poisson counts, however much the clusters differ."""

from predint_lib.stats.families import FAMILIES, Family
from predint_lib.stats.families.counts import CountModel


class PlainPoisson(CountModel):
    title = "plain Poisson"

    def kappa(self, exposure):
        return 0.0

    def prediction_variance(self, size, mean, dispersion):
        return size * mean * (1 + size / self.history.size.sum())


FAMILIES.register("plain_poisson", Family(f"{__name__}:PlainPoisson", "count"))
