"""The familiar description of a history: its summary, the values of each group, and what was left out."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.days import date_text
from predint_lib.common.digits import NOTHING, decimals_for, exact, fixed, number, percent, span
from predint_lib.design.levels import combine, first_rows
from predint_lib.design.subject import Subject
from predint_lib.report.table import ShownTable
from predint_lib.results.groups import group_keys, group_means, means, period, reduced
from predint_lib.results.records import EXCLUDED, HISTORY, LATER, OUTSIDE, Points, Series

_MOST_LISTED = 200
_MOST_STRATA = 40


@dataclass(frozen=True)
class HistoryTables:
    facts: list[tuple[str, str]]
    summary: ShownTable
    used: ShownTable
    excluded: ShownTable
    outside: ShownTable
    later: ShownTable


def _decimals(values: Floats) -> int:
    """Enough for three digits of the mean and two of the standard deviation."""
    values = values[np.isfinite(values)]
    if not len(values):
        return 0
    spread = float(values.std()) if np.ptp(values) else 0
    return max(decimals_for(float(np.abs(values).mean())), decimals_for(spread, 2) if spread else -400)


def _rounded(value: float, decimals: int) -> str:
    return fixed(value, decimals) if math.isfinite(value) else NOTHING


def _range(low: float, high: float, decimals: int) -> str:
    return span(fixed(low, decimals), fixed(high, decimals)) if math.isfinite(low) else NOTHING


def _own_decimals(values: Floats) -> int:
    """Those that the values were recorded with, where they are not many more than a mean needs."""
    usual, sample = _decimals(values), values[np.isfinite(values)][:200].tolist()
    return next((each for each in range(usual + 2) if all(round(value, each) == value for value in sample)), usual)


def _sd(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else np.nan


def _signs(points: Points) -> Floats:
    return np.nan_to_num(points.extras.get("censored", np.zeros(len(points.value))))


def _written(text: str, sign: float) -> str:
    return {-1: "<", 1: ">"}.get(int(sign), "") + text


def _censored_range(values: Floats, signs: Floats, decimals: int) -> str:
    """An end that a censored value may pass is given as the widest bound on that side."""
    low, high = (np.lexsort([signs, values])[end] for end in (0, -1))
    low = np.flatnonzero(signs < 0)[values[signs < 0].argmin()] if (signs < 0).any() else low
    high = np.flatnonzero(signs > 0)[values[signs > 0].argmax()] if (signs > 0).any() else high
    return span(*(_written(fixed(values[at], decimals), signs[at]) for at in (low, high)))


def _described(name: str, values: Floats, signs: Floats | None = None) -> tuple[str, ...]:
    """Censored values have no mean and no SD, and a median only if it is the same wherever they lie."""
    own = _own_decimals(values)
    decimals, centre = max(_decimals(values), own), [values.mean(), _sd(values), np.median(values)]
    extent = _range(values.min(), values.max(), own)
    if signs is not None and signs.any():
        is_known = np.median(np.where(signs < 0, -np.inf, np.where(signs > 0, np.inf, values))) == centre[2]
        centre, extent = [np.nan, np.nan, centre[2] if is_known else np.nan], _censored_range(values, signs, own)
    return name, f"{len(values):,}", *(_rounded(float(each), decimals) for each in centre), extent


def _behind_summaries(name: str, mean: Floats, sd: Floats, size: Floats) -> tuple[str, ...]:
    """The sum of squares is that within the groups and that between them."""
    count, overall = size.sum(), np.average(mean, weights=size)
    squares = (np.where(size > 1, (size - 1) * sd**2, 0) + size * (mean - overall) ** 2).sum()
    numbers = (overall, np.sqrt(squares / (count - 1)) if count > 1 else np.nan)
    return name, exact(count), *(_rounded(float(each), _decimals(mean)) for each in numbers), NOTHING, NOTHING


def _count_rows(subject: Subject, points: Points) -> Iterator[tuple[str, ...]]:
    value, size = points.value[points.role == HISTORY], points.size[points.role == HISTORY]
    if np.ptp(size) == 0:
        yield _described("Count in a group", value)
    if subject.is_share:
        yield _described("Percentage in a group", 100 * value / size)
    if subject.exposure:
        yield _described(f"Count per unit of {subject.exposure}", value / size)


def _measurement_rows(subject: Subject, series: Series) -> Iterator[tuple[str, ...]]:
    points, sd = series.points, series.points.extras.get("sd")
    sources = [("Single values" if sd is None and not subject.rows_are_means else "Group means", points)]
    if subject.of_means and points.groups and sd is None:
        sources.append((f"Group {subject.scale.mean_name}s", group_means(points, series.problem, subject.scale)))
    for index, stratum in enumerate(points.strata[:_MOST_STRATA]):
        of = f", {stratum}" if stratum else ""
        for name, source in sources:
            if not (own := (source.role == HISTORY) & (source.stratum == index)).any():
                continue
            if sd is not None:
                yield _behind_summaries(f"Single values{of}", points.value[own], sd[own], points.size[own])
            yield _described(name + of, source.value[own], _signs(source)[own])


def _summary(subject: Subject, series: Series) -> ShownTable:
    points = series.points
    rows = _count_rows(subject, points) if subject.is_count else _measurement_rows(subject, series)
    remarks = [
        f"The first {_MOST_STRATA} of {len(points.strata):,} combinations are summarised."
        * (len(points.strata) > _MOST_STRATA),
        "With censored values there is no plain mean or SD." * bool(_signs(points)[points.role == HISTORY].any()),
    ]
    head = [subject.with_unit, "n", "Mean", "SD", "Median", "Range"]
    return ShownTable(head, ["text", *["number"] * 5], list(rows), " ".join(filter(None, remarks)))


def _facts(subject: Subject, points: Points) -> list[tuple[str, str]]:
    used = points.role == HISTORY
    value, size = points.value[used], points.size[used]
    if subject.is_count:
        facts = [("Control groups", f"{len(value):,}")]
        sizes = f"{exact(size.sum())} ({_range(size.min(), size.max(), _own_decimals(size))} in a group)"
        if subject.is_share:
            pooled = f"{exact(value.sum())} ({percent(value.sum() / size.sum())})"
            facts += [("Animals or units", sizes), ("Events", pooled)]
        else:
            facts += [(f"Total {subject.exposure}", sizes)] * bool(subject.exposure)
            facts.append(
                (
                    "Total count",
                    f"{exact(value.sum())} ({number(value.sum() / size.sum())} per unit)"
                    if subject.exposure
                    else exact(value.sum()),
                )
            )
    else:
        facts = [(f"Groups ({points.group_name})", f"{len(np.unique(points.group[used])):,}")] if points.groups else []
        facts.append(("Animals or samples" if "sd" in points.extras else "Values", exact(size.sum())))
        if censored := int((_signs(points)[used] != 0).sum()):
            facts.append(("Censored", f"{censored:,} ({percent(censored / len(value), 2)})"))
    dates, undated = period(points.day[used]), int(np.isnan(points.day[used]).sum())
    return [*facts, ("Period", f"{dates} ({undated:,} undated)" if dates and undated else dates or "not recorded")]


def _group_columns(subject: Subject, points: Points, at: Ints) -> list[tuple[str, str, list[str]]]:
    value, size, rates = points.value[at], points.size[at], points.value[at] / points.size[at]
    columns: list[tuple[str, Callable[[float], str], Floats]] = [(subject.response, exact, value)]
    if not subject.is_count:
        columns = [
            ("n", exact, size),
            ("Mean", exact, value),
            ("SD", partial(number, digits=4), points.extras["sd"][at]),
        ]
    elif subject.size_name:
        rate = ("Percentage", percent, rates) if subject.is_share else ("Per unit", number, rates)
        columns += [(subject.size_name, exact, size), rate]
    return [(name, "number", list(map(write, values.tolist()))) for name, write, values in columns]


def _value_columns(subject: Subject, points: Points, codes: Ints, listed: Ints) -> list[tuple[str, str, list[str]]]:
    (mean, count), signs = means(points.value, codes), _signs(points)
    if count[listed].max(initial=0) <= 1:
        texts = map(_written, map(exact, mean[listed].tolist()), np.bincount(codes, signs)[listed])
        return [(subject.with_unit, "number", list(texts))]
    censored = np.bincount(codes, np.abs(signs) > 0)
    mean[censored > 0] = np.nan
    sd = np.sqrt(means((points.value - mean[codes]) ** 2, codes)[0] * count / np.where(count > 1, count - 1, np.nan))
    low, high = (reduced(end, points.value, codes).tolist() for end in (np.fmin, np.fmax))
    typical = points.value[points.role == HISTORY] if (points.role == HISTORY).any() else points.value
    own = _own_decimals(typical)
    decimals = max(_decimals(typical), own)

    def extent(code: int) -> str:
        if not censored[code]:
            return _range(low[code], high[code], own)
        members = (codes == code) & np.isfinite(points.value)
        return _censored_range(points.value[members], signs[members], own)

    return [
        ("n", "number", list(map(exact, count[listed].tolist()))),
        ("Censored", "number", [exact(each) if each else "" for each in censored[listed].tolist()]),
        ("Mean", "number", [_rounded(each, decimals) for each in mean[listed].tolist()]),
        ("SD", "number", [_rounded(each, decimals) for each in sd[listed].tolist()]),
        ("Range", "number", list(map(extent, listed.tolist()))),
    ]


def _listing(subject: Subject, points: Points, role: int) -> ShownTable:
    if not (points.role == role).any():
        return ShownTable([], [], [])
    # Counts and summaries are one point for each group already.
    are_groups = subject.is_count or "sd" in points.extras
    codes = np.arange(len(points.row)) if are_groups else combine(group_keys(points), len(points.row))
    first = first_rows(codes)
    day, row = reduced(np.fmax, points.day, codes), reduced(np.fmin, points.row, codes)
    order = np.lexsort([row, np.nan_to_num(day, nan=-np.inf)])
    order = order[points.role[first[order]] == role]
    listed = order[-_MOST_LISTED:]
    at = first[listed]
    columns = [
        (points.group_name, "text", [points.groups[code] if code >= 0 else "" for code in points.group[at]]),
        ("Row in its file", "text", [] if points.groups else [f"{each:.0f}" for each in row[listed]]),
        ("Fixed factors", "text", [points.strata[code] for code in points.stratum[at]]),
        ("Date", "date", list(map(date_text, day[listed]))),
        *(_group_columns(subject, points, at) if are_groups else _value_columns(subject, points, codes, listed)),
        ("Reason", "text", [points.reasons[code] for code in points.reason[at]]),
    ]
    cut = f"The last {len(listed):,} of {len(order):,} are listed; the data file has them all."
    return ShownTable.of(columns, cut if len(listed) < len(order) else "")


def history_tables(subject: Subject, series: Series) -> HistoryTables:
    listings = [_listing(subject, series.points, role) for role in (HISTORY, EXCLUDED, OUTSIDE, LATER)]
    if not listings[0].rows:
        return HistoryTables([], listings[0], *listings)
    return HistoryTables(_facts(subject, series.points), _summary(subject, series), *listings)
