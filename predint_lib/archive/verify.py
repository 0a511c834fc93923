"""Recomputes an entry from its own contents."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from predint_lib.archive.changes import keyed
from predint_lib.archive.corrections import corrections_since
from predint_lib.archive.entries import Entry
from predint_lib.config.schema import Config
from predint_lib.errors import InputError, Note
from predint_lib.provenance import code_digest
from predint_lib.results.columns import LIMITS, Cell, Row
from predint_lib.results.failure import failed_studies, settled
from predint_lib.results.sheets import csv_bytes, csv_rows
from predint_lib.studies import cleaned
from predint_lib.studies.compute import compute
from predint_lib.studies.limit_rows import limit_rows
from predint_lib.studies.series import split_series

# Other releases may word and weigh their warnings differently, and draw other random numbers.
_WORDING = ("notes", "status")
_RANDOM = ("quant_calib_lower", "quant_calib_upper", "lower", "upper", "lower_mcse", "upper_mcse")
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


def _differences(old: Row, new: Row, verdict: Verdict) -> list[str]:
    if not old or not new:
        return [f"only in the {'entry' if old else 'recomputed limits'}"]
    verdict.rows += 1
    differing = [name for name in old if not _same(old[name], new.get(name))]
    if not verdict.same_software:
        excused = []
        if all(_within_error(old, new, side) for side in ("lower", "upper")):
            excused = [*_RANDOM, *["cover"] * _is_close_call(old, new)]
        verdict.redrawn += any(name in excused for name in differing)
        differing = [name for name in differing if name not in (*_WORDING, *excused)]
    return [f"{name} is {old[name]}, recomputed {new.get(name)}" for name in differing]


def _recomputed(entry: Entry, config: Config, name: str) -> Iterator[Row]:
    study, table = config.studies[name], cleaned.from_csv(entry.cleaned(name))
    notes = [Note(**note) for note in entry.manifest["studies"][name]["account"]["notes"]]
    for series in split_series(name, study, config.seed, table, notes):
        yield from limit_rows(name, study, compute(series, study.audit))


def verify(entry: Entry) -> Verdict:
    if damage := entry.damage():
        raise InputError(damage)
    config = entry.config
    rows = csv_rows(entry.limits)
    verdict = Verdict(entry.manifest["code"] == code_digest(), failed=failed_studies(rows))
    studies = [name for name in config.studies if name not in verdict.failed]
    again = [row for name in studies for row in settled(list(_recomputed(entry, config, name)))]
    archived, found = (
        keyed([row for row in rows if row["status"] != "failed"]),
        keyed(csv_rows(csv_bytes(LIMITS, again))),
    )
    corrections = corrections_since(entry.manifest["format_version"])
    for key in archived | found:
        old, new = archived.get(key, {}), found.get(key, {})
        place = " / ".join(str(part) for part in key if part)
        differences = [f"{place}: {text}" for text in _differences(old, new, verdict)]
        study = config.studies[str(key[0])]
        reasons = [each.text for each in corrections if differences and each.explains(study, old, new)]
        (verdict.corrected.setdefault(reasons[0], []) if reasons else verdict.differences).extend(differences)
    return verdict
