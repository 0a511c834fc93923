"""Finds or adds the entry for a run's limits, and what changed since those in force."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from predint_lib.archive import log
from predint_lib.archive.changes import find_changes
from predint_lib.archive.entries import Archive, Entry, StudyData
from predint_lib.results.columns import CHANGES, Row
from predint_lib.results.failure import failed_studies
from predint_lib.results.sheets import csv_bytes, csv_rows


@dataclass(frozen=True)
class Record:
    entry: Entry
    previous: Entry | None  # in force before this run
    changes: list[Row]
    remark: str


def _lineage(archive: Archive, name: str | None) -> Iterator[Entry]:
    while name and not (entry := Entry(archive.folder / name)).damage():
        yield entry
        name = entry.manifest["previous"]


def _baseline(archive: Archive, limits: bytes) -> tuple[Entry | None, str]:
    """The log decides, since a run that was cut off may have left an entry that nobody ever saw."""
    logged = next((line.in_force for line in reversed(log.lines(archive.folder)) if line.in_force), None)
    entry = Entry(archive.folder / logged) if logged else None
    damage = entry.damage() if entry else ""
    if entry and not damage:
        return entry, ""
    sound = (each for each in archive.newest_first() if not each.damage() and each.manifest["timing"] == "current")
    latest = next(sound, None)
    if damage:
        return latest, f"The entry in force is damaged, so changes are against the latest sound one. {damage}"
    if latest is None or (latest.manifest["previous"] is None and latest.limits == limits):
        return None, ""
    return latest, f"{log.NAME} names no entry, so changes are against the latest one. Restore it from a backup."


def _old_rows(archive: Archive, baseline: Entry, rows: list[Row]) -> list[Row]:
    """A mended study is held against its last real limits, or a failed night would hide how far they moved."""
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


def record(archive: Archive, as_of: str, timing: str, seed: int, limits: bytes, studies: Iterable[StudyData]) -> Record:
    baseline, remark = _baseline(archive, limits)
    if baseline and baseline.limits == limits:
        return Record(baseline, baseline, [], remark)
    rows = csv_rows(limits)
    changes = find_changes(_old_rows(archive, baseline, rows) if baseline else [], rows)
    facts = {"as_of": as_of, "timing": timing, "previous": baseline.name if baseline else None}
    # A repeated look at another day, or a run that was cut off, has made this entry already.
    for latest in archive.newest_first()[:1]:
        if not latest.damage() and latest.limits == limits and facts.items() <= latest.manifest.items():
            return Record(latest, baseline, changes, remark)
    return Record(archive.add(facts, seed, limits, csv_bytes(CHANGES, changes), studies), baseline, changes, remark)
