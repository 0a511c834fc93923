"""Reads OpenDocument spreadsheets."""

from collections.abc import Iterator
from datetime import date
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from predint_lib.reading.cells import EXCEL_DAY_ZERO, UNCALCULATED, is_error
from predint_lib.reading.formats import opened_zip, refusing_damage
from predint_lib.reading.formats.workbook import Look, Looks, Run, look_of, sheets_of
from predint_lib.reading.grid import MOST_COLUMNS, PERCENT, STRUCK, Sheet, check_cells

_TABLE, _STYLE, _TEXT, _OFFICE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{space}:1.0}}"
    for space in ("table", "style", "text", "office", "datastyle")
)
_DEFAULT_STYLE = f"{_TABLE}default-cell-style-name"
_LIBREOFFICE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def read(content: bytes, name: str, *_: object) -> list[Sheet]:
    with refusing_damage(name, "a workbook"):
        # Calamine loads every sheet at once, so all are measured first.
        archive, document = opened_zip(content, name), _Document(name)
        for member in ("styles.xml", "content.xml") if "styles.xml" in archive.namelist() else ("content.xml",):
            with archive.open(member) as stream:
                document.scan(stream)
        return sheets_of(content, name, "ods", document.looks.__getitem__, document.day_zero)


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


class _Document:
    def __init__(self, name: str) -> None:
        self.name, self.looks, self.day_zero = name, dict[str, Looks](), EXCEL_DAY_ZERO
        self.styles: dict[str | None, dict[str, str]] = {}
        """The attributes of each style and of its text."""
        self.percent_formats: set[str | None] = set()

    def scan(self, stream: IO[bytes]) -> None:
        looks, row, column_styles = Looks(), 0, list[str | None]()
        for _, element in iterparse(stream):
            is_hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
            if element.tag == f"{_STYLE}style":
                texts = {
                    key: value for text in element.iterfind(f"{_STYLE}text-properties") for key, value in text.items()
                }
                self.styles[element.get(f"{_STYLE}name")] = element.attrib | texts
            elif element.tag == f"{_NUMBER}percentage-style":
                self.percent_formats.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}null-date":
                self.day_zero = date.fromisoformat(element.get(f"{_TABLE}date-value", str(EXCEL_DAY_ZERO))[:10])
            elif element.tag == f"{_TABLE}table-column":
                count = min(_count(element, "columns-repeated"), MOST_COLUMNS - len(column_styles))
                looks.hidden_columns += range(len(column_styles), len(column_styles) + count * is_hidden)
                column_styles += [element.get(_DEFAULT_STYLE)] * count
            elif element.tag == f"{_TABLE}table-row":
                rows = range(row, row := row + _count(element, "rows-repeated"))
                if self._add_row(looks, element, rows, column_styles) and is_hidden:
                    looks.hidden_rows += rows
                element.clear()
            elif element.tag == f"{_TABLE}table":
                self.looks.setdefault(element.get(f"{_TABLE}name", ""), looks)
                looks, row, column_styles = Looks(), 0, []

    def _inherited(self, style: str | None, attribute: str) -> str:
        """A style's attribute, or else that of its nearest ancestor that has it."""
        for _ in self.styles:  # bounded, since parents may form a circle
            if (own := self.styles.get(style)) is None or _STYLE + attribute in own:
                return (own or {}).get(_STYLE + attribute, "")
            style = own.get(f"{_STYLE}parent-style-name")
        return ""

    def _font(self, style: str | None, outer: Run) -> Run:
        """How text looks in a style, within text that looks like `outer`."""
        position, line = self._inherited(style, "text-position"), self._inherited(style, "text-line-through-style")
        is_raised = not position.startswith(("0", "sub", "-")) if position else outer.is_raised
        return Run("", is_raised, line != "none" if line else outer.is_struck)

    def _add_row(self, looks: Looks, row: Element, rows: range, column_styles: list[str | None]) -> bool:
        """False for an empty row."""
        end, is_filled = 0, False
        for cell in row:
            columns = range(end, end := end + _count(cell, "columns-repeated"))
            if not (cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula") or len(cell)):
                continue
            is_filled = True
            check_cells(rows.stop, end, self.name)
            if (spans := (_count(cell, "rows-spanned"), _count(cell, "columns-spanned"))) != (1, 1):
                looks.merged.append((rows[0], columns[0], rows[0] + spans[0] - 1, columns[0] + spans[1] - 1))
            for column in columns:
                usual = row.get(_DEFAULT_STYLE) or (column_styles[column] if column < len(column_styles) else None)
                look = self._look(cell, cell.get(f"{_TABLE}style-name", usual))
                for position in rows if any(look) else ():
                    looks.add_cell(position, column, *look)
        return is_filled

    def _look(self, cell: Element, style: str | None) -> Look:
        kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
        font, shown = self._font(style, Run("")), "\n".join("".join(each.itertext()) for each in paragraphs)
        # The standard has no type for an error: programs store 0 or an empty text, and show the error.
        if is_error(shown) or "error" in (kind, cell.get(_LIBREOFFICE_TYPE)):
            return Look(0, shown or "#ERROR!")
        has_no_result = not kind or (kind == "float" and not float(cell.get(f"{_OFFICE}value") or 0))
        if cell.get(f"{_TABLE}formula") and has_no_result and not paragraphs:
            return Look(0, UNCALCULATED)
        is_percent = kind == "percentage" or self._inherited(style, "data-style-name") in self.percent_formats
        traits, text = STRUCK * font.is_struck, ""
        if any(map(len, paragraphs)):
            traits, text = look_of(
                [run for each in paragraphs for run in self._runs(each, font._replace(is_raised=False))]
            )
        # Text without a type has no value for calamine.
        return Look(traits | PERCENT * is_percent, text or ("" if kind else shown))

    def _runs(self, element: Element, outer: Run) -> Iterator[Run]:
        font = self._font(element.get(f"{_TEXT}style-name"), outer)
        yield font._replace(text=" " if element.tag == f"{_TEXT}s" else element.text or "")
        for inner in element:
            yield from self._runs(inner, font)
            yield font._replace(text=inner.tail or "")
