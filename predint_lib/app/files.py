"""The data files of a project: which paths lie inside it, what there is to pick, and where uploads go.

The working folder is the project, as it is for every command.
"""

import errno
import filecmp
import os
import re
import shutil
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from fnmatch import fnmatch
from itertools import count, islice
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO
from zipfile import ZipFile

from predint_lib.common import capacity
from predint_lib.errors import InputError
from predint_lib.reading.files import is_by_product
from predint_lib.storage import atomic

STATE = Path(".predint")  # the app's own files: unfinished answers, and the record that undo needs
UPLOAD_BYTES = capacity.FILE_BYTES
UNPACKED_BYTES = 1_000_000_000
UPLOAD_FILES = 10_000  # some 300 SEND studies
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS)
_CHUNK_BYTES = 1 << 20
_LONGEST_NAME = 200  # bytes; disks allow 255
_DEEPEST = 20  # folders within folders
_MOST_LISTED = 200
_MOST_WALKED = 5_000  # folders; the list must come at once also in a home folder
_DATA_SUFFIXES = {
    *(".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".xpt", ".sas7bdat"),
    *(".parquet", ".db", ".sqlite", ".sqlite3", ".zip", ".gz"),
}
_SEND_FILES = re.compile(r"(dm|ts|tx)\.(xpt|json|ndjson)", re.IGNORECASE)
# What Windows refuses in a name, and what the config would read as a pattern.
_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"|?*\[\]\ud800-\udfff]')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def is_inside(path: str | Path) -> bool:
    """Whether the path lies in the project once its links are followed."""
    try:
        # Judged by its spelling first, since on Windows even a look at `\\host\share` goes to the network.
        spelt = Path(os.path.abspath(path))  # noqa: PTH100 (`resolve` would touch it)
        return spelt.is_relative_to(Path.cwd()) and Path(path).resolve().is_relative_to(Path.cwd().resolve())
    except (OSError, ValueError, RuntimeError):
        return False


def inside(path: str | Path) -> Path:
    if not is_inside(path):
        raise InputError(f"{path} leads outside the project's folder, where the app does not go.")
    return Path(path)


def check_location(location: str) -> None:
    """Refuses a file or folder that is absent, or leads outside the project, or holds a link that does."""
    if not os.path.exists(inside(location)):  # noqa: PTH110 (Path raises on a name that is too long)
        raise InputError(f"There is no file or folder {location} in the project.")
    seen = set()
    for folder, folders, names in os.walk(location, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:
            folders.clear()
        seen.add(real)
        for name in (*folders, *names):
            inside(Path(folder, name))


def size_text(size: int) -> str:
    unit, name = next(
        each for each in ((10**9, "GB"), (10**6, "MB"), (1000, "kB")) if size >= each[0] or each[0] == 1000
    )
    return f"{max(round(size / unit), 1):,} {name}"


@dataclass(frozen=True)
class FoundData:
    """A file or folder of the project that may hold data."""

    location: str
    detail: str


def _walk_data(passed_over: Sequence[Path]) -> Iterator[FoundData]:
    listed: set[Path] = set()
    for top, folders, names in islice(os.walk("."), _MOST_WALKED):
        here = Path(top)
        folders[:] = sorted(name for name in folders if not is_by_product(name) and here / name not in passed_over)
        if "pyvenv.cfg" in names:
            folders.clear()
        elif here.name and any(map(_SEND_FILES.fullmatch, names)):
            folders.clear()
            if here.parent.name and here.parent not in listed:
                listed.add(here.parent)
                yield FoundData(here.parent.as_posix(), "folder of SEND studies")
            elif not here.parent.name:
                yield FoundData(here.as_posix(), "SEND study")
        else:
            paths = [here / name for name in sorted(names) if not is_by_product(name)]
            tables = [path for path in paths if path.suffix.lower() in _DATA_SUFFIXES]
            tables = [path for path in tables if is_inside(path) and path.is_file()]
            if len(tables) > 1 and len(here.parts) > 1:
                yield FoundData(here.as_posix(), f"folder of {len(tables):,} files, read as one table")
            yield from (FoundData(path.as_posix(), size_text(path.stat().st_size)) for path in tables)


def data_in_project(passed_over: Sequence[Path]) -> list[FoundData]:
    printable = (each for each in _walk_data(passed_over) if each.location.isprintable())
    return list(islice(printable, _MOST_LISTED))


def _safe_path(name: str) -> Path:
    """A name from a browser or an archive, as a relative path that every disk can store."""
    given = PurePosixPath(name.replace("\\", "/"))
    if given.is_absolute() or ".." in given.parts or not given.parts:
        raise InputError(f"The name {name!r} leads outside its own folder, so nothing was added.")
    parts = [_UNSAFE.sub("_", part).strip().rstrip(". ") or "_" for part in given.parts]
    if len(parts) > _DEEPEST or any(len(part.encode()) > _LONGEST_NAME for part in parts):
        raise InputError(f"The name {name[:60]!r}… is too long. Shorten it, and try again.")
    return Path(*(f"_{part}" if _DEVICE.fullmatch(part) else part for part in parts))


class _Incoming:
    """Collects an upload's files in a folder of their own, and counts them against the limits."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.bytes, self.files = folder, 0, 0

    def add(self, path: Path, content: IO[bytes]) -> None:
        if is_by_product(str(path)):
            return
        self.files += 1
        if self.files > UPLOAD_FILES:
            raise InputError(f"These are more than {UPLOAD_FILES:,} files, the limit. Add them in parts.")
        try:
            (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
            file = (self.folder / path).open("xb")
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"Two of the files have the name {path.as_posix()}. Rename one.") from None
        with file:
            # An archive may understate its sizes, so the bytes are counted as they come.
            while chunk := content.read(_CHUNK_BYTES):
                self.bytes += len(chunk)
                if self.bytes > UNPACKED_BYTES:
                    limit = size_text(UNPACKED_BYTES)
                    raise InputError(f"Unpacked, this is more than {limit}, the limit. Add it in parts.")
                file.write(chunk)

    def unzip(self, path: Path, content: IO[bytes]) -> None:
        try:
            with ZipFile(content) as archive:
                for member in (each for each in archive.infolist() if not each.is_dir()):
                    if stat.S_ISLNK(member.external_attr >> 16):
                        raise InputError(f"{path.name} holds a link, {member.filename}. Pack the files themselves.")
                    with archive.open(member) as file:
                        self.add(path.with_suffix("") / _safe_path(member.filename), file)
        except Exception as error:  # each kind of compression has errors of its own for damage
            if isinstance(error, InputError) or getattr(error, "errno", None) in _DISK_FAULTS:
                raise
            raise InputError(
                f"{path.name} cannot be unpacked: it is damaged, incomplete or protected by a password. "
                "Pack it again, without a password."
            ) from None

    def whole(self) -> Path:
        """The one file, or else the innermost folder that holds them all."""
        path = self.folder
        while path.is_dir() and len(children := list(path.iterdir())) == 1:
            path = children[0]
        if not self.files:
            raise InputError("There is no data file in what was chosen.")
        return path


def _reads(location: str, path: Path) -> bool:
    """Whether a study with this `data` might take in a file at this path."""
    pattern, target = Path(location).absolute(), path.absolute()
    if Path(location).exists():
        return path.resolve().is_relative_to(Path(location).resolve())
    pairs = zip(target.parts, pattern.parts, strict=False)
    for part, wanted in pairs:
        if wanted == "**":
            return True
        if not fnmatch(part, wanted):
            return False
    return True


def _is_same(new: Path, old: Path) -> bool:
    if new.is_file():
        return old.is_file() and is_inside(old) and filecmp.cmp(new, old, shallow=False)
    names = sorted(each.name for each in new.iterdir())
    if not (is_inside(old) and old.is_dir() and names == sorted(each.name for each in old.iterdir())):
        return False
    return all(_is_same(new / name, old / name) for name in names)


def _settle(upload: Path, in_use: Sequence[str], within: str = "") -> tuple[Path, bool]:
    """Moves an upload to a free place. It overwrites nothing, and no study takes it in unasked."""
    # The readers pass over hidden folders, so the last one serves even where a study reads the whole project.
    homes = [Path("data", within), Path("uploads", within)]
    free = (home for home in homes if is_inside(home) and not (home.is_file() or home.parent.is_file()))
    dated = Path(date.today().isoformat(), upload.name)

    def is_private(path: Path) -> bool:
        return not any(_reads(location, path) for location in in_use if Path(location) != path)

    home = next((home for home in free if is_private(home / upload.name) and is_private(home / dated)), None)
    folder = home or inside(STATE / "uploads" / within)
    for number in count():
        day = date.today().isoformat() + (f"-{number}" if number > 1 else "")
        place = folder / day / upload.name if number else folder / upload.name
        if _is_same(upload, place):
            return place, False
        if not os.path.lexists(place) and is_inside(place) and not place.parent.is_file():
            place.parent.mkdir(parents=True, exist_ok=True)
            atomic.move(upload, place)
            return place, True
    raise AssertionError


def receive(uploads: Iterable[tuple[str, IO[bytes]]], in_use: Sequence[str]) -> tuple[Path, bool]:
    """Stores files, a folder or zip archives, whole or not at all. Gives their place, and whether it is new.

    `in_use` are the locations that the config's studies read.
    """
    inside(STATE).mkdir(exist_ok=True)
    with TemporaryDirectory(prefix="incoming-", dir=STATE) as staging:
        incoming = _Incoming(Path(staging, "files"))
        for name, content in uploads:
            path = _safe_path(name)
            # An archive within a folder is the readers' to open.
            is_archive = path.suffix.lower() == ".zip" and len(path.parts) == 1
            (incoming.unzip if is_archive else incoming.add)(path, content)
        return _settle(incoming.whole(), in_use)


def keep_copy(path: Path, in_use: Sequence[str]) -> Path:
    """Copies a file that is about to be replaced to where it stays."""
    with TemporaryDirectory(prefix="incoming-", dir=inside(STATE)) as staging:
        return _settle(Path(shutil.copy2(inside(path), staging)), in_use, "replaced")[0]


def overwrite(path: Path, content: bytes) -> None:
    """Whole or not at all. The file keeps its permissions, and a link within the project stays a link."""
    with atomic.replacing(target := inside(path).resolve()) as file:
        file.write(content)
        with suppress(OSError):
            shutil.copymode(target, file.name)
