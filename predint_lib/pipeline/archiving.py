"""Puts a run's limits on record, and finds what is amiss with the record."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from predint_lib.archive.changes import find_changes
from predint_lib.archive.entries import Entry, StudyData
from predint_lib.archive.record import ACCEPTED, Archive, find_baseline, find_faults, last_limits, record
from predint_lib.pipeline import layout
from predint_lib.pipeline.alerts import Untold, alert, failure_alerts, outside_alerts
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.review import Review, config_digest, old_config
from predint_lib.report.glossary import Glossary
from predint_lib.results.columns import Row, failed_studies
from predint_lib.results.sheets import csv_rows
from predint_lib.storage import atomic
from predint_lib.storage.bundle import reading

# The working folder remembers its archive twice, since either folder may be deleted.
_COPIES = (layout.STATE / "archives.json", layout.WORK / ".archives.json")
_OR_ACCEPT = "If it is to stay so, run `predint run --accept`."


@dataclass(frozen=True)
class Memory:
    """What the working folder knows of an archive, so that it notices when that goes missing."""

    entry: str = ""  # the last one in force; empty where only the archive's existence is known
    # For each study, digests of the config and the code that last gave that entry's limits.
    made_with: dict[str, list[str]] = field(default_factory=dict)


def recall() -> dict[str, Memory]:
    """What is remembered of each archive, by its path."""
    for path in _COPIES:
        with suppress(OSError, ValueError, TypeError, AttributeError):
            return {archive: Memory(**each) for archive, each in json.loads(path.read_bytes()).items()}
    return {}


def remember(archive: str, memory: Memory) -> None:
    known = {path: asdict(each) for path, each in (recall() | {os.path.normpath(archive): memory}).items()}
    for path in _COPIES:
        atomic.write_if_changed(path, json.dumps(known).encode())


def _source_names(plan: Plan) -> dict[str, dict[str, str]]:
    """For each SEND study that could be read, the words for its codes."""
    names = {}
    for name, planned in plan.studies.items():
        if planned.study.send:
            with suppress(OSError, KeyError), reading(planned.work.ingested) as bundle:
                names[name] = bundle.get("account.json").names
    return names


def study_data(planned: StudyPlan, has_limits: bool) -> StudyData:
    if not has_limits:
        return StudyData(planned.name, planned.keys, planned.checksums, None, None)
    with reading(planned.work.ingested) as bundle:
        table, account = bundle.archive.read(layout.CLEANED), bundle.get("account.json")
    return StudyData(planned.name, planned.keys, planned.checksums, table, account)


class Archiving:
    """One run's dealings with the archive: `add` compares and stores its limits, and `close` puts them in force."""

    def __init__(self, plan: Plan, has_run_before: bool) -> None:
        self.plan, self.archive, known = plan, Archive(Path(plan.archive)), recall()
        self.memory = known.get(os.path.normpath(plan.archive), Memory() if has_run_before and not known else None)
        self.entry: Entry | None = None  # holds this run's limits
        self.previous: Entry | None = None  # in force before this run
        self.changes: list[Row] = []
        self._untold = Untold.load()
        self.alerts: list[Row] = []
        self._news = list(self._untold.alerts)
        self.compared_with = ""  # the entry that the changes start from
        self._accepted: list[str] = []
        self.names = _source_names(plan)
        present = {entry.name for entry in self.archive.newest_first()} | {
            line.entry for line in self.archive.log() if line.entry
        }
        is_missing = self.memory and (self.memory.entry not in present if self.memory.entry else not present)
        self.is_closed = bool(is_missing) and not plan.accept
        if is_missing:
            remedy = "Nothing is archived or compared meanwhile. Mount or restore it, or start anew with "
            what = f"has lost the entry in force, {self.memory.entry}" if present and self.memory else "is missing"
            self._report("archive", f"The archive {plan.archive} {what}.", f"{remedy}`predint run --accept`.")
        elif known and not self.memory and not present:
            self._report(
                "archive",
                f"A new archive starts in {plan.archive}, apart from that in {next(iter(known))}.",
                is_news=True,
            )
        if plan.clock:
            # A clock that was set back holds the run at a day that is logged already.
            self._report("clock", plan.clock, is_news=all(line.as_of != plan.as_of for line in self.archive.log()))

    @property
    def in_force(self) -> Entry | None:
        return self.entry if self.plan.timing == "current" else self.previous

    def _report(self, kind: str, finding: str, remedy: str = "", study: str = "", is_news: bool = False) -> None:
        if self.plan.accept:
            self._accepted.append(f"{study}: {finding}" if study else finding)
        else:
            (self._news if is_news else self.alerts).append(alert(kind, f"{finding} {remedy}".strip(), study))

    def _made_with(self) -> dict[str, list[str]]:
        return (
            self.memory.made_with if self.memory and self.previous and self.memory.entry == self.previous.name else {}
        )

    def _last_resort(self, name: str) -> str:
        """The cause where no earlier limits tell: the study is new, gone, failed or mended."""
        planned, before = self.plan.studies.get(name), old_config(self.previous)
        if not before:
            return "config" if self.previous else "data"
        if not planned or name not in before.studies:
            return "config"
        if config_digest(before.studies[name], before.seed) != config_digest(planned.study, self.plan.seed):
            return "config"
        checksums = self.previous and self.previous.manifest["studies"][name]["input_checksums"]
        return "data" if checksums != planned.checksums or planned.unreadable else "software"

    def _explained(self, changes: list[Row], reviews: dict[str, Review]) -> list[Row]:
        series: dict[str, set[str]] = {}
        for row in changes:
            series.setdefault(str(row["study"]), set()).add(str(row["series"] or ""))
        causes: dict[tuple[str, str], str] = {}
        for name, labels in series.items():
            found = reviews[name].causes(labels, self._made_with().get(name)) if name in reviews else {}
            other = "" if found and all(found.values()) else self._last_resort(name)
            causes |= {(name, label): found.get(label) or other for label in labels}
        return [row | {"cause": causes[str(row["study"]), str(row["series"] or "")]} for row in changes]

    def add(self, limits: bytes, rows: list[Row]) -> None:
        plan, old_rows, refused = self.plan, [], set()
        if not self.is_closed:
            for fault in find_faults(self.archive, plan.day):
                self._report("archive", fault, _OR_ACCEPT)
            failed, self.previous = set(failed_studies(rows)), find_baseline(self.archive, limits)
            reviews = {name: Review(plan, planned) for name, planned in plan.studies.items()}
            for name, review in reviews.items():
                if review.refusal:
                    refused.add(name)
                    self._report("history_lost", review.refusal, study=name)
                elif review.loss:
                    self._report("history_lost", review.loss, "Check that this is meant.", name, is_news=True)
            is_same = self.previous and self.previous.limits == limits
            old_rows = rows if is_same else last_limits(self.archive, self.previous, rows)
            self.changes = [] if is_same else self._explained(find_changes(old_rows, rows), reviews)
            self.compared_with = self.previous.name if self.previous else ""
            if is_same and self.previous and self.previous.name == self._untold.changed_in:
                self.changes, self.compared_with = (
                    csv_rows(self.previous.changes),
                    self.previous.manifest["previous"] or "",
                )
            # An altered history is put on record even where it moves no limit.
            if is_same and not any(review.loss for name, review in reviews.items() if name not in failed):
                self.entry = self.previous
            else:
                facts = {"as_of": plan.as_of, "timing": plan.timing, "previous": self.previous and self.previous.name}
                studies: Iterator[StudyData] = (
                    study_data(each, name not in failed) for name, each in plan.studies.items()
                )
                self.entry = record(self.archive, facts, plan.seed, limits, self.changes, studies)
        outside: list[Row] = []
        if plan.timing == "current":
            glossaries = {name: Glossary.of(each.study, self.names.get(name)) for name, each in plan.studies.items()}
            outside += outside_alerts(glossaries, old_rows, rows)
        self._news = list({tuple(each.values()): each for each in (*self._news, *outside)}.values())
        self.alerts += [each for each in self._news if each["kind"] != "outside"]
        for failure in failure_alerts(rows):
            held = {"text": "It has no limits until its lost history is restored or accepted."}
            self.alerts.append(failure | held if failure["study"] in refused else failure)
        self.alerts += [each for each in self._news if each["kind"] == "outside"]

    def close(self, failed: list[str]) -> None:
        """Logs the run, which puts its entry in force."""
        plan = self.plan
        Untold(self._news, self.entry.name if self.entry and self.changes else "").save()
        if not self.entry:
            return remember(plan.archive, self.memory or Memory())
        remarks = [
            f"{each['study']}: {each['text']}".removeprefix(": ")
            for each in self.alerts
            if each["kind"] in ("archive", "clock", "history_lost")
        ]
        remark = " ".join([*remarks, *([ACCEPTED, *self._accepted] if self._accepted else [])])
        in_force = self.in_force.name if self.in_force else ""
        self.archive.log_run(plan.as_of, plan.timing, self.entry.name, in_force, failed, remark)
        made_with = self._made_with() | {
            name: [config_digest(each.study, plan.seed), plan.code]
            for name, each in plan.studies.items()
            if plan.timing == "current" and name not in failed
        }
        return remember(plan.archive, Memory(in_force or self.entry.name, made_with))
