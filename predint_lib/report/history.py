"""The familiar description of a history: its summary, the values of each group, and what was left out."""

from dataclasses import dataclass

import numpy as np

from predint_lib.arrays import Floats, Ints
from predint_lib.days import date_text
from predint_lib.design.levels import combine, first_rows
from predint_lib.design.subject import Subject
from predint_lib.digits import NOTHING, decimals_for, exact, fixed, number, percent, span
from predint_lib.report.table import Table
from predint_lib.results.groups import group_keys, group_means, means, period, reduced
from predint_lib.results.records import EXCLUDED, HISTORY, OUTSIDE, Points, Series

_MOST_LISTED = 200
_MOST_STRATA = 40


@dataclass(frozen=True)
class HistoryTables:
    facts: list[tuple[str, str]]
    summary: Table
    used: Table
    excluded: Table
    outside: Table


def _decimals(values: Floats) -> int:
    """Enough for three digits of the mean and two of the standard deviation."""
    values = values[np.isfinite(values)]
    if not len(values):
        return 0
    spread = float(values.std()) if np.ptp(values) else 0
    return max(decimals_for(float(np.abs(values).mean())), decimals_for(spread, 2) if spread else -400)


def _rounded(value: float, decimals: int) -> str:
    return fixed(value, decimals) if np.isfinite(value) else NOTHING


def _range(low: float, high: float, decimals: int) -> str:
    return span(fixed(low, decimals), fixed(high, decimals)) if np.isfinite(low) else NOTHING


def _own_decimals(values: Floats) -> int:
    """Those that the values were recorded with, where they are not many more than a mean needs."""
    usual, sample = _decimals(values), values[np.isfinite(values)][:200].tolist()
    return next((each for each in range(usual + 2) if all(round(value, each) == value for value in sample)), usual)


def _samples(subject: Subject, series: Series) -> list[tuple[str, Floats]]:
    points = series.points
    used = points.role == HISTORY
    value, size = points.value[used], points.size[used]
    if subject.is_count:
        samples = [("Count in a group", value)] if np.ptp(size) == 0 else []
        if subject.is_share:
            samples.append(("Percentage in a group", 100 * value / size))
        return samples + ([(f"Count per unit of {subject.exposure}", value / size)] if subject.exposure else [])
    sources = [("Single values", points)]
    if subject.of_means and points.groups:
        sources.append((f"Group {subject.scale.mean_name}s", group_means(points, series.problem, subject.scale)))
    return [
        (", ".join(filter(None, [name, stratum])), values)
        for index, stratum in enumerate(points.strata[:_MOST_STRATA])
        for name, source in sources
        if len(values := source.value[(source.role == HISTORY) & (source.stratum == index)])
    ]


def _summary(subject: Subject, series: Series) -> Table:
    rows = []
    for name, values in _samples(subject, series):
        decimals, sd = max(_decimals(values), _own_decimals(values)), values.std(ddof=1) if len(values) > 1 else np.nan
        centre = [_rounded(float(each), decimals) for each in (values.mean(), sd, np.median(values))]
        rows.append((name, f"{len(values):,}", *centre, _range(values.min(), values.max(), _own_decimals(values))))
    strata = len(series.points.strata)
    remark = f"The first {_MOST_STRATA} of {strata:,} combinations are summarised." if strata > _MOST_STRATA else ""
    return Table([subject.with_unit, "n", "Mean", "SD", "Median", "Range"], ["text", *["number"] * 5], rows, remark)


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
        facts.append(("Animals or samples", f"{len(value):,}"))
    dates, undated = period(points.day[used]), int(np.isnan(points.day[used]).sum())
    return [*facts, ("Period", f"{dates} ({undated:,} undated)" if dates and undated else dates or "not recorded")]


def _value_columns(
    subject: Subject, points: Points, codes: Ints, first: Ints, listed: Ints
) -> list[tuple[str, str, list[str]]]:
    if subject.is_count:
        value, size = points.value[first[listed]].tolist(), points.size[first[listed]].tolist()
        columns = [(subject.response, "number", list(map(exact, value)))]
        shares = [count / total for count, total in zip(value, size, strict=True)]
        if subject.is_share:
            columns += [
                ("Group size", "number", list(map(exact, size))),
                ("Percentage", "number", list(map(percent, shares))),
            ]
        elif subject.exposure:
            columns += [
                (subject.exposure, "number", list(map(exact, size))),
                ("Per unit", "number", list(map(number, shares))),
            ]
        return columns
    mean, count = means(points.value, codes)
    if count[listed].max(initial=0) <= 1:
        return [(subject.with_unit, "number", list(map(exact, mean[listed].tolist())))]
    sd = np.sqrt(means((points.value - mean[codes]) ** 2, codes)[0] * count / np.where(count > 1, count - 1, np.nan))
    low, high = (reduced(end, points.value, codes)[listed].tolist() for end in (np.fmin, np.fmax))
    typical = points.value[points.role == HISTORY] if (points.role == HISTORY).any() else points.value
    own = _own_decimals(typical)
    decimals = max(_decimals(typical), own)
    return [
        ("n", "number", list(map(exact, count[listed].tolist()))),
        ("Mean", "number", [_rounded(each, decimals) for each in mean[listed].tolist()]),
        ("SD", "number", [_rounded(each, decimals) for each in sd[listed].tolist()]),
        ("Range", "number", [_range(*ends, own) for ends in zip(low, high, strict=True)]),
    ]


def _listing(subject: Subject, points: Points, role: int) -> Table:
    if not (points.role == role).any():
        return Table([], [], [])
    # Counts are one point for each group already.
    codes = np.arange(len(points.row)) if subject.is_count else combine(group_keys(points), len(points.row))
    first = first_rows(codes)
    day, row = reduced(np.fmax, points.day, codes), reduced(np.fmin, points.row, codes)
    order = np.lexsort([row, np.nan_to_num(day, nan=-np.inf)])
    order = order[points.role[first[order]] == role]
    listed = order[-_MOST_LISTED:]
    at = first[listed]
    columns = [
        (points.group_name, "text", [points.groups[code] if code >= 0 else "" for code in points.group[at]]),
        ("Row in the file", "text", [] if points.groups else [f"{each:.0f}" for each in row[listed]]),
        ("Fixed factors", "text", [points.strata[code] for code in points.stratum[at]]),
        ("Date", "date", list(map(date_text, day[listed]))),
        *_value_columns(subject, points, codes, first, listed),
        ("Reason", "text", [points.reasons[code] for code in points.reason[at]]),
    ]
    cut = f"The last {len(listed):,} of {len(order):,} are listed; the data file has them all."
    return Table.of(columns, cut if len(listed) < len(order) else "")


def history_tables(subject: Subject, series: Series) -> HistoryTables:
    listings = [_listing(subject, series.points, role) for role in (HISTORY, EXCLUDED, OUTSIDE)]
    if not listings[0].rows:
        return HistoryTables([], listings[0], *listings)
    return HistoryTables(_facts(subject, series.points), _summary(subject, series), *listings)
