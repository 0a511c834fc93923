"""history.xlsx: a sheet for each study of the config, with the tables of each endpoint one under the other."""

import io
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from xlsxwriter import Workbook

from predint_lib.report.assessment.page import AssessedStudy
from predint_lib.report.workbook import write_cell
from predint_lib.results.columns import Cell

_NAME_LENGTH = 31


def _table(sheet: Any, top: int, columns: Sequence[tuple[str, list[Cell]]], heading: Any) -> int:
    """Gives the row for the next."""
    sheet.set_row(top, None, heading)
    for at, (name, cells) in enumerate(columns):
        for row, cell in enumerate([name, *cells], top):
            write_cell(sheet, row, at, float(f"{cell:.10g}") if isinstance(cell, float) else cell)
    return top + len(columns[0][1]) + 2


def history_workbook(label: str, studies: Sequence[AssessedStudy], as_of: date) -> bytes:
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties(
            {"title": "Historical controls", "created": datetime(max(as_of.year, 1980), as_of.month, 1)}
        )
        heading, title = book.add_format({"bold": True}), book.add_format({"bold": True, "font_size": 13})
        for number, study in enumerate(studies, 1):
            # Excel keeps the name "History" for itself, so every name starts with its number.
            sheet, row = book.add_worksheet(f"{number} {study.name}"[:_NAME_LENGTH]), 2
            sheet.set_column(0, 0, 30)
            sheet.set_column(1, 30, 14)
            write_cell(
                sheet, 0, 0, study.failure or f"Historical controls for {label}: {study.study.title or study.name}"
            )
            for endpoint in study.endpoints:
                if history := endpoint.history:
                    unit = endpoint.rows[0]["unit"]
                    sheet.set_row(row, None, title)
                    write_cell(sheet, row, 0, f"{endpoint.name} ({unit})" if unit else endpoint.name)
                    row = _table(sheet, row + 1, [*history.by_study.items(), *history.facts.items()], heading)
                    row = _table(sheet, row, [*history.summary.items()], heading)
                    write_cell(sheet, row - 1, 0, history.remark)
                    row += 1
    return buffer.getvalue()
