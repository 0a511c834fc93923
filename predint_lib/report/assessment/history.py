"""One endpoint's history as a dossier states it: study by study, and in summary."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.common.days import date_text
from predint_lib.common.digits import NOTHING, decimals_for, exact, fixed
from predint_lib.report.table import ShownTable
from predint_lib.results.assessment import AssessedCluster
from predint_lib.results.columns import Cell
from predint_lib.results.groups import group_means, means, reduced
from predint_lib.results.records import EXCLUDED, HISTORY, Points, Series
from predint_lib.stats.settings import Settings
from predint_lib.stats.track_record import FEWEST_GROUPS, counts_outside, means_outside

_STATISTICS = ("n", "Mean", "SD", "Median", "Minimum", "Maximum", "Lower quartile", "Upper quartile")


@dataclass(frozen=True)
class Dossier:
    by_study: dict[str, list[Cell]]
    facts: dict[str, list[Cell]]  # further columns of `by_study`
    summary: dict[str, list[Cell]]
    remark: str


def _cells(values: Floats) -> list[Cell]:
    return [value if np.isfinite(value) else None for value in np.asarray(values, float).tolist()]


def _taken(points: Points, stratum: str, role: int) -> Points:
    chosen = (points.role == role) & (np.array(points.strata)[points.stratum] == stratum)
    arrays = {each.name: getattr(points, each.name) for each in fields(points)}
    taken = {name: each[chosen] for name, each in arrays.items() if isinstance(each, np.ndarray)}
    return replace(points, **taken, extras={name: each[chosen] for name, each in points.extras.items()})


def _statistics(values: Floats) -> list[Cell]:
    """Quartiles are interpolated, as by Excel's QUARTILE.INC."""
    sd = values.std(ddof=1) if len(values) > 1 else np.nan
    return _cells(np.array([len(values), values.mean(), sd, *np.percentile(values, [50, 0, 100, 25, 75])]))


def _counts(series: Series, past: Points) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The columns for the studies, and the values to summarise."""
    subject = series.subject
    name = "%" if subject.is_share else f"Per unit of {subject.exposure or 'n'}"
    rates = past.value / past.size * (100 if subject.is_share else 1)
    columns = {"n": past.size, "Events" if subject.is_share else "Count": past.value, name: rates}
    return columns, {f"{name}, by study": rates} | ({} if np.ptp(past.size) else {"Count, by study": past.value})


def _measurements(series: Series, past: Points) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """A row of `past` may be one animal, or a group's mean with its size and SD."""
    scale, codes = series.subject.scale, np.unique(past.group, return_inverse=True)[1]
    are_animals = (past.size == 1).all() and not series.subject.rows_are_means
    count = np.bincount(codes, past.size)
    mean = np.bincount(codes, past.size * past.value) / count
    within = np.where(past.size > 1, (past.size - 1) * past.extras.get("sd", np.nan) ** 2, 0)
    squares = np.bincount(codes, within + past.size * (past.value - mean[codes]) ** 2)
    columns: dict[str, Any] = {
        "n": count,
        "Mean": mean,
        "SD": np.sqrt(squares / np.where(count > 1, count - 1, np.nan)),
    }
    summarised: dict[str, Any] = {"Means of the studies": mean}
    if are_animals:
        columns |= {"Minimum": reduced(np.fmin, past.value, codes), "Maximum": reduced(np.fmax, past.value, codes)}
        summarised["Single values"] = past.value
    if scale:
        name = scale.mean_name.capitalize()
        columns[name] = summarised[f"{name}s of the studies"] = scale.back(means(scale.forward(past.value), codes)[0])
    if (censored := np.nan_to_num(past.extras.get("censored", np.zeros(1))) != 0).any():
        columns["Censored, taken at their bound"] = np.bincount(codes, censored).astype(float)
    return columns, summarised


def dossier(series: Series, stratum: str, cluster: AssessedCluster) -> Dossier | None:
    past, excluded = _taken(series.points, stratum, HISTORY), _taken(series.points, stratum, EXCLUDED)
    if not len(past.value) or series.mixes_units:
        return None
    is_count = series.subject.is_count
    columns, summarised = (_counts if is_count else _measurements)(series, past)
    groups, codes = (past.group, np.arange(len(past.group))) if is_count else np.unique(past.group, return_inverse=True)
    order = np.argsort(days := reduced(np.fmax, past.day, codes), kind="stable")
    labels = [past.groups[group] for group in groups[order]]
    by_study: dict[str, list[Cell]] = {"Study": [*labels], "Date": [date_text(day) for day in days[order]]}
    facts: dict[str, list[Cell]] = {
        name: [cluster.facts[label][at] if label in cluster.facts else "" for label in labels]
        for at, name in enumerate(cluster.fact_names)
    }
    statistics = zip(_STATISTICS, zip(*map(_statistics, summarised.values()), strict=True), strict=True)
    summary: dict[str, list[Cell]] = {"Of": [*summarised], **{name: list(cells) for name, cells in statistics}}
    reasons = dict.fromkeys(zip(excluded.group.tolist(), excluded.reason.tolist(), strict=True))
    left_out = "; ".join(f"{past.groups[group]} ({past.reasons[reason]})" for group, reason in reasons)
    by_study |= {name: _cells(values[order]) for name, values in columns.items()}
    return Dossier(by_study, facts, summary, f"Excluded, wholly or in part: {left_out}." if left_out else "")


def as_text(columns: dict[str, list[Cell]], remark: str = "") -> ShownTable:
    def written(name: str, cells: list[Cell]) -> tuple[str, str, list[str]]:
        numbers = [abs(cell) for cell in cells if isinstance(cell, float)]
        if not numbers:
            return name, "date" if name == "Date" else "text", [str(cell or "") for cell in cells]
        decimals = max(decimals_for(float(np.median(numbers)) or max(numbers)), 0)
        are_whole = all(number % 1 == 0 for number in numbers)
        texts = [
            NOTHING if cell is None else exact(float(cell)) if are_whole else fixed(float(cell), decimals)
            for cell in cells
        ]
        return name, "number", texts

    return ShownTable.of([written(name, cells) for name, cells in columns.items()], remark)


def past_verdicts(series: Series, stratum: str, settings: Settings) -> dict[str, bool]:
    """For each past study, whether its control lies outside limits from the others."""
    subject = series.subject
    points = series.points if subject.is_count else group_means(series.points, None, subject.scale)
    past = _taken(points, stratum, HISTORY)
    if len(past.value) < FEWEST_GROUPS or not np.isfinite(past.value).all():
        return {}
    if subject.is_count:
        outside = counts_outside(past.value, past.size, subject.is_share, settings)
    else:
        outside = means_outside(subject.scale.forward(past.value), settings)
    return {past.groups[group]: verdict for group, verdict in zip(past.group, outside.tolist(), strict=True)}
