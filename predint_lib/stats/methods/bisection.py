"""The search for the δ whose bootstrap coverage is the nominal one."""

import math
from dataclasses import dataclass

from predint_lib.errors import NoLimitsError, Note
from predint_lib.stats.methods.coverage import CoverageTable
from predint_lib.stats.settings import Settings, Tail


@dataclass(frozen=True)
class Calibration:
    tail: str
    nominal: float
    tolerance: float
    delta: float
    delta_mcse: float
    coverage: float
    steps: list[tuple[float, float]]  # δ and its coverage
    notes: list[Note]


def _unconverged(table: CoverageTable, tail: Tail, settings: Settings, delta: float) -> Note:
    nominal, tolerance = 1 - tail.alpha, settings.coverage_tolerance
    below, reached = table.at(math.nextafter(delta, -math.inf)), table.at(delta)
    limit = "the limits" if tail.name == "both" else f"the {tail.name} limit"
    if min(nominal - below, reached - nominal) <= tolerance:
        return Note(
            "bisection_steps",
            f"The bisection for {limit} did not converge in n_bisec = {settings.n_bisec} steps. "
            f"The smallest δ that reaches {nominal:.2%} coverage was used instead.",
            "Raise n_bisec.",
        )
    cause = "the data are discrete" if reached - below > 1.5 / settings.nboot else "tolerance is finer than 1/nboot"
    return Note(
        "coverage_jump",
        f"The bisection for {limit} did not converge because {cause}: coverage jumps from {below:.2%} to "
        f"{reached:.2%}, over the nominal {nominal:.2%}. The smallest δ that reaches it was used, which errs on "
        "the wide side.",
    )


def bisect(table: CoverageTable, tail: Tail, settings: Settings) -> Calibration:
    nominal, tolerance = 1 - tail.alpha, settings.coverage_tolerance
    smallest = table.quantile(nominal)
    if not math.isfinite(smallest):
        raise NoLimitsError(
            "No finite limit reaches the nominal coverage: too many simulated histories show no spread at all, "
            "as happens with very few groups. Add historical groups."
        )
    notes = []
    low, high = settings.delta_min, settings.delta_max
    while not low < smallest <= high:
        low, high = (2 * low - high, high) if smallest <= low else (low, 2 * high - low)
    if (low, high) != (settings.delta_min, settings.delta_max):
        text = f"δ lies outside delta_min and delta_max, so the search was widened to run from {low:.3g} to {high:.3g}."
        notes.append(Note("bracket_widened", text))
    steps = []
    for _ in range(settings.n_bisec):
        delta = (low + high) / 2
        coverage = table.at(delta)
        steps.append((delta, coverage))
        if abs(coverage - nominal) <= tolerance + 1e-12:
            break
        low, high = (delta, high) if coverage < nominal else (low, delta)
    else:
        delta = smallest
        notes.append(_unconverged(table, tail, settings, delta))
    mcse = table.quantile_error(nominal)
    return Calibration(tail.name, nominal, tolerance, delta, mcse, table.at(delta), steps, notes)
