"""Exact conditional limits, to which other methods hand a history with too few events."""

from predint_lib.errors import Note
from predint_lib.stats.methods.base import Bounds, Method
from predint_lib.stats.methods.replicates import Pivots


class Exact(Method):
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
            "They are too narrow if events come in clumps that the history is too sparse to show; `method: auto` "
            "allows for that."
        )
        sides = self.side("lower", lower.astype(float)), self.side("upper", upper.astype(float))
        return Bounds(*sides, notes=[Note("rare_events", text)])

    def sentence(self, seed: int) -> str:
        return (
            "As the history holds too few events (or non-events) for bootstrap calibration, exact conditional limits "
            "were used, with allowance for any overdispersion."
        )
