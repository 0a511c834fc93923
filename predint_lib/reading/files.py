"""Finds and opens a study's files. Planning a night does so too, so this imports nothing heavy."""

import hashlib
import os
import re
import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from io import BufferedReader
from pathlib import Path, PurePath

from predint_lib.common import capacity
from predint_lib.common.fixes import Edit
from predint_lib.errors import InputError, Note, listing, suggestion

# Hidden files, Office's lock files, and what file managers leave beside the data.
_BY_PRODUCT = re.compile(r"\..*|~\$.*|~.*\.tmp|thumbs\.db|desktop\.ini|__MACOSX", re.IGNORECASE)
SQLITE_START = b"SQLite format 3\0"
_SQLITE_LOGS = ("-wal", "-shm", "-journal")


def is_by_product(name: str) -> bool:
    return any(map(_BY_PRODUCT.fullmatch, Path(name).parts)) or name.endswith(_SQLITE_LOGS)


def check_sqlite_log(database: str, log: str, start: bytes) -> None:
    """Refuses a database whose file alone is not its content. `start` has the first bytes of one of its logs.

    A journal that is empty, or starts with a zero, is spent (sqlite.org/fileformat2.html, section 3).
    """
    if log.endswith("-wal") and start:
        raise InputError(
            f"{database} is an SQLite database in use, whose latest rows are still in {log}. "
            "Close the program that writes it, or read a copy made with SQLite's `.backup`."
        )
    if log.endswith("-journal") and start[:1].strip(b"\0"):
        raise InputError(
            f"{database} is an SQLite database in the middle of a change, which {log} can undo. Wait until the program "
            "that writes it has finished or, if that was stopped, open the database once with it. Do not delete "
            "the journal."
        )


def _check_database(name: str) -> None:
    # SQLite keeps its logs beside the file that a link leads to; old versions kept them beside the link.
    for log in (place + ending for place in (name, os.path.realpath(name)) for ending in ("-wal", "-journal")):
        try:
            with Path(log).open("rb") as file:
                check_sqlite_log(name, log, file.read(1))
        except (FileNotFoundError, IsADirectoryError):
            continue
        except OSError as error:
            raise InputError(
                f"{name} is an SQLite database whose log {log} cannot be read: {error.strerror}."
            ) from None


class ChangedFileError(InputError):
    """The files are no longer those that the run planned for. It says nothing about their content."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} changed while the run was going. Run again.")


def check_file_size(name: str, size: int) -> None:
    if size > capacity.FILE_BYTES:
        raise InputError(
            f"{name} has {size:,} bytes; the limit is {capacity.FILE_BYTES:,}. "
            "Export fewer rows or columns, or split the file."
        )


@contextmanager
def _opened(name: str) -> Iterator[BufferedReader]:
    path = Path(name)
    try:
        facts = path.stat()
        if not stat.S_ISREG(facts.st_mode):
            raise InputError(f"{name} is not a file. Name the data file itself.")
        check_file_size(name, facts.st_size)
        with path.open("rb") as file:
            is_database = file.peek(len(SQLITE_START)).startswith(SQLITE_START)
            yield file
        if is_database:
            _check_database(name)
    except FileNotFoundError:
        beside = sorted(str(other) for other in path.parent.glob("*") if other.is_file())
        nearest = suggestion(name, beside) if len(beside) < 1000 else ""
        remedy = nearest if nearest.startswith("Did") else "Paths are relative to the working folder."
        raise InputError(f"There is no file {name}. {remedy}") from None
    except (OSError, UnicodeEncodeError) as error:
        raise InputError(
            f"{name} cannot be read: {getattr(error, 'strerror', error)}. Mend the file or its path."
        ) from None


def read_content(name: str) -> bytes:
    with _opened(name) as file:
        return file.read()


def checksum(name: str) -> str:
    with _opened(name) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Contents(Mapping[str, bytes]):
    """The bytes of a study's files. Each is read when asked for, held to its planned checksum, and not kept."""

    def __init__(
        self, files: Sequence[str], checksums: Mapping[str, str] | None = None, cache: Path | None = None
    ) -> None:
        self.cache = cache  # where a source may keep what it has parsed
        self._files, self._checksums = dict.fromkeys(files), checksums
        if checksums is not None and (added_or_removed := self._files.keys() ^ checksums.keys()):
            raise ChangedFileError(min(added_or_removed))

    def __getitem__(self, name: str) -> bytes:
        if name not in self._files:
            raise KeyError(name)
        if self._checksums is None:
            return read_content(name)
        try:
            content = read_content(name)
        except InputError as error:
            raise ChangedFileError(name) from error
        if hashlib.sha256(content).hexdigest() != self._checksums[name]:
            raise ChangedFileError(name)
        return content

    def __contains__(self, name: object) -> bool:
        return name in self._files

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)


@dataclass(frozen=True)
class Listing:
    """A table of texts in which a source accounts for what it read, or left out."""

    title: str
    head: list[str]
    rows: list[list[str]]
    remark: str = ""

    def lines(self) -> list[str]:
        """As plain text in columns. A long cell pushes on the rest of its own line only."""
        rows = [self.head, *self.rows]
        widths = [min(32, max(map(len, column))) for column in zip(*rows, strict=True)]
        return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


class SkipList:
    """The patterns of `skip_files`, which remembers what it has left out.

    A pattern names a file or a folder by the end of its path: `old`, `2019/S01.xlsx`, `*.pdf` or `exports/**/copy*`.
    """

    def __init__(self, patterns: Iterable[str] | None = None) -> None:
        self.patterns = list(patterns or ())
        self.left_out: dict[str, str] = {}
        """Each file or folder with the pattern that names it."""
        self._used: set[str] = set()

    def skips(self, path: str, root: str = "") -> bool:
        """Whether a pattern names this path, or one of its folders below `root`, the folder that `data` names."""
        own, top = PurePath(path), len(PurePath(root).parts)
        found = [
            pattern
            for end in range(min(top + 1, len(own.parts)), len(own.parts) + 1)
            for pattern in self.patterns
            if _ends_with(own.parts[:end], PurePath(pattern.replace("\\", "/")).parts)
        ]
        if found:
            self.left_out.setdefault(own.as_posix(), found[0])
            self._used.update(found)
        return bool(found)

    def also(self, *paths: str) -> Edit:
        """The fix that leaves out these too."""
        return Edit("skip_files", [*self.patterns, *paths])

    def listings(self) -> list[Listing]:
        rows = [list(each) for each in sorted(self.left_out.items())]
        return [Listing("Left out by skip_files", ["File or folder", "Pattern"], rows)] if rows else []

    def notes(self) -> list[Note]:
        """A mistyped pattern would leave its file in the history."""
        if not (idle := [pattern for pattern in self.patterns if pattern not in self._used]):
            return []
        text = f"`skip_files` names {listing(list(map(repr, idle)))}, which is not among the data."
        kept = Edit("skip_files", [pattern for pattern in self.patterns if pattern not in idle] or None)
        return [Note("idle_value", text, "Check the spelling. If the file is gone, take it off the list.", fix=(kept,))]


def _ends_with(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    if not (pattern and parts):
        return set(pattern) <= {"**"}
    if pattern[-1] == "**":
        return any(_ends_with(parts[:end], pattern[:-1]) for end in range(len(parts) + 1))
    # A name such as "lb [1].csv" is itself, though it would be a pattern too.
    fits = parts[-1] == pattern[-1] or fnmatchcase(parts[-1], pattern[-1])
    return fits and _ends_with(parts[:-1], pattern[:-1])
