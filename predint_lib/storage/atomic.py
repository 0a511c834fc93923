"""Writes that leave either the old file or the whole new one, whenever the process dies or the disk fills."""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PARTIAL = ".partial"


def partial_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}{PARTIAL}")


def move(source: Path, target: Path) -> None:
    """Windows refuses while a virus scanner or an indexer has a look at either."""
    for _ in range(5):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(0.1)
    raise PermissionError(f"{target} cannot be replaced. If it is open in a program, close it and run again.")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = partial_path(path)
    try:
        with partial.open("wb") as file:
            yield file
        move(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def write_if_changed(path: Path, content: bytes) -> None:
    if not path.is_file() or path.read_bytes() != content:
        write(path, content)
