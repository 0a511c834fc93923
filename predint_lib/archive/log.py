"""The run log: one line for each run, only ever appended to."""

import csv
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from predint_lib.results.sheets import csv_bytes

NAME = "runs.csv"
# In a remark, all that follows was accepted by a person.
ACCEPTED = "Accepted:"


class LogLine(NamedTuple):
    time: str
    as_of: str
    timing: str
    entry: str  # holds this run's limits; empty if it could write none
    in_force: str
    failed: str
    remark: str


def append(archive: Path, as_of: str, timing: str, entry: str, in_force: str, failed: list[str], remark: str) -> None:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    line = LogLine(now, as_of, timing, entry, in_force, " ".join(failed), " ".join(remark.split()))
    content = csv_bytes(LogLine._fields, [line._asdict()])
    with (archive / NAME).open("a+b") as file:
        if file.seek(0, os.SEEK_END):
            file.seek(-1, os.SEEK_END)
            # A full disk may have cut the last line short.
            content = (b"" if file.read() == b"\n" else b"\n") + content.partition(b"\n")[2]
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def lines(archive: Path) -> list[LogLine]:
    """Each is read on its own, so that a broken one spoils no other."""
    path = archive / NAME
    texts = path.read_text(encoding="utf-8", errors="replace").splitlines()[1:] if path.is_file() else []
    return [
        LogLine(*cells) for text in texts if len(cells := next(csv.reader([text[:100_000]]))) == len(LogLine._fields)
    ]


def last_accepted(archive: Path) -> str:
    return next((line.remark for line in reversed(lines(archive))), "").partition(ACCEPTED)[2].strip()
