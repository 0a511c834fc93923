"""Finds and opens a study's files. Planning a night does so too, so this imports nothing heavy."""

import hashlib
import re
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path

from predint_lib.common import capacity
from predint_lib.errors import InputError, suggestion

# Hidden files, Office's lock files, and what file managers and SQLite leave beside the data.
_BY_PRODUCT = re.compile(r"\..*|~\$.*|~.*\.tmp|thumbs\.db|desktop\.ini|__MACOSX|.*-(?:wal|shm|journal)", re.IGNORECASE)


def is_by_product(name: str) -> bool:
    return any(map(_BY_PRODUCT.fullmatch, Path(name).parts))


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
            yield file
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
