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
from itertools import groupby, pairwise
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from docx.enum.section import WD_ORIENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Twips

from predint_lib.common import __version__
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
)
from predint_lib.report.word_template import empty_document, repacked

# Lengths are in twips, Word's twentieth of a point.
_LETTER, _PADDING, _GAP = 97, 170, 90  # the width of a digit in a table, of a cell's margins, and between columns
_LETTER_WIDTHS = dict.fromkeys(" .,:;/ftI", 0.5) | dict.fromkeys("ijl", 0.4) | dict.fromkeys("()-r", 0.6)
_LETTER_WIDTHS |= dict.fromkeys("mwMW%", 1.55)
_BOLD = 1.12
_TABLE_SIZE, _SMALLEST = 17, 13  # of a table's letters, in half points
_LEFT, _CENTRED, _RIGHT = (f'<w:jc w:val="{side}"/>' for side in ("left", "center", "right"))
_WIDEST_PICTURE = 9200  # 162 mm, for which the figures' text is sized
_SIGNATURE_HEIGHT = 700
_LONGEST_WORD = 18  # letters; a longer one, such as a checksum, may be broken
_KEPT_WHOLE = 14  # lines; a longer table may go on over the page
_TALLEST_ROW = 20  # lines; a taller row may go on over the page
_UNSPLIT = "<w:cantSplit/>"
_SQUEEZE = 0.9  # letters shrink by so much before the page is turned
_BYLINE_LETTERS = 90  # fit on a line
_NO_BREAKS = ("number", "date", "verdict")
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_BREAKS = {"\n": "<w:br/>", "\t": "<w:tab/>"}


def writable(text: str) -> str:
    """XML cannot hold control characters, so each becomes its symbol, such as ␀."""
    text = text.replace("\r\n", "\n")
    return _UNWRITABLE.sub(lambda found: chr(0x2400 + ord(found[0])) if found[0] < " " else "\ufffd", text)


def _marked(phrase: Phrase) -> str:
    """On paper, only what calls for attention keeps its sign."""
    return f"{phrase.mark}\xa0{phrase.text}" if phrase.style == "bad" and phrase.mark else phrase.text


def _printed(words: Inline) -> str:
    return "".join(_marked(each) for each in phrases(words) if not each.is_hint)


def _run(phrase: Phrase, size: int) -> str:
    text = escape(writable(_marked(phrase)))
    parts = (_BREAKS.get(part) or f'<w:t xml:space="preserve">{part}</w:t>' for part in re.split("([\n\t])", text))
    font = "<w:b/>" * (phrase.style in ("bad", "strong")) + f'<w:sz w:val="{size}"/>' * bool(size)
    return f"<w:r>{font and f'<w:rPr>{font}</w:rPr>'}{''.join(parts)}</w:r>"


def _runs(words: Inline, size: int = 0) -> str:
    """`size` is in half points, where it is not the style's."""
    return "".join(_run(each, size) for each in phrases(words) if each.text and not each.is_hint)


def _field(code: str, shown: int) -> str:
    """A number that Word keeps up to date."""
    return f'<w:fldSimple w:instr=" {code} "><w:r><w:t>{shown}</w:t></w:r></w:fldSimple>'


def _text_width(text: str) -> float:
    """In digits' widths, as Arial sets it."""
    return sum(
        _LETTER_WIDTHS.get(letter, 1.25 if letter.isupper() else 1 if letter < "\u2300" else 1.8) for letter in text
    )


def _gaps(columns: Sequence[DataColumn]) -> list[int]:
    """Text that follows a column of numbers is set off from it."""
    kinds = ["", *(column.kind for column in columns)]
    return [_GAP * (before == "number" != own) for before, own in pairwise(kinds)]


def _column_needs(table: DataTable, letter: float = _LETTER, is_tight: bool = False) -> list[tuple[float, float]]:
    """For each column, the least width in which no word or number breaks, and the width in which no line does.

    In a tight table, also a span such as "3.5 to 3.9" may break at its spaces.
    """
    needs = []
    for column, gap in zip(table.columns, _gaps(table.columns), strict=True):
        lines = {line for text in column.texts() for line in _printed(text).splitlines()}
        words = {word[:_LONGEST_WORD] for line in lines for word in line.split()}
        heading = _BOLD * max(map(_text_width, column.head.split()), default=0)
        is_whole = column.kind in _NO_BREAKS or all(len(line) <= _LONGEST_WORD for line in lines)
        least = max([heading, *map(_text_width, lines if is_whole and not is_tight else words)])
        most = max([least, _text_width(column.head) / 2, *map(_text_width, lines)])
        needs.append((least * letter + _PADDING + gap, most * letter + _PADDING + gap))
    return needs


def _column_widths(needs: Sequence[tuple[float, float]], room: int) -> list[int]:
    """Every column gets its least width. The rest goes to those that would break lines, and then to all."""
    least, most = (sum(each) for each in zip(*needs, strict=True))
    if not least < room < most:
        return [int(high * room / most if most <= room else low * room / least) for low, high in needs]
    # The root keeps one column of long sentences from taking all the room.
    widths, wanting = [low for low, _ in needs], sorted(range(len(needs)), key=lambda at: needs[at][1] - needs[at][0])
    for place, at in enumerate(wanting):
        claims = [(needs[each][1] - needs[each][0]) ** 0.5 for each in wanting[place:]]
        widths[at] += min(claims[0] ** 2, (room - sum(widths)) * claims[0] / (sum(claims) or 1))
    return list(map(int, widths))


def _comfortable(needs: Sequence[tuple[float, float]]) -> float:
    """A table that only just fits has a break after every word."""
    return sum(low + min(high - low, low) / 4 for low, high in needs)


def _is_headless(table: DataTable) -> bool:
    """Such a table is a list of facts, and stays on the page of what follows."""
    return not any(column.head for column in table.columns)


def _kept_with_next(table: DataTable, lines: float) -> list[bool]:
    """For each row, whether it stays on the page of what follows: in a short table, and under one subhead.

    The first rows of a long table never do, since LibreOffice can then lose the rest of one that starts low on a page.
    """
    kept = [lines <= _KEPT_WHOLE] * len(table)
    for first, end in pairwise([*sorted(table.subheads), len(table)]):
        if first and end - first <= _KEPT_WHOLE:
            kept[first : end - 1] = [True] * (end - 1 - first)
    kept[-1] = bool(table.remark) or _is_headless(table)
    return kept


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
        own = "<w:keepNext/>" * keep + align
        return f"<w:p><w:pPr><w:pStyle w:val={quoteattr(self.styles[style])}/>{own}</w:pPr>{runs}</w:p>"

    def say(self, words: Inline, style: str = "Normal", keep: bool = False) -> None:
        if runs := _runs(words):
            self._add(self._paragraph(runs, style, keep))

    def _caption(self, kind: str, text: str, keep: bool) -> None:
        self.numbers[kind] += 1
        number = _field(rf"SEQ {kind} \* ARABIC", self.numbers[kind])
        self._add(self._paragraph(_runs(f"{kind} ") + number + _runs(f". {text}"), "Caption", keep))

    def _row(
        self, cells: Sequence[tuple[Inline, Sequence[int], str]], style: str, size: int, keep: bool, shape: str
    ) -> str:
        """Each cell has its words, the widths of the columns that it spans, and its paragraph's alignment as XML."""
        parts = []
        for words, widths, alignment in cells:
            own = f'<w:gridSpan w:val="{len(widths)}"/>' * (len(widths) > 1)
            own += '<w:vAlign w:val="bottom"/>' * (style == "TableHeading")
            paragraph = self._paragraph(_runs(words, size), style, keep, alignment)
            parts.append(f'<w:tc><w:tcPr><w:tcW w:w="{sum(widths)}" w:type="dxa"/>{own}</w:tcPr>{paragraph}</w:tc>')
        return f"<w:tr><w:trPr>{shape}</w:trPr>{''.join(parts)}</w:tr>"

    def _rows(self, table: DataTable, shares: Sequence[int], height: int) -> tuple[list[int], list[str]]:
        """The columns' widths, and the rows. A table that does not fit gets smaller letters."""
        needs = _column_needs(table)
        scale = max(min(self.room / _comfortable(needs), 1), _SMALLEST / _TABLE_SIZE)
        size = int(_TABLE_SIZE * scale) if scale < 1 else 0
        needs = [(low * scale, high * scale) for low, high in needs]
        if sum(low for low, _ in needs) > self.room:
            needs = _column_needs(table, _LETTER * scale, is_tight=True)
        widths = [self.room * share // 100 for share in shares] or _column_widths(needs, self.room)
        gaps = zip(table.columns, _gaps(table.columns), strict=True)
        aligns = [
            _RIGHT if column.kind == "number" else f'<w:ind w:left="{gap}"/>' * bool(gap) + _LEFT
            for column, gap in gaps
        ]
        places = list(zip(table.columns, widths, aligns, strict=True))
        overs = [list(own) for _, own in groupby(places, lambda place: place[0].over)]
        heads = [
            [(own[0][0].over, [width for _, width, _ in own], _CENTRED) for own in overs],
            [(column.head, [width], align) for column, width, align in places],
        ]
        rows = [
            self._row(each, "TableHeading", size, False, f"{_UNSPLIT}<w:tblHeader/>")
            for each in heads
            if any(text for text, _, _ in each)
        ]
        lines = len(table) * max(-(-high // width) for (_, high), width in zip(needs, widths, strict=True))
        for at, (row, keep) in enumerate(zip(table.rows(), _kept_with_next(table, lines), strict=True)):
            if subhead := table.subheads.get(at):
                words = Phrase(subhead, "strong")
                rows.append(self._row([(words, widths, _LEFT)], "TableText", size, keep or at > 0, _UNSPLIT))
            cells = [(text, [width], align) for text, (_, width, align) in zip(row, places, strict=True)]
            # A row that must not split is cut off where it is taller than the page.
            can_stay_whole = all(len(_printed(text)) * _LETTER <= _TALLEST_ROW * width for text, [width], _ in cells)
            shape = _UNSPLIT * can_stay_whole + f'<w:trHeight w:val="{height}"/>' * bool(height)
            rows.append(self._row(cells, "TableText", size, keep and can_stay_whole, shape))
        return widths, rows

    def _table(self, table: DataTable, shares: Sequence[int] = (), height: int = 0) -> None:
        """`shares` are the columns' widths in percent, where their text is not to decide."""
        if table.caption:
            self._caption("Table", table.caption, keep=True)
        widths, rows = self._rows(table, shares, height)
        look = "0600" if _is_headless(table) else "0620"  # whether the style shades the first row
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
        element = self._add(
            f"<w:tbl><w:tblPr><w:tblStyle w:val={quoteattr(self.styles['ReportTable'])}/>"
            f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblLook w:val="{look}"/></w:tblPr>'
            f"<w:tblGrid>{grid}</w:tblGrid></w:tbl>"
        )
        element.extend(map(self._element, rows))
        # Also without a remark, since Word joins two tables that nothing parts.
        self._add(
            self._paragraph(_runs(table.remark), "SmallPrint" if table.remark else "TableText", _is_headless(table))
        )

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
        return any(_SQUEEZE * _comfortable(_column_needs(table)) > room for table in _tables_in(blocks))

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
                self._table(DataTable.of_rows(["", ""], ["date", "wide"], pairs))
            case Picture() if block.png:
                self._picture(block)
            case Notice(blocks):
                self.write(blocks, "Notice")
            case Division(blocks, only=only) if only != "page":
                self.write(blocks, style)
            case Signatures():
                self._table(block.table, (24, 28, 32, 16), _SIGNATURE_HEIGHT)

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
                footer._element.append(self._element(self._paragraph(runs, "Footer", align=_RIGHT)))


def document_bytes(report: Report, template: bytes | None = None, made: date | None = None) -> bytes:
    """`template` is a laboratory's Word file, which gives the styles, page size, header and footer."""
    writer = _WordWriter(template)
    writer.number_pages(report.title)
    writer.say(report.title, "Title")
    is_long = len(f"{report.byline} · as of {report.as_of}") > _BYLINE_LETTERS
    as_of = f"\nData as of {report.as_of}" if is_long else f" · as of {report.as_of}"
    writer.say(report.byline + as_of * bool(report.as_of), "Subtitle")
    writer.write_pages(report.blocks)
    properties, day = writer.document.core_properties, made or report.as_of or date(1980, 1, 1)
    properties.title, properties.comments = writable(report.title)[:255], ""
    properties.author = properties.last_modified_by = f"predint-lib {__version__}"
    properties.created = properties.modified = datetime(day.year, day.month, day.day)
    writer.document.save(buffer := io.BytesIO())
    return repacked(buffer.getvalue())
