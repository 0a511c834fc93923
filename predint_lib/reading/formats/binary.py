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

from predint_lib.reading.formats import opened_zip, refusing_damage
from predint_lib.reading.formats.workbook import Looks, footnoted, sheets_of, style_traits
from predint_lib.reading.formats.xlsx import PERCENT_FORMATS, linked_members
from predint_lib.reading.grid import Sheet, check_cells

_RAISED = 1
_ROW, _SHARED_CELL, _TEXT, _FONT, _FORMAT, _STYLE, _COLUMNS, _SHEET, _MERGED = 0, 7, 19, 43, 44, 47, 60, 156, 176
_CELLS, _ERRORS, _START_OF_CELL_STYLES = range(2, 12), (3, 11), 617


def read_xls(content: bytes, name: str, *_: object) -> list[Sheet]:
    with refusing_damage(name, "a workbook"):
        settings = {"formatting_info": True, "on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **settings)
        return sheets_of(content, name, "xls", partial(_xls_looks, book))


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
            text = xlrd.error_text_from_code.get(cell.value, "#ERROR") if cell.ctype == xlrd.XL_CELL_ERROR else ""
            if runs := sheet.rich_text_runlist_map.get((row, column)):
                runs = [(0, book.xf_list[cell.xf_index].font_index), *runs, (None, None)]
                text = footnoted(
                    [(cell.value[at:end], fonts[font].escapement == _RAISED) for (at, font), (end, _) in pairwise(runs)]
                )
            looks.add_cell(row, column, styles[cell.xf_index] if cell.ctype else 0, text)
    book.unload_sheet(title)
    return looks


def read_xlsb(content: bytes, name: str, *_: object) -> list[Sheet]:
    with refusing_damage(name, "a workbook"):
        return sheets_of(content, name, "xlsb", _Binary(content, name).looks)


def _string(record: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + 2 * unpack_from("<I", record, start)[0]
    return record[start + 4 : end].decode("utf-16-le", "replace"), end


def _varying(content: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits a byte, and where it ends."""
    number = shift = 0
    while content[at] & 0x80:
        number, shift, at = number | (content[at] & 0x7F) << shift, shift + 7, at + 1
    return number | content[at] << shift, at + 1


class _Binary:
    def __init__(self, content: bytes, name: str) -> None:
        self.archive, self.name = opened_zip(content, name), name
        targets, self.members = linked_members(self.archive, "workbook.bin"), {}
        for kind, record in self._records("xl/workbook.bin"):
            if kind == _SHEET:
                link, end = _string(record, 8)
                self.members[_string(record, end)[0]] = targets.get(link, "")
        formats, fonts, self.styles = dict(PERCENT_FORMATS), [], []
        for kind, record in self._records("xl/styles.bin"):
            if kind == _FORMAT:
                formats[unpack_from("<H", record)[0]] = _string(record, 2)[0]
            elif kind == _FONT:
                fonts.append({"struck": bool(record[2] & 0x08), "raised": record[6] == 1})
            elif kind == _STYLE:
                _, number_format, font = unpack_from("<3H", record)
                self.styles.append(style_traits(formats.get(number_format, ""), fonts[font]["struck"]))
            elif kind == _START_OF_CELL_STYLES:
                self.styles.clear()
        self.footnoted = {}
        for number, record in enumerate(each for kind, each in self._records("xl/sharedStrings.bin") if kind == _TEXT):
            if record[0] & 1:
                text, end = _string(record, 1)
                runs = iter_unpack("<2H", record[end + 4 :][: 4 * unpack_from("<I", record, end)[0]])
                edges = pairwise([(0, 0), *runs, (len(text), 0)])
                self.footnoted[number] = footnoted([(text[a:b], fonts[font]["raised"]) for (a, font), (b, _) in edges])

    def _records(self, member: str) -> Iterator[tuple[int, bytes]]:
        content, at = self.archive.read(member) if member in self.archive.namelist() else b"", 0
        while at < len(content):
            kind, at = _varying(content, at)
            size, at = _varying(content, at)
            yield kind, content[at : (at := at + size)]

    def looks(self, sheet: str) -> Looks:
        looks, row, width = Looks(), 0, 0
        for kind, record in self._records(self.members[sheet]):
            if kind == _ROW:
                row = unpack_from("<I", record)[0]
                looks.hidden_rows += [row] if record[11] & 0x10 else []
            elif kind in _CELLS:
                column, style = unpack_from("<IH", record)
                check_cells(row + 1, width := max(width, column + 1), self.name)
                text = xlrd.error_text_from_code.get(record[8], "#ERROR") if kind in _ERRORS else ""
                if kind == _SHARED_CELL:
                    text = self.footnoted.get(unpack_from("<I", record, 8)[0], "")
                looks.add_cell(row, column, self.styles[style] if self.styles else 0, text)
            elif kind == _COLUMNS and record[16] & 1:
                first, last = unpack_from("<HxxH", record)
                looks.hidden_columns += range(first, last + 1)
            elif kind == _MERGED:
                top, bottom, left, right = unpack_from("<4I", record)
                looks.merged.append((top, left, bottom, right))
        return looks
