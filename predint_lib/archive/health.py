"""The nightly check of the archive. A fault is found again each night until it is mended or accepted."""

from datetime import date

from predint_lib.archive import log
from predint_lib.archive.entries import Archive, Entry
from predint_lib.errors import InputError

# A larger archive is checked in turns; the entry in force, and any that was ever found damaged, each night.
_ENTRIES_A_NIGHT = 200


def _lost_lines(archive: Archive, logged: list[str]) -> bool:
    """Each entry names the one that was in force before it, so the log must start with one that names none."""
    first = Entry(archive.folder / logged[0]) if logged else next(archive.in_force(), None)
    try:
        return bool(first and first.manifest["previous"] and first.manifest["previous"] not in logged)
    except InputError:
        return False


def find_faults(archive: Archive, today: date) -> list[str]:
    lines = log.lines(archive.folder)
    in_force = [line.in_force for line in lines if line.in_force]
    names = sorted(
        {*in_force, *(line.entry for line in lines if line.entry), *(e.name for e in archive.newest_first())}
    )
    remarks, accepted = (" ".join({line.remark.partition(log.ACCEPTED)[part] for line in lines}) for part in (0, 2))
    turns = len(names) // _ENTRIES_A_NIGHT + 1
    due = {*in_force[-1:], *names[today.toordinal() % turns :: turns], *(name for name in names if name in remarks)}
    faults = {name: Entry(archive.folder / name).damage() for name in sorted(due)}
    if _lost_lines(archive, in_force):
        faults[log.NAME] = f"{archive.folder / log.NAME} has lost its earlier lines. Restore them from a backup."
    return [fault for name, fault in faults.items() if fault and name not in accepted]
