"""True coverage by simulation: draw histories from a model, and run the whole procedure on each."""

from dataclasses import dataclass, replace

import numpy as np

from predint_lib.arrays import Floats
from predint_lib.errors import NoLimitsError, Note
from predint_lib.stats.diagnostics import Context, diagnose
from predint_lib.stats.families.base import Model
from predint_lib.stats.limits import all_pivots, find_bounds
from predint_lib.stats.methods import method_for
from predint_lib.stats.methods.asymptotic import Asymptotic
from predint_lib.stats.methods.replicates import stream
from predint_lib.stats.settings import Settings

HISTORIES = 1000
BLOCK = 25
RULES = ("these limits", "asymptotic", "mean ± 2 sd", "range")
_FUTURES = 2000
_REPLICATES = 1000


@dataclass(frozen=True)
class Trials:
    """For each rule and history: the chance to cover, to miss below and to miss above. NaN where it gave no limits."""

    outcomes: Floats  # rules × 3 × histories
    warned: Floats  # 1 for each history that drew a warning


@dataclass(frozen=True)
class RuleCoverage:
    rule: str
    coverage: float
    error: float
    below: float
    above: float


@dataclass(frozen=True)
class Audit:
    nominal: float
    histories: int
    refused: int
    warned: float
    nboot: int
    rules: list[RuleCoverage]

    @property
    def notes(self) -> list[Note]:
        if not self.rules or self.rules[0].coverage + 2 * self.rules[0].error >= self.nominal - 0.01:
            return []
        text = f"The audit puts the true coverage at {self.rules[0].coverage:.1%}, short of {self.nominal:.1%}."
        return [Note("audit", text, "Add history, or read the limits as somewhat too narrow.")]


def _inner_settings(settings: Settings) -> Settings:
    # The error of each calibration averages out over the histories, so few replicates do.
    return replace(settings, nboot=min(settings.nboot, max(_REPLICATES, 2 * settings.fewest_replicates)))


def _limits_by_rule(model: Model, settings: Settings, seed: int) -> list[tuple[Floats, Floats] | None]:
    own = find_bounds(model, settings, all_pivots(model, settings, seed))
    limits: list[tuple[Floats, Floats] | None] = [(own.lower.limit, own.upper.limit), None]
    if not settings.is_tolerance_interval:
        asymptotic = Asymptotic(model, settings, integration_draws=4096).bounds(None)
        limits[1] = asymptotic.lower.limit, asymptotic.upper.limit
    values = model.comparable_history()
    mean, sd = values.mean(axis=1), values.std(axis=1, ddof=1)
    for lower, upper in ((mean - 2 * sd, mean + 2 * sd), (values.min(axis=1), values.max(axis=1))):
        # The slack keeps a count equal to a rescaled historical one inside.
        lower = lower - (np.inf if settings.alternative == "upper" else 1e-12 * np.abs(lower))
        limits.append((lower, upper + (np.inf if settings.alternative == "lower" else 1e-12 * np.abs(upper))))
    return limits


def _outcome(truth: Model, settings: Settings, futures: Floats, lower: Floats, upper: Floats) -> list[float]:
    if settings.content is not None:
        held = [truth.future_law(at).probability(*ends) for at, ends in enumerate(zip(lower, upper, strict=True))]
        return [float(np.mean(np.array(held) >= settings.content - 1e-10)), np.nan, np.nan]
    by_set = (truth.future.sets, truth.future.together, -1)
    below, above = (
        missed.reshape(by_set).any(axis=1) for missed in (futures < lower[:, None], futures > upper[:, None])
    )
    return [float(1 - (below | above).mean()), float(below.mean()), float(above.mean())]


def run_trials(truth: Model, settings: Settings, seed: int, blocks: range) -> Trials:
    histories = range(blocks.start * BLOCK, blocks.stop * BLOCK)
    inner, context = _inner_settings(settings), Context(names=[""] * len(truth.history.y))
    trials = Trials(np.full((len(RULES), 3, len(histories)), np.nan), np.zeros(len(histories)))
    for column, history in enumerate(histories):
        rng = stream(seed, 1, history)
        try:
            model = truth.fitted_to(truth.draw_history(rng))
            by_rule = _limits_by_rule(model, inner, int(rng.integers(2**31)))
        except NoLimitsError:
            continue
        futures = truth.draw_future(rng, max(min(_FUTURES, 2_000_000 // len(truth.future.size)), 1))
        for row, limits in enumerate(by_rule):
            if limits is not None:
                trials.outcomes[row, :, column] = _outcome(truth, settings, futures, *limits)
        method = method_for(model, inner)
        notes = (*model.notes, *method.caveats(None), *diagnose(model, context))
        trials.warned[column] = any(note.is_warning and note.code not in method.cures for note in notes)
    return trials


def summarise(parts: list[Trials], settings: Settings) -> Audit:
    outcomes = np.concatenate([part.outcomes for part in parts], axis=-1)
    rules = []
    for rule, of_rule in zip(RULES, outcomes, strict=True):
        answered = of_rule[:, np.isfinite(of_rule[0])]
        if answered.shape[1] > 1:
            coverage, below, above = answered.mean(axis=1).tolist()
            error = float(answered[0].std(ddof=1) / np.sqrt(answered.shape[1]))
            rules.append(RuleCoverage(rule, coverage, error, below, above))
    return Audit(
        nominal=1 - settings.alpha if settings.confidence is None else settings.confidence,
        histories=outcomes.shape[-1],
        refused=int(np.isnan(outcomes[0, 0]).sum()),
        warned=float(np.concatenate([part.warned for part in parts]).mean()),
        nboot=_inner_settings(settings).nboot,
        rules=rules,
    )
