"""The methods that draw no replicates: exact conditional limits for few events, and large-sample quantiles."""

from functools import cached_property

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.errors import Note
from predint_lib.stats.families.base import TO_AUTO, Model
from predint_lib.stats.methods.base import Bounds, Method
from predint_lib.stats.methods.pivots import Pivots
from predint_lib.stats.settings import Settings


class Exact(Method):
    """Exact conditional limits. No study names this method: others hand it a history with too few events."""

    name = "exact"
    adjective = "exact "
    explanation = (
        "Nothing was calibrated: events are too rare for the bootstrap, so the limits are exact. They use no random "
        "numbers."
    )
    uses_fit = False

    def bounds(self, pivots: Pivots | None) -> Bounds:
        model, settings = self.model, self.settings
        if settings.content is None or settings.confidence is None:
            # Bonferroni's inequality shares α among the sides and the future values.
            lower, upper = model.exact_limits(settings.alpha / settings.sides / model.future.together, None)
        else:
            tail, risk = (1 - settings.content) / settings.sides, (1 - settings.confidence) / settings.sides
            lower, upper = model.exact_limits(tail, 1 - risk)
        text = (
            f"Too few events (or non-events) to calibrate: {model.rarity}. The limits are exact conditional ones. "
            "They are too narrow if events come in clumps that the history is too sparse to show. The method auto "
            "allows for that."
        )
        sides = self.side("lower", lower.astype(float)), self.side("upper", upper.astype(float))
        return Bounds(*sides, notes=[Note("rare_events", text, fix=TO_AUTO)])

    def sentence(self, seed: int) -> str:
        return (
            "As the history holds too few events (or non-events) for bootstrap calibration, exact conditional limits "
            "were used, with allowance for any overdispersion."
        )


class Asymptotic(Method):
    name = "asymptotic"
    adjective = "uncalibrated "
    explanation = "Nothing was calibrated: the config asks for asymptotic limits."

    def __init__(self, model: Model, settings: Settings, integration_draws: int = 2**17) -> None:
        super().__init__(model, settings)
        self._draws = integration_draws

    def resolved(self) -> Method:
        return Exact(self.model, self.settings) if self.model.is_rare else self

    @cached_property
    def _delta_and_error(self) -> tuple[Floats, Floats]:
        return self.model.asymptotic(self.settings.alpha, self.settings.sides, self._draws)

    @property
    def pred_se(self) -> Floats:
        return self._delta_and_error[1]

    def bounds(self, pivots: Pivots | None) -> Bounds:
        deltas = self._delta_and_error[0][:, None]
        return Bounds(*self.sides(deltas, np.full_like(deltas, np.nan)))

    def caveats(self, pivots: Pivots | None) -> list[Note]:
        text = "Asymptotic limits are not calibrated, and tend to miss more often than stated."
        return [Note("uncalibrated", text)] if self.model.is_discrete else []

    def sentence(self, seed: int) -> str:
        return f"The limits use the {self.model.asymptotic_quantile}, and were not calibrated."
