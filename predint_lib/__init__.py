"""Bootstrap-calibrated prediction intervals for historical control data.

The names in ``__all__`` are the public interface; submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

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
    "snakefile",
]

if TYPE_CHECKING:
    from predint_lib.library import (
        IntervalResult,
        LmerFit,
        PredintWarning,
        beta_bin_pi,
        lmer,
        lmer_bs,
        lmer_pi_futmat,
        lmer_pi_futvec,
        lmer_pi_unstruc,
        neg_bin_pi,
        quasi_bin_pi,
        quasi_pois_pi,
        rbbinom,
        rnbinom,
        rqbinom,
        rqpois,
    )
    from predint_lib.pipeline.layout import snakefile
else:

    def __getattr__(name: str) -> Any:
        # On first use only: the command line and the pipeline's jobs must start without pandas.
        if name in __all__:
            return getattr(
                import_module("predint_lib.pipeline.layout" if name == "snakefile" else "predint_lib.library"), name
            )
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
