"""The overview of all studies, made from the rows of limits.csv and changes.csv alone."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from predint_lib.common.digits import Shown, shown_limits, side
from predint_lib.config.schema import Study
from predint_lib.report.pages import render, series_path
from predint_lib.report.table import censored_span
from predint_lib.results.columns import Row

MOST_LISTED = 200
# From the most to the least urgent.
_CHANGES = {
    "verdict": "Verdict changed",
    "status": "Status changed",
    "vanished": "Vanished",
    "new": "New",
    "observed": "Value changed",
    "limits": "Limits moved",
    "other": "Other detail",
}


@dataclass(frozen=True)
class Overview:
    as_of: date
    is_current: bool
    studies: Mapping[str, Study]
    rows: list[Row]
    changes: list[Row]
    entry: str | None
    previous_entry: str | None
    latest_changes: list[Row]
    archive: str
    alerts: list[Row] = field(default_factory=list)


class _State(NamedTuple):
    name: str
    title: str
    statuses: Counter[str]  # of its series
    labels: set[str]
    judged: int
    outside: int
    unassessed: int
    changes: int
    failure: str
    notes: str  # of its first row

    @property
    def rank(self) -> int:
        return [
            bool(self.failure),
            self.outside > 0,
            self.statuses["warning"] > 0,
            self.statuses["skipped"] > 0,
            True,
        ].index(True)


def _text(row: Row, column: str) -> str:
    return str(row.get(column) or "")


def _number(row: Row, column: str) -> float | None:
    cell = row.get(column)
    return None if cell is None or cell == "" else float(cell)


def _state(name: str, study: Study, rows: list[Row], changes: int) -> _State:
    statuses = {_text(row, "series"): _text(row, "status") for row in rows}
    failure, notes = "", next((_text(row, "notes") for row in rows), "")
    if not {"ok", "warning"} & set(statuses.values()):
        failure = notes if notes and len(statuses) == 1 else f"No series has limits. For one: {notes}"
    covers = [row.get("cover") for row in rows]
    judged, outside = sum(isinstance(cover, bool) for cover in covers), sum(cover is False for cover in covers)
    unassessed = sum(_number(row, "observed") is not None for row in rows) - judged
    counts = Counter(statuses.values())
    return _State(name, study.title or "", counts, set(statuses), judged, outside, unassessed, changes, failure, notes)


def _place(row: Row, states: Mapping[str, _State]) -> dict[str, str]:
    """A row's names, and the page that shows it, if one still does."""
    name, label = _text(row, "study"), _text(row, "series")
    state, path = states.get(name), ""
    if state:
        is_shown = label in state.labels and not state.failure
        path = series_path(label, len(state.labels)) if is_shown else "report.html"
    return {"study": name, "series": label, "future": _text(row, "future"), "path": path}


def _shown(row: Row, prefix: str = "", counts: bool = False, extra: int = 0) -> Shown:
    lower, upper, observed = (_number(row, prefix + name) for name in ("lower", "upper", "observed"))
    return shown_limits(lower, upper, [] if observed is None else [observed], counts, extra=extra)


def _outside(row: Row, states: Mapping[str, _State], study: Study) -> dict[str, str]:
    shown, size = _shown(row, counts=study.kind.is_count), _number(row, "size")
    unit = f"of {size:,.0f}" if study.kind.is_share else _text(row, "unit")
    if size and study.terms.scale:
        unit += f" ({study.terms.scale.mean_name})"
    verdict = side(_number(row, "observed") or 0, _number(row, "lower"), _number(row, "upper"))
    # At the fifteen digits of limits.csv, a value just outside can equal its limit.
    verdict = "outside" if verdict == "inside" else verdict
    limits = censored_span(shown, _text(row, "lower_censored"), _text(row, "upper_censored"))
    observed = _text(row, "observed_censored") or shown.observed[0]
    return _place(row, states) | {"verdict": verdict, "observed": f"{observed} {unit}", "limits": limits}


def _described(row: Row, when: str, shown: Shown) -> str:
    status, cover = _text(row, f"{when}_status"), row.get(f"{when}_cover")
    verdict = (" inside" if cover else " outside") if isinstance(cover, bool) else ""
    parts = [shown.span if shown.lower or shown.upper else "", *(f"value {text}{verdict}" for text in shown.observed)]
    return "; ".join(filter(None, [*parts, "" if status == "ok" and row["change"] != "status" else status]))


def _change(row: Row, states: Mapping[str, _State], study: Study | None) -> dict[str, str]:
    """Written as in the reports, unless it takes more digits to see what moved."""
    are_counts = study is not None and study.kind.is_count
    for counts, extra in [(are_counts, 0), *((False, extra) for extra in range(12))]:
        old, new = (_shown(row, f"{when}_", counts, extra) for when in ("old", "new"))
        if row["change"] not in ("limits", "observed") or old[:3] != new[:3]:
            break
    what = _CHANGES.get(_text(row, "change"), _text(row, "change"))
    sides = {"old": _described(row, "old", old), "new": _described(row, "new", new)}
    return _place(row, states) | sides | {"what": what, "cause": _text(row, "cause")}


def _entry_time(entry: str | None) -> str:
    return re.sub(r"^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)\d\dZ.*", r"\1-\2-\3 \4:\5 UTC", entry or "")


def render_index(overview: Overview) -> bytes:
    by_study: dict[str, list[Row]] = defaultdict(list)
    for row in overview.rows:
        by_study[_text(row, "study")].append(row)
    is_first = overview.previous_entry is None and all(row["change"] == "new" for row in overview.changes)
    moved = [] if is_first else overview.changes
    per_study = Counter(_text(row, "study") for row in moved)
    states = {name: _state(name, study, by_study[name], per_study[name]) for name, study in overview.studies.items()}
    changes = moved if overview.changes else overview.latest_changes
    is_all_new = (
        not overview.changes and len(changes) == len(overview.rows) and all(row["change"] == "new" for row in changes)
    )
    urgency = {kind: rank for rank, kind in enumerate(_CHANGES)}
    listed = [] if is_all_new else sorted(changes, key=lambda row: urgency.get(_text(row, "change"), 0))
    outside = [row for row in overview.rows if row.get("cover") is False]
    # Faults come before values outside, which the page lists again.
    alerts = sorted(overview.alerts, key=lambda row: row["kind"] == "outside")
    return render(
        "index.html",
        overview=overview,
        alerts=[_place(row, states) | {"kind": _text(row, "kind"), "text": _text(row, "text")} for row in alerts],
        states=sorted(states.values(), key=lambda state: state.rank),
        outside=[_outside(row, states, overview.studies[_text(row, "study")]) for row in outside[:MOST_LISTED]],
        outside_count=len(outside),
        is_first=is_first and bool(overview.changes),
        is_all_new=is_all_new,
        moved=len(moved),
        changes=[_change(row, states, overview.studies.get(_text(row, "study"))) for row in listed[:MOST_LISTED]],
        kinds=Counter(_CHANGES.get(_text(row, "change"), _text(row, "change")) for row in listed),
        entry_time=_entry_time(overview.entry),
        previous_time=_entry_time(overview.previous_entry),
    )
