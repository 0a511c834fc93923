"""The limit on a file's size. Planning checks it too, before any file is read, so this imports nothing heavy."""

from predint_lib import capacity
from predint_lib.errors import InputError


def check_file_size(name: str, size: int) -> None:
    if size > capacity.FILE_BYTES:
        raise InputError(
            f"{name} has {size:,} bytes; the limit is {capacity.FILE_BYTES:,}. "
            "Export fewer rows or columns, or split the file."
        )
