import io
from datetime import date

from openpyxl import load_workbook

from predint_lib.report import workbook
from predint_lib.results.columns import CHANGES, LIMITS
from tests.report.cases import AS_OF, AWKWARD


def book_of(*rows):
    return load_workbook(io.BytesIO(workbook.workbook_bytes([dict.fromkeys(LIMITS) | row for row in rows], [], AS_OF)))


def column(sheet, name):
    return next(cells[1:] for cells in sheet.columns if cells[0].value == name)


def test_the_first_sheet_holds_real_numbers_under_a_frozen_filtered_header():
    sheet = book_of({"study": "007", "upper": 22.25, "seed": 999_999_999, "cover": False, "unit": ""}).worksheets[0]
    found = dict(zip(*sheet.values, strict=True))
    assert list(found) == list(LIMITS)
    assert [found[name] for name in ("study", "upper", "seed", "unit", "lower")] == [
        "007",
        22.25,
        999_999_999,
        None,
        None,
    ]
    assert found["cover"] is False
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", sheet.dimensions)


def test_text_stays_text():
    labels = [*AWKWARD, "{=1+1}", "https://example.org", "mailto:a", "<r><t>&</r>", "@SUM(1)"]
    cells = column(book_of(*({"series": label} for label in labels))["Limits"], "series")
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(label, "s", None) for label in labels]


def test_text_beyond_a_cell_is_cut_and_says_so():
    (cell,) = column(book_of({"notes": "🐁" * 20_000})["Limits"], "notes")
    assert len(cell.value.encode("utf-16-le")) <= 2 * 32_767
    assert cell.value.endswith("🐁 … [cut; the CSV file has all of it]")


def test_rows_beyond_a_sheet_go_on_in_the_next(monkeypatch):
    monkeypatch.setattr(workbook, "_SHEET_ROWS", 2)
    book = book_of(*({"m": number} for number in range(3)))
    assert [[cell.value for cell in column(book[name], "m")] for name in ("Limits", "Limits 2")] == [[0, 1], [2]]


def test_every_column_is_explained():
    sheet = book_of()["Columns"]
    assert [cell.value for cell in column(sheet, "column")] == [*LIMITS, *CHANGES]
    assert all(cell.value for cell in column(sheet, "meaning"))


def test_the_clock_leaves_no_trace():
    properties = book_of().properties
    assert properties.created.date() == properties.modified.date() == date(2026, 3, 1)
    assert workbook.workbook_bytes([], [], AS_OF) == workbook.workbook_bytes([], [], AS_OF)
