"""What became of the rows of one cleaned table in another. Cells are compared as text, which needs no pandas."""

import csv
import io
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from operator import itemgetter

from predint_lib.config.schema import Study
from predint_lib.results.sheets import restored

_LABEL = "label: "
_MEASURED = ("date", "value", "size", "covariate", "extra")
# Only the window tells these roles apart.
_PAST = ("history", "outside", "later")
_Cells = tuple[str, ...]


@dataclass(frozen=True)
class RowChanges:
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
    """What a row says, not where it stands. Labels that only future rows have are blank in the history."""
    rows, others = _rows(old), next(_rows(new))
    header = next(rows)
    role = header.index("role")
    first = next((row for row in rows if row[role] == "history"), header)
    return [
        name
        for name, cell in zip(header, first, strict=True)
        if name in others and (name.partition(": ")[0] in _MEASURED or (name.startswith(_LABEL) and cell))
    ]


def _keyed(table: bytes, columns: list[str]) -> Iterator[tuple[str, str, _Cells]]:
    """Each row's role, number and compared cells."""
    rows = _rows(table)
    header = next(rows)
    role, number, cells = header.index("role"), header.index("row"), itemgetter(*map(header.index, columns))
    return ((row[role], row[number], cells(row)) for row in rows)


def _fingerprint(role: str, cells: _Cells) -> int:
    """Stands for a row, since the cells of a million rows would fill a gigabyte."""
    return hash(("past" if role in _PAST else role, cells))


def _namer(labels: Sequence[str], columns: list[str]) -> Callable[[_Cells], str]:
    at = {label: columns.index(_LABEL + label) for label in labels if _LABEL + label in columns}
    return lambda cells: "; ".join(f"{label}={restored(cells[index])}" for label, index in at.items())


def _window(study: Study, day: date) -> Callable[[str], bool]:
    ends = study.period.ends(day)
    before, last = str(ends.before or ""), str(min(ends.last or day, day))
    return lambda dated: not dated or before < dated <= last


def compare(study: Study, old: bytes, old_day: date, new: bytes, new_day: date) -> RowChanges:
    """Both tables were made with the config `study`, each as of its own day."""
    columns = _compared_columns(old, new)
    series, cluster = (_namer(labels, columns) for labels in (study.series_columns, study.cluster_columns))
    dated, was_inside, is_inside = columns.index("date"), _window(study, old_day), _window(study, new_day)
    unmatched = Counter(_fingerprint(role, cells) for role, _, cells in _keyed(new, columns))
    history, lost, by_data, by_window = 0, [], set(), set()
    for role, number, cells in _keyed(old, columns):
        history += role == "history"
        if has_crossed := role in _PAST and was_inside(cells[dated]) != is_inside(cells[dated]):
            by_window.add(series(cells))
        if unmatched[key := _fingerprint(role, cells)] > 0:
            unmatched[key] -= 1
        elif not has_crossed and role not in _PAST[1:]:  # an export may well drop what has left the window
            by_data.add(series(cells))
            lost += [(number, cells)] if role == "history" else []
    added = []
    for role, _, cells in _keyed(new, columns) if unmatched.total() else ():
        if unmatched[key := _fingerprint(role, cells)] > 0:
            unmatched[key] -= 1
            added.append((role, cells))
    # A row that has a successor in its own series and cluster has changed; the others have gone.
    missing = Counter((series(cells), cluster(cells)) for _, cells in lost)
    gone = (missing - Counter((series(cells), cluster(cells)) for role, cells in added if role in _PAST)).total()
    places = list(dict.fromkeys(cluster(cells) or f"row {number}" for number, cells in lost))
    by_data |= {series(cells) for _, cells in added}
    return RowChanges(history, gone, len(lost) - gone, places, sorted(by_data), sorted(by_window))
