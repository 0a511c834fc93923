"""How often each diagnostic fires: on simulated histories that fit their model, and on ones with a planted fault."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from predint_lib.arrays import Floats
from predint_lib.stats.diagnostics import Context, diagnose
from predint_lib.stats.families.base import Model
from predint_lib.stats.methods.replicates import stream
from predint_lib.validation.grid import SEED, Cell, truth

CHECKS = ("drift", "dominant_cluster", "skewness", "outlier")

CELLS = [
    Cell(model, design, clusters, mean, dispersion, 1)
    for model, design, mean, dispersion in (
        ("quasi_binomial", "groups of 50", 0.2, 1),
        ("quasi_binomial", "groups of 50", 0.01, 3),
        ("beta_binomial", "groups of 50", 0.05, 3),
        ("quasi_poisson", "equal exposures", 1.0, 5),
        ("negative_binomial", "exposures 0.5 to 1.5", 10.0, 3),
        ("linear_mixed", "one factor", None, 0.3),
        ("linear_mixed", "nested", None, 0.3),
        ("linear_mixed", "crossed", None, 0.3),
    )
    for clusters in (10, 20, 100)
]


@dataclass(frozen=True)
class Alarms:
    """For each check, the share of histories on which it fired."""

    false_alarms: dict[str, float]
    any_warning: float  # on histories that fit, from any diagnostic
    power: dict[str, float]


def _clusters(model: Model) -> Floats:
    """Each value's cluster. Clusters follow each other in time."""
    return (model.history.levels[0] if model.history.terms else np.arange(len(model.history.y))).astype(float)


def _shifted(model: Model, y: Floats, sds: Floats) -> Floats:
    """`y` moved by so many standard deviations of one value, as far as it can go."""
    shifted = y + sds * model.pred_se[0]
    if not model.is_discrete:
        return shifted
    return np.clip(np.rint(shifted), 0, np.max(model.possible[1]))


_FAULTS: dict[str, Callable[[Model, Floats], Floats]] = {
    "drift": lambda model, y: _shifted(model, y, 3 * _clusters(model) / _clusters(model).max()),
    "dominant_cluster": lambda model, y: _shifted(model, y, 8.0 * (_clusters(model) == 0)),
    "skewness": lambda model, y: np.exp(0.6 * y),
    "outlier": lambda model, y: _shifted(model, y, 6.0 * (np.arange(len(y)) == 0)),
}


def measure_alarms(index: int, histories: int) -> Alarms:
    model = truth(CELLS[index])
    context = Context(names=[""] * len(model.history.y))
    dated = replace(context, days=30 * _clusters(model))
    checks = CHECKS[:2] if model.is_discrete else CHECKS
    false_alarms, caught, warned = np.zeros(len(checks)), np.zeros(len(checks)), 0
    for history in range(histories):
        y = model.draw_history(stream(SEED, index, history))
        notes = diagnose(model.fitted_to(y), dated)
        warned += any(note.is_warning for note in notes)
        for at, check in enumerate(checks):
            false_alarms[at] += any(note.code == check for note in notes)
            caught[at] += any(note.code == check for note in diagnose(model.fitted_to(_FAULTS[check](model, y)), dated))

    def shares(counts: Floats) -> dict[str, float]:
        return dict(zip(checks, (counts / histories).tolist(), strict=True))

    return Alarms(shares(false_alarms), warned / histories, shares(caught))
