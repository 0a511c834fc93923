"""Bootstrap-calibrated prediction intervals for historical control data.

The names in ``__all__`` are the public interface; submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from predint_lib.common import __version__ as __version__

__all__ = [
    "IntervalResult",
    "LmerFit",
    "NoLimitsError",
    "PredintWarning",
    "analyse",
    "assess",
    "backtest",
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
    "snakefile",
]

if TYPE_CHECKING:
    from predint_lib.api.discrete import beta_bin_pi, neg_bin_pi, quasi_bin_pi, quasi_pois_pi
    from predint_lib.api.fit import LmerFit, lmer
    from predint_lib.api.mixed import lmer_bs, lmer_pi_futmat, lmer_pi_futvec, lmer_pi_unstruc
    from predint_lib.api.result import IntervalResult
    from predint_lib.api.samplers import rbbinom, rnbinom, rqbinom, rqpois
    from predint_lib.api.tables import analyse, assess, backtest
    from predint_lib.errors import NoLimitsError, PredintWarning
    from predint_lib.pipeline.layout import snakefile
else:
    # Lightest first.
    _HOMES = (
        "errors",
        "pipeline.layout",
        *(f"api.{name}" for name in ("samplers", "discrete", "mixed")),
        "api.fit",
        "api.tables",
    )

    def __getattr__(name: str) -> Any:
        # On first use only: the command line and the pipeline's jobs must start without pandas.
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := import_module(f"predint_lib.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
