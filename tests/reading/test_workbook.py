import pytest

from predint_lib.errors import InputError
from tests.reading.files import numbers, read, workbook, xls_file, xlsx_file

TABLE = [["study", "y"], ["A", 1], ["B", 2], ["C", 5]]
YEARS = {"2019": TABLE, "2020": [["study", "y"], ["D", 9]]}


def test_the_sheet_with_the_columns_is_found():
    table = read(workbook({"Empty": [], "Notes": [["y", "the response"]], "Rats": TABLE}), "study", "y")
    assert (table.detected["sheet"], numbers(table, "y")) == ("Rats", [1, 2, 5])


def test_two_fitting_sheets_need_the_key():
    with pytest.raises(InputError, match=r"more than one sheet: '2019', '2020'\. .* `sheet: .\*.`"):
        read(workbook(YEARS), "y")
    assert [numbers(read(workbook(YEARS), "y", sheet=sheet), "y") for sheet in ("2020", "2")] == [[9], [9]]
    with pytest.raises(InputError, match=r"no `sheet` '2021'\. Did you mean"):
        read(workbook(YEARS), "y", sheet="2021")


def test_a_hidden_copy_is_passed_over():
    assert read(workbook(YEARS, lambda sheet: sheet.hide()), "y").detected["sheet"] == "2019"


def test_stored_values_as_labels():
    assert read(xlsx_file([["a"], [7.0], ["007"], [2.5], [True]]), "a").labels("a").tolist() == [
        "7",
        "007",
        "2.5",
        "TRUE",
    ]


@pytest.mark.parametrize(
    ("write", "merge"),
    [
        (xlsx_file, lambda sheet, top, bottom, index, value: sheet.merge_range(top, index, bottom, index, value)),
        (xls_file, lambda sheet, top, bottom, index, value: sheet.write_merge(top, bottom, index, index, value)),
    ],
)
def test_merged_cells_fill_labels_but_not_numbers(write, merge):
    def edit(sheet):
        merge(sheet, 1, 2, 1, "study")
        merge(sheet, 3, 4, 1, "A")
        merge(sheet, 3, 4, 3, 50)

    rows = [[], ["", "", "Animals"], ["", "", "dead", "total"], ["", "", 1], ["", "", 2], ["", "", 4, 60]]
    table = read(write(rows, edit), "study", "dead", labels=["study"])
    assert table.labels("study").to_dict() == {4: "A", 5: "A", 6: ""}
    assert table.cells["total"].tolist() == ["50", "", "60"]


@pytest.mark.parametrize("row", [2, 4])
@pytest.mark.parametrize(
    ("write", "edit"),
    [
        (xlsx_file, lambda sheet, row: sheet.write_formula(row, 1, "=1/0", None, "#DIV/0!")),
        (xls_file, lambda sheet, row: sheet.row(row).set_cell_error(1, "#DIV/0!")),
    ],
)
def test_an_error_cell_is_not_a_blank(write, edit, row):
    with pytest.raises(InputError, match=f"row {row + 1}, column 'y': '#DIV/0!' is not a number"):
        numbers(read(write(TABLE, lambda sheet: edit(sheet, row)), "y"), "y")


def test_a_formula_gives_its_stored_result_or_is_refused():
    assert numbers(read(xlsx_file(TABLE, lambda sheet: sheet.write_formula("B3", "=1+2", None, 3)), "y"), "y")[1] == 3
    with pytest.raises(InputError, match=r"row 3, column 'y'.*formula without a stored result"):
        numbers(read(xlsx_file(TABLE, lambda sheet: sheet.write_formula("B3", "=1+2", None, "")), "y"), "y")


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded():
    with pytest.raises(InputError, match="1,048,576 rows and 16,384 columns"):
        read(xlsx_file(TABLE, lambda sheet: sheet.write("XFD1048576", 1)), "y")
