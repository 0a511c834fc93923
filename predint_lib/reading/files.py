"""Opens a study's files."""

import hashlib
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path

from predint_lib.errors import InputError, suggestion
from predint_lib.reading.size import check_file_size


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
