"""Finds the limits in force, and the entry for a run's own."""

from collections.abc import Iterable, Iterator, Mapping

from predint_lib.archive import log
from predint_lib.archive.entries import Archive, Entry, StudyData
from predint_lib.results.columns import CHANGES, Row
from predint_lib.results.failure import failed_studies
from predint_lib.results.sheets import csv_bytes, csv_rows


def _lineage(archive: Archive, name: str | None) -> Iterator[Entry]:
    while name and not (entry := Entry(archive.folder / name)).damage():
        yield entry
        name = entry.manifest["previous"]


def find_baseline(archive: Archive, limits: bytes) -> Entry | None:
    """The entry in force, or the latest sound one before it."""
    entry = next((each for each in archive.in_force() if not each.damage()), None)
    is_logged = any(line.in_force for line in log.lines(archive.folder))
    # The very first run may have been cut off between its entry and its line, so that nobody ever saw it.
    return None if entry and not is_logged and not entry.manifest["previous"] and entry.limits == limits else entry


def last_limits(archive: Archive, baseline: Entry | None, rows: list[Row]) -> list[Row]:
    """A mended study is held against its last real limits, or a failed night would hide how far they moved."""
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
    # A repeated look at another day, or a run that was cut off, has made this entry already.
    for latest in archive.newest_first()[:1]:
        if not latest.damage() and latest.limits == limits and facts.items() <= latest.manifest.items():
            return latest
    return archive.add(facts, seed, limits, csv_bytes(CHANGES, changes), studies)
