"""The model families: fit a history, simulate from the fit, refit a batch. Array in, array out."""

from predint_lib.models.base import Model
from predint_lib.models.binomial import BetaBinomial, QuasiBinomial
from predint_lib.models.mixed.model import LinearMixed
from predint_lib.models.negative_binomial import NegativeBinomial
from predint_lib.models.poisson import QuasiPoisson

FAMILIES: dict[str, type[Model]] = {
    "quasi_binomial": QuasiBinomial,
    "beta_binomial": BetaBinomial,
    "quasi_poisson": QuasiPoisson,
    "negative_binomial": NegativeBinomial,
    "linear_mixed": LinearMixed,
}
