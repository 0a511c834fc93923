import io
from datetime import date
from zipfile import ZipFile

import docx
import pytest
from docx.enum.style import WD_STYLE_TYPE
from docx.shared import Inches, Pt

from predint_lib.errors import ConfigError
from predint_lib.report.blocks import (
    DataColumn,
    DataTable,
    Division,
    Heading,
    Notice,
    Paragraph,
    Phrase,
    Report,
    Signatures,
    Written,
)
from predint_lib.report.pages import page_bytes
from predint_lib.report.word import document_bytes
from predint_lib.report.word_template import check_template
from tests.report.cases import AWKWARD, Page, word_rows, word_text

WEIGHTS = DataTable(
    [
        DataColumn("Organ", ["Liver", "Thymus", "Spleen"]),
        DataColumn("Mean", [14.4672111, 12.4, None], "number"),
        DataColumn("Limits", [Written("11.0 to 16.2", [11.04, 16.19]), "", ""], "number", parts=["Lower", "Upper"]),
    ],
    "Weights",
)


def report(*blocks):
    return Report("Title", "Byline", blocks, date(2026, 3, 1))


def opened(content):
    return docx.Document(io.BytesIO(content))


def test_the_page_and_the_document_write_the_same_table():
    rows = [["Organ", "Mean", "Limits"], ["Liver", "14.5", "11.0 to 16.2"], ["Thymus", "12.4", ""], ["Spleen", "–", ""]]
    assert Page(page_bytes(report(WEIGHTS))).rows == word_rows(document_bytes(report(WEIGHTS))) == rows


def test_a_document_has_heading_styles_numbered_captions_repeating_heads_and_page_numbers():
    document = opened(document_bytes(report(Heading("One"), WEIGHTS, Heading("Two", 2), WEIGHTS, Signatures(["Me"]))))
    styles = [each.style.name for each in document.paragraphs if each.text]
    assert styles == ["Title", "Subtitle", "Heading 1", "Caption", "Heading 2", "Caption"]
    assert document.element.xpath("//w:fldSimple[contains(@w:instr, 'SEQ Table')]//w:t/text()") == ["1", "2"]
    for table in document.tables:
        assert table.rows[0]._tr.xpath("w:trPr/w:tblHeader")
        assert all(row._tr.xpath("w:trPr/w:cantSplit") for row in table.rows)
    assert " PAGE " in document.sections[0].footer._element.xml
    assert round(document.sections[0].page_width.mm) == 210


def test_any_text_stays_text():
    texts = [*AWKWARD, "</w:t></w:r>", "a & b", '{ INCLUDETEXT "x" }', " two\nlines\there", "a\x00b\x1b\ud800\uffff"]
    table = DataTable([DataColumn(texts[-1], texts)], texts[-1])
    content = document_bytes(Report(texts[-1], "", [table, *map(Paragraph, texts)]))
    shown = [*texts[:-1], "a␀b␛��"]
    assert word_rows(content) == [[text] for text in (shown[-1], *shown)]
    assert [each.text for each in opened(content).paragraphs[-len(texts) :]] == shown


def test_hints_about_the_config_and_parts_for_the_page_stay_off_paper():
    note = Notice([Paragraph(["Too few.", Phrase(" Set by: sex.", is_hint=True)])], "warn")
    whole = report(note, Division([Paragraph("Click")], only="page"), Division([Paragraph("Sign")], only="document"))
    assert word_text(document_bytes(whole)).endswith("Too few. Sign")
    assert "Too few. Set by: sex. Click Made with" in Page(page_bytes(whole)).text


def test_only_a_table_that_needs_it_turns_the_page():
    wide = DataTable([DataColumn("Limits", ["1,000.0 to 2,000.0"], "number")] * 8)
    blocks = [Paragraph("a"), Division([WEIGHTS], "wide"), Division([wide], "wide"), Paragraph("b")]
    sections = opened(document_bytes(report(*blocks))).sections
    assert [each.page_width > each.page_height for each in sections] == [False, True, False]
    assert len(opened(document_bytes(report(*blocks[2:3]))).sections) == 1


def laboratory_template():
    """As Word saves one in another language: with its own ids, and without the styles that it never used."""
    document = docx.Document()
    document.styles["Normal"].font.name, document.styles["Heading 1"].font.size = "Times New Roman", Pt(19)
    document.styles["Heading 1"].style_id = "berschrift1"
    document.styles["Caption"].delete()
    document.styles.add_style("Table Text", WD_STYLE_TYPE.PARAGRAPH).font.size = Pt(7)
    document.sections[0].header.paragraphs[0].text = "Simulated laboratory"
    document.sections[0].footer.paragraphs[0].text = "Confidential"
    document.add_paragraph("Cover page")
    document.add_section().page_width = Inches(8)
    document.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_template_gives_its_styles_page_header_and_footer_but_not_its_text():
    content = document_bytes(report(Heading("One"), WEIGHTS), laboratory_template())
    document = opened(content)
    (section,), heading = document.sections, document.paragraphs[2]
    assert (section.page_width, section.header.paragraphs[0].text) == (Inches(8), "Simulated laboratory")
    assert section.footer.paragraphs[0].text == "Confidential"
    assert " PAGE " in section.footer._element.xml
    assert (heading.style.font.size, document.styles["Normal"].font.name) == (Pt(19), "Times New Roman")
    assert document.paragraphs[3].style.name == "Caption"
    assert document.tables[0].cell(1, 0).paragraphs[0].style.font.size == Pt(7)
    assert "Cover page" not in word_text(content)


def test_a_file_that_is_no_word_document_is_refused_as_a_template():
    with ZipFile(other := io.BytesIO(), "w") as archive:
        archive.writestr("a.txt", "a")
    for content in (b"", b"\xd0\xcf\x11\xe0 an old .doc", other.getvalue(), laboratory_template()[:5000]):
        with pytest.raises(ConfigError, match=r"lab\.docx is not a Word document.*save it as \.docx"):
            check_template(content, "lab.docx")


def test_the_clock_leaves_no_trace():
    content = document_bytes(report(WEIGHTS))
    assert {part.date_time[0] for part in ZipFile(io.BytesIO(content)).infolist()} == {1980}
    assert opened(content).core_properties.modified.date() == date(2026, 3, 1)


def test_a_row_taller_than_a_page_may_split_so_that_nothing_is_cut_off():
    table = DataTable.of_rows(["Reason", "Studies"], ["text", "wide"], [("a", "S1"), ("b", "S100, " * 3000)])
    rows = opened(document_bytes(report(table))).tables[0].rows
    assert [bool(row._tr.xpath("w:trPr/w:cantSplit")) for row in rows] == [True, True, False]


@pytest.mark.parametrize("subheads", [{}, dict.fromkeys(range(0, 40, 5), "Endpoint")])
def test_a_long_table_does_not_tie_its_first_row_to_the_next_which_makes_libreoffice_lose_rows(subheads):
    long = DataTable([DataColumn("n", list(range(40)), "number")], subheads=subheads)
    tables = opened(document_bytes(report(long, WEIGHTS))).tables
    assert [bool(table.rows[1]._tr.xpath(".//w:keepNext")) for table in tables] == [False, True]


def test_a_table_too_wide_for_its_page_breaks_its_spans_and_not_the_words_of_its_heads():
    heads, row = ["Studies", "Animals", *["Limits"] * 9], ["17", "102", *["1,170.25 to 24,380.75"] * 9]
    table = opened(document_bytes(report(DataTable.of_rows(heads, ["number"] * 11, [row])))).tables[0]
    # In bold Arial of 6.5 pt, "Animals" is 25 pt wide, and the cell's margins take 8.5 pt.
    assert table.columns[1].width >= Pt(33.5)
