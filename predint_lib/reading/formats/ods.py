"""Reads OpenDocument spreadsheets."""

from itertools import product
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from predint_lib.reading.cells import UNCALCULATED
from predint_lib.reading.formats import opened_zip, refusing_damage
from predint_lib.reading.formats.workbook import Looks, footnoted, sheets_of
from predint_lib.reading.grid import PERCENT, STRUCK, Sheet, check_cells

_TABLE, _STYLE, _TEXT, _OFFICE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{space}:1.0}}" for space in ("table", "style", "text", "office")
)
_LIBREOFFICE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def read(content: bytes, name: str, *_: object) -> list[Sheet]:
    with refusing_damage(name, "a workbook"), opened_zip(content, name).open("content.xml") as stream:
        # Calamine loads every sheet at once, so all are measured first.
        return sheets_of(content, name, "ods", _Document(stream, name).looks.__getitem__)


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


class _Document:
    def __init__(self, stream: IO[bytes], name: str) -> None:
        self.name, self.looks = name, dict[str, Looks]()
        self.struck, self.raised = set[str | None](), set[str | None]()
        looks, row, column = Looks(), 0, 0
        for _, element in iterparse(stream):
            is_hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
            if element.tag == f"{_STYLE}style":
                self._add_style(element)
            elif element.tag == f"{_TABLE}table-column":
                count = min(_count(element, "columns-repeated"), 2**14)
                looks.hidden_columns += range(column, column + count * is_hidden)
                column += count
            elif element.tag == f"{_TABLE}table-row":
                rows = range(row, row := row + _count(element, "rows-repeated"))
                if self._add_row(looks, element, rows) and is_hidden:
                    looks.hidden_rows += rows
                element.clear()
            elif element.tag == f"{_TABLE}table":
                self.looks[element.get(f"{_TABLE}name", "")] = looks
                looks, row, column = Looks(), 0, 0

    def _add_style(self, style: Element) -> None:
        for text in style.iterfind(f"{_STYLE}text-properties"):
            if text.get(f"{_STYLE}text-line-through-style", "none") != "none":
                self.struck.add(style.get(f"{_STYLE}name"))
            if not text.get(f"{_STYLE}text-position", "0").startswith(("0", "sub", "-")):
                self.raised.add(style.get(f"{_STYLE}name"))

    def _add_row(self, looks: Looks, row: Element, rows: range) -> bool:
        """False for an empty row."""
        end, is_filled = 0, False
        for cell in row:
            columns = range(end, end := end + _count(cell, "columns-repeated"))
            kind, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
            if not (kind or formula or len(cell)):
                continue
            is_filled = True
            check_cells(rows.stop, end, self.name)
            if (spans := (_count(cell, "rows-spanned"), _count(cell, "columns-spanned"))) != (1, 1):
                looks.merged.append((rows[0], columns[0], rows[0] + spans[0] - 1, columns[0] + spans[1] - 1))
            traits = PERCENT * (kind == "percentage") | STRUCK * (cell.get(f"{_TABLE}style-name") in self.struck)
            text = UNCALCULATED if formula and not (kind or len(cell)) else self._text(cell)
            for place in product(rows, columns) if traits or text else ():
                looks.add_cell(*place, traits, text)
        return is_filled

    def _text(self, cell: Element) -> str:
        runs = []
        for paragraph in cell.iterfind(f"{_TEXT}p"):
            runs.append((paragraph.text or "", False))
            for span in paragraph:
                is_raised = span.get(f"{_TEXT}style-name") in self.raised
                runs += [("".join(span.itertext()), is_raised), (span.tail or "", False)]
        return "".join(text for text, _ in runs) if cell.get(_LIBREOFFICE_TYPE) == "error" else footnoted(runs)
