"""Checks that say, in plain words, when limits should not be trusted."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import singledispatch
from itertools import islice

import numpy as np
from scipy import special

from predint_lib.common.arrays import Floats
from predint_lib.errors import Note
from predint_lib.stats.families.base import ENOUGH_CLUSTERS, Model
from predint_lib.stats.families.discrete import ENOUGH_EVENTS, DiscreteModel
from predint_lib.stats.families.mixed import LinearMixed
from predint_lib.stats.numerics.reml.layout import level_count

_FALSE_ALARMS = 0.01  # the level of the tests for a dominant group; that for a single value is a tenth of it
_FEWEST_TO_TEST = 5  # among fewer values or levels, any pattern can be chance
_PLAUSIBLE_DISPERSION = 12  # real histories stay below it; more points to a gross error
_DOMINANT_SHARE = 0.2  # of the sum of squares: an outlier with less hardly moves the limits


@dataclass(frozen=True)
class Context:
    """What the data say beyond the model."""

    names: Sequence[str]  # of each historical value, in the model's order
    transformed: bool = False
    inner_terms: Collection[str] = ()  # the random terms for what lies within a study, such as animals
    has_stand_ins: bool = False  # the values were made up to match each group's mean and SD


@singledispatch
def _checks(model: Model, context: Context) -> Iterator[Note]:
    """Each kind of family registers its own."""
    return iter(())


def diagnose(model: Model, context: Context) -> list[Note]:
    """Where the history contradicts the model, or is too short for it."""
    return list(_checks(model, context))


def _add_history(model: Model, otherwise: str) -> str:
    return (
        "Set `method: auto`, which widens the limits to allow for that."
        if model.shortness_is_allowed_for
        else otherwise
    )


def _few_clusters(
    model: Model, count: int, what: str, consequence: str = "may miss more often than stated"
) -> Iterator[Note]:
    if count < ENOUGH_CLUSTERS:
        text = f"The history has only {count} {what}; with fewer than {ENOUGH_CLUSTERS} the limits {consequence}."
        yield Note(
            "few_clusters", text, _add_history(model, "Add history if you can, and treat the limits as provisional.")
        )


def _few_levels(model: LinearMixed) -> Iterator[Note]:
    terms, counts = model.history.terms, [level_count(codes) for codes in model.history.levels]
    finest = int(np.argmax(counts))
    yield from _few_clusters(model, counts[finest], f"levels of {terms[finest]!r}")
    for index, (term, count, share) in enumerate(
        zip(terms, counts, model.variances / model.variances.sum(), strict=False)
    ):
        # Under five levels the estimated share is no guide: the limits fail just when it comes out too low.
        if index != finest and (count < _FEWEST_TO_TEST or (count < ENOUGH_CLUSTERS and share >= 0.5)):
            text = f"{term!r} has only {count} levels, so its share of the variance ({share:.0%}) is poorly known."
            otherwise = (
                "Add levels, or set separate limits for each: move the term with the fewest from the formula to `by`."
            )
            yield Note("few_levels", text, _add_history(model, otherwise))


def _between_share(model: LinearMixed, context: Context) -> Iterator[Note]:
    shares = dict(zip(model.history.terms, model.variances / model.variances.sum(), strict=False))
    shares = {term: share for term, share in shares.items() if term not in context.inner_terms}
    if (between := sum(shares.values())) >= 0.5:
        terms = " and ".join(repr(term) for term, share in shares.items() if share >= 0.1)
        advice = (
            "Look for a change of method or conditions, and give the concurrent control more weight than these limits."
        )
        text = f"{between:.0%} of the variance lies between the levels of {terms}, not within them."
        yield Note("between_share", text, advice if between >= 0.8 else "")


def _outlier(residuals: Floats, level: float) -> tuple[int, float] | None:
    """The most extreme value and its share of the sum of squares, if Grubbs' test singles it out."""
    squares, count = (residuals - residuals.mean()) ** 2, len(residuals)
    if count < _FEWEST_TO_TEST or squares.sum() < 1e-20 * (residuals**2).sum() + 1e-300:
        return None
    worst = int(squares.argmax())
    share = min(squares[worst] / squares.sum() * count / (count - 1), 1)
    return (worst, float(share)) if count * special.betainc(count / 2 - 1, 0.5, 1 - share) < level else None


def _dominant(residuals: Floats, names: Sequence[str]) -> Iterator[Note]:
    if (found := _outlier(residuals, _FALSE_ALARMS)) and found[1] > _DOMINANT_SHARE:
        text = f"One group ({names[found[0]]}) accounts for {found[1]:.0%} of the variation between groups."
        yield Note("dominant_cluster", text, "Check its records; if it is faulty, list it under `exclude`.")


def _skewness(values: Floats) -> float:
    centred = values - values.mean()
    return float((centred**3).mean() / max((centred**2).mean() ** 1.5, 1e-300))


def _is_skewed(residuals: Floats) -> bool:
    return bool(abs(_skewness(residuals)) > max(0.8, 3 * np.sqrt(6 / len(residuals))))


def _ends_a_long_tail(residuals: Floats, worst: int) -> bool:
    """Whether the others are skewed towards it, and a log of the distances from the short end tames it."""
    towards = residuals * np.sign(residuals[worst])
    others = np.delete(towards, worst)
    if not (_is_skewed(others) and _skewness(others) > 0):
        return False
    distances = towards - towards.min()
    found = _outlier(np.log(distances + np.delete(distances, worst).mean() / 2), _FALSE_ALARMS / 10)
    return found is None or found[0] != worst


def _against_skewness(model: LinearMixed, context: Context, skewness: float) -> str:
    remedies, lowest = [], model.history.y.min()
    if model.future.size.max() == 1:
        remedies.append("set `method: empirical`, which takes the shape from the data")
    if skewness > 0 and not context.transformed and lowest >= 0:
        shifted = "write the response as log(y + c), with c about the smallest value above 0"
        remedies.append("put the response in log() in the formula" if lowest > 0 else shifted)
    return f"Check the extreme values. If they are right, {', or '.join(remedies) or 'read the limits with care'}."


def _shape(model: LinearMixed, context: Context) -> Iterator[Note]:
    y, residuals = model.history.y, model.residuals()
    if _is_skewed(residuals):
        skewness = _skewness(residuals)
        text = f"The values are skewed (skewness {skewness:.1f}), so one limit is too tight and the other too wide."
        yield Note("skewness", text, _against_skewness(model, context, skewness))
    if found := _outlier(residuals, _FALSE_ALARMS / 10):
        worst, share = found
        matters = share > _DOMINANT_SHARE and not _ends_a_long_tail(residuals, worst)
        advice = "Check its record; if it is faulty, list it under `exclude`."
        yield Note("outlier", f"One value ({context.names[worst]}) lies far from the rest.", advice if matters else "")
    if (distinct := len(np.unique(y))) < 5 and len(y) >= 2 * ENOUGH_CLUSTERS:
        text = f"The history holds only {distinct} different values, which a normal model describes poorly."
        yield Note("few_values", text, "If these are scores or counts, use a binomial or count study.")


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


@_checks.register
def _continuous_checks(model: LinearMixed, context: Context) -> Iterator[Note]:
    if model.history.terms:
        yield from _few_levels(model)
        yield from _between_share(model, context)
        yield from islice(_dominant_levels(model, context), 1)
    else:
        unchecked = "rest on an assumption of normality that cannot be checked"
        yield from _few_clusters(model, len(model.history.y), "values", unchecked)
    if not context.has_stand_ins:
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


@_checks.register
def _discrete_checks(model: DiscreteModel, context: Context) -> Iterator[Note]:
    yield from _few_clusters(model, len(model.history.y), "control groups")
    yield from model.simultaneous_caveats()
    # Among a handful of events, or groups that hardly differ, one always stands out.
    if model.scarcer_events >= ENOUGH_EVENTS and model.observed_phi > 1:
        yield from (note for note in _dominant(model.residuals(), context.names) if not _stands_out_by_chance(model))


def impossible_limits(values: Floats, lowest: float, highest: float) -> Iterator[Note]:
    """Limits beyond the end at which the values seem to stop. `values` are in the data's own units."""
    if highest > 100 and values.min() >= 0 and abs(values.max() - 100) < 1e-9:
        text = "A limit lies above 100, though no value does. If these are percentages, set `bounds: [0, 100]`."
        yield Note("impossible_limit", text)
    elif lowest < 0 <= values.min() + 1e-12:
        text = "A limit lies below 0, though no value does. If none can, set `bounds: [0, null]`."
        yield Note("impossible_limit", text)
