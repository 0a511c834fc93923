"""Tells a file's format by its content, never by its name, and unpacks gzip files and zip archives."""

import gzip
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from zipfile import ZipFile

from predint_lib.common import capacity
from predint_lib.common.registry import imported
from predint_lib.errors import InputError
from predint_lib.reading.files import SQLITE_START, check_file_size, check_sqlite_log, is_by_product
from predint_lib.reading.grid import Sheet
from predint_lib.reading.options import ColumnRequest, ReadOptions


class Format(NamedTuple):
    name: str
    start: bytes
    """A pattern for the file's first bytes."""
    reader: str = ""
    """Gives the file's sheets. A format without a reader is refused by its name."""
    member: str = ""
    """What tells a zip archive of this format from others: one of its files or, for OpenDocument, its media type."""
    packed: bool = False
    """Whether the reader gives files in place of sheets."""
    key: str = "sheet"
    """The config key that chooses among its sheets."""

    def fits(self, content: bytes, members: list[str]) -> bool:
        return bool(re.match(self.start, content, re.DOTALL)) and (not self.member or self.member in members)

    def sheets(self, content: bytes, name: str, options: ReadOptions, request: ColumnRequest) -> list[Sheet]:
        return list(imported(__name__ + self.reader)(content, name, options, request))

    def files(self, content: bytes, name: str) -> Iterator[tuple[str, bytes]]:
        yield from imported(__name__ + self.reader)(content, name)


_ZIP, _OLE = rb"PK\x03\x04", rb"\xd0\xcf\x11\xe0"
# The first that fits decides.
FORMATS = [
    Format("an xlsx workbook", _ZIP, ".xlsx:read", "xl/workbook.xml"),
    Format("an xlsb workbook", _ZIP, ".binary:read_xlsb", "xl/workbook.bin"),
    Format("an ods workbook", _ZIP, ".ods:read", "application/vnd.oasis.opendocument.spreadsheet"),
    Format("an OpenDocument text or presentation", _ZIP, member="content.xml"),
    Format("a Word document", _ZIP, member="word/document.xml"),
    Format("a PowerPoint presentation", _ZIP, member="ppt/presentation.xml"),
    Format("an Apple Numbers document", _ZIP, member="Index/Document.iwa"),
    Format("an xlsx workbook", _ZIP, ".xlsx:read", "_rels/.rels"),
    Format("a zip archive", _ZIP, ":unzip", packed=True),
    Format("a gzip file", rb"\x1f\x8b", ":gunzip", packed=True),
    Format("a Word document", _OLE + b".*" + "WordDocument".encode("utf-16-le")),
    Format("an xls workbook", _OLE, ".binary:read_xls"),
    Format("a SAS transport file", rb"HEADER RECORD\*{7}LIB", ".records:read_transport"),
    Format("a SAS data set", rb"\x00{12}\xc2\xea\x81\x60", ".records:read_data_set"),
    Format("an SQLite database", SQLITE_START, ".records:read_sqlite", key="table"),
    Format("a Parquet file", rb"PAR1[\x00-\x1f]", ".records:read_parquet"),
    Format("a SAS CPORT file", rb"\*\*COMPRESSED\*\*"),
    Format("an SPSS file", rb"\$FL[23]"),
    Format("a Stata file", rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00"),
    Format("an R data file", rb"RD[ABX][23]\n|X\n\x00\x00\x00[\x02\x03]"),
    Format("a MATLAB file", rb"MATLAB \d\.\d MAT-file"),
    Format("an HDF5 file", rb"\x89HDF"),
    Format("an Arrow or Feather file", rb"ARROW1\x00|FEA1\x00"),
    Format("a Python pickle", rb"\x80[\x02-\x05]"),
    Format("an Access database", rb".{4}Standard (?:Jet|ACE) DB"),
    Format("a DuckDB database", rb".{8}DUCK.\x00"),
    Format("a dBase file", rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f]...\x00"),
    Format("a 7z archive", rb"7z\xbc\xaf"),
    Format("a RAR archive", rb"Rar!\x1a"),
    Format("a tar archive", rb".{257}ustar[\x00 ]"),
    Format("a bzip2 file", rb"BZh\d1AY&SY"),
    Format("an xz file", rb"\xfd7zXZ"),
    Format("a Zstandard file", rb"\x28\xb5\x2f\xfd"),
    Format("a picture", rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*"),
    Format("a PDF document", rb"\s*%PDF-"),
    Format("an RTF document", rb"\{\\rtf"),
    Format("a JSON document", rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:'),
    Format("text", b"", ".delimited:read"),
]


def format_of(content: bytes, name: str) -> Format:
    members = []
    if re.match(_ZIP, content):
        with refusing_damage(name, "a workbook or zip archive"):
            members = (archive := ZipFile(io.BytesIO(content))).namelist()
            if "mimetype" in members:
                members.append(archive.open("mimetype").read(100).decode("latin-1").strip().removesuffix("-template"))
    found = next(each for each in FORMATS if each.fits(content, members))
    if not found.reader:
        raise InputError(f"{name} is {found.name}, which cannot be read. Save its table as xlsx or CSV.")
    return found


@contextmanager
def refusing_damage(name: str, what: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    # Damage surfaces as zip, zlib and XML errors, and as Rust panics, which are not Exceptions.
    except BaseException as error:
        raise InputError(
            f"{name} cannot be opened as {what}: it is damaged, incomplete or protected by a password ({error}). "
            "Save or copy it again, without a password."
        ) from error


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
            content = archive.read(member)
            for log in (member.filename + ending for ending in ("-wal", "-journal")):
                if content.startswith(SQLITE_START) and log in archive.namelist():
                    check_sqlite_log(f"{name}/{member.filename}", log, archive.open(log).read(1))
            yield member.filename, content
