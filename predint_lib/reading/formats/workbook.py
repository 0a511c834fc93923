"""Reads the sheet of an xlsx or xls workbook that holds the table."""

import io
from collections.abc import Callable, Iterator
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetMetadata, SheetTypeEnum, SheetVisibleEnum

from predint_lib.errors import InputError, listing, suggestion
from predint_lib.labels import folded
from predint_lib.reading.cells.stored import ErrorCells, stored_text
from predint_lib.reading.formats.xls import find_error_cells
from predint_lib.reading.formats.xlsx import Package
from predint_lib.reading.grid import Grid, build_grid
from predint_lib.reading.layout.header import Fit, Request, find_header


def read_workbook(content: bytes, name: str, sheet: str | None, request: Request) -> Grid:
    try:
        package = Package(content, name) if content.startswith(b"PK") else None
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            sheets = [found for found in book.sheets_metadata if found.typ == SheetTypeEnum.WorkSheet]
            errors = (
                package.scan if package else find_error_cells(content, [found.name for found in sheets]).__getitem__
            )

            def read_sheet(title: str) -> Grid:
                return _read_sheet(book, title, errors(title), name, "xlsx" if package else "xls")

            if sheet is not None:
                return read_sheet(_named_sheet(sheet, book.sheet_names, name))
            return _choose_sheet(sheets, read_sheet, name, request)
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    # Damage surfaces as zip, zlib and XML errors, and as Rust panics, which are not Exceptions.
    except BaseException as error:
        raise InputError(
            f"{name} cannot be opened as a workbook: it is damaged, incomplete or protected by a password ({error}). "
            "Save it again as xlsx or CSV, without a password."
        ) from error


def _choose_sheet(sheets: list[SheetMetadata], read_sheet: Callable[[str], Grid], name: str, request: Request) -> Grid:
    best: Grid | None = None
    best_rank, rivals = None, []
    for sheet in sheets:
        grid = read_sheet(sheet.name)
        position, _, fit = find_header(grid, request)
        has_rows = fit != Fit() and position + 1 < len(grid)
        rank = fit.wanted, has_rows, sheet.visible == SheetVisibleEnum.Visible, fit.optional
        if best_rank is None or rank > best_rank:
            best, best_rank, rivals = grid, rank, [sheet.name]
        elif rank == best_rank and has_rows and fit.wanted == len(set(map(folded, request.wanted))):
            rivals.append(sheet.name)
    if best is None:
        raise InputError(f"{name} has no worksheet. Save the table as xlsx or CSV.")
    if len(rivals) > 1:
        raise InputError(
            f"{name} has the columns on more than one sheet: {listing([repr(rival) for rival in rivals])}. "
            "Set `sheet` to the one to read."
        )
    return best


def _named_sheet(given: str, sheets: list[str], name: str) -> str:
    if given in sheets:
        return given
    alike = [sheet for sheet in sheets if folded(sheet) == folded(given)]
    if len(alike) == 1:
        return alike[0]
    if given.isdecimal() and 1 <= int(given) <= len(sheets):
        return sheets[int(given) - 1]
    raise InputError(f"{name} has no `sheet` {given!r}. {suggestion(given, sheets)}")


def _read_sheet(book: CalamineWorkbook, title: str, errors: ErrorCells, name: str, kind: str) -> Grid:
    sheet = book.get_sheet_by_name(title)
    grid = build_grid(_rows(sheet, errors), name, stored_text)
    grid.detected = {"format": kind, "sheet": title}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        if top < min(bottom, len(grid)) and left < len(grid.columns):
            grid.columns[left].merged.append((top, min(bottom, len(grid) - 1)))
    return grid


def _rows(sheet: CalamineSheet, errors: ErrorCells) -> Iterator[list[Any]]:
    if sheet.start is None or sheet.end is None:
        return
    width = max([sheet.end[1], *(max(cells) for cells in errors.values())]) + 1
    position = -1
    for position, values in enumerate(sheet.iter_rows()):
        # Calamine gives the empty rows above the data, but not the empty columns to its left.
        row: list[Any] = [""] * (sheet.end[1] + 1 - len(values)) + values + [""] * (width - sheet.end[1] - 1)
        for index, text in errors.get(position, {}).items():
            row[index] = text if row[index] == "" else row[index]
        yield row
    for below in range(position + 1, max(errors, default=-1) + 1):
        yield [errors.get(below, {}).get(index, "") for index in range(width)]
