"""What calamine does not tell about an xlsx file: its size before loading, and its cells without a value."""

import io
import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from predint_lib import capacity
from predint_lib.errors import InputError
from predint_lib.reading.cells.stored import ErrorCells
from predint_lib.reading.grid import check_cells

UNCALCULATED = "#UNCALCULATED!"

_WORKBOOK = "xl/workbook.xml"
_BLOCK_BYTES = 4_000_000
_CELL = rb'<(?:\w+:)?c\s(?:[^>]*?\s)?r="([A-Z]{%d,3})(\d+)"[^>/]*>'
_ANY_CELL = re.compile(_CELL % 1)
_LAST_CELL = re.compile(rb".*" + _CELL % 1, re.DOTALL)
_FAR_CELL = re.compile(_CELL % 2)
_ERROR = re.compile(rb't="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)')
_BARE_FORMULA = re.compile(rb"</f>(?:<v\s?/>|<v></v>)?</c>")


class Package:
    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        self.archive = ZipFile(io.BytesIO(content))
        unpacked = sum(member.file_size for member in self.archive.infolist())
        if unpacked > capacity.UNPACKED_WORKBOOK_BYTES:
            raise InputError(
                f"{name} unpacks to {unpacked:,} bytes; the limit is {capacity.UNPACKED_WORKBOOK_BYTES:,}. "
                "Save the sheet you need as CSV."
            )
        if _WORKBOOK not in self.archive.namelist():
            raise InputError(f"{name} is an archive or a document, not an xlsx workbook. Save it as xlsx or CSV.")
        links = ElementTree.fromstring(self.archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
        self.members = {
            sheet.get("name"): posixpath.normpath(targets[link]).lstrip("/")
            for sheet in ElementTree.fromstring(self.archive.read(_WORKBOOK)).iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }

    def scan(self, sheet: str) -> ErrorCells:
        """Refuses a sheet too large to load. Gives its error cells, which calamine would blank, by row and column."""
        errors: ErrorCells = {}
        rows, columns = 0, 1
        for block in self._blocks(sheet):
            if last := _LAST_CELL.match(block):
                rows = max(rows, int(last[2]))
                columns = max(
                    columns, *(_column_number(cell[0]) for cell in [last.groups(), *_FAR_CELL.findall(block)])
                )
            check_cells(rows, columns, self.name)
            faults = [(found.start(), found[1].decode()) for found in _ERROR.finditer(block)]
            faults += [(found.start(), UNCALCULATED) for found in _BARE_FORMULA.finditer(block)]
            for offset, text in faults:
                cell = _ANY_CELL.match(block, block.rfind(b"<c ", 0, offset))
                # A formula whose result is the empty text is a true blank.
                if cell and b't="str"' not in cell[0]:
                    errors.setdefault(int(cell[2]) - 1, {})[_column_number(cell[1]) - 1] = text
        return errors

    def _blocks(self, sheet: str) -> Iterator[bytes]:
        """The sheet's XML, cut between rows."""
        rest = b""
        with self.archive.open(self.members[sheet]) as stream:
            while block := stream.read(_BLOCK_BYTES):
                whole, end, rest = (rest + block).rpartition(b"row>")
                yield whole + end


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
