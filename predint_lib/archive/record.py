"""The archive: its entries, each named by its UTC time, and the log that says which was in force when."""

import csv
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from predint_lib.archive.entries import MANIFEST_CHECKSUM, Entry, StudyData, fill, flush_folder
from predint_lib.errors import InputError
from predint_lib.results.columns import CHANGES, Row, failed_studies
from predint_lib.results.sheets import csv_bytes, csv_rows
from predint_lib.storage import atomic

LOG = "runs.csv"
# In a remark of the log, all that follows was accepted by a person.
ACCEPTED = "Accepted:"
_NAME_FORMAT = "%Y%m%dT%H%M%SZ"
_NAME = re.compile(r"\d{8}T\d{6}Z")
_LONGEST_LOG_LINE = 100_000  # characters; the csv module refuses longer cells
# A larger archive is checked in turns; the entry in force, and any that was ever found damaged, each night.
_ENTRIES_A_NIGHT = 200


class LogLine(NamedTuple):
    """One run, as the log records it."""

    time: str
    as_of: str
    timing: str
    entry: str  # holds this run's limits; empty if it could write none
    in_force: str
    failed: str
    remark: str


@dataclass(frozen=True)
class Archive:
    folder: Path

    def log(self) -> list[LogLine]:
        """The log's lines. Each is read on its own, so that a broken one spoils no other."""
        path = self.folder / LOG
        texts = path.read_text(encoding="utf-8", errors="replace").splitlines()[1:] if path.is_file() else []
        rows = (next(csv.reader([text[:_LONGEST_LOG_LINE]])) for text in texts)
        return [LogLine(*cells) for cells in rows if len(cells) == len(LogLine._fields)]

    def log_run(self, as_of: str, timing: str, entry: str, in_force: str, failed: list[str], remark: str) -> None:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        line = LogLine(now, as_of, timing, entry, in_force, " ".join(failed), " ".join(remark.split()))
        content = csv_bytes(LogLine._fields, [line._asdict()])
        with (self.folder / LOG).open("a+b") as file:
            if file.seek(0, os.SEEK_END):
                file.seek(-1, os.SEEK_END)
                # A full disk may have cut the last line short.
                content = (b"" if file.read() == b"\n" else b"\n") + content.partition(b"\n")[2]
            file.write(content)
            file.flush()
            os.fsync(file.fileno())

    def last_accepted(self) -> str:
        """What a person accepted in the latest run."""
        return next((line.remark for line in reversed(self.log())), "").partition(ACCEPTED)[2].strip()

    def newest_first(self) -> list[Entry]:
        """The finished entries, latest name first."""
        folders = (path.parent for path in self.folder.glob(f"*/{MANIFEST_CHECKSUM}"))
        return [Entry(folder) for folder in sorted(folders, reverse=True) if _NAME.fullmatch(folder.name)]

    def in_force(self) -> Iterator[Entry]:
        """The entry in force, then those before it. The log gives the order, since the clock may have been wrong."""
        logged = dict.fromkeys(line.in_force for line in reversed(self.log()) if line.in_force)
        yield from (Entry(self.folder / name) for name in logged)
        for entry in self.newest_first():
            if entry.name not in logged and not entry.damage() and entry.manifest["timing"] == "current":
                yield entry

    def _free_name(self, now: datetime) -> str:
        """A name for a new entry, after all of the coming minute's. A name further ahead comes from a wrong clock."""
        names = [(now + timedelta(seconds=ahead)).strftime(_NAME_FORMAT) for ahead in range(3600)]
        taken = {path.name for path in self.folder.glob("*Z")}
        latest = max((ahead for ahead in range(60) if names[ahead] in taken), default=0)
        return next(name for name in names[latest:] if name not in taken)

    def _allows_renaming(self) -> bool:
        """Tries to rename an empty folder. On storage that only appends, that folder stays."""
        probe = self.folder / ".probe"
        probe.mkdir(parents=True, exist_ok=True)
        try:
            probe.rename(atomic.partial_path(probe)).rmdir()
        except OSError:
            return False
        return True

    def add(
        self, facts: Mapping[str, object], seed: int, limits: bytes, changes: bytes, studies: Iterable[StudyData]
    ) -> Entry:
        now = datetime.now(UTC)
        for leftover in self.folder.glob(f".*{atomic.PARTIAL}"):
            shutil.rmtree(leftover, ignore_errors=True)
        folder = self.folder / self._free_name(now)
        draft = atomic.partial_path(folder) if self._allows_renaming() else folder
        draft.mkdir()
        try:
            created = {"created": now.isoformat(timespec="seconds"), **facts}
            fill(draft, created, seed, {"limits.csv": limits, "changes.csv": changes}, studies)
            if draft != folder:
                atomic.move(draft, folder)
        except BaseException:
            shutil.rmtree(draft, ignore_errors=True)
            raise
        flush_folder(self.folder)
        return Entry(folder)


def _lineage(archive: Archive, name: str | None) -> Iterator[Entry]:
    while name and not (entry := Entry(archive.folder / name)).damage():
        yield entry
        name = entry.manifest["previous"]


def find_baseline(archive: Archive, limits: bytes) -> Entry | None:
    """The entry in force, or the latest sound one before it."""
    entry = next((each for each in archive.in_force() if not each.damage()), None)
    is_logged = any(line.in_force for line in archive.log())
    # The very first run may have been cut off between its entry and its line, so that nobody ever saw it.
    return None if entry and not is_logged and not entry.manifest["previous"] and entry.limits == limits else entry


def last_limits(archive: Archive, baseline: Entry | None, rows: list[Row]) -> list[Row]:
    """The rows to compare tonight's with. For a mended study, those before it failed, to show how far they moved."""
    if not baseline:
        return []
    old = csv_rows(baseline.limits)
    mended = set(failed_studies(old)) & {row["study"] for row in rows if row["status"] != "failed"}
    lineage = _lineage(archive, baseline.manifest["previous"])
    while mended and (entry := next(lineage, None)):
        earlier = [row for row in csv_rows(entry.limits) if row["study"] in mended]
        still_failed = set(failed_studies(earlier))
        found = [row | {"status": "failed"} for row in earlier if row["study"] not in still_failed]
        replaced = {row["study"] for row in found}
        old, mended = [row for row in old if row["study"] not in replaced] + found, still_failed
    return old


def record(
    archive: Archive,
    facts: Mapping[str, object],
    seed: int,
    limits: bytes,
    changes: list[Row],
    studies: Iterable[StudyData],
) -> Entry:
    """The entry for these limits: the latest if it holds them, or else a new one."""
    # A repeated look at another day, or a run that was cut off, has made this entry already.
    for latest in archive.newest_first()[:1]:
        if not latest.damage() and latest.limits == limits and facts.items() <= latest.manifest.items():
            return latest
    return archive.add(facts, seed, limits, csv_bytes(CHANGES, changes), studies)


def _lost_lines(archive: Archive, logged: list[str]) -> bool:
    """Whether the log has lost its start: its first entry names one before it that the log lacks."""
    first = Entry(archive.folder / logged[0]) if logged else next(archive.in_force(), None)
    try:
        return bool(first and first.manifest["previous"] and first.manifest["previous"] not in logged)
    except InputError:
        return False


def find_faults(archive: Archive, today: date) -> list[str]:
    """The nightly check for damage. A fault is found again each night until it is mended or accepted."""
    lines = archive.log()
    in_force = [line.in_force for line in lines if line.in_force]
    names = sorted(
        {*in_force, *(line.entry for line in lines if line.entry), *(e.name for e in archive.newest_first())}
    )
    remarks, accepted = (" ".join({line.remark.partition(ACCEPTED)[part] for line in lines}) for part in (0, 2))
    turns = len(names) // _ENTRIES_A_NIGHT + 1
    due = {*in_force[-1:], *names[today.toordinal() % turns :: turns], *(name for name in names if name in remarks)}
    faults = {name: Entry(archive.folder / name).damage() for name in sorted(due)}
    if _lost_lines(archive, in_force):
        faults[LOG] = f"{archive.folder / LOG} has lost its earlier lines. Restore them from a backup."
    return [fault for name, fault in faults.items() if fault and name not in accepted]
