"""The overview of all studies, with a search over their series. It is made from limits.csv and changes.csv."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple
from urllib.parse import quote

from predint_lib.common.digits import Shown, limit_decimals, shown_together, side
from predint_lib.common.labels import spoken
from predint_lib.config.schema import Study
from predint_lib.design.subject import Ends, Subject
from predint_lib.report.blocks import AnyBlock, DataTable, Heading, Phrase, first_sentence
from predint_lib.report.glossary import Glossary
from predint_lib.report.pages import markup, render, series_path, status_badge, tally_badges
from predint_lib.results.columns import Row

MOST_LISTED = 200
_MOST_WITH_LIMITS = 500  # series; writing out the limits of more for the search would slow every night
_ASSESSMENTS = re.compile(rb"(<!-- assessments -->).*?(<!-- end -->)", re.DOTALL)  # users' text cannot hold these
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
    names: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by study: the words for its source's codes


class _State(NamedTuple):
    name: str
    title: str
    glossary: Glossary
    statuses: Counter[str]  # of its series
    labels: set[str]
    judged: int
    outside: int
    unassessed: int
    changes: int
    failure: str
    warning: str  # the first sentence of its first row's notes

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


def _tally(rows: list[Row]) -> tuple[int, int, int]:
    """How many values were judged, lie outside, and got no verdict."""
    covers = [row.get("cover") for row in rows]
    judged, outside = sum(isinstance(cover, bool) for cover in covers), sum(cover is False for cover in covers)
    return judged, outside, sum(_number(row, "observed") is not None for row in rows) - judged


def _state(name: str, glossary: Glossary, rows: list[Row], changes: int) -> _State:
    statuses = {_text(row, "series"): _text(row, "status") for row in rows}
    failure, notes = "", next((_text(row, "notes") for row in rows), "")
    if not {"ok", "warning"} & set(statuses.values()):
        failure = notes if notes and len(statuses) == 1 else f"No series has limits. For one: {notes}"
    counts, warning = Counter(statuses.values()), first_sentence(notes)[0]
    title = glossary.study.title or ""
    return _State(name, title, glossary, counts, set(statuses), *_tally(rows), changes, failure, warning)


def _findable(state: _State, rows: list[Row], with_limits: bool) -> dict[str, object]:
    """What the search knows of a study: the name, label, page, limits and badges of each series."""
    glossary, by_label = state.glossary, defaultdict(list)
    for row in [] if state.failure else rows:
        by_label[_text(row, "series")].append(row)
    found, response = [], glossary.subject(Subject(glossary.study.response)).response
    for label, own in by_label.items():
        name = glossary.endpoint(label, response)
        sets = {(row.get("lower"), row.get("upper")) for row in own} - {(None, None)}
        limits = f"{len(sets):,} sets" * (len(sets) > 1)
        if len(sets) == 1 and with_limits:
            limits = glossary.row_words(own[0] | {"observed": None})[1]
        badges = tally_badges(*_tally(own))
        if (status := _text(own[0], "status")) != "ok" or not badges:
            badges.append(status_badge(status))
        shown = [(each.style, f"{each.mark} {each.text}".strip()) for each in badges]
        found.append((name, label, series_path(label, len(by_label)), limits, shown))
    return {
        "title": state.title or state.name,
        "also": f"{state.name} {response}",
        "folder": f"studies/{quote(state.name)}/",
        "series": found or [(state.name, "", "report.html", "", [("bad", "✕ Failed")])],
    }


def _place(row: Row, states: Mapping[str, _State]) -> dict[str, str]:
    """A row's names, and the page that shows it, if one still does."""
    name, label = _text(row, "study"), _text(row, "series")
    state, path = states.get(name), ""
    if state:
        is_shown = label in state.labels and not state.failure
        path = series_path(label, len(state.labels)) if is_shown else "report.html"
    words = state.glossary.series if state else spoken
    names = {"title": (state and state.title) or name, "series": words(label), "future": words(_text(row, "future"))}
    return {"study": name, "path": path} | names


def _shown(row: Row, when: str, attainable: Callable[[float | None, float | None], Ends], extra: int) -> Shown:
    lower, upper, observed = (_number(row, f"{when}_{name}") for name in ("lower", "upper", "observed"))
    ends = attainable(lower, upper)
    decimals = 0 if ends != (lower, upper) else limit_decimals(*ends)
    return shown_together([(*ends, observed)], decimals + extra)[0]


def _outside(row: Row, states: Mapping[str, _State]) -> dict[str, str]:
    verdict = side(_number(row, "observed") or 0, _number(row, "lower"), _number(row, "upper"))
    # At the fifteen digits of limits.csv, a value just outside can equal its limit.
    verdict = "outside" if verdict == "inside" else verdict
    observed, limits = states[_text(row, "study")].glossary.row_words(row)
    return _place(row, states) | {"verdict": verdict, "observed": observed, "limits": limits}


def _described(row: Row, when: str, shown: Shown) -> str:
    status, cover = _text(row, f"{when}_status"), row.get(f"{when}_cover")
    verdict = (" inside" if cover else " outside") if isinstance(cover, bool) else ""
    parts = [shown.span if shown.lower or shown.upper else "", shown.observed and f"value {shown.observed}{verdict}"]
    return "; ".join(filter(None, [*parts, "" if status == "ok" and row["change"] != "status" else status]))


def _change(row: Row, states: Mapping[str, _State], study: Study | None) -> dict[str, str]:
    """On the scale of changes.csv, which has no sizes, and with more digits if it takes them to see what moved."""
    plain = Subject("")
    own = study.kind.shown("") if study else plain
    for subject, extra in [(own, 0), *((plain, extra) for extra in range(12))]:
        old, new = (_shown(row, when, subject.attainable, extra) for when in ("old", "new"))
        if row["change"] not in ("limits", "observed") or old[:3] != new[:3]:
            break
    what = _CHANGES.get(_text(row, "change"), _text(row, "change"))
    sides = {"old": _described(row, "old", old), "new": _described(row, "new", new)}
    return _place(row, states) | sides | {"what": what, "cause": _text(row, "cause")}


def _entry_time(entry: str | None) -> str:
    return re.sub(r"^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)\d\dZ.*", r"\1-\2-\3 \4:\5 UTC", entry or "")


def with_assessments(page: bytes, assessments: Sequence[tuple[str, str, date | str]]) -> bytes:
    """The index with these in place of those that it had. Each is a label, its folder's name, and its as-of date."""
    rows = [
        (
            Phrase(label, link=f"assessments/{quote(folder)}/report.html"),
            str(as_of),
        )
        for label, folder, as_of in assessments
    ]
    table = DataTable.of_rows(["Assessed study", "Data as of"], ["text", "date"], rows)
    blocks: list[AnyBlock] = [Heading("Assessments", anchor="assessments"), table] if rows else []
    return _ASSESSMENTS.sub(lambda found: found[1] + markup(blocks).encode(errors="replace") + found[2], page, count=1)


def render_index(overview: Overview) -> bytes:
    by_study: dict[str, list[Row]] = defaultdict(list)
    for row in overview.rows:
        by_study[_text(row, "study")].append(row)
    is_first = overview.previous_entry is None and all(row["change"] == "new" for row in overview.changes)
    moved = [] if is_first else overview.changes
    per_study = Counter(_text(row, "study") for row in moved)
    glossaries = {name: Glossary.of(study, overview.names.get(name)) for name, study in overview.studies.items()}
    states = {name: _state(name, own, by_study[name], per_study[name]) for name, own in glossaries.items()}
    changes = moved if overview.changes else overview.latest_changes
    is_all_new = (
        not overview.changes and len(changes) == len(overview.rows) and all(row["change"] == "new" for row in changes)
    )
    urgency = {kind: rank for rank, kind in enumerate(_CHANGES)}
    listed = [] if is_all_new else sorted(changes, key=lambda row: urgency.get(_text(row, "change"), 0))
    outside = [row for row in overview.rows if row.get("cover") is False]
    # Faults come before values outside, which the page lists again.
    alerts = sorted(overview.alerts, key=lambda row: row["kind"] == "outside")
    series = sum(len(state.labels) for state in states.values())
    return render(
        "index.html",
        overview=overview,
        alerts=[_place(row, states) | {"kind": _text(row, "kind"), "text": _text(row, "text")} for row in alerts],
        states=sorted(states.values(), key=lambda state: state.rank),
        findable=[_findable(state, by_study[name], series <= _MOST_WITH_LIMITS) for name, state in states.items()],
        outside=[_outside(row, states) for row in outside[:MOST_LISTED]],
        outside_count=len(outside),
        is_first=is_first and bool(overview.changes),
        is_all_new=is_all_new,
        moved=len(moved),
        changes=[_change(row, states, overview.studies.get(_text(row, "study"))) for row in listed[:MOST_LISTED]],
        kinds=Counter(_CHANGES.get(_text(row, "change"), _text(row, "change")) for row in listed),
        entry_time=_entry_time(overview.entry),
        previous_time=_entry_time(overview.previous_entry),
    )
