"""From a fitted model and its merged pivots to limits and verdicts, also where values are known only by a bound."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from predint_lib.common import capacity
from predint_lib.common.arrays import Floats
from predint_lib.common.fixes import Edit
from predint_lib.errors import Note, counted, listing
from predint_lib.stats.diagnostics import impossible_limits
from predint_lib.stats.families.base import History, Model
from predint_lib.stats.methods.base import Bounds, Diagram, Method, Side, bootstrap, method_for
from predint_lib.stats.methods.pivots import Calibration, Pivots, block_count
from predint_lib.stats.numerics.ranks import measured_range
from predint_lib.stats.problem import EITHER_SIDE, Problem
from predint_lib.stats.settings import Settings

_SAFE_ERRORS = 3  # a value this many Monte Carlo errors from a limit keeps its verdict under another seed


def as_written(history: History, values: Floats) -> Floats:
    """Transforms values back to the data's units, so that a historical value or bound comes back exactly.

    Otherwise values that tie with a limit could be judged outside: exp(log(3)) is 3.0000000000000004.
    """
    scale, known = history.scale, np.sort(history.y)
    nearest = known[np.minimum(known.searchsorted(np.nextafter(values, -np.inf)), len(known) - 1)]
    is_known = np.nextafter(values, nearest) == nearest
    back = np.array(scale.back(np.where(is_known, nearest, values)))
    for at in np.flatnonzero(is_known) if scale else ():
        rounded = round(float(back[at]), 12 - math.ceil(math.log10(abs(back[at]) + scale.shift or 1))) + 0.0
        back[at] = rounded if scale.forward(np.array([rounded]))[0] == nearest[at] else back[at]
    return back


class Bounded(NamedTuple):
    """A number; or with a sign of -1 something below it, and with 1 something above it."""

    number: float
    sign: float = 0

    @property
    def text(self) -> str | None:
        words = {-1: f"below {self.number:.6g}", 1: f"above {self.number:.6g}", EITHER_SIDE: "censored on both sides"}
        return words.get(int(self.sign))


class Reach:
    """The range in which the history was measured, and that in which a value can lie."""

    def __init__(self, problem: Problem) -> None:
        history = problem.history
        self._is_censored = history.censored is not None
        low, high = measured_range(history.y, history.signs) if self._is_censored else (None, None)
        self._ends = np.array([-np.inf if low is None else low, np.inf if high is None else high])
        self._low, self._high = (as_written(history, self._ends) if self._is_censored else self._ends).tolist()
        self._least, self._most = max(problem.bounds[0], history.scale.floor), problem.bounds[1]

    def limits(self, limits: Floats, on_scale: Floats) -> list[Bounded]:
        """Marks a limit as censored where it lies in a range in which all past values are censored."""
        if not self._is_censored:
            return list(map(Bounded, limits.tolist()))
        is_free = (self._least < limits) & (limits < self._most)
        signs = is_free * ((on_scale > self._ends[1]).astype(int) - (on_scale < self._ends[0]))
        numbers = np.select([signs < 0, signs > 0], [self._low, self._high], limits)
        return list(map(Bounded, numbers.tolist(), signs.tolist()))

    def _span(self, value: Bounded) -> tuple[float, float]:
        """The least and the most that it can be."""
        below, above = (math.nextafter(value.number, way) for way in (-math.inf, math.inf))
        spans = {0: (value.number, value.number), -1: (self._least, below), 1: (above, self._most)}
        return spans.get(int(value.sign), (self._least, self._most))

    def verdict(self, value: Bounded, lower: Bounded, upper: Bounded) -> bool | None:
        """Whether the value is inside its limits. None if that depends on where a censored number really lies."""
        (least, most), low, high = map(self._span, (value, lower, upper))
        if math.isnan(value.number):
            return None
        if low[1] <= least and most <= high[0]:
            return True
        return False if most < low[0] or least > high[1] else None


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
    cover: bool | None  # None also where a censored value's bound does not decide it
    lower_censored: str | None = None  # such as "below 0.5", where that is all that the history can tell
    upper_censored: str | None = None
    observed_censored: str | None = None


@dataclass(frozen=True)
class Words:
    """What the family and the method say of themselves in a report."""

    model: str = ""  # a sentence, in which "{formula}" stands for the formula; empty if the fit is not used
    facts: list[tuple[str, str]] = field(default_factory=list)
    method: str = ""  # a sentence
    adjective: str = ""  # before "95% prediction interval", with its space
    explanation: str = ""  # opens the section on how the limits were found
    uses_fit: bool = True


@dataclass(frozen=True)
class Interval:
    method: str
    rows: list[Limits]
    calibrations: list[list[Calibration]]
    notes: list[Note]
    nboot: int | None = None  # None where nothing was simulated
    words: Words = field(default_factory=Words)
    diagram: Diagram | None = None
    cures: list[str] = field(default_factory=list)  # the codes of warnings that do not apply under this method

    def settled(self, notes: Iterable[Note]) -> list[Note]:
        return settled(notes, self.method, self.cures)


def settled(notes: Iterable[Note], method: str, cures: Iterable[str]) -> list[Note]:
    """Turns each warning that the method allows for into a plain note."""
    return [
        Note(note.code, f"{note.text} The method {method} allows for that.")
        if note.is_warning and note.code in cures
        else note
        for note in notes
    ]


def needs_bootstrap(model: Model, settings: Settings) -> bool:
    return method_for(model, settings).simulates


def all_pivots(model: Model, settings: Settings, seed: int) -> Pivots | None:
    """Draws all replicates at once. The result equals that of the pipeline's merged shards."""
    method = method_for(model, settings)
    if not method.simulates:
        return None
    return method.merge([bootstrap(model, settings, seed, range(block_count(settings.nboot)))])


def find_bounds(model: Model, settings: Settings, pivots: Pivots | None, seed: int = 0) -> Bounds:
    return method_for(model, settings).final(pivots, seed)[1]


def _optional(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _rows(problem: Problem, model: Model, method: Method, bounds: Bounds) -> list[Limits]:
    back, reach = problem.history.scale.back, Reach(problem)

    def error(side: Side, sign: int) -> Floats:
        ends = (method.position(sign * (side.delta + by * side.delta_mcse)) for by in (-2, 2))
        inner, outer = (back(end.clip(*model.possible)) for end in ends)
        return np.abs(outer - inner) / 4

    # A limit beyond the range of numbers is an open side.
    with np.errstate(over="ignore", invalid="ignore"):
        lower_mcse, upper_mcse = error(bounds.lower, -1), error(bounds.upper, 1)
        on_scale = np.array([bounds.lower.limit, bounds.upper.limit, method.expected])
        written = as_written(problem.history, on_scale.ravel()).reshape(on_scale.shape)
    lower, upper = np.where(np.isinf(on_scale[:2]), on_scale[:2], written[:2].clip(*problem.bounds))
    expected = written[2]
    lows, highs = reach.limits(lower, bounds.lower.limit), reach.limits(upper, bounds.upper.limit)
    signs = np.zeros(len(problem.shown)) if problem.censored is None else problem.censored
    has_size = model.is_discrete or model.future.size.max() > 1
    return [
        Limits(
            m=model.future.together,
            size=float(model.future.size[at]) if has_size else None,
            hist_mean=model.hist_mean,
            expected=float(expected[at]),
            pred_se=float(method.pred_se[at]),
            quant_calib_lower=_optional(bounds.lower.delta[at]),
            quant_calib_upper=_optional(bounds.upper.delta[at]),
            lower=_optional(lower[at]),
            upper=_optional(upper[at]),
            lower_mcse=_optional(lower_mcse[at]),
            upper_mcse=_optional(upper_mcse[at]),
            observed=_optional(observed),
            cover=reach.verdict(Bounded(observed, sign), lows[at], highs[at]),
            lower_censored=lows[at].text,
            upper_censored=highs[at].text,
            observed_censored=Bounded(observed, sign).text,
        )
        for at, observed, sign in zip(problem.shown, problem.observed, signs, strict=True)
    ]


def _clipping(problem: Problem, rows: list[Limits]) -> list[Note]:
    ends = [f"{end:.15g}" for end in problem.bounds if any(end in (row.lower, row.upper) for row in rows)]
    return [Note("clipped", f"A limit was clipped to `bounds`, at {' and at '.join(ends)}.")] if ends else []


def _impossible(problem: Problem, model: Model, rows: list[Limits]) -> Iterable[Note]:
    if np.isfinite(problem.bounds).any() or model.is_discrete:
        return []
    ends = [end for row in rows for end in (row.lower, row.upper) if end is not None and np.isfinite(end)] or [0]
    return impossible_limits(problem.history.scale.back(problem.history.y), min(ends), max(ends))


def _censoring(rows: list[Limits]) -> list[Note]:
    ends = {
        (side, text) for row in rows for side, text in (("lower", row.lower_censored), ("upper", row.upper_censored))
    }
    notes = [
        Note("censored_limit", f"The {side} limit is {text}, in the range where the history has censored values only.")
        for side, text in sorted(ends)
        if text
    ]
    if undecided := [row for row in rows if row.observed is not None and row.cover is None]:
        values = listing(sorted({row.observed_censored or f"{row.observed:.6g}" for row in undecided}))
        text = f"No verdict for {counted(len(undecided), 'future value')} ({values}): censoring leaves it open."
        notes.append(Note("undecided", text))
    return notes


def _close_calls(problem: Problem, model: Model, method: Method, bounds: Bounds) -> list[Note]:
    """Judged values so near a limit that another seed could change the verdict."""
    at, observed = problem.shown, problem.history.scale.forward(problem.observed)
    floor, ceiling = (np.broadcast_to(end, model.expected.shape)[at] for end in model.possible)
    nearness, (least, most) = np.zeros(len(at)), problem.bounds
    # A value at the end of what is possible lies inside a limit clipped to that end, but not inside one short of it.
    for side, sign, inside_if_clipped in (
        (bounds.lower, -1, (observed >= ceiling) | (problem.observed >= most)),
        (bounds.upper, 1, (observed <= floor) | (problem.observed <= least)),
    ):
        inner, limit, outer = (method.position(sign * (side.delta + by * side.delta_mcse))[at] for by in (-1, 0, 1))
        errors = np.abs(outer - inner) / 2 / np.maximum(np.abs(observed - limit), 1e-12 * method.pred_se[at])
        nearness = np.fmax(nearness, np.where(inside_if_clipped, 0, _SAFE_ERRORS * errors))
    if nearness.max() <= 1:
        return []
    # Twice the bare need, since the limit itself will move as it settles.
    needed = min(2 * problem.settings.nboot * nearness.max() ** 2, 1e15)
    unit = 10 ** math.floor(math.log10(needed))
    needed = math.ceil(needed / unit) * unit
    advice, fix = f"An nboot of about {needed:,} should settle it.", [Edit("nboot", needed)]
    if needed > capacity.NBOOT:
        advice = f"Not even the largest nboot, {capacity.NBOOT:,}, is sure to settle it: read it as on the limit."
        fix = []
    values = listing([f"{value:.6g}" for value in np.unique(problem.observed[nearness > 1])])
    text = f"The value {values} is so near a limit that another seed could change the verdict."
    return [Note("close_call", text, advice, fix=tuple(fix))]


def find_interval(problem: Problem, model: Model, pivots: Pivots | None) -> Interval:
    settings = problem.settings
    method = method_for(model, settings)
    if method.simulates and (pivots is None or pivots.values.shape[::2] != (model.future.sets, settings.nboot)):
        raise RuntimeError("The merged replicates do not belong to this series.")
    method, bounds = method.final(pivots, problem.seed)
    is_judged = method.simulates and not np.isnan(problem.observed).all()
    with np.errstate(invalid="ignore"):  # a Monte Carlo error can be infinite
        close_calls = _close_calls(problem, model, method, bounds) if is_judged else []
    rows = _rows(problem, model, method, bounds)
    notes = [*problem.notes, *settings.notes, *model.notes, *bounds.notes, *close_calls, *method.caveats(pivots)]
    notes += [*_clipping(problem, rows), *_impossible(problem, model, rows), *_censoring(rows)]
    words = Words(
        model.sentence if method.uses_fit else "",
        model.facts,
        method.sentence(problem.seed),
        method.adjective,
        method.explanation,
        method.uses_fit,
    )
    return Interval(
        method.name,
        rows,
        bounds.calibrations,
        settled(notes, method.name, method.cures),
        settings.nboot if method.simulates else None,
        words,
        method.diagram(pivots, bounds),
        sorted(method.cures),
    )
