"""Checks that say, in plain words, when limits should not be trusted."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import singledispatch
from itertools import islice

import numpy as np
from scipy import special

from predint_lib.common.arrays import Floats
from predint_lib.common.fixes import Edit, Fix
from predint_lib.errors import Note
from predint_lib.stats.families.base import ENOUGH_CLUSTERS, TO_EMPIRICAL, Model, advising_auto
from predint_lib.stats.families.discrete import ENOUGH_EVENTS, DiscreteModel
from predint_lib.stats.families.mixed import LinearMixed
from predint_lib.stats.numerics.reml.layout import level_count

_FALSE_ALARMS = 0.01  # the level of the tests for a dominant group; that for a single value is a tenth of it
_FEWEST_TO_TEST = 5  # among fewer values or levels, any pattern can be chance
_PLAUSIBLE_DISPERSION = 12  # real histories stay below it; more points to a gross error
_CLEAR_SPREAD = 5  # levels whose means vary this many times as much as their members explain clearly differ
_DOMINANT_SHARE = 0.2  # of the sum of squares: an outlier with less hardly moves the limits


@dataclass(frozen=True)
class Context:
    """What the checks need to know of a series besides its fitted model."""

    names: Sequence[str]  # of each historical value, in the model's order
    transformed: bool = False
    inner_terms: Collection[str] = ()  # the random terms for what lies within a study, such as animals
    has_stand_ins: bool = False  # the values were made up to match each group's mean and SD
    to_log: Fix = ()  # puts the response in log()
    is_tolerance_interval: bool = False


@singledispatch
def _checks(model: Model, context: Context) -> Iterator[Note]:
    """The checks of this model. Each kind of family registers its own function below."""
    return iter(())


def diagnose(model: Model, context: Context) -> list[Note]:
    """Notes and warnings on a history that contradicts the model, or is too short for it."""
    return list(_checks(model, context))


def _too_short(model: Model, code: str, text: str, otherwise: str) -> Note:
    """Advises `auto` where that helps."""
    return advising_auto(code, text) if model.shortness_is_allowed_for else Note(code, text, otherwise)


def _large_group(model: Model, is_clear: bool) -> Note:
    """A warning, unless it `is_clear` that the past groups differ."""
    text = (
        f"A future group is {model.relative_size.max():.1f} times the size of the past ones, so its limits rest on "
        "the variation between groups."
    )
    if is_clear:
        return Note("large_group", text)
    text += " The past groups hardly show that variation, so calibrated limits would be too narrow."
    return _too_short(model, "large_group", text, "Add history, and treat the limits as provisional.")


def _least_spread(model: LinearMixed) -> float:
    """Over the random terms: the variance of a level's mean, over what the finer terms put into it."""
    of_means = (model.level_weights @ model.variances)[:-1]
    return float((of_means / (of_means - model.variances[:-1])).min())


def _few_clusters(
    model: Model, count: int, what: str, consequence: str = "may miss more often than stated"
) -> Iterator[Note]:
    if count < ENOUGH_CLUSTERS:
        text = f"The history has only {count} {what}; with fewer than {ENOUGH_CLUSTERS} the limits {consequence}."
        yield _too_short(model, "few_clusters", text, "Add history if you can, and treat the limits as provisional.")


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
                "Add levels. Or, if the future will have one of these levels again, give each limits of its own."
            )
            yield _too_short(model, "few_levels", text, otherwise)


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
        yield Note("dominant_cluster", text, "Check its records; if it is faulty, exclude it, with the reason.")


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


def _against_skewness(model: LinearMixed, context: Context, skewness: float) -> tuple[str, Fix]:
    """The remedies as a clause, and the fix for the last of them."""
    remedies: list[tuple[str, Fix]] = []
    lowest, may_log = model.history.y.min(), skewness > 0 and not context.transformed
    if may_log and lowest == 0:
        remedies.append(("write the response as log(y + c), with c about the smallest value above 0", ()))
    if model.future.size.max() == 1 and not context.is_tolerance_interval:
        remedies.append(("use the method empirical, which takes the shape from the data", TO_EMPIRICAL))
    if may_log and lowest > 0:
        # With a covariate, empirical may find no values to rank, so there the logarithm is the safer fix.
        remedies.insert(int(model.history.has_covariate), ("put the response in log()", context.to_log))
    remedies = remedies or [("read the limits with care", ())]
    return ", or ".join(words for words, _ in remedies), remedies[-1][1]


def _shape(model: LinearMixed, context: Context) -> Iterator[Note]:
    y, residuals = model.history.y, model.residuals()
    if _is_skewed(residuals):
        skewness = _skewness(residuals)
        text = f"The values are skewed (skewness {skewness:.1f}), so one limit is too tight and the other too wide."
        advice, fix = _against_skewness(model, context, skewness)
        yield Note("skewness", text, f"Check the extreme values. If they are right, {advice}.", fix=fix)
    if found := _outlier(residuals, _FALSE_ALARMS / 10):
        worst, share = found
        matters = share > _DOMINANT_SHARE and not _ends_a_long_tail(residuals, worst)
        advice = "Check its record; if it is faulty, exclude it, with the reason."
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
        if model.has_large_future:
            yield _large_group(model, _least_spread(model) >= _CLEAR_SPREAD)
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
    if model.has_large_future:
        df = len(model.history.y) - 1
        yield _large_group(model, special.chdtrc(df, df * model.observed_phi) < _FALSE_ALARMS)
    # Among a handful of events, or groups that hardly differ, one always stands out.
    if model.scarcer_events >= ENOUGH_EVENTS and model.observed_phi > 1:
        yield from (note for note in _dominant(model.residuals(), context.names) if not _stands_out_by_chance(model))


def impossible_limits(values: Floats, lowest: float, highest: float) -> Iterator[Note]:
    """Limits beyond the end at which the values seem to stop. `values` are in the data's own units."""
    if highest > 100 and values.min() >= 0 and abs(values.max() - 100) < 1e-9:
        text = "A limit lies above 100, though no value does. If these are percentages, give their bounds."
        yield Note("impossible_limit", text, fix=(Edit("bounds", [0, 100]),))
    elif lowest < 0 <= values.min() + 1e-12:
        text = "A limit lies below 0, though no value does. If none can, give that bound."
        yield Note("impossible_limit", text, fix=(Edit("bounds", [0, None]),))
