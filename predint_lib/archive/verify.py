"""Recomputes an entry from its own contents."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

from predint_lib.analysis import cleaned
from predint_lib.analysis.comparisons import comparisons
from predint_lib.analysis.limits import compute, limit_rows
from predint_lib.analysis.series import series_inputs
from predint_lib.archive.corrections import CALIBRATED, Disagreement, explanation
from predint_lib.archive.entries import Entry
from predint_lib.common.provenance import code_digest
from predint_lib.errors import InputError, Note
from predint_lib.results.assessment import ASSESSMENT
from predint_lib.results.columns import LIMITS, Cell, Row, failed_studies, settled
from predint_lib.results.sheets import csv_bytes, csv_rows

# Other releases may word and weigh their warnings differently, and draw other random numbers.
_WORDING = ("notes", "status")
_RANDOM = (*CALIBRATED, "lower_censored", "upper_censored")
_ERRORS_APART = 5  # Monte Carlo errors; chance exceeds that in fewer than one of a million limits


@dataclass
class Verdict:
    """What `verify` found. The entry agrees with its recomputation if there are no `differences`."""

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
    """Between two rows of limits.csv, by column."""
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


def _grouped(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """By series."""
    series: dict[str, list[Row]] = {}
    for row in rows:
        series.setdefault(str(row["series"] or ""), []).append(row)
    return series


def _pairs(old: list[Row], new: list[Row], column: str) -> Iterator[tuple[Cell, Row, Row]]:
    """Matches rows by their name in that column, and those of one name in order. A missing row is empty."""
    named: dict[Cell, tuple[list[Row], list[Row]]] = {}
    for side, rows in enumerate((old, new)):
        for row in rows:
            named.setdefault(row[column], ([], []))[side].append(row)
    for name, sides in named.items():
        yield from ((name, *pair) for pair in zip_longest(*sides, fillvalue=Row()))


def _as_stored(columns: Iterable[str], rows: Iterable[Row]) -> list[Row]:
    return csv_rows(csv_bytes(columns, rows))


def _test_differences(old: Row, new: Row) -> dict[str, str]:
    """Between two rows of assessment.csv, by column."""
    if not old or not new:
        return {"group": f"only in the {'entry' if old else 'recomputed assessment'}"}
    differing = (name for name in old if name not in _WORDING and not _same(old[name], new.get(name)))
    return {name: f"{name} is {old[name]}, recomputed {new.get(name)}" for name in differing}


class _StudyCheck:
    """Recomputes one study of an entry, and adds what it finds to the verdict."""

    def __init__(self, entry: Entry, name: str, rows: list[Row], verdict: Verdict) -> None:
        self.entry, self.name, self.study, self.verdict = entry, name, entry.config.studies[name], verdict
        table = cleaned.from_csv(entry.cleaned(name))
        notes = [Note(**note) for note in entry.manifest["studies"][name]["account"]["notes"]]
        self.inputs = list(series_inputs(name, self.study.question, entry.config.seed, table, notes))
        self.results = {given.place.label: compute(given.posed(), self.study.audit) for given in self.inputs}
        again = [row for result in self.results.values() for row in limit_rows(name, self.study.question, result)]
        self.stored, self.recomputed = _grouped(rows), _grouped(_as_stored(LIMITS, settled(again)))
        self.corrections: dict[str, str] = {}  # of the series whose limits were corrected
        self.test_notes: dict[str, list[Note]] = defaultdict(list)  # by series

    def _codes(self, label: str) -> set[str]:
        notes = [*self.results[label].notes, *self.test_notes[label]] if label in self.results else []
        return {note.code for note in notes}

    def _report(self, label: str, differences: list[tuple[Cell, dict[str, str]]], correction: str) -> None:
        found = self.verdict.corrected.setdefault(correction, []) if correction else self.verdict.differences
        for row, texts in differences:
            place = " / ".join(str(part) for part in (self.name, label, row) if part not in ("", None))
            found += [f"{place}: {text}" for text in texts.values()]

    def _explanation(self, table: str, series: str, old: list[Row], new: list[Row], columns: set[str]) -> str:
        found = Disagreement(self.study, old, new, self._codes(series), columns)
        return explanation(self.entry.manifest["format_version"], table, found)

    def check_limits(self) -> None:
        for label in self.stored | self.recomputed:
            old, new = self.stored.get(label, []), self.recomputed.get(label, [])
            differences = [(name, _differences(a, b, self.verdict)) for name, a, b in _pairs(old, new, "future")]
            if columns := {column for _, texts in differences for column in texts}:
                self.corrections[label] = self._explanation("limits.csv", label, old, new, columns)
                self._report(label, differences, self.corrections[label])

    def _tests_again(self) -> Iterator[tuple[str, str, list[Row]]]:
        """Each endpoint's label, series and rows. They show the stored limits, unless those were corrected."""
        for given in self.inputs:
            series = given.place.label
            limits = self.recomputed[series]
            if series not in self.corrections:
                limits = [old for _, _, old in _pairs(limits, self.stored[series], "future")]
            for each in comparisons(given, self.results[series].series.future):
                self.test_notes[series] += each.notes
                yield each.label, series, _as_stored(ASSESSMENT, each.rows(limits))

    def check_tests(self, rows: list[Row]) -> None:
        """`rows` are the study's rows of assessment.csv."""
        stored, again = _grouped(rows), {label: (series, new) for label, series, new in self._tests_again()}
        for label in stored | again:
            series, new = again.get(label, (label, []))
            old = stored.get(label, [])
            differences = [(name, _test_differences(a, b)) for name, a, b in _pairs(old, new, "group")]
            if columns := {column for _, texts in differences for column in texts}:
                # Corrected limits bring their own columns along and, where they judge other groups, other tests.
                follows = "group" in columns or columns <= LIMITS.keys()
                correction = self.corrections.get(series, "") if follows else ""
                tested = columns - LIMITS.keys() if series in self.corrections else columns
                correction = correction or self._explanation("assessment.csv", series, old, new, tested)
                self._report(label, differences, correction)


def verify(entry: Entry) -> Verdict:
    """Checks the entry's checksums, recomputes its limits and, if it is an assessment, its tests."""
    if damage := entry.damage():
        raise InputError(damage)
    rows = csv_rows(entry.limits)
    tests = csv_rows(entry.read("assessment.csv")) if "assessed" in entry.manifest else None
    verdict = Verdict(entry.manifest["code"] == code_digest(), failed=failed_studies(rows))
    for name in dict.fromkeys([*entry.config.studies, *(str(row["study"]) for row in rows)]):
        if name not in entry.config.studies:
            verdict.differences.append(f"{name}: in the limits, but not in the config")
        elif name not in verdict.failed:
            check = _StudyCheck(entry, name, [row for row in rows if row["study"] == name], verdict)
            check.check_limits()
            if tests is not None and all(check.corrections.values()):
                check.check_tests([row for row in tests if row["study"] == name])
    return verdict
