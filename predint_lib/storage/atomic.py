"""Writes that leave either the old file or the whole new one, whenever the process dies or the disk fills."""

import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PARTIAL = ".partial"
_REPLACED = ".replaced"
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2  # of Linux's renameat2


def partial_path(path: Path) -> Path:
    """A hidden place beside it, no longer than need be: Windows limits the length of a path."""
    return path.with_name(f".{path.name[:16]}.{secrets.token_hex(4)}{PARTIAL}")


def move(source: Path, target: Path) -> None:
    """Renames, with some patience: Windows refuses while a virus scanner or an indexer has a look at either."""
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


def _exchange(one: Path, other: Path) -> bool:
    """Swaps two folders in one step, if the system and the disk can."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            paths = (_AT_FDCWD, os.fsencode(one), _AT_FDCWD, os.fsencode(other))
            return not ctypes.CDLL(None).renameat2(*paths, _RENAME_EXCHANGE)
    return False


def settle_folders(parent: Path) -> None:
    """Clears up after a killed `replacing_folder`: an old folder that has no successor goes back to its place."""
    for old in parent.glob(f".*{_REPLACED}"):
        if (folder := old.with_name(old.name[1:].removesuffix(_REPLACED))).exists():
            shutil.rmtree(old, ignore_errors=True)
        else:
            move(old, folder)
    for draft in parent.glob(f".*{PARTIAL}"):
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def replacing_folder(folder: Path) -> Iterator[Path]:
    """Gives an empty folder to fill, which then takes the place of `folder`. One process at a time may do so."""
    (draft := partial_path(folder)).mkdir(parents=True)
    try:
        yield draft
        if not (folder.exists() and _exchange(draft, folder)):
            if folder.exists():
                try:
                    move(folder, folder.with_name(f".{folder.name}{_REPLACED}"))
                except PermissionError:
                    raise PermissionError(f"{folder} cannot be replaced. Close its files, and run again.") from None
            move(draft, folder)
    finally:
        settle_folders(folder.parent)
