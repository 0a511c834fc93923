"""True coverage by simulation: draw histories from a model, and run the whole procedure on each."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.errors import NoLimitsError, Note
from predint_lib.stats.diagnostics import Context, diagnose
from predint_lib.stats.families.base import Model
from predint_lib.stats.limits import all_pivots, find_bounds
from predint_lib.stats.methods.base import method_for
from predint_lib.stats.methods.formulas import Asymptotic
from predint_lib.stats.methods.pivots import stream
from predint_lib.stats.settings import Settings

HISTORIES = 1000  # give the coverage to a few tenths of a point
BLOCK = 25  # histories to a unit of work
RULES = ("these limits", "asymptotic", "mean ± 2 sd", "range")
_FUTURES = 2000
_REPLICATES = 1000

Ends = tuple[Floats, Floats]  # the lower and the upper limit of each future value
Judge = Callable[[Floats, Floats], list[float]]  # from those to the chance to cover, to miss below and to miss above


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


def inner_settings(settings: Settings) -> Settings:
    # The error of each calibration averages out over the histories, so few replicates do.
    return replace(settings, nboot=min(settings.nboot, max(_REPLICATES, 2 * settings.fewest_replicates)))


def own_limits(model: Model, settings: Settings, seed: int) -> Ends:
    bounds = find_bounds(model, settings, all_pivots(model, settings, seed), seed)
    return bounds.lower.limit, bounds.upper.limit


def rival_limits(model: Model, settings: Settings) -> dict[str, Ends]:
    limits = {}
    if not settings.is_tolerance_interval:
        asymptotic = Asymptotic(model, settings, integration_draws=4096).bounds(None)
        limits[RULES[1]] = asymptotic.lower.limit, asymptotic.upper.limit
    values = model.comparable_history()
    mean, sd = values.mean(axis=1), values.std(axis=1, ddof=1)
    of_thumb = (mean - 2 * sd, mean + 2 * sd), (values.min(axis=1), values.max(axis=1))
    for rule, (lower, upper) in zip(RULES[2:], of_thumb, strict=True):
        # The slack keeps a count equal to a rescaled historical one inside.
        lower = lower - (np.inf if settings.alternative == "upper" else 1e-12 * np.abs(lower))
        limits[rule] = lower, upper + (np.inf if settings.alternative == "lower" else 1e-12 * np.abs(upper))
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


def is_warned(model: Model, settings: Settings) -> bool:
    method = method_for(model, settings)
    notes = (*model.notes, *method.caveats(None), *diagnose(model, Context(names=[""] * len(model.history.y))))
    return any(note.is_warning and note.code not in method.cures for note in notes)


def simulated(truth: Model, settings: Settings, seed: int, histories: range) -> Iterator[tuple[Model, int, Judge]]:
    """Draws and fits histories. Yields each fit, a seed for its limits, and a function that measures their coverage."""
    for history in histories:
        rng = stream(seed, 1, history)
        try:
            model = truth.fitted_to(truth.draw_history(rng))
        except NoLimitsError:
            continue
        own_seed = int(rng.integers(2**31))
        futures = truth.draw_future(rng, max(min(_FUTURES, 2_000_000 // len(truth.future.size)), 1))
        yield model, own_seed, partial(_outcome, truth, settings, futures)


def run_trials(truth: Model, settings: Settings, seed: int, blocks: range) -> Trials:
    histories, inner = range(blocks.start * BLOCK, blocks.stop * BLOCK), inner_settings(settings)
    trials = Trials(np.full((len(RULES), 3, len(histories)), np.nan), np.zeros(len(histories)))
    for column, history in enumerate(histories):
        for model, own_seed, judge in simulated(truth, settings, seed, range(history, history + 1)):
            with suppress(NoLimitsError):
                for rule, ends in {RULES[0]: own_limits(model, inner, own_seed), **rival_limits(model, inner)}.items():
                    trials.outcomes[RULES.index(rule), :, column] = judge(*ends)
                trials.warned[column] = is_warned(model, inner)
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
        nboot=inner_settings(settings).nboot,
        rules=rules,
    )
