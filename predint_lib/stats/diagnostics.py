"""Checks that say, in plain words, when limits should not be trusted."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from predint_lib.arrays import Floats, Ints
from predint_lib.errors import Note
from predint_lib.stats.numerics.reml.layout import level_count, nested_chain

if TYPE_CHECKING:  # the families call their checks
    from predint_lib.stats.families.base import Model
    from predint_lib.stats.families.discrete import DiscreteModel
    from predint_lib.stats.families.mixed import LinearMixed

ENOUGH_CLUSTERS = 10
_FALSE_ALARMS = 0.01
_FEWEST_TO_TEST = 5
ENOUGH_EVENTS = 8
_PLAUSIBLE_DISPERSION = 12


@dataclass(frozen=True)
class Context:
    """What the data say about each historical value beyond the model, in the model's order."""

    names: Sequence[str]
    days: Floats | None = None
    transformed: bool = False


def _few_clusters(count: int, what: str, consequence: str = "may miss more often than stated") -> Iterator[Note]:
    if count < ENOUGH_CLUSTERS:
        text = f"The history has only {count} {what}; with fewer than {ENOUGH_CLUSTERS} the limits {consequence}."
        yield Note("few_clusters", text, "Add history if you can, and treat the limits as provisional.")


def _variance_shares(model: LinearMixed) -> Iterator[Note]:
    terms, counts = model.history.terms, [level_count(codes) for codes in model.history.levels]
    shares = model.variances / model.variances.sum()
    finest = int(np.argmax(counts))
    yield from _few_clusters(counts[finest], f"levels of {terms[finest]!r}")
    for index, (term, count, share) in enumerate(zip(terms, counts, shares, strict=False)):
        if index != finest and count < ENOUGH_CLUSTERS and share >= (0.2 if count < 5 else 0.5):
            text = (
                f"{term!r} has only {count} levels but holds {share:.0%} of the variance, which is then poorly known."
            )
            yield Note("few_levels", text, "Add levels, or set separate limits for each.")
    between = 1 - shares[-1]
    if between >= 0.5:
        advice = (
            "Look for a change of method or conditions, and give the concurrent control more weight than these limits."
        )
        text = f"{between:.0%} of the variance lies between studies or other groups, not within them."
        yield Note("between_share", text, advice if between >= 0.8 else "")


def _drift(residuals: Floats, days: Floats) -> Iterator[Note]:
    dated = np.isfinite(days)
    residuals, days = residuals[dated], days[dated]
    if len(days) < _FEWEST_TO_TEST or np.ptp(days) == 0 or np.ptp(residuals) < 1e-12 * np.abs(residuals).max() + 1e-300:
        return
    correlation = float(np.corrcoef(days, residuals)[0, 1])
    if special.betainc(len(days) / 2 - 1, 0.5, max(1 - correlation**2, 0)) < _FALSE_ALARMS:
        direction = "risen" if correlation > 0 else "fallen"
        text = (
            f"The values have {direction} over time (correlation {correlation:.2f}), so old groups may be out of date."
        )
        yield Note("drift", text, "Look for the cause, and consider a shorter `window`.")


def _outlier(residuals: Floats, level: float) -> tuple[int, float] | None:
    """The most extreme value and its share of the sum of squares, if Grubbs' test singles it out."""
    squares, count = (residuals - residuals.mean()) ** 2, len(residuals)
    if count < _FEWEST_TO_TEST or squares.sum() < 1e-20 * (residuals**2).sum() + 1e-300:
        return None
    worst = int(squares.argmax())
    share = min(squares[worst] / squares.sum() * count / (count - 1), 1)
    return (worst, float(share)) if count * special.betainc(count / 2 - 1, 0.5, 1 - share) < level else None


def _dominant(residuals: Floats, names: Sequence[str]) -> Iterator[Note]:
    if (found := _outlier(residuals, _FALSE_ALARMS)) and found[1] > 0.2:
        text = f"One group ({names[found[0]]}) accounts for {found[1]:.0%} of the variation between groups."
        yield Note("dominant_cluster", text, "Check its records; if it is faulty, list it under `exclude`.")


def _skewness(values: Floats) -> float:
    centred = values - values.mean()
    return float((centred**3).mean() / max((centred**2).mean() ** 1.5, 1e-300))


def _shape(model: LinearMixed, context: Context) -> Iterator[Note]:
    y, residuals = model.history.y, model.residuals()
    skewness = _skewness(residuals)
    if abs(skewness) > max(0.8, 3 * np.sqrt(6 / len(y))):
        advice = "Check the extreme values, and read the limits with care."
        if skewness > 0 and not context.transformed and y.min() >= 0:
            transform = "log" if y.min() > 0 else "sqrt"
            advice = f"Put the response in {transform}() in the formula, and check the extreme values."
        text = f"The values are skewed (skewness {skewness:.1f}), so one limit is too tight and the other too wide."
        yield Note("skewness", text, advice)
    if found := _outlier(residuals, _FALSE_ALARMS / 10):
        text = f"One value ({context.names[found[0]]}) lies far from the rest."
        advice = "Check its record; if it is faulty, list it under `exclude`."
        yield Note("outlier", text, advice if found[1] > 0.2 else "")
    if (distinct := len(np.unique(y))) < 5 and len(y) >= 2 * ENOUGH_CLUSTERS:
        text = f"The history holds only {distinct} different values, which a normal model describes poorly."
        yield Note("few_values", text, "If these are scores or counts, use a binomial or count study.")


def _means(values: Floats, codes: Ints) -> Floats:
    return np.bincount(codes, values) / np.bincount(codes)


def _dominant_levels(model: LinearMixed, context: Context) -> Iterator[Note]:
    levels, variances = model.history.levels, model.variances
    for codes in levels[variances[:-1] > 0.1 * variances.sum()]:
        size = np.bincount(codes)
        variance_of_sum = variances[-1] * size
        for other, variance in zip(levels, variances, strict=False):
            cells, rows = np.unique(codes * level_count(other) + other, return_counts=True)
            variance_of_sum += variance * np.bincount(cells // level_count(other), rows**2)
        names = [f"the one that holds {context.names[row]}" for row in np.unique(codes, return_index=True)[1]]
        yield from _dominant(np.bincount(codes, model.marginal_residuals()) / np.sqrt(variance_of_sum), names)


def continuous_checks(model: LinearMixed, context: Context) -> Iterator[Note]:
    levels, residuals, days = model.history.levels, model.marginal_residuals(), context.days
    if len(levels):
        yield from _variance_shares(model)
        yield from islice(_dominant_levels(model, context), 1)
    else:
        yield from _few_clusters(len(residuals), "values", "rest on an assumption of normality that cannot be checked")
    if days is not None and not len(levels):
        # Values of one day are not independent evidence of a trend.
        dates, codes = np.unique(days, return_inverse=True)
        yield from _drift(_means(residuals, codes), dates)
    elif days is not None:
        # The unit of evidence is the coarsest group that has one date.
        dated = [codes for codes in levels if not np.any(np.abs(_means(days, codes)[codes] - days) > 0.5)]
        codes = min(dated, key=level_count, default=levels[nested_chain(levels)[0]])
        yield from _drift(_means(residuals, codes), _means(days, codes))
    yield from _shape(model, context)


def _stands_out_by_chance(model: DiscreteModel) -> bool:
    """Whether the fitted model often yields as dominant a group: Grubbs' test needs a symmetry that low counts lack."""
    # A gross error inflates the dispersion until the fit explains it away.
    if model.observed_phi > _PLAUSIBLE_DISPERSION:
        return False

    def top_share(residuals: Floats) -> Floats:
        squares = (residuals - residuals.mean(axis=0)) ** 2
        return squares.max(axis=0) / np.maximum(squares.sum(axis=0), 1e-300)

    # A fixed stream: a warning must not depend on the user's seed.
    simulated = model.simulated_residuals(np.random.default_rng(0), min(1000, 10**6 // len(model.history.y) + 20))
    return bool(np.mean(top_share(simulated) >= top_share(model.residuals()) - 1e-9) > 3 * _FALSE_ALARMS)


def discrete_checks(model: DiscreteModel, context: Context) -> Iterator[Note]:
    yield from _few_clusters(len(model.history.y), "control groups")
    yield from model.simultaneous_caveats()
    residuals = model.residuals()
    if context.days is not None:
        yield from _drift(residuals, context.days)
    # Among a handful of events, or groups that hardly differ, one always stands out.
    if model.scarcer_events >= ENOUGH_EVENTS and model.observed_phi > 1:
        yield from (note for note in _dominant(residuals, context.names) if not _stands_out_by_chance(model))


def diagnose(model: Model, context: Context) -> list[Note]:
    return model.checks(context)
