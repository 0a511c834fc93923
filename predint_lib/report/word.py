"""Renders blocks as a Word document.

python-docx holds the file, its styles, sections and pictures. Paragraphs and tables are handed to it as XML, because
its own way to fill a table takes time in proportion to the square of the table's size.
"""

import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from copy import deepcopy
from datetime import date, datetime
from itertools import groupby
from typing import Any
from xml.sax.saxutils import escape

from docx.enum.section import WD_ORIENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Twips

from predint_lib import __version__
from predint_lib.report.blocks import (
    AnyBlock,
    DataColumn,
    DataTable,
    Division,
    Facts,
    Heading,
    Inline,
    Notice,
    Paragraph,
    Phrase,
    Picture,
    Report,
    Signatures,
    phrases,
    plain,
)
from predint_lib.report.word_template import empty_document, repacked

# Lengths are in twips, Word's twentieth of a point.
_LETTER, _PADDING = 92, 170  # the width of a digit in a table, and of a cell's margins
_WIDEST_PICTURE = 9200  # 162 mm, for which the figures' text is sized
_SIGNATURE_HEIGHT = 700
_LONGEST_WORD = 18  # letters; a longer one, such as a checksum, may be broken
_KEPT_WHOLE = 14  # rows; a longer table may go on over the page
_NO_BREAKS = ("number", "date", "verdict")
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_BREAKS = {"\n": "<w:br/>", "\t": "<w:tab/>"}


def writable(text: str) -> str:
    """XML cannot hold control characters, so each becomes its symbol, such as ␀."""
    text = text.replace("\r\n", "\n")
    return _UNWRITABLE.sub(lambda found: chr(0x2400 + ord(found[0])) if found[0] < " " else "\ufffd", text)


def _run(phrase: Phrase) -> str:
    is_bad = phrase.style == "bad"
    text = escape(writable(f"{phrase.mark}\xa0{phrase.text}" if is_bad and phrase.mark else phrase.text))
    parts = (_BREAKS.get(part) or f'<w:t xml:space="preserve">{part}</w:t>' for part in re.split("([\n\t])", text))
    return f"<w:r>{'<w:rPr><w:b/></w:rPr>' * (is_bad or phrase.style == 'strong')}{''.join(parts)}</w:r>"


def _runs(words: Inline) -> str:
    return "".join(_run(each) for each in phrases(words) if each.text and not each.is_hint)


def _field(code: str, shown: int) -> str:
    """A number that Word keeps up to date."""
    return f'<w:fldSimple w:instr=" {code} "><w:r><w:t>{shown}</w:t></w:r></w:fldSimple>'


def _alignment(column: DataColumn) -> str:
    return "right" if column.kind == "number" else "left"


def _text_width(text: str) -> float:
    """In digits' widths, roughly: capitals are wider, and spaces and stops narrower."""
    return len(text) + 0.25 * sum(map(str.isupper, text)) - 0.45 * sum(map(text.count, " .,:;/()ilft"))


def _column_needs(table: DataTable) -> list[tuple[float, float]]:
    """For each column, the least width in which no word or number breaks, and the width in which no line does."""
    needs = []
    for column in table.columns:
        texts = {plain(text) for text in column.texts()}
        words = (
            texts if column.kind in _NO_BREAKS else {word[:_LONGEST_WORD] for text in texts for word in text.split()}
        )
        bold = 1.1 * max(map(_text_width, column.head.split()), default=0)
        least = max(bold, max(map(_text_width, words), default=0) + 3 * (column.kind == "verdict"))
        most = max(least, 0.6 * _text_width(column.head), *map(_text_width, texts))
        needs.append((least * _LETTER + _PADDING, most * _LETTER + _PADDING))
    return needs


def _column_widths(table: DataTable, room: int) -> list[int]:
    """Every column gets its least width. The rest goes to those that would break lines, and then to all."""
    needs = _column_needs(table)
    least, most = (sum(each) for each in zip(*needs, strict=True))
    if not least < room < most:
        return [int(high * room / most if most <= room else low * room / least) for low, high in needs]
    # The root keeps one column of long sentences from taking all the room.
    widths, wanting = [low for low, _ in needs], sorted(range(len(needs)), key=lambda at: needs[at][1] - needs[at][0])
    for place, at in enumerate(wanting):
        claims = [(needs[each][1] - needs[each][0]) ** 0.5 for each in wanting[place:]]
        widths[at] += min(claims[0] ** 2, (room - sum(widths)) * claims[0] / (sum(claims) or 1))
    return list(map(int, widths))


def _tables_in(blocks: Sequence[AnyBlock]) -> Iterator[DataTable]:
    for block in blocks:
        if isinstance(block, DataTable) and len(block):
            yield block
        elif isinstance(block, Division):
            yield from _tables_in(block.blocks)


class _WordWriter:
    def __init__(self, template: bytes | None) -> None:
        self.document, self.styles = empty_document(template)
        self.page = self.document.sections[-1]
        self.end = self.document.element.body.sectPr
        self.numbers: Counter[str] = Counter()
        self.is_turned = self.has_text = False

    @property
    def room(self) -> int:
        return int(self.page.page_width.twips - self.page.left_margin.twips - self.page.right_margin.twips)

    def _element(self, xml: str) -> Any:
        return parse_xml(xml.replace(">", f" {nsdecls('w')}>", 1))

    def _add(self, xml: str) -> Any:
        self.end.addprevious(element := self._element(xml))
        return element

    def _paragraph(self, runs: str, style: str, keep: bool = False, align: str = "") -> str:
        """`keep` holds it on the page of what follows."""
        own = "<w:keepNext/>" * keep + f'<w:jc w:val="{align}"/>' * bool(align)
        return f'<w:p><w:pPr><w:pStyle w:val="{escape(self.styles[style])}"/>{own}</w:pPr>{runs}</w:p>'

    def say(self, words: Inline, style: str = "Normal", keep: bool = False) -> None:
        if runs := _runs(words):
            self._add(self._paragraph(runs, style, keep))

    def _caption(self, kind: str, text: str, keep: bool) -> None:
        self.numbers[kind] += 1
        number = _field(rf"SEQ {kind} \* ARABIC", self.numbers[kind])
        self._add(self._paragraph(_runs(f"{kind} ") + number + _runs(f". {text}"), "Caption", keep))

    def _cell(self, paragraph: str, width: int, span: int = 1, is_head: bool = False) -> str:
        own = f'<w:gridSpan w:val="{span}"/>' * (span > 1) + '<w:vAlign w:val="bottom"/>' * is_head
        return f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{own}</w:tcPr>{paragraph}</w:tc>'

    def _head_rows(self, table: DataTable, widths: Sequence[int]) -> Iterator[str]:
        pairs = list(zip(table.columns, widths, strict=True))
        rows = [[(column.head, [width], _alignment(column)) for column, width in pairs]]
        if any(column.over for column in table.columns):
            spans = groupby(pairs, lambda pair: pair[0].over)
            rows.insert(0, [(over, [width for _, width in own], "left") for over, own in spans])
        for row in rows:
            cells = (
                self._cell(self._paragraph(_runs(text), "TableHeading", align=align), sum(own), len(own), is_head=True)
                for text, own, align in row
            )
            yield f"<w:tr><w:trPr><w:cantSplit/><w:tblHeader/></w:trPr>{''.join(cells)}</w:tr>"

    def _table(self, table: DataTable, widths: Sequence[int] = (), height: int = 0) -> None:
        if table.caption:
            self._caption("Table", table.caption, keep=True)
        widths, has_head = widths or _column_widths(table, self.room), any(each.head for each in table.columns)
        aligns = list(map(_alignment, table.columns))
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
        element = self._add(
            f'<w:tbl><w:tblPr><w:tblStyle w:val="{escape(self.styles["ReportTable"])}"/>'
            f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblLayout w:type="fixed"/>'
            f'<w:tblLook w:val="{"0620" if has_head else "0600"}"/></w:tblPr><w:tblGrid>{grid}</w:tblGrid>'
            f"{''.join(self._head_rows(table, widths)) if has_head else ''}</w:tbl>"
        )
        shape = "<w:cantSplit/>" + f'<w:trHeight w:val="{height}"/>' * bool(height)
        for number, row in enumerate(table.rows(), 1):
            is_last = number == len(table)
            keep = bool(table.remark) if is_last else len(table) <= _KEPT_WHOLE or number in (1, len(table) - 1)
            cells = (
                self._cell(self._paragraph(_runs(text), "TableText", keep, align), width)
                for text, width, align in zip(row, widths, aligns, strict=True)
            )
            element.append(self._element(f"<w:tr><w:trPr>{shape}</w:trPr>{''.join(cells)}</w:tr>"))
        # Also without a remark, since Word joins two tables that nothing parts.
        self._add(self._paragraph(_runs(table.remark), "SmallPrint" if table.remark else "TableText"))

    def _picture(self, picture: Picture) -> None:
        assert picture.png
        inline = self.document.part.new_pic_inline(io.BytesIO(picture.png()), Twips(min(self.room, _WIDEST_PICTURE)))
        inline.docPr.set("descr", writable(picture.title))
        self._add(self._paragraph("", "Figure")).add_r().add_drawing(inline)
        self._caption("Figure", picture.title, keep=bool(picture.remark))
        self.say(picture.remark, "SmallPrint")

    def _turn_page(self, is_turned: bool) -> None:
        """Starts a section on paper that is turned, or no longer so. A title alone does not get a page to itself."""
        if is_turned == self.is_turned:
            return
        if self.has_text:
            last = self.end.getprevious()
            last.get_or_add_pPr().append(deepcopy(self.end))
            self.page.different_first_page_header_footer = False
            self.end.start_type = None
            for numbering in self.end.findall(qn("w:pgNumType")):
                numbering.attrib.pop(qn("w:start"), None)
        page, self.is_turned = self.page, is_turned
        page.page_width, page.page_height = page.page_height, page.page_width
        page.orientation = WD_ORIENT.LANDSCAPE if is_turned else WD_ORIENT.PORTRAIT

    def _needs_turning(self, blocks: Sequence[AnyBlock]) -> bool:
        shorter, longer = sorted((self.page.page_width.twips, self.page.page_height.twips))
        if self.page.page_width.twips == longer and not self.is_turned:
            return False
        room = self.room - (longer - shorter) * self.is_turned
        # A table that only just fits has a break in every other word.
        needs = (
            sum(low + min(high - low, low) / 4 for low, high in _column_needs(each)) for each in _tables_in(blocks)
        )
        return any(need > room for need in needs)

    def _block(self, block: AnyBlock, style: str) -> None:
        match block:
            case Heading(text, level):
                self.say(text, f"Heading{min(level, 3)}")
            case Paragraph(words, kind):
                strong = Phrase(words, "strong") if kind == "headline" and isinstance(words, str) else words
                self.say(strong, "SmallPrint" if kind == "aside" and style == "Normal" else style, kind == "lead")
            case DataTable() if len(block):
                self._table(block)
            case Facts(pairs) if pairs:
                self._table(DataTable.of_rows(["", ""], ["text", "wide"], pairs))
            case Picture() if block.png:
                self._picture(block)
            case Notice(blocks):
                self.write(blocks, "Notice")
            case Division(blocks, only=only) if only != "page":
                self.write(blocks, style)
            case Signatures():
                self._table(block.table, [self.room * share // 100 for share in (24, 28, 32, 16)], _SIGNATURE_HEIGHT)

    def write(self, blocks: Sequence[AnyBlock], style: str = "Normal") -> None:
        for block in blocks:
            self._block(block, style)

    def write_pages(self, blocks: Sequence[AnyBlock]) -> None:
        """The report's own blocks, between which the page can turn."""
        for block in blocks:
            is_wide = isinstance(block, Division) and block.layout == "wide"
            if not (isinstance(block, Division) and block.only == "page"):
                self._turn_page(is_wide and self._needs_turning([block]))
                self._block(block, "Normal")
                self.has_text |= not isinstance(block, Notice)

    def number_pages(self, title: str) -> None:
        """In each footer in use, unless the template numbers its pages itself."""
        page, kinds = self.page, [""]
        kinds += ["first_page_"] * page.different_first_page_header_footer
        kinds += ["even_page_"] * self.document.settings.odd_and_even_pages_header_footer
        for header, footer in ((getattr(page, f"{kind}header"), getattr(page, f"{kind}footer")) for kind in kinds):
            own = [each._element for each in (header, footer) if not each.is_linked_to_previous]
            codes = (code for each in own for code in each.xpath(".//w:instrText/text() | .//w:fldSimple/@w:instr"))
            if not any(re.search(r"\bPAGE\b", code) for code in codes):
                words = f"{title} · Page " if footer.is_linked_to_previous else "Page "
                runs = _runs(words) + _field("PAGE", 1) + _runs(" of ") + _field("NUMPAGES", 1)
                if footer.is_linked_to_previous:
                    footer._element.clear()
                footer._element.append(self._element(self._paragraph(runs, "Footer", align="right")))


def document_bytes(report: Report, template: bytes | None = None, made: date | None = None) -> bytes:
    """`template` is a laboratory's Word file, which gives the styles, page size, header and footer."""
    writer = _WordWriter(template)
    writer.number_pages(report.title)
    writer.say(report.title, "Title")
    writer.say(report.byline + (f" · as of {report.as_of}" if report.as_of else ""), "Subtitle")
    writer.write_pages(report.blocks)
    properties, day = writer.document.core_properties, made or report.as_of or date(1980, 1, 1)
    properties.title, properties.comments = writable(report.title)[:255], ""
    properties.author = properties.last_modified_by = f"predint-lib {__version__}"
    properties.created = properties.modified = datetime(day.year, day.month, day.day)
    writer.document.save(buffer := io.BytesIO())
    return repacked(buffer.getvalue())
