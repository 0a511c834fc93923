"""Changes over time: a step, a steady drift, or a long run on one side."""

from collections.abc import Callable, Iterator
from math import comb, exp, pi
from typing import NamedTuple

import numpy as np
from scipy import special

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.days import date_text
from predint_lib.common.digits import percent
from predint_lib.common.fixes import Edit
from predint_lib.design.checks.evidence import Evidence, Factor
from predint_lib.design.checks.variation import means, survives_shuffling
from predint_lib.errors import Note, listing
from predint_lib.stats.numerics.reml.layout import level_count, nested_chain

# Steps and drifts mostly fire on the same histories, so together these stay under 2%.
_STEP_LEVEL = 0.008
_DRIFT_LEVEL = 0.005
_RUN_LEVEL = 0.003
_FEWEST_UNITS = 5
_FEWEST_ON_A_SIDE = 2
_ENOUGH_DATES = 10  # with fewer, groups of one date count as separate evidence
_FEWEST_FOR_A_RUN = 12  # no run among fewer is rare enough
# A label goes with a step if so many rows have it on one side, and so few on the other.
_THE_RULE, _THE_EXCEPTION = 0.75, 0.15


class Timeline(NamedTuple):
    """The dated independent units, oldest first."""

    values: Floats  # of mean 0 and length 1; alike in variance
    days: Floats
    of_rows: Ints  # each row's unit; -1 if that is undated


class Explanation(NamedTuple):
    """A shape in time that the values follow beyond chance."""

    correlation: float
    parameters: int
    note: Callable[[], Note]


def _units(evidence: Evidence) -> Ints:
    day = evidence.history.day
    if evidence.groupings:
        # The unit of evidence is the coarsest group that has one date, or else the cluster.
        groupings = evidence.groupings
        for codes in groupings if len(groupings) > 1 else ():
            if not np.any(np.abs(means(day, codes)[codes] - day) > 0.5):
                return codes
        return groupings[nested_chain(np.array(groupings))[0]] if evidence.clusters is None else evidence.clusters
    # Values of one day are not independent evidence; groups of counts are, if there is nothing better.
    dates = np.unique(day, return_inverse=True)[1]
    return dates if evidence.formula or level_count(dates) >= _ENOUGH_DATES else np.arange(len(day))


def _timeline(evidence: Evidence) -> Timeline | None:
    if np.isnan(evidence.history.day).all():
        return None
    units = _units(evidence)
    values, weights = evidence.unit_means(units)
    days = np.full(len(values), np.nan)
    np.fmax.at(days, units, evidence.history.day)
    order = np.lexsort([values, days])[: np.count_nonzero(np.isfinite(days))]
    if len(order) < _FEWEST_UNITS or days[order[0]] == days[order[-1]]:
        return None
    values, weights = values[order], weights[order] / weights.max()
    values = (values - values @ weights / weights.sum()) * np.sqrt(weights)
    length = np.linalg.norm(centred := values - values.sum() / len(values))
    if length <= 1e-9 * np.abs(evidence.residuals).max():
        return None
    place = np.full(len(days), -1)
    place[order] = np.arange(len(order))
    return Timeline(centred / length, days[order], place[units])


def _correlation_tail(correlation: float, count: int) -> float:
    return float(special.betainc(count / 2 - 1, 0.5, max(1 - correlation**2, 0)))


def _step_correlations(values: Floats, cuts: Ints) -> Floats:
    """Each cut's correlation with "after it", which orders the cuts as the two-sample t does."""
    count = values.shape[-1]
    return -values.cumsum(axis=-1)[..., cuts - 1] * np.sqrt(count / (cuts * (count - cuts)))


def step_tail(correlation: float, cuts: Ints, count: int) -> float:
    """At most this share of normal histories has a cut as good.

    Their normalised residuals are uniform on a sphere, on which the cuts trace a path. Hotelling's tube formula gives
    the share within that angle of the path: the cap around its start, plus a band along its length.
    """
    odds = cuts / (count - cuts)
    length = float(np.arccos(np.sqrt(odds[:-1] / odds[1:])).sum())
    return _correlation_tail(correlation, count) + length / pi * max(1 - correlation**2, 0) ** ((count - 3) / 2)


def run_tail(length: int, above: int, below: int) -> float:
    """The expected number of runs that long when the order is random, which bounds the chance of one."""
    count = above + below
    ways = sum((other + 1) * comb(count - length, other) for other in (above, below))
    return ways / comb(count, above)


def _change(column: Factor, after: Bools, before: Bools) -> list[str] | None:
    """The labels that hold after the step, if one label is the rule on one side and the exception on the other."""
    late, early = (np.bincount(column.codes[side], minlength=column.count) / side.sum() for side in (after, before))
    if not (
        ((late >= _THE_RULE) & (early <= _THE_EXCEPTION)) | ((early >= _THE_RULE) & (late <= _THE_EXCEPTION))
    ).any():
        return None
    return [column.texts[code] for code in np.flatnonzero(late > early)]


def _step(evidence: Evidence, line: Timeline, cut: int, rose: bool) -> Note:
    after, before = line.of_rows >= cut, (line.of_rows >= 0) & (line.of_rows < cut)
    rows, day = evidence.history, float(line.days[cut])
    is_yearly = all(date_text(each).endswith("-01-01") for each in line.days[[0, cut - 1, cut, -1]])
    last, first = (date_text(each)[: 4 if is_yearly else None] for each in (line.days[cut - 1], day))
    early, late = (rows.value[side].sum() / rows.size[side].sum() for side in (before, after))
    if evidence.is_share:
        levels = f"{percent(early)} to {percent(late)}"
    else:
        levels = f"{early:.3g} to {late:.3g}" + " per unit of size" * (not evidence.formula and any(rows.size != 1))
    text = (
        f"The values {'rose' if rose else 'fell'} in one step between {last} and {first}, from a mean of {levels}. "
        "The limits span both periods."
    )
    changes = {each.name: labels for each in evidence.unused if (labels := _change(each, after, before))}
    # A column that holds the date explains nothing, and neither does one that names the cluster.
    changes = {name: labels for name, labels in changes.items() if len(labels) <= 3 and not _is_date(labels, line, cut)}
    if changes:
        evidence.named.update(changes)
        names = listing([repr(each) for each in changes])
        text += f" {names} changed at about that time, which is a coincidence and no proof."
    lost = evidence.leaving_out(len(rows) - int((after if evidence.pools_rows else rows.day >= day).sum()))
    advice = f"Find out what changed then. If it is here to stay, start the study's history at that date, {lost}."
    return Note("step", text, advice, day, fix=(Edit("window.since", date_text(day)),))


def _is_date(labels: list[str], line: Timeline, cut: int) -> bool:
    years = {date_text(day)[:4] for day in line.days[cut:]}
    return all(label[:4] in years or label[-4:] in years for label in labels)


def _is_confirmed(evidence: Evidence, line: Timeline, statistic: Callable[[Floats], Floats]) -> bool:
    return bool(evidence.formula) or survives_shuffling(line.values, statistic)


def _steps(evidence: Evidence, line: Timeline) -> Iterator[Explanation]:
    count, cuts = len(line.values), np.flatnonzero(line.days[1:] > line.days[:-1]) + 1
    cuts = cuts[(cuts >= _FEWEST_ON_A_SIDE) & (cuts <= count - _FEWEST_ON_A_SIDE)]
    if not len(cuts):
        return
    jumps = _step_correlations(line.values, cuts)
    jump = float(jumps[best := np.abs(jumps).argmax()])
    if step_tail(jump, cuts, count) < _STEP_LEVEL and _is_confirmed(
        evidence, line, lambda rows: np.abs(_step_correlations(rows, cuts)).max(axis=1)
    ):
        # Between only two dates, a trend says no more than a step does.
        yield Explanation(jump, 2 if len(cuts) > 1 else 0, lambda: _step(evidence, line, int(cuts[best]), jump > 0))


def _drifts(evidence: Evidence, line: Timeline) -> Iterator[Explanation]:
    time = line.days - line.days.sum() / len(line.days)
    trend = float(line.values @ time / np.sqrt(time @ time))
    if _correlation_tail(trend, len(time)) < _DRIFT_LEVEL and _is_confirmed(
        evidence, line, lambda rows: np.abs(rows @ time)
    ):
        direction = "risen" if trend > 0 else "fallen"
        text = f"The values have {direction} over time (correlation {trend:.2f}), so old groups may be out of date."
        yield Explanation(
            trend, 1, lambda: Note("drift", text, "Look for the cause, and consider using only the recent history.")
        )


def _runs(_: Evidence, line: Timeline) -> Iterator[Explanation]:
    dates = np.concatenate([[0], (line.days[1:] > line.days[:-1]).cumsum()])  # units of one date have no order
    if dates[-1] + 1 < _FEWEST_FOR_A_RUN:
        return
    values = means(line.values, dates).round(12)
    ordered = np.sort(values)
    sides = np.sign(values - (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2)
    off_median = np.flatnonzero(sides)
    sides = sides[off_median]
    edges = np.flatnonzero(np.concatenate([[True], sides[1:] != sides[:-1], [True]]))
    if len(edges) < 3:
        return
    longest = int((edges[1:] - edges[:-1]).argmax())
    start, end, above = int(edges[longest]), int(edges[longest + 1]), int(np.count_nonzero(sides > 0))
    if run_tail(end - start, above, len(sides) - above) < _RUN_LEVEL:
        inside = (dates >= off_median[start]) & (dates <= off_median[end - 1])
        first, last = map(date_text, line.days[inside][[0, -1]])
        text = (
            f"{end - start} dates in a row, from {first} to {last}, lie {'above' if sides[start] > 0 else 'below'} the "
            "median, so conditions may have differed then."
        )
        note = Note("run", text, "Look for the cause. If it has passed, exclude that period.")
        yield Explanation(float(np.corrcoef(line.values, inside)[0, 1]), 4, lambda: note)


def changes_in_time(evidence: Evidence) -> Iterator[Note]:
    if (line := _timeline(evidence)) is None:
        return
    if found := [each for kind in (_steps, _drifts, _runs) for each in kind(evidence, line)]:
        evidence.changes_in_time = True
        # Akaike's criterion, exponentiated, picks the shape.
        best = min(found, key=lambda each: (1 - each.correlation**2) * exp(2 * each.parameters / len(line.values)))
        yield best.note()
