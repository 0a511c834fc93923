"""Finds the folders of SEND studies. Planning a night does so too, so this imports nothing heavy."""

import glob
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from predint_lib.errors import InputError
from predint_lib.reading.files import is_by_product

DESIGN = ("DM", "DS", "EX", "TS", "TX")
"""The domains that describe a study's animals."""


@dataclass(frozen=True)
class Package:
    folder: str
    files: dict[str, str]
    """Each transport file under its name in capitals, such as LB."""

    @property
    def place(self) -> str:
        return os.path.realpath(self.folder)

    def parts(self, domain: str) -> list[str]:
        """The domain's file or, where only its split parts were delivered (lb1, lbch), those."""
        if domain in self.files:
            return [self.files[domain]]
        return [path for name, path in self.files.items() if name.startswith(domain) and len(name) <= len(domain) + 2]


def find_packages(locations: Iterable[str]) -> list[Package]:
    """Every folder at or under these folders or patterns that holds DM, TS or TX. Empty if there is none."""
    found: dict[str, Package] = {}
    seen: set[str] = set()
    for location in locations:
        pattern = glob.escape(location) if Path(location).exists() else location
        for top in sorted(glob.glob(pattern, recursive=True)):  # noqa: PTH207 (Path.glob refuses absolute patterns)
            for folder, folders, names in os.walk(top, onerror=_unreadable, followlinks=True):
                is_new = (real := os.path.realpath(folder)) not in seen
                seen.add(real)
                folders[:] = sorted(name for name in folders if is_new and not is_by_product(name))
                if is_new and (files := _transport_files(folder, names)).keys() & {"DM", "TS", "TX"}:
                    found[real] = Package(Path(folder).as_posix(), files)
    return list(found.values())


def _unreadable(error: OSError) -> None:
    if not isinstance(error, NotADirectoryError):
        raise InputError(f"{error.filename} cannot be read: {error.strerror}. Mend the folder or its path.")


def _transport_files(folder: str, names: Iterable[str]) -> dict[str, str]:
    files: dict[str, str] = {}
    for path in sorted(
        Path(folder, name) for name in names if name.lower().endswith(".xpt") and not is_by_product(name)
    ):
        if (other := files.setdefault(path.stem.upper(), path.as_posix())) != path.as_posix():
            raise InputError(f"{other} and {path.as_posix()} are the same domain of one study. Keep one.")
    return files
