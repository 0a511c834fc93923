"""A file is read as its format defines it, whichever program wrote it."""

import io
import re
import sqlite3
from contextlib import closing
from datetime import date, datetime
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
import xlwt

from predint_lib.errors import InputError
from tests.reading.files import dates, numbers, read, zip_file
from tests.reading.studies import ALT, run, save

pytestmark = pytest.mark.usefixtures("folder")
SHEET = "xl/worksheets/sheet1.xml"


def xlsx(fill, **settings):
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True} | settings) as book:
        fill(book, book.add_worksheet("Data"))
    return stream.getvalue()


def rewritten(content, change, renamed=lambda name: name):
    archive = ZipFile(io.BytesIO(content))
    return zip_file({renamed(name): change(name, archive.read(name).decode()) for name in archive.namelist()})


def prefixed(name, xml):
    is_main = name.startswith("xl/") and "spreadsheetml/2006/main" in xml
    return re.sub(r"<(/?)(\w+[\s/>])", r"<\1x:\2", xml).replace("xmlns=", "xmlns:x=") if is_main else xml


def strict(_, xml):
    xml = xml.replace("schemas.openxmlformats.org/spreadsheetml/2006/", "purl.oclc.org/ooxml/spreadsheetml/")
    return xml.replace("schemas.openxmlformats.org/officeDocument/2006/", "purl.oclc.org/ooxml/officeDocument/")


DIALECTS = {
    "as written": lambda _, xml: xml,
    "prefixed": prefixed,
    "strict": strict,
    "without references": lambda _, xml: re.sub(r' r="[A-Z]*\d+"', "", xml),
    "single quotes": lambda name, xml: xml.replace('"', "'") if name.endswith(("sheet1.xml", "styles.xml")) else xml,
    "indented": lambda name, xml: xml.replace("><", ">\n  <") if name == SHEET else xml,
    "attributes reversed": lambda _, xml: re.sub(r'<c (r="\w+") ([^>/]+)', r"<c \2 \1", xml),
    "booleans in words": lambda _, xml: re.sub(r'(hidden|date1904|fullCalcOnLoad)="1"', r'\1="true"', xml),
    "absolute links": lambda name, xml: xml.replace('Target="', 'Target="/xl/') if "workbook.xml.rels" in name else xml,
}
TRAITS = {
    "footnote": (lambda book, sheet: sheet.write_rich_string(2, 1, "2", book.add_format({"font_script": 1}), "1"), 2),
    "percentage": (lambda book, sheet: sheet.write(2, 1, 0.25, book.add_format({"num_format": 9})), 25),
    "hidden": (lambda _, sheet: sheet.set_row(2, options={"hidden": True}), None),
    "struck": (lambda book, sheet: sheet.write(2, 1, 8, book.add_format({"font_strikeout": True})), None),
    "error": (lambda _, sheet: sheet.write_formula(2, 1, "=X", None, "#REF!"), "'#REF!' is not a number"),
    "placeholder": (lambda _, sheet: sheet.write_formula(2, 1, "=B2+1"), "without a stored result"),
    "calculated": (lambda _, sheet: sheet.write_formula(2, 1, "=B2+1", None, 8), 8),
    "corrected": (
        lambda book, sheet: sheet.write_rich_string(2, 1, book.add_format({"font_strikeout": True}), "12", "15"),
        "struck through",
    ),
    "power": (
        lambda book, sheet: sheet.write_rich_string(2, 1, "2 x 10", book.add_format({"font_script": 1}), "3"),
        "'2 x 10^3' is not a number",
    ),
}


def with_trait(add, **settings):
    def fill(book, sheet):
        for position, row in enumerate([["study", "ALT"], ["A", 7], ["B", 8], ["C", 30]]):
            sheet.write_row(position, 0, row)
        add(book, sheet)

    return xlsx(fill, **settings)


@pytest.mark.parametrize("trait", TRAITS)
def test_every_dialect_of_xlsx_shows_the_same(trait):
    add, expected = TRAITS[trait]
    content = with_trait(add)
    for dialect, change in DIALECTS.items():
        try:
            found = numbers(read(rewritten(content, change), "ALT", skip_rows=("hidden", "struck")), "ALT")
        except InputError as error:
            assert isinstance(expected, str) and expected in str(error) and "row 3" in str(error), dialect
        else:
            assert found == [value for value in (7, expected, 30) if value], dialect


def sheet_with(cells, calculation=""):
    """A workbook whose second column has this cell in row 3."""

    def change(name, xml):
        xml = re.sub(r'<c r="B3".*?</c>', cells, xml) if name == SHEET else xml
        return re.sub("<calcPr.*?/>", calculation, xml)

    return rewritten(with_trait(lambda *_: None), change)


@pytest.mark.parametrize(
    ("cell", "calculation", "text"),
    [
        ('<c r="B3"><f>B2-7</f><v>0</v></c>', "", "0"),
        ('<c r="B3"><f>B2-7</f><v>0</v></c>', '<calcPr calcMode="manual"/>', "#UNCALCULATED!"),
        ('<c r="B3"><f t="shared" si="0"/></c>', "", "#UNCALCULATED!"),
        ('<c r="B3" t="str"><f>B2</f></c>', "", "#UNCALCULATED!"),
        ('<c r="B3" t="str"><f>""</f><v></v></c>', "", ""),
        ('<c r="B3" t="e"><v>#N/A</v></c>', "", "#N/A"),
        ('<c r="B3" t="e"/>', "", "#ERROR!"),
        ('<c r="B3" t="d"><v>2024-03-01T00:00:00</v></c>', "", "2024-03-01"),
        ('<c r="B3" t="inlineStr"><is><t>A</t><rPh sb="0" eb="1"><t>x</t></rPh></is></c>', "", "A"),
        ('<c r="B3" t="inlineStr"><is><t>8_x000D_</t></is></c>', "", "8"),
        (
            '<c r="B3" t="inlineStr"><is><r><t>2</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>1</t></r>'
            "</is></c>",
            "",
            "2 [1]",
        ),
    ],
)
def test_cells_of_xlsx(cell, calculation, text):
    assert read(sheet_with(cell, calculation), "ALT").cells["ALT"].tolist() == ["7", text, "30"]


def test_an_uncalculated_array_formula_leaves_all_its_cells_open():
    content = with_trait(lambda _, sheet: sheet.write_array_formula("B3:B4", "{=B2*{1;2}}"))
    assert read(content, "ALT").cells["ALT"].tolist() == ["7", "#UNCALCULATED!", "#UNCALCULATED!"]


def test_an_uncalculated_label_is_refused():
    content = with_trait(lambda _, sheet: sheet.write_formula("A3", "=A2"))
    assert "row 3, column 'study': '#UNCALCULATED!' stands for" in run(ALT, data=save("a.xlsx", content)).error


def test_parts_may_have_any_name_that_their_links_give():
    def moved(text):
        return re.sub(r"(sharedStrings|styles|workbook)\.xml", r"\g<1>2.xml", text).replace("xl/", "book/")

    def fill(book, sheet):
        sheet.write_column(0, 0, ["day", date(2024, 3, 1)], book.add_format({"num_format": 14}))

    assert read(rewritten(xlsx(fill), lambda _, xml: moved(xml), moved), "day").cells["day"].tolist() == ["2024-03-01"]


def xls(fill, dates_1904=False):
    book, stream = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = dates_1904
    fill(book.add_sheet("Data"))
    book.save(stream)
    return stream.getvalue()


def test_an_uncalculated_formula_of_xls_is_no_blank():
    content = xls(lambda sheet: [sheet.write(at, 0, cell) for at, cell in enumerate(["y", 1, xlwt.Formula("A2"), 3])])
    assert read(content, "y").cells["y"].tolist() == ["1", "#UNCALCULATED!", "3"]


def ods(cell, styles="", columns="", settings=""):
    spaces = {name: name for name in ("office", "table", "text", "style")} | {"number": "datastyle"}
    declared = " ".join(
        f'xmlns:{own}="urn:oasis:names:tc:opendocument:xmlns:{full}:1.0"' for own, full in spaces.items()
    )
    header = '<table:table-cell office:value-type="string"><text:p>y</text:p></table:table-cell>'
    rows = "".join(f"<table:table-row>{each}</table:table-row>" for each in (header, NUMBER.format(7, "", 7), cell))
    content = (
        f"<office:document-content {declared}><office:automatic-styles>{styles}</office:automatic-styles><office:body>"
        f'<office:spreadsheet>{settings}<table:table table:name="Data">{columns}{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zip_file({"content.xml": content, "mimetype": kind, "META-INF/manifest.xml": "<manifest/>"})


NUMBER = '<table:table-cell office:value-type="float" office:value="{}" {}><text:p>{}</text:p></table:table-cell>'
TEXT = '<table:table-cell office:value-type="string">{}</table:table-cell>'
FORMULA = 'table:formula="of:=1/0"'


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (NUMBER.format(0, FORMULA, "#DIV/0!"), "#DIV/0!"),
        (NUMBER.format(0, FORMULA, "Err:502"), "Err:502"),
        (NUMBER.format(0, FORMULA, "#NV"), "#NV"),
        (NUMBER.format(0, FORMULA, "0"), "0"),
        (NUMBER.format(5, FORMULA, "###"), "5"),
        (f'<table:table-cell office:value-type="float" office:value="0" {FORMULA}/>', "#UNCALCULATED!"),
        ('<table:table-cell office:value-type="error"><text:p>#N/A</text:p></table:table-cell>', "#N/A"),
        ("<table:table-cell><text:p>8</text:p></table:table-cell>", "8"),
        (TEXT.format("<office:annotation><text:p>2</text:p></office:annotation><text:p>8</text:p>"), "8"),
        (TEXT.format("<text:p>a<text:s/>b</text:p>"), "a b"),
    ],
)
def test_cells_of_ods(cell, text):
    assert read(ods(cell), "y").cells["y"].tolist() == ["7", text]


def test_an_ods_style_may_come_from_a_parent_and_a_column():
    styles = (
        '<number:percentage-style style:name="N"/><style:style style:name="share" style:data-style-name="N"/>'
        '<style:style style:name="own" style:parent-style-name="share"/>'
    )
    content = ods(NUMBER.format(0.5, "", "50%"), styles, '<table:table-column table:default-cell-style-name="own"/>')
    assert numbers(read(content, "y"), "y") == [700, 50]


def test_a_date_without_its_format_counts_from_the_files_own_day_zero():
    day, serial = date(2024, 3, 1), (date(2024, 3, 1) - date(1904, 1, 1)).days

    def fill(book, sheet):
        sheet.write_column(0, 0, ["y", serial])
        sheet.write(2, 0, day, book.add_format({"num_format": 14}))

    def fill_xls(sheet):
        sheet.write(0, 0, "y"), sheet.write(1, 0, serial), sheet.write(2, 0, day, xlwt.easyxf("", "DD/MM/YY"))

    books = [rewritten(xlsx(fill, date_1904=True), change) for change in DIALECTS.values()]
    for content in [*books, xls(fill_xls, dates_1904=True)]:
        assert dates(read(content, "y"), "y") == [day, day]
    settings = (
        '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/></table:calculation-settings>'
    )
    assert dates(read(ods(NUMBER.format(serial, "", ""), settings=settings), "y"), "y", lenient=True)[1] == day
    days = [(day - zero).days for zero in (date(1960, 1, 1), date(1899, 12, 30))]
    assert dates(read(transport(days), "y"), "y") == [day, day]


def transport(values):
    pyreadstat.write_xport(pd.DataFrame({"y": values}), "a.xpt")
    return Path("a.xpt").read_bytes()


@pytest.mark.parametrize(
    ("stored", "texts"),
    [
        ([b"IL 1\xdf", b"IL 1"], ["IL 1ß", "IL 1"]),
        ([b"caf\xe9", b"much longer"], ["café", "much longer"]),
        ([b"IL 1\xce\xb2", b"voil\xc3\xa0"], ["IL 1β", "voilà"]),
        ([b"\xc2\xb5g", b"1\xdf", b"cut at \xc2"], ["µg", "1ß", "cut at"]),
    ],
)
def test_the_last_character_of_a_transport_files_text(stored, texts):
    content = transport([letter * len(text) for letter, text in zip("qwz", stored, strict=False)])
    for letter, text in zip(b"qwz", stored, strict=False):
        content = content.replace(bytes([letter]) * len(text), text)
    assert read(content, "y").cells["y"].tolist() == texts


def test_stored_values_of_databases_and_parquet():
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript("CREATE TABLE t (y); INSERT INTO t VALUES (CAST('S1' AS BLOB)), (1), (1.0), ('1.0')")
        assert read(database.serialize(), "y").cells["y"].tolist() == ["S1", "1", "1", "1.0"]
    frame = pd.DataFrame({"y": [b"S1", b"S2"], "is": [True, False], "list": [[1], [2]], "at": datetime(2024, 3, 1, 8)})
    assert read(frame.to_parquet(), "y").cells.iloc[0].tolist() == ["S1", "TRUE", "[1]", "2024-03-01T08:00:00"]


@pytest.mark.parametrize(
    "text",
    [
        '"study" "bw" "ALT"\n"1" "A" 300 7\n"2" "A" 310 8\n',
        '"study"\t"bw"\t"ALT"\n"rat a"\t"A"\t300\t7\n"rat b"\t"A"\t310\t8\n',
        "study\tbw\tALT\tremark\n1\tA\t300\t7\t\n2\tA\t310\t8\t\n",
        '"study","bw","ALT","comment"\n"4","A",300,7,\n"9","A",310,8,\n',
        "sex;study;bw;ALT;x\n1;M;A;300;7;\n2;F;A;310;8;\n",
        # No row names, but a separator at the end of each row.
        "no;study;bw;ALT\n1;A;300;7;\n2;A;310;8;\n",
        "no;study;ALT;remark\n1;A;7;ok;\n2;A;8;;\n",
    ],
)
def test_row_names_are_told_from_a_last_separator(text):
    found = run(ALT, data=save("lab.txt", text.encode()))
    assert (found.values, found.labels("study"), found.warnings) == ([7, 8], ["A", "A"], [])


def test_row_names_that_nothing_settles_are_a_warning():
    found = run(ALT, data=save("lab.txt", b"study;bw;ALT;x\n1;5;300;7;\n2;5;310;8;\n"))
    assert found.warnings == ["unnamed_columns"]


def test_a_cell_that_is_missing_between_spaces_is_not_guessed():
    save("lab.txt", b"study bw ALT x\nA 300 7 1\nA 8 1\n")
    assert "row 3 has 3 of 4 cells" in run(ALT, data="lab.txt", separator="space").error


@pytest.mark.parametrize("mode", ["DELETE", "PERSIST", "TRUNCATE", "WAL"])
def test_a_database_is_read_only_when_its_file_is_whole(mode):
    Path("link.db").symlink_to("lab.db")
    join = {"data": save("other.csv", "study,ALT / A,1"), "future": {"data": "lab.db"}}
    with closing(sqlite3.connect("lab.db", isolation_level=None)) as database:
        database.executescript(f"""
            PRAGMA page_size = 512; PRAGMA journal_mode = {mode}; CREATE TABLE t (study, ALT); CREATE TABLE notes (x);
            INSERT INTO t VALUES ('A', 1); PRAGMA cache_size = 2;
            BEGIN; UPDATE t SET ALT = 11; INSERT INTO notes VALUES (zeroblob(20000));
        """)
        save("in.zip", zip_file({path.name: path.read_bytes() for path in Path().glob("lab.db*")}))
        for keys in ({"data": "lab.db"}, {"data": "link.db"}, {"data": "in.zip"}, join):
            assert "is an SQLite database in" in run(ALT | keys).error
        database.execute("ROLLBACK")
    assert run(ALT, data="link.db").values == [1]
