"""The public functions: thin doors from pandas tables to the one computation."""

from predint_lib.errors import PredintWarning
from predint_lib.library.discrete import beta_bin_pi, neg_bin_pi, quasi_bin_pi, quasi_pois_pi
from predint_lib.library.fit import LmerFit, lmer
from predint_lib.library.mixed import lmer_bs, lmer_pi_futmat, lmer_pi_futvec, lmer_pi_unstruc
from predint_lib.library.result import IntervalResult
from predint_lib.library.samplers import rbbinom, rnbinom, rqbinom, rqpois

__all__ = [
    "IntervalResult",
    "LmerFit",
    "PredintWarning",
    "beta_bin_pi",
    "lmer",
    "lmer_bs",
    "lmer_pi_futmat",
    "lmer_pi_futvec",
    "lmer_pi_unstruc",
    "neg_bin_pi",
    "quasi_bin_pi",
    "quasi_pois_pi",
    "rbbinom",
    "rnbinom",
    "rqbinom",
    "rqpois",
]
