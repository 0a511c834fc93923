"""Files between stages: zip archives of JSON, CSV and NPY members, each stamped with the path it was written for.

A truncated bundle has no readable directory, a damaged one fails its checksums, and a foreign one has another stamp.
"""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from zipfile import ZIP_STORED, BadZipFile, ZipFile

from predint_lib.storage import codec
from predint_lib.storage.atomic import replacing

_DAMAGE = (BadZipFile, zlib.error, EOFError, NotImplementedError)
_FAILURE = "failure.json"


class DamagedBundleError(OSError):
    pass


class Bundle:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive

    def __contains__(self, member: str) -> bool:
        return member in self.archive.NameToInfo

    def get(self, member: str) -> Any:
        return codec.decode(self.archive.read(member))

    def sound_content(self, member: str) -> bytes | None:
        with suppress(*_DAMAGE, OSError, ValueError, RuntimeError):
            return self.archive.read(member)
        return None

    def put(self, member: str, value: object) -> None:
        self.archive.writestr(member, codec.encode(value))

    def put_array(self, member: str, values: Any) -> None:
        from numpy.lib.format import write_array

        with self.archive.open(member, "w", force_zip64=True) as file:
            write_array(file, values, allow_pickle=False)

    def get_array(self, member: str) -> Any:
        from numpy.lib.format import read_array

        with self.archive.open(member) as file:
            values = read_array(file, allow_pickle=False)
            file.read()  # reaching the end checks the member's checksum
        return values

    @property
    def failure(self) -> str | None:
        """Why the study has no results. Each stage hands it on to the next."""
        return self.get(_FAILURE) if _FAILURE in self else None

    def fail(self, reason: str) -> None:
        self.put(_FAILURE, reason)


@contextmanager
def writing(path: Path) -> Iterator[Bundle]:
    with (
        replacing(path) as file,
        ZipFile(file, "w", ZIP_STORED) as archive,
    ):
        archive.comment = path.as_posix().encode()
        yield Bundle(archive)


@contextmanager
def reading(path: Path) -> Iterator[Bundle]:
    """A damaged bundle is deleted, so that the next run makes it again."""
    try:
        with ZipFile(path) as archive:
            if archive.comment != path.as_posix().encode():
                raise BadZipFile
            yield Bundle(archive)
    except _DAMAGE:
        path.unlink(missing_ok=True)
        raise DamagedBundleError(f"{path} was damaged or belonged elsewhere; the next run makes it again.") from None


def is_sound(path: Path, members: list[str] | None = None) -> bool:
    """Whether the bundle exists and the members (by default, all) pass their checksums."""
    try:
        with reading(path) as bundle:
            for member in bundle.archive.namelist() if members is None else filter(bundle.__contains__, members):
                with bundle.archive.open(member) as content:
                    while content.read(2**20):
                        pass
    except FileNotFoundError:  # a job may be about to write it
        return False
    except (OSError, ValueError, RuntimeError):  # a damaged directory can point anywhere
        path.unlink(missing_ok=True)
        return False
    return True
