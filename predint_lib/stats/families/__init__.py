"""The model families: fit a history, simulate from the fit, refit a batch. Array in, array out."""

from predint_lib.stats.families.base import Model
from predint_lib.stats.families.binomial import BetaBinomial, QuasiBinomial
from predint_lib.stats.families.mixed import LinearMixed
from predint_lib.stats.families.negative_binomial import NegativeBinomial
from predint_lib.stats.families.poisson import QuasiPoisson

FAMILIES: dict[str, type[Model]] = {
    "quasi_binomial": QuasiBinomial,
    "beta_binomial": BetaBinomial,
    "quasi_poisson": QuasiPoisson,
    "negative_binomial": NegativeBinomial,
    "linear_mixed": LinearMixed,
}
