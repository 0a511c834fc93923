"""Writes small simulated tables in each format, and reads them back."""

import csv
import io
import zipfile
from datetime import date

import xlsxwriter
import xlwt

from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.read import read_tables
from predint_lib.reading.table import stack


def text_file(rows, separator=",", ending="\n", encoding="utf-8", quoting=csv.QUOTE_MINIMAL):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(rows)
    return stream.getvalue().encode(encoding)


def workbook(sheets, edit=None):
    stream = io.BytesIO()
    settings = {"in_memory": True, "default_date_format": "dd/mm/yy", "strings_to_formulas": False}
    with xlsxwriter.Workbook(stream, settings) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for position, row in enumerate(rows):
                sheet.write_row(position, 0, row)
        if edit:
            edit(sheet)
    return stream.getvalue()


def xlsx_file(rows, edit=None):
    return workbook({"Data": rows}, edit)


def xls_file(rows, edit=None):
    book, stream = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Cover").write(0, 0, "Simulated")
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    styles = {True: xlwt.easyxf(num_format_str="DD/MM/YY"), False: xlwt.Style.default_style}
    for position, row in enumerate(rows):
        for index, value in enumerate(row):
            sheet.write(position, index, value, styles[isinstance(value, date)])
    if edit:
        edit(sheet)
    book.save(stream)
    return stream.getvalue()


def read(content, *wanted, labels=(), optional=(), **options):
    content = content.encode() if isinstance(content, str) else content
    chosen, request = ReadOptions(**options), ColumnRequest(wanted, optional, labels)
    return stack(read_tables(content, "data/lab", chosen, request), "data/lab", chosen, request)


def numbers(table, column, **keywords):
    return table.numbers(column, table.cells[column], **keywords).tolist()


def dates(table, column, **keywords):
    return table.dates(column, table.cells[column], **keywords).tolist()


def zip_file(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()
