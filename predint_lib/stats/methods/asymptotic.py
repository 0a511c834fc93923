"""Limits from the family's own large-sample quantile, without calibration."""

from functools import cached_property

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.errors import Note
from predint_lib.stats.families.base import Model
from predint_lib.stats.methods.base import Bounds, Method
from predint_lib.stats.methods.exact import Exact
from predint_lib.stats.methods.replicates import Pivots
from predint_lib.stats.settings import Settings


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
