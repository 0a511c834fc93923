"""From a fitted model and its merged pivots to limits."""

import math
from dataclasses import dataclass, field

import numpy as np

from predint_lib import capacity
from predint_lib.arrays import Floats
from predint_lib.errors import Note, listing
from predint_lib.stats.diagnostics import tolerance_caveats
from predint_lib.stats.families.base import Model
from predint_lib.stats.methods.bisection import Calibration, bisect
from predint_lib.stats.methods.coverage import CoverageTable, merge
from predint_lib.stats.methods.replicates import Pivots, block_count, bootstrap
from predint_lib.stats.problem import TRANSFORMS, Problem
from predint_lib.stats.settings import Settings

_INTEGRATION_DRAWS = 2**17
_UNCONVERGED_SHARE = 0.001
_SAFE_ERRORS = 3


@dataclass(frozen=True)
class Side:
    """One limit of each future value, on the model's scale. It is infinite on an open side."""

    limit: Floats
    delta: Floats
    delta_mcse: Floats


@dataclass(frozen=True)
class Bounds:
    method: str
    pred_se: Floats
    lower: Side
    upper: Side
    calibrations: list[list[Calibration]] = field(default_factory=list)  # for each set, one for each tail


@dataclass(frozen=True)
class Limits:
    """One row of the result, named as the columns of limits.csv. None marks what does not apply."""

    m: int
    size: float | None
    hist_mean: float
    expected: float
    pred_se: float
    quant_calib_lower: float | None
    quant_calib_upper: float | None
    lower: float | None
    upper: float | None
    lower_mcse: float | None
    upper_mcse: float | None
    observed: float | None
    cover: bool | None


@dataclass(frozen=True)
class Interval:
    method: str
    rows: list[Limits]
    calibrations: list[list[Calibration]]
    notes: list[Note]


def needs_bootstrap(model: Model, settings: Settings) -> bool:
    return settings.method == "calibrated" and not model.is_rare


def all_pivots(model: Model, settings: Settings, seed: int) -> Pivots | None:
    """What the pipeline gets by merging its shards, in one go."""
    if not needs_bootstrap(model, settings):
        return None
    return merge([bootstrap(model, settings, seed, range(block_count(settings.nboot)))])


def _side(model: Model, settings: Settings, name: str, limit: Floats, delta: Floats, mcse: Floats) -> Side:
    if settings.alternative not in ("both", name):
        nothing = np.full_like(limit, np.nan)
        return Side(np.full_like(limit, -np.inf if name == "lower" else np.inf), nothing, nothing)
    return Side(np.clip(limit, *model.possible), delta, mcse)


def _around(model: Model, settings: Settings, pred_se: Floats, deltas: Floats, errors: Floats) -> tuple[Side, Side]:
    """`deltas` and `errors` have a row for each set, and one column or one for each side."""
    deltas, errors = (np.repeat(each, model.future.together, axis=0) for each in (deltas, errors))
    return (
        _side(model, settings, "lower", model.expected - deltas[:, 0] * pred_se, deltas[:, 0], errors[:, 0]),
        _side(model, settings, "upper", model.expected + deltas[:, -1] * pred_se, deltas[:, -1], errors[:, -1]),
    )


def asymptotic_bounds(model: Model, settings: Settings, draws: int = _INTEGRATION_DRAWS) -> Bounds:
    delta, pred_se = model.asymptotic(settings.alpha, settings.sides, draws)
    sides = _around(model, settings, pred_se, delta[:, None], np.full((len(delta), 1), np.nan))
    return Bounds("asymptotic", pred_se, *sides)


def _exact_bounds(model: Model, settings: Settings) -> Bounds:
    if settings.content is None or settings.confidence is None:
        lower, upper = model.exact_limits(settings.alpha / settings.sides / model.future.together, None)
    else:
        tail, risk = (1 - settings.content) / settings.sides, (1 - settings.confidence) / settings.sides
        lower, upper = model.exact_limits(tail, 1 - risk)
    nothing = np.full(len(lower), np.nan)
    return Bounds(
        "exact",
        model.pred_se,
        _side(model, settings, "lower", lower.astype(float), nothing, nothing),
        _side(model, settings, "upper", upper.astype(float), nothing, nothing),
    )


def find_bounds(model: Model, settings: Settings, pivots: Pivots | None) -> Bounds:
    if not needs_bootstrap(model, settings):
        return _exact_bounds(model, settings) if model.is_rare else asymptotic_bounds(model, settings)
    if pivots is None or pivots.values.shape != (model.future.sets, len(settings.tails), settings.nboot):
        raise RuntimeError("The merged replicates do not belong to this series.")
    calibrations = [
        [bisect(CoverageTable(values), tail, settings) for values, tail in zip(of_set, settings.tails, strict=True)]
        for of_set in pivots.values
    ]
    deltas = np.array([[each.delta for each in of_set] for of_set in calibrations])
    errors = np.array([[each.delta_mcse for each in of_set] for of_set in calibrations])
    return Bounds("calibrated", model.pred_se, *_around(model, settings, model.pred_se, deltas, errors), calibrations)


def _optional(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _rows(problem: Problem, model: Model, bounds: Bounds) -> list[Limits]:
    back = TRANSFORMS[problem.transform].back

    def in_data_units(side: Side, sign: int) -> tuple[Floats, Floats]:
        ends = (model.expected + sign * (side.delta + reach * side.delta_mcse) * bounds.pred_se for reach in (-2, 2))
        inner, outer = (back(np.clip(end, *model.possible)) for end in ends)
        return np.where(np.isinf(side.limit), side.limit, back(side.limit)), np.abs(outer - inner) / 4

    # A limit beyond the range of numbers is an open side.
    with np.errstate(over="ignore", invalid="ignore"):
        (lower, lower_mcse), (upper, upper_mcse) = in_data_units(bounds.lower, -1), in_data_units(bounds.upper, 1)
        expected = back(model.expected)
    has_size = model.is_discrete or model.future.size.max() > 1
    return [
        Limits(
            m=model.future.together,
            size=float(model.future.size[at]) if has_size else None,
            hist_mean=model.hist_mean,
            expected=float(expected[at]),
            pred_se=float(bounds.pred_se[at]),
            quant_calib_lower=_optional(bounds.lower.delta[at]),
            quant_calib_upper=_optional(bounds.upper.delta[at]),
            lower=_optional(lower[at]),
            upper=_optional(upper[at]),
            lower_mcse=_optional(lower_mcse[at]),
            upper_mcse=_optional(upper_mcse[at]),
            observed=_optional(observed),
            cover=None if math.isnan(observed) else bool(lower[at] <= observed <= upper[at]),
        )
        for at, observed in zip(problem.shown, problem.observed, strict=True)
    ]


def _close_calls(problem: Problem, model: Model, bounds: Bounds) -> list[Note]:
    """Judged values so near a limit that another seed could change the verdict."""
    at, observed = problem.shown, TRANSFORMS[problem.transform].forward(problem.observed)
    ratio = (observed - model.expected[at]) / bounds.pred_se[at]
    floor, ceiling = (np.broadcast_to(end, model.expected.shape)[at] for end in model.possible)
    nearness = np.zeros(len(at))
    # A value at the end of what is possible lies inside a limit clipped to that end, but not inside one short of it.
    for side, sign, inside_if_clipped in (
        (bounds.lower, -1, observed >= ceiling),
        (bounds.upper, 1, observed <= floor),
    ):
        errors = side.delta_mcse[at] / np.maximum(np.abs(sign * ratio - side.delta[at]), 1e-12)
        nearness = np.fmax(nearness, np.where(inside_if_clipped, 0, _SAFE_ERRORS * errors))
    if nearness.max() <= 1:
        return []
    # Twice the bare need, since the limit itself will move as it settles.
    needed = min(2 * problem.settings.nboot * nearness.max() ** 2, 1e15)
    unit = 10 ** math.floor(math.log10(needed))
    needed = math.ceil(needed / unit) * unit
    advice = f"An nboot of about {needed:,} should settle it."
    if needed > capacity.NBOOT:
        advice = f"Not even the largest nboot, {capacity.NBOOT:,}, is sure to settle it: read it as on the limit."
    values = listing([f"{value:.6g}" for value in np.unique(problem.observed[nearness > 1])])
    text = f"The value {values} is so near a limit that another seed could change the verdict."
    return [Note("close_call", text, advice)]


def find_interval(problem: Problem, model: Model, pivots: Pivots | None) -> Interval:
    bounds = find_bounds(model, problem.settings, pivots)
    notes = [*problem.notes, *model.notes]
    # With many sets, one note of each kind speaks for all.
    notes += {(note.code, each.tail): note for of in bounds.calibrations for each in of for note in each.notes}.values()
    if pivots is not None:
        notes += _close_calls(problem, model, bounds)
        if pivots.unconverged:
            serious = pivots.unconverged > _UNCONVERGED_SHARE * problem.settings.nboot
            text = f"{pivots.unconverged:,} of {problem.settings.nboot:,} refits did not converge; they were kept."
            notes.append(Note("unconverged", text, "Simplify the model, or add data." if serious else ""))
    if problem.settings.is_tolerance_interval:
        notes += tolerance_caveats(model)
    if bounds.method == "asymptotic" and model.is_discrete:
        notes.append(
            Note("uncalibrated", "Asymptotic limits are not calibrated, and tend to miss more often than stated.")
        )
    return Interval(bounds.method, _rows(problem, model, bounds), bounds.calibrations, notes)
