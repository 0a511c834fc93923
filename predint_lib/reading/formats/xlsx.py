"""Reads xlsx workbooks. A sheet's XML is searched for the few cells of interest, since parsing it all is slow."""

import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from predint_lib.reading.cells import UNCALCULATED
from predint_lib.reading.formats import opened_zip, refusing_damage
from predint_lib.reading.formats.workbook import Looks, footnoted, sheets_of, style_traits
from predint_lib.reading.grid import Sheet, check_cells

PERCENT_FORMATS = {9: "0%", 10: "0.00%"}
"""Excel's built-in number formats that scale by 100."""

_BLOCK_BYTES = 4_000_000
_CELL = rb'<(?:\w+:)?c\s(?:[^>]*?\s)?r="([A-Z]{%d,3})(\d+)"[^>/]*>'
_ANY_CELL = re.compile(_CELL % 1)
_LAST_CELL = re.compile(rb".*" + _CELL % 1, re.DOTALL)
_FAR_CELL = re.compile(_CELL % 2)
_ERROR = re.compile(rb't="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)')
_BARE_FORMULA = re.compile(rb"</f>(?:<v\s?/>|<v></v>)?</c>")
_SHARED_TEXT = re.compile(rb't="s"[^>]*><v>(\d+)<')
_INLINE_TEXT = re.compile(rb"<is>.*?</is>", re.DOTALL)
_HIDDEN = re.compile(rb'<(?:\w+:)?(?:row|col)\s[^>]*hidden="(?:1|true)"[^>]*>')


def read(content: bytes, name: str, *_: object) -> list[Sheet]:
    with refusing_damage(name, "a workbook"):
        return sheets_of(content, name, "xlsx", _Parts(opened_zip(content, name), name).looks)


def linked_members(archive: ZipFile, workbook: str) -> dict[str | None, str]:
    """The path in the archive of each part of a workbook, by the identifier of its link."""
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{workbook}.rels"))
    return {link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:] for link in links}


class _Parts:
    def __init__(self, archive: ZipFile, name: str) -> None:
        self.archive, self.name = archive, name
        targets = linked_members(archive, "workbook.xml")
        self.members = {
            sheet.get("name"): targets[link]
            for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        self.styles = _styles(ElementTree.fromstring(self._member("xl/styles.xml") or b"<none/>"))
        strings = self._member("xl/sharedStrings.xml")
        items = list(ElementTree.fromstring(strings)) if b"superscript" in strings else []
        self.footnoted = {b"%d" % number: text for number, item in enumerate(items) if (text := _footnoted(item))}

    def _member(self, path: str) -> bytes:
        return self.archive.read(path) if path in self.archive.namelist() else b""

    def looks(self, sheet: str) -> Looks:
        looks, rows, columns = Looks(), 0, 1
        for block in self._blocks(sheet):
            if last := _LAST_CELL.match(block):
                rows = max(rows, int(last[2]))
                far = [last.groups(), *_FAR_CELL.findall(block)]
                columns = max(columns, *(_column_number(cell[0]) for cell in far))
            check_cells(rows, columns, self.name)
            for offset, traits, text in self._cells_of_interest(block):
                if cell := _ANY_CELL.match(block, block.rfind(b"<" if traits else b"<c ", 0, offset)):
                    # A formula whose result is the empty text is a true blank.
                    text = "" if b't="str"' in cell[0] else text
                    looks.add_cell(int(cell[2]) - 1, _column_number(cell[1]) - 1, traits, text)
            for tag in _HIDDEN.findall(block) if b"hidden=" in block else []:
                numbers = {key: int(value) for key, value in re.findall(rb'\s(r|min|max)="(\d{1,7})"', tag)}
                looks.hidden_rows += [numbers[b"r"] - 1] if b"r" in numbers else []
                looks.hidden_columns += range(numbers.get(b"min", 1) - 1, numbers.get(b"max", 0))
        return looks

    def _cells_of_interest(self, block: bytes) -> Iterator[tuple[int, int, str]]:
        """An offset within each, its traits and its text."""
        yield from ((found.start(), 0, found[1].decode()) for found in _ERROR.finditer(block))
        yield from ((found.start(), 0, UNCALCULATED) for found in _BARE_FORMULA.finditer(block))
        if self.styles:
            for found in re.finditer(b' s="(%b)"' % b"|".join(self.styles), block):
                yield found.start(), self.styles[found[1]], ""
        if self.footnoted:
            for found in _SHARED_TEXT.finditer(block):
                yield found.start(), 0, self.footnoted.get(found[1], "")
        if b"superscript" in block:
            for found in _INLINE_TEXT.finditer(block):
                yield found.start(), 0, _footnoted(ElementTree.fromstring(found[0]))

    def _blocks(self, sheet: str) -> Iterator[bytes]:
        """The sheet's XML, cut between rows."""
        rest = b""
        with self.archive.open(self.members[sheet]) as stream:
            while block := stream.read(_BLOCK_BYTES):
                whole, end, rest = (rest + block).rpartition(b"row>")
                yield whole + end


def _styles(root: ElementTree.Element) -> dict[bytes, int]:
    """The traits of each cell style that has any."""
    own = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    struck = {
        number
        for number, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val") not in ("0", "false") for strike in font.iterfind("{*}strike"))
    }
    formats = PERCENT_FORMATS | own
    return {
        b"%d" % number: traits
        for number, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
        if (
            traits := style_traits(
                formats.get(int(style.get("numFmtId", 0)), ""), int(style.get("fontId", 0)) in struck
            )
        )
    }


def _footnoted(item: ElementTree.Element) -> str:
    raised = "{*}rPr/{*}vertAlign[@val='superscript']"
    return footnoted([(run.findtext("{*}t", ""), run.find(raised) is not None) for run in item.iterfind("{*}r")])


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
