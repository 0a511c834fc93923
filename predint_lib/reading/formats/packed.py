"""Unpacks gzip files and zip archives, in memory and within the limits on size."""

import gzip
import io
from collections.abc import Iterator
from zipfile import ZipFile

from predint_lib.common import capacity
from predint_lib.errors import InputError
from predint_lib.reading.files import check_file_size, is_by_product
from predint_lib.reading.formats import refusing_damage


def opened_zip(content: bytes, name: str) -> ZipFile:
    archive = ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > capacity.UNPACKED_WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {unpacked:,} bytes; the limit is {capacity.UNPACKED_WORKBOOK_BYTES:,}. "
            "Save the table you need as CSV."
        )
    return archive


def gunzip(content: bytes, name: str) -> Iterator[tuple[str, bytes]]:
    with refusing_damage(name, "a gzip file"):
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(capacity.FILE_BYTES + 1)
    if len(unpacked) > capacity.FILE_BYTES:
        raise InputError(f"{name} unpacks to more than {capacity.FILE_BYTES:,} bytes, the limit. Split the file.")
    yield "", unpacked


def unzip(content: bytes, name: str) -> Iterator[tuple[str, bytes]]:
    """An archive is read like a folder."""
    with refusing_damage(name, "a zip archive"):
        archive = opened_zip(content, name)
        members = [each for each in archive.infolist() if not (each.is_dir() or is_by_product(each.filename))]
        if not members:
            raise InputError(f"{name} is a zip archive without a data file.")
        for member in sorted(members, key=lambda each: each.filename):
            check_file_size(f"{name}/{member.filename}", member.file_size)
            yield member.filename, archive.read(member)
