"""Recomputes an entry from its own contents."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

from predint_lib.analysis import cleaned
from predint_lib.analysis.limits import compute, limit_rows
from predint_lib.analysis.series import series_inputs, split_series
from predint_lib.archive.corrections import CALIBRATED, Disagreement, explanation
from predint_lib.archive.entries import Entry
from predint_lib.common.provenance import code_digest
from predint_lib.errors import InputError, Note
from predint_lib.results.assessment import ASSESSMENT
from predint_lib.results.columns import LIMITS, Cell, Row
from predint_lib.results.failure import failed_studies, settled
from predint_lib.results.sheets import csv_bytes, csv_rows

# Other releases may word and weigh their warnings differently, and draw other random numbers.
_WORDING = ("notes", "status")
_RANDOM = (*CALIBRATED, "lower_censored", "upper_censored")
_ERRORS_APART = 5


@dataclass
class Verdict:
    same_software: bool
    rows: int = 0
    redrawn: int = 0  # rows that agree only within their Monte Carlo error
    failed: list[str] = field(default_factory=list)  # studies that had no limits to check
    differences: list[str] = field(default_factory=list)
    corrected: dict[str, list[str]] = field(default_factory=dict)  # the differences that each correction explains


def _same(archived: Cell, found: Cell) -> bool:
    if isinstance(archived, float | int) and isinstance(found, float | int):
        # Processors round differently, and an iterative fit carries that into the later digits.
        return math.isclose(archived, found, rel_tol=1e-6, abs_tol=1e-300)
    return archived == found


def _within_error(archived: Row, found: Row, side: str) -> bool:
    cells = [archived[side], found[side], archived[f"{side}_mcse"], found[f"{side}_mcse"]]
    numbers = [cell for cell in cells if isinstance(cell, float | int)]
    if len(numbers) < len(cells):
        return _same(archived[side], found[side])
    return abs(numbers[0] - numbers[1]) <= _ERRORS_APART * math.hypot(*numbers[2:]) or _same(*cells[:2])


def _is_close_call(archived: Row, found: Row) -> bool:
    """Whether the value lies between the two draws of a limit, so that each verdict is right for its own."""
    value = archived["observed"]
    draws = ([row[side] for row in (archived, found)] for side in ("lower", "upper"))
    return any(None not in (value, *both) and min(both) <= value <= max(both) for both in draws)  # type: ignore[type-var,operator]


def _differences(old: Row, new: Row, verdict: Verdict) -> dict[str, str]:
    """By column."""
    if not old or not new:
        return {"future": f"only in the {'entry' if old else 'recomputed limits'}"}
    verdict.rows += 1
    differing = [name for name in old if not _same(old[name], new.get(name))]
    if not verdict.same_software:
        excused = []
        if all(_within_error(old, new, side) for side in ("lower", "upper")):
            excused = [*_RANDOM, *["cover"] * _is_close_call(old, new)]
        verdict.redrawn += any(name in excused for name in differing)
        differing = [name for name in differing if name not in (*_WORDING, *excused)]
    return {name: f"{name} is {old[name]}, recomputed {new.get(name)}" for name in differing}


def _recomputed(entry: Entry, name: str) -> tuple[list[Row], dict[str, set[str]]]:
    """With the codes of each series' notes."""
    study, table = entry.config.studies[name], cleaned.from_csv(entry.cleaned(name))
    notes = [Note(**note) for note in entry.manifest["studies"][name]["account"]["notes"]]
    rows, codes = list[Row](), {}
    for series in split_series(name, study.question, entry.config.seed, table, notes):
        result = compute(series, study.audit)
        rows += limit_rows(name, study.question, result)
        codes[series.label] = {note.code for note in result.notes}
    return csv_rows(csv_bytes(LIMITS, settled(rows))), codes


def _by_series(rows: Iterable[Row]) -> dict[str, dict[Cell, Row]]:
    series: dict[str, dict[Cell, Row]] = {}
    for row in rows:
        series.setdefault(str(row["series"] or ""), {})[row["future"]] = row
    return series


def _verify_study(entry: Entry, name: str, rows: list[Row], verdict: Verdict) -> None:
    again, codes = _recomputed(entry, name)
    archived, recomputed = _by_series(rows), _by_series(again)
    for label in archived | recomputed:
        old, new, columns, texts = archived.get(label, {}), recomputed.get(label, {}), set[str](), []
        for future in old | new:
            differences = _differences(old.get(future, {}), new.get(future, {}), verdict)
            place = " / ".join(str(part) for part in (name, label, future) if part)
            columns |= differences.keys()
            texts += [f"{place}: {text}" for text in differences.values()]
        first_old, first_new = (next(iter(side.values()), {}) for side in (old, new))
        found = Disagreement(entry.config.studies[name], first_old, first_new, codes.get(label, set()), columns)
        reason = explanation(entry.manifest["format_version"], found) if texts else ""
        (verdict.corrected.setdefault(reason, []) if reason else verdict.differences).extend(texts)


def _assessment_differences(entry: Entry, rows: list[Row], failed: list[str]) -> Iterator[str]:
    """Holds assessment.csv against the entry's limits, and against its tests done again."""
    from predint_lib.analysis.comparisons import comparisons

    archived = csv_rows(entry.read("assessment.csv"))
    for name in (name for name in entry.config.studies if name not in failed):
        limits, table = _by_series(row for row in rows if row["study"] == name), cleaned.from_csv(entry.cleaned(name))
        again = [
            row
            for given in series_inputs(name, entry.config.studies[name].question, entry.config.seed, table, [])
            for each in comparisons(given, given.posed().future)
            for row in each.rows(list(limits[given.place.label].values()))
        ]
        own = [row for row in archived if row["study"] == name]
        for old, new in zip_longest(own, csv_rows(csv_bytes(ASSESSMENT, again)), fillvalue=dict.fromkeys(ASSESSMENT)):
            place = " / ".join(str(old[part] or new[part] or "") for part in ("study", "series", "group"))
            differing = (each for each in old if each not in _WORDING and not _same(old[each], new.get(each)))
            yield from (f"{place}: {each} is {old[each]}, recomputed {new.get(each)}" for each in differing)


def verify(entry: Entry) -> Verdict:
    if damage := entry.damage():
        raise InputError(damage)
    rows = csv_rows(entry.limits)
    verdict = Verdict(entry.manifest["code"] == code_digest(), failed=failed_studies(rows))
    for name in dict.fromkeys([*entry.config.studies, *(str(row["study"]) for row in rows)]):
        if name not in entry.config.studies:
            verdict.differences.append(f"{name}: in the limits, but not in the config")
        elif name not in verdict.failed:
            _verify_study(entry, name, [row for row in rows if row["study"] == name], verdict)
    if "assessed" in entry.manifest and not verdict.differences:
        verdict.differences += _assessment_differences(entry, rows, verdict.failed)
    return verdict
