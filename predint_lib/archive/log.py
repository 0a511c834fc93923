"""The run log: one line for each run, only ever appended to."""

import os
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

NAME = "runs.csv"
_HEADER = "time,as_of,timing,entry,in_force,failed\n"


def append(archive: Path, as_of: str, timing: str, entry: str, in_force: str, failed: Sequence[str]) -> None:
    line = ",".join([datetime.now(UTC).isoformat(timespec="seconds"), as_of, timing, entry, in_force, " ".join(failed)])
    with (archive / NAME).open("a+b") as file:
        start = _HEADER
        if file.seek(0, os.SEEK_END):
            file.seek(-1, os.SEEK_END)
            start = "" if file.read() == b"\n" else "\n"  # a full disk may have cut the last line short
        file.write(f"{start}{line}\n".encode())
        file.flush()
        os.fsync(file.fileno())


def entries(archive: Path) -> set[str]:
    """Those that a finished run of its own day has put in force."""
    path = archive / NAME
    lines = [line.split(",") for line in path.read_text(errors="replace").splitlines()] if path.is_file() else []
    return {cells[3] for cells in lines if len(cells) > 5 and cells[2] == "current"}
