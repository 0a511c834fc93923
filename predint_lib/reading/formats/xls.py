"""Reads xls workbooks. xlrd tells how their cells look."""

import io
from functools import partial
from itertools import pairwise
from typing import Any

import xlrd

from predint_lib.reading.formats import refusing_damage
from predint_lib.reading.formats.workbook import Looks, footnoted, sheets_of, style_traits
from predint_lib.reading.grid import Sheet

_RAISED = 1


def read(content: bytes, name: str, *_: object) -> list[Sheet]:
    with refusing_damage(name, "a workbook"):
        settings = {"formatting_info": True, "on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **settings)
        return sheets_of(content, name, "xls", partial(_looks, book))


def _looks(book: Any, title: str) -> Looks:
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
