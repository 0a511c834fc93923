"""What differs between two nights: in their limits, and in the rows of a study's cleaned table.

Rows are compared as text, so that a night needs no pandas for it.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import compress
from operator import itemgetter

from predint_lib.config.schema import Study
from predint_lib.results.columns import COMPARED, KEY, LIMITS, Row, failed_studies
from predint_lib.results.sheets import restored

_LABEL = "label: "
_MEASURED = ("date", "value", "size", "covariate", "extra")
# Only the window tells these roles apart.
_PAST = ("history", "outside", "later")
_CELL = rb'(?:"(?:[^"]|"")*"|[^,]*)'  # of CSV
_Cells = tuple[str, ...]


def _keyed(rows: list[Row]) -> dict[tuple[object, ...], Row]:
    return {tuple(row[name] for name in KEY): row for row in rows}


def _kind(old: Row, new: Row) -> str | None:
    if not old or not new:
        return "vanished" if old else "new"
    differing = {name for name in LIMITS if old.get(name) != new.get(name)}
    if (old.get("lower"), old.get("upper")) != (None, None) and new["status"] in ("failed", "skipped"):
        return "status"
    if "cover" in differing:
        return "verdict"
    if differing & {"lower", "upper"}:
        return "limits"
    return next((name for name in ("status", "observed") if name in differing), "other" if differing else None)


def find_changes(old_rows: list[Row], new_rows: list[Row]) -> list[Row]:
    """The rows of changes.csv, without their cause."""
    old, new, failed = _keyed(old_rows), _keyed(new_rows), set(failed_studies(new_rows))
    known, present, changes = {row["study"] for row in old_rows}, {row["study"] for row in new_rows}, []
    for key in new | old:
        before, after = old.get(key, {}), new.get(key, {})
        # The series of a study that fails have not vanished, and its one row of failure is no new series.
        if not after and key[0] in failed and before["status"] != "failed":
            after = {"status": "failed"}
        elif (not before and key[0] in failed & known) or (
            not after and before["status"] == "failed" and key[0] in present
        ):
            continue
        if kind := _kind(before, after):
            sides = {
                f"{when}_{name}": row.get(name) for name in COMPARED for when, row in (("old", before), ("new", after))
            }
            changes.append({name: (before or after)[name] for name in KEY} | {"change": kind} | sides)
    return changes


@dataclass(frozen=True)
class RowChanges:
    """What became of the rows of one cleaned table in a later one."""

    history: int = 0  # rows of the old history
    gone: int = 0
    changed: int = 0
    places: list[str] = field(default_factory=list)  # their clusters, or else their old row numbers
    # The series in which the files, or the passing of days, changed a row.
    by_data: list[str] = field(default_factory=list)
    by_window: list[str] = field(default_factory=list)


def _rows(table: bytes) -> Iterator[list[str]]:
    csv.field_size_limit(2**30)
    return csv.reader(io.TextIOWrapper(io.BytesIO(table), "utf-8", newline=""))


def _compared_columns(old: bytes, new: bytes) -> list[str]:
    """The columns of a row's content, without its position or the labels that only future rows have."""
    rows, others = _rows(old), next(_rows(new))
    header = next(rows)
    role = header.index("role")
    first = next((row for row in rows if row[role] == "history"), header)
    return [
        name
        for name, cell in zip(header, first, strict=True)
        if name in others and (name.partition(": ")[0] in _MEASURED or (name.startswith(_LABEL) and cell))
    ]


def _numbered(table: bytes, columns: list[str]) -> Iterator[tuple[str, str, _Cells]]:
    """Each row's role, number and compared cells."""
    rows = _rows(table)
    header = next(rows)
    role, number, cells = header.index("role"), header.index("row"), itemgetter(*map(header.index, columns))
    return ((row[role], row[number], cells(row)) for row in rows)


def _fingerprint(role: str, cells: _Cells) -> int:
    """A hash of the row, since the cells of a million rows would fill a gigabyte."""
    return hash(("past" if role in _PAST else role, cells))


def _namer(labels: Sequence[str], columns: list[str]) -> Callable[[_Cells], str]:
    at = {label: columns.index(_LABEL + label) for label in labels if _LABEL + label in columns}
    return lambda cells: "; ".join(f"{label}={restored(cells[index])}" for label, index in at.items())


def _window(study: Study, day: date) -> Callable[[str], bool]:
    ends = study.period.ends(day)
    before, last = str(ends.before or ""), str(min(ends.last or day, day))
    return lambda dated: not dated or before < dated <= last


def _lines_are_rows(table: bytes) -> bool:
    """A line with an odd number of quotes is only part of a row."""
    return b'"' not in table or not any(line.count(b'"') % 2 for line in io.BytesIO(table))


def _roles_and_dates(table: bytes) -> Counter[tuple[str, str]]:
    """How many rows have each role and date. Between the two stands the reason."""
    if not _lines_are_rows(table):
        return Counter((role, cells[0]) for role, _, cells in _numbered(table, ["date", "reason"]))
    pattern = rb"\n(?:%b,){%d}([a-z]+),%b,([^,]*)" % (_CELL, next(_rows(table)).index("role"), _CELL)
    found = Counter(map(re.Match.groups, re.finditer(pattern, table)))
    return Counter({(role.decode(), dated.decode()): count for (role, dated), count in found.items()})


def _without_common_lines(old: bytes, new: bytes) -> tuple[bytes, bytes]:
    """Both tables without the rows that they share to the letter, which spares most nights nearly all parsing."""
    header = old[: old.find(b"\n") + 1]
    if not (new.startswith(header) and _lines_are_rows(old) and _lines_are_rows(new)):
        return old, new
    lines = [list(map(hash, io.BytesIO(table))) for table in (old, new)]
    common = set(lines[0]).intersection(lines[1])
    # Rows differ by their numbers, but one row of a file can give several that are alike.
    if any(sum(map(common.__contains__, each)) != len(common) for each in lines):
        return old, new

    def own(table: bytes, hashes: list[int]) -> bytes:
        return b"".join([header, *compress(io.BytesIO(table), (each not in common for each in hashes))])

    return own(old, lines[0]), own(new, lines[1])


def compare(study: Study, old: bytes, old_day: date, new: bytes, new_day: date) -> RowChanges:
    """Compares two cleaned tables that were both made with the config `study`, each as of its own day."""
    columns, kinds = _compared_columns(old, new), _roles_and_dates(old)
    history = sum(count for (role, _), count in kinds.items() if role == "history")
    series, cluster = (_namer(labels, columns) for labels in (study.series_columns, study.cluster_columns))
    dated, was_inside, is_inside = columns.index("date"), _window(study, old_day), _window(study, new_day)
    if all(was_inside(day) == is_inside(day) for _, day in kinds):
        old, new = _without_common_lines(old, new)
    unmatched = Counter(_fingerprint(role, cells) for role, _, cells in _numbered(new, columns))
    lost, by_data, by_window = [], set(), set()
    for role, number, cells in _numbered(old, columns):
        if has_crossed := role in _PAST and was_inside(cells[dated]) != is_inside(cells[dated]):
            by_window.add(series(cells))
        if unmatched[key := _fingerprint(role, cells)] > 0:
            unmatched[key] -= 1
        elif not has_crossed and role not in _PAST[1:]:  # an export may well drop what has left the window
            by_data.add(series(cells))
            lost += [(number, cells)] if role == "history" else []
    added = []
    for role, _, cells in _numbered(new, columns) if unmatched.total() else ():
        if unmatched[key := _fingerprint(role, cells)] > 0:
            unmatched[key] -= 1
            added.append((role, cells))
    # A row that has a successor in its own series and cluster has changed; the others have gone.
    missing = Counter((series(cells), cluster(cells)) for _, cells in lost)
    gone = (missing - Counter((series(cells), cluster(cells)) for role, cells in added if role in _PAST)).total()
    places = list(dict.fromkeys(cluster(cells) or f"row {number}" for number, cells in lost))
    by_data |= {series(cells) for _, cells in added}
    return RowChanges(history, gone, len(lost) - gone, places, sorted(by_data), sorted(by_window))
