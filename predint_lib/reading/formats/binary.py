"""Reads Excel's binary workbooks.

xlrd tells how the cells of an xls file look. The parts of an xlsb file are series of records ([MS-XLSB], section 2.4).
"""

import io
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from struct import iter_unpack, unpack_from
from typing import Any

import xlrd

from predint_lib.errors import InputError
from predint_lib.reading.cells import EXCEL_DAY_ZERO, MAC_DAY_ZERO, UNCALCULATED
from predint_lib.reading.formats import opened_zip, refusing_damage
from predint_lib.reading.formats.workbook import PERCENT_FORMATS, Look, Looks, Run, look_of, sheets_of, style_traits
from predint_lib.reading.formats.xlsx import WorkbookParts
from predint_lib.reading.grid import Sheet, check_cells

_RAISED = 1
# The kinds of record in an xls file.
_XLS_FORMULA, _XLS_END, _XLS_SHEET, _XLS_ENGINE = 0x06, 0x0A, 0x85, 0x1C1
_XLS_NO_RESULT = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")
# Those in an xlsb file. Short cells omit their column; Excel reads them, but calamine passes over them.
_PROPERTIES, _SHORT_CELLS = 153, range(13, 19)
_ROW, _SHARED_CELL, _TEXT, _FONT, _FORMAT, _STYLE, _COLUMNS, _SHEET, _MERGED = 0, 7, 19, 43, 44, 47, 60, 156, 176
_CELLS, _ERRORS, _START_OF_CELL_STYLES = range(2, 12), (3, 11), 617


def read_xls(content: bytes, name: str, *_: object) -> list[Sheet]:
    with refusing_damage(name, "a workbook"):
        settings = {"formatting_info": True, "on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **settings)
        day_zero = MAC_DAY_ZERO if book.datemode else EXCEL_DAY_ZERO
        return sheets_of(content, name, "xls", partial(_xls_looks, book), day_zero)


def _xls_looks(book: Any, title: str) -> Looks:
    sheet, fonts = book.sheet_by_name(title), book.font_list
    formats = {key: each.format_str or "" for key, each in book.format_map.items()}
    styles = [style_traits(formats.get(xf.format_key, ""), fonts[xf.font_index].struck_out > 0) for xf in book.xf_list]
    looks = Looks(
        hidden_rows=[row for row, facts in sheet.rowinfo_map.items() if facts.hidden],
        hidden_columns=[column for column, facts in sheet.colinfo_map.items() if facts.hidden],
    )
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            traits = styles[cell.xf_index] if cell.ctype else 0
            text = xlrd.error_text_from_code.get(cell.value, "#ERROR!") if cell.ctype == xlrd.XL_CELL_ERROR else ""
            if runs := sheet.rich_text_runlist_map.get((row, column)):
                edges = pairwise([(0, book.xf_list[cell.xf_index].font_index), *runs, (None, None)])
                parts = [(cell.value[at:end], fonts[font]) for (at, font), (end, _) in edges]
                traits, text = look_of([Run(part, font.escapement == _RAISED, font.struck_out) for part, font in parts])
            looks.add_cell(row, column, traits, text)
    for row, column in _xls_uncalculated(book, sheet.number):
        looks.add_cell(row, column, text=UNCALCULATED)
    book.unload_sheet(title)
    return looks


def _xls_records(book: Any, offset: int) -> Iterator[tuple[int, int]]:
    """The kind and the position of each record of the workbook's own part or of a sheet ([MS-XLS], section 2.1.4)."""
    at, kind = book.base + offset, None
    while kind != _XLS_END and at + 4 <= len(book.mem):
        kind, size = unpack_from("<HH", book.mem, at)
        yield kind, at + 4
        at += 4 + size


def _xls_uncalculated(book: Any, number: int) -> list[tuple[int, int]]:
    """A program that cannot calculate stores 0 or an empty text for every formula, and names no engine that did."""
    records = list(_xls_records(book, 0))
    if any(kind == _XLS_ENGINE for kind, _ in records):
        return []
    offsets = [unpack_from("<IxB", book.mem, at) for kind, at in records if kind == _XLS_SHEET]
    worksheets = [offset for offset, kind in offsets if kind == 0]
    own = _xls_records(book, worksheets[number]) if number < len(worksheets) else ()
    formulas = [unpack_from("<HHxx8s", book.mem, at) for kind, at in own if kind == _XLS_FORMULA]
    return [each[:2] for each in formulas] if all(result in _XLS_NO_RESULT for *_, result in formulas) else []


def read_xlsb(content: bytes, name: str, *_: object) -> list[Sheet]:
    with refusing_damage(name, "a workbook"):
        book = _Binary(WorkbookParts(opened_zip(content, name), "bin"), name)
        return sheets_of(content, name, "xlsb", book.looks, book.day_zero)


def _string(record: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + 2 * unpack_from("<I", record, start)[0]
    return record[start + 4 : end].decode("utf-16-le", "replace"), end


def _varying(content: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits a byte, and where it ends."""
    number = shift = 0
    while content[at] & 0x80:
        number, shift, at = number | (content[at] & 0x7F) << shift, shift + 7, at + 1
    return number | content[at] << shift, at + 1


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        kind, at = _varying(content, at)
        size, at = _varying(content, at)
        yield kind, content[at : (at := at + size)]


class _Binary:
    def __init__(self, package: WorkbookParts, name: str) -> None:
        self.package, self.name, self.links, self.day_zero = package, name, {}, EXCEL_DAY_ZERO
        for kind, record in _records(package.archive.read(package.workbook)):
            if kind == _SHEET:
                link, end = _string(record, 8)
                self.links[_string(record, end)[0]] = link
            elif kind == _PROPERTIES and record[0] & 1:
                self.day_zero = MAC_DAY_ZERO
        formats, fonts, self.styles = dict(PERCENT_FORMATS), [], []
        for kind, record in _records(package.read("styles")):
            if kind == _FORMAT:
                formats[unpack_from("<H", record)[0]] = _string(record, 2)[0]
            elif kind == _FONT:
                fonts.append(Run("", is_raised=record[6] == _RAISED, is_struck=bool(record[2] & 0x08)))
            elif kind == _STYLE:
                _, number_format, font = unpack_from("<3H", record)
                self.styles.append(style_traits(formats.get(number_format, ""), fonts[font].is_struck))
            elif kind == _START_OF_CELL_STYLES:
                self.styles.clear()
        self.shared = {}
        strings = _records(package.read("sharedStrings"))
        for number, record in enumerate(each for kind, each in strings if kind == _TEXT):
            if record[0] & 1:
                text, end = _string(record, 1)
                runs = iter_unpack("<2H", record[end + 4 :][: 4 * unpack_from("<I", record, end)[0]])
                edges = pairwise([(0, 0), *runs, (len(text), 0)])
                self.shared[number] = look_of([fonts[font]._replace(text=text[a:b]) for (a, font), (b, _) in edges])

    def looks(self, sheet: str) -> Looks:
        looks, row, width = Looks(), 0, 0
        for kind, record in _records(self.package.archive.read(self.package.parts[self.links[sheet]])):
            if kind == _ROW:
                row = unpack_from("<I", record)[0]
                looks.hidden_rows += [row] if record[11] & 0x10 else []
            elif kind in _CELLS:
                column, style = unpack_from("<IH", record)
                check_cells(row + 1, width := max(width, column + 1), self.name)
                look = Look(0, xlrd.error_text_from_code.get(record[8], "#ERROR!") if kind in _ERRORS else "")
                if kind == _SHARED_CELL:
                    look = self.shared.get(unpack_from("<I", record, 8)[0], look)
                looks.add_cell(row, column, look.traits | (self.styles[style] if self.styles else 0), look.text)
            elif kind in _SHORT_CELLS:
                raise InputError(f"{self.name} stores its cells in a short form that cannot be read. Save it as xlsx.")
            elif kind == _COLUMNS and record[16] & 1:
                first, last = unpack_from("<HxxH", record)
                looks.hidden_columns += range(first, last + 1)
            elif kind == _MERGED:
                top, bottom, left, right = unpack_from("<4I", record)
                looks.merged.append((top, left, bottom, right))
        return looks
