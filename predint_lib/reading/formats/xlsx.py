"""Reads xlsx workbooks as ECMA-376 defines them, with any namespace prefix and with or without cell references."""

import io
import posixpath
import re
from functools import cache
from itertools import product
from typing import IO
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, fromstring, iterparse, tostring
from zipfile import ZipFile

from predint_lib.reading.cells import EXCEL_DAY_ZERO, MAC_DAY_ZERO, UNCALCULATED, read_number
from predint_lib.reading.formats import opened_zip, refusing_damage
from predint_lib.reading.formats.workbook import PERCENT_FORMATS, Look, Looks, Run, look_of, sheets_of, style_traits
from predint_lib.reading.grid import MOST_COLUMNS, Sheet, check_cells

_TRUE = ("1", "true")
_DIGITS = "0123456789"
_MAIN_PART = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
# A sheet is parsed if its bytes have any of these: a formula, an error, a font within a cell or something hidden,
_SIGNS = [b"<f", b":f", b'"e"', b"rPr", b"hidden", b' ht="0']
# or a way to write XML in which those would look different.
_SIGNS += [b"='", b"&#", b"\0", b"<!", b"= ", b" =", b"=\n", b"=\r", b"=\t"]
_FAR_CELL = re.compile(rb'r="(?:[A-Za-z]{2,3}\d|[A-Za-z]?\d{7})')
_BLOCK_BYTES, _OVERLAP_BYTES = 4_000_000, 20


def read(content: bytes, name: str, *_: object) -> list[Sheet]:
    with refusing_damage(name, "a workbook"):
        book = _Workbook(WorkbookParts(opened_zip(content, name), "xml"), name)
        return sheets_of(book.package.rearranged(book.plain_xml) or content, name, "xlsx", book.looks, book.day_zero)


class WorkbookParts:
    """The parts of an xlsx or xlsb workbook. Links say where each lies, and the case of a path does not matter."""

    def __init__(self, archive: ZipFile, ending: str) -> None:
        self.archive, self._ending = archive, ending
        self._members = {member.replace("\\", "/").lower(): member for member in archive.namelist()}
        self.workbook = self._linked("")[0].get("officeDocument") or self._members[f"xl/workbook.{ending}"]
        self.parts, self._links = self._linked(self.workbook)
        """The member of the archive for each link's identifier, and for each kind of link, such as "styles"."""

    def _linked(self, member: str) -> tuple[dict[str, str], Element]:
        folder, name = posixpath.split(member.replace("\\", "/").lower())
        listed = self._members.get(posixpath.join(folder, "_rels", f"{name}.rels"))
        parts, links = {}, fromstring(self.archive.read(listed) if listed else b"<none/>")
        for link in links:
            path = posixpath.normpath(posixpath.join("/", folder, link.get("Target", "").replace("\\", "/")))[1:]
            if part := self._members.get(path.lower()) or self._members.get(unquote(path).lower()):
                parts[link.get("Id", "")] = parts[posixpath.basename(link.get("Type", ""))] = part
        return parts, links

    def read(self, kind: str) -> bytes:
        """The part of this kind; empty if there is none."""
        member = self.parts.get(kind) or self._members.get(f"xl/{kind}.{self._ending}".lower())
        return self.archive.read(member) if member else b""

    def rearranged(self, workbook: bytes | None) -> bytes | None:
        """A copy with each part where Excel puts it, and calamine looks for it. None if that changes nothing.

        `workbook` replaces the XML of the main part.
        """
        found = {kind: self.parts[kind] for kind in ("styles", "sharedStrings") if kind in self.parts}
        places = {f"xl/{kind}.xml": member for kind, member in (found | {"workbook": self.workbook}).items()}
        sheets = [
            link for link in self._links if link.get("Type", "").endswith("sheet") and link.get("Id") in self.parts
        ]
        targets = {"xl/" + link.attrib["Target"].removeprefix("/xl/"): self.parts[link.attrib["Id"]] for link in sheets}
        if not workbook and all(place == member for place, member in (places | targets).items()):
            return None
        links = Element("Relationships")
        for number, link in enumerate(sheets):
            target = f"{posixpath.basename(link.attrib['Type'])}s/sheet{number}.xml"
            SubElement(links, "Relationship", link.attrib | {"Target": target})
            places[f"xl/{target}"] = self.parts[link.attrib["Id"]]
        with ZipFile(stream := io.BytesIO(), "w") as copy:
            root = Element("Relationships")
            SubElement(root, "Relationship", Id="r", Type=_MAIN_PART, Target="xl/workbook.xml")
            copy.writestr("_rels/.rels", tostring(root))
            copy.writestr("xl/_rels/workbook.xml.rels", tostring(links))
            for place, member in places.items():
                copy.writestr(place, workbook if workbook and member == self.workbook else self.archive.read(member))
        return stream.getvalue()


class _Workbook:
    def __init__(self, package: WorkbookParts, name: str) -> None:
        self.package, self.name = package, name
        root = fromstring(package.archive.read(package.workbook))
        self.links = {
            sheet.get("name"): link
            for sheet in root.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        facts = {
            key: value
            for tag in ("workbookPr", "calcPr")
            for each in root.iterfind("{*}" + tag)
            for key, value in each.items()
        }
        self.day_zero = MAC_DAY_ZERO if facts.get("date1904") in _TRUE else EXCEL_DAY_ZERO
        self.plain_xml = _plain_1904(root, self.links) if self.day_zero == MAC_DAY_ZERO else None
        # Excel itself leaves a chain of the formulas that it has calculated.
        is_manual = facts.get("calcMode") == "manual" and "calcChain" not in package.parts
        self.awaits_calculation = facts.get("fullCalcOnLoad") in _TRUE or is_manual
        self.styles = _styles(fromstring(package.read("styles") or b"<none/>"))
        self.shared = _shared_looks(package.read("sharedStrings"))

    def looks(self, sheet: str) -> Looks:
        with self.package.archive.open(self.package.parts[self.links[sheet]]) as stream:
            if self._is_plain(stream):
                return Looks()
            stream.seek(0)
            return _SheetScan(self.name, self.styles, self.shared, self.awaits_calculation).through(stream)

    def _is_plain(self, stream: IO[bytes]) -> bool:
        """Whether a sheet is sure to hold nothing but values. Parsing a long export would double its reading time."""
        if self.shared or "0" in self.styles:
            return False
        signs, block = [*_SIGNS, *(f's="{number}"'.encode() for number in self.styles)], b""
        while more := stream.read(_BLOCK_BYTES):
            block = block[-_OVERLAP_BYTES:] + more
            if any(sign in block for sign in signs) or _FAR_CELL.search(block):
                return False
        return True


class _SheetScan:
    """Goes through a sheet's XML row by row, for the cells that are not what calamine takes them for."""

    def __init__(self, name: str, styles: dict[str, int], shared: dict[str, Look], awaits_calculation: bool) -> None:
        self.name, self.styles, self.shared, self.awaits_calculation = name, styles, shared, awaits_calculation
        self.looks, self.row, self.width = Looks(), -1, 0
        self.placeholders: list[tuple[range, range]] = []
        """The rows and columns of each formula whose stored result is 0 or empty."""

    def through(self, stream: IO[bytes]) -> Looks:
        local_name = cache(lambda tag: tag.rpartition("}")[2])
        for _, element in iterparse(stream):
            kind = local_name(element.tag)
            if kind == "row" and not (element.text or "").strip():  # a drawing's anchor has a "row" too
                self._add_row(element)
                element.clear()
            elif kind == "col" and element.get("hidden") in _TRUE:
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                self.looks.hidden_columns += range(first - 1, min(last, MOST_COLUMNS))
            elif kind == "sheetCalcPr":
                self.awaits_calculation |= element.get("fullCalcOnLoad") in _TRUE
        # A program that cannot calculate stores 0 for each formula, and leaves the work to the spreadsheet.
        for rows, columns in self.placeholders if self.awaits_calculation else ():
            self._add_uncalculated(rows, columns)
        return self.looks

    def _add_row(self, row: Element) -> None:
        self.row, column, space = int(row.get("r", self.row + 2)) - 1, -1, row.tag.removesuffix("row")
        if row.get("hidden") in _TRUE or not float(row.get("ht", 1)):
            self.looks.hidden_rows.append(self.row)
        last = -1
        for cell in row.findall(space + "c"):
            reference = cell.get("r")
            column = _column(reference.rstrip(_DIGITS)) if reference else column + 1
            if len(cell) or cell.get("t") == "e":
                last = column
                self._add_cell(cell, column, space)
        if last >= 0:
            self.width = max(self.width, last + 1)
            check_cells(_place(reference)[0] + 1 if reference else self.row + 1, self.width, self.name)

    def _add_cell(self, cell: Element, column: int, space: str) -> None:
        kind, traits, look = cell.get("t"), self.styles.get(cell.get("s", "0"), 0), None
        if kind == "e":
            look = Look(0, cell.findtext(space + "v") or "#ERROR!")
        elif kind == "s" and self.shared:
            look = self.shared.get(cell.findtext(space + "v", "").strip())
        elif kind == "inlineStr" and (text := cell.find(space + "is")) is not None:
            look = _rich_look(text, space)
        formula = cell.find(space + "f")
        if not (traits or look or formula is not None):
            return
        row = _place(reference)[0] if (reference := cell.get("r")) else self.row
        self.looks.add_cell(row, column, traits | (look.traits if look else 0), look.text if look else "")
        if formula is not None and kind not in ("e", "inlineStr"):
            self._add_formula(formula, cell.findtext(space + "v"), kind, (row, column))

    def _add_formula(self, formula: Element, result: str | None, kind: str | None, place: tuple[int, int]) -> None:
        filled = formula.get("ref", "") if formula.get("t") == "array" else ""
        bottom, right = _place(filled.rpartition(":")[2]) if filled else place
        cells = range(place[0], bottom + 1), range(place[1], right + 1)
        # A formula whose result is the empty text is a true blank.
        if result is None or (not result.strip() and kind != "str"):
            self._add_uncalculated(*cells)
        elif kind != "s" and (not result or read_number(result, ".") == 0):
            self.placeholders.append(cells)

    def _add_uncalculated(self, rows: range, columns: range) -> None:
        check_cells(rows.stop, columns.stop, self.name)
        for place in product(rows, columns):
            self.looks.add_cell(*place, text=UNCALCULATED)


def _plain_1904(root: Element, links: dict[str | None, str]) -> bytes:
    """The main part without prefixes, behind which older versions of calamine miss that dates count from 1904."""
    plain = Element("workbook", {"xmlns:r": posixpath.dirname(_MAIN_PART)})
    SubElement(plain, "workbookPr", date1904="1")
    sheets = SubElement(plain, "sheets")
    for sheet in root.iterfind("{*}sheets/{*}sheet"):
        own = {key: value for key, value in sheet.items() if "}" not in key}
        SubElement(sheets, "sheet", own | {"r:id": links[sheet.get("name")]})
    return tostring(plain)


def _is_on(font: Element | None, tag: str) -> bool:
    setting = None if font is None else font.find("{*}" + tag)
    return setting is not None and setting.get("val", "1") in (*_TRUE, "superscript")


def _styles(root: Element) -> dict[str, int]:
    """The traits of each cell style that has any, by its number."""
    own = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    # Some programs wrap a font or a style in a choice of alternatives, which still takes one number.
    fonts, styles = (
        [each if each.tag.endswith(tag) else each.find(".//{*}" + tag) for each in root.iterfind(f"{{*}}{group}/*")]
        for group, tag in (("fonts", "font"), ("cellXfs", "xf"))
    )
    formats, struck = PERCENT_FORMATS | own, {number for number, font in enumerate(fonts) if _is_on(font, "strike")}
    traits = {
        str(number): style_traits(formats.get(int(style.get("numFmtId", 0)), ""), int(style.get("fontId", 0)) in struck)
        for number, style in enumerate(styles)
        if style is not None
    }
    return {number: own for number, own in traits.items() if own}


def _shared_looks(strings: bytes) -> dict[str, Look]:
    """The looks of those shared texts that have any, by their number."""
    looks, number = {}, 0
    for _, item in iterparse(io.BytesIO(strings)) if b"rPr" in strings or b"\0" in strings else ():
        if item.tag.endswith("}si") or item.tag == "si":
            if look := _rich_look(item, item.tag.removesuffix("si")):
                looks[str(number)] = look
            number += 1
            item.clear()
    return looks


def _rich_look(item: Element, space: str) -> Look | None:
    runs = [(run.findtext(space + "t", ""), run.find(space + "rPr")) for run in item.findall(space + "r")]
    if not runs:
        return None
    runs.insert(0, (item.findtext(space + "t", ""), None))
    look = look_of([Run(text, _is_on(font, "vertAlign"), _is_on(font, "strike")) for text, font in runs])
    return look if any(look) else None


@cache
def _column(letters: str) -> int:
    """The position of a column such as "AB", from 0."""
    number = 0
    for letter in letters.upper().replace("$", ""):
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def _place(reference: str) -> tuple[int, int]:
    """The row and the column of a cell such as "AB12", from 0."""
    letters = reference.rstrip(_DIGITS)
    return int(reference[len(letters) :]) - 1, _column(letters)
