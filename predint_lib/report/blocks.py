"""What every report is made of: headings, paragraphs, tables of typed values, figures and notes.

Blocks hold no markup. `pages` renders them as HTML, `word` as a Word document and `workbook` as sheets, so users' text
is escaped in those three places only. This module imports nothing heavy.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from predint_lib.common.digits import NOTHING, column_decimals, rounded


@dataclass(frozen=True)
class Phrase:
    """Words that stand out from the text around them.

    The styles are "strong", "aside", "code", and the tones of a badge: "good", "bad", "warn", "off" and "plain".
    """

    text: str
    style: str = ""
    link: str = ""  # followed on pages only
    mark: str = ""  # a sign before a badge's text, so that no verdict depends on colour
    is_hint: bool = False  # about the config, and so for the screen only


@dataclass(frozen=True)
class Written:
    """Numbers that are read as one, such as "6 to 22" or "41.2 ± 4.1". A workbook gives each its own cell."""

    text: str
    values: Sequence[float | str | None]


Inline = str | Phrase | Sequence[str | Phrase]
Entry = Inline | Written | float | None

_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z][^`]*(?:`[^`]*`[^`]*)*$)")  # outside backticks
_VERDICTS = {
    "inside": Phrase("Inside", "good", mark="◆"),
    "above": Phrase("Above", "bad", mark="▲"),
    "below": Phrase("Below", "bad", mark="▼"),
    "outside": Phrase("Outside", "bad", mark="▲"),
    "open": Phrase("No verdict", "warn", mark="?"),
    "unjudged": Phrase("Not judged", "off"),
}


def verdict_badge(side: str) -> Inline:
    return _VERDICTS[side] if side else ""


def coded(text: str, is_hint: bool = False) -> list[Phrase]:
    """A message in which names of keys and commands stand between backticks."""
    parts = text.split("`") if text.count("`") % 2 == 0 else [text]
    return [Phrase(part, "code" if at % 2 else "", is_hint=is_hint) for at, part in enumerate(parts) if part]


def first_sentence(text: str) -> tuple[str, str]:
    """And the rest, with the space before it."""
    first = _SENTENCE_END.split(text, maxsplit=1)[0]
    return first, text[len(first) :]


def message(text: str) -> list[Phrase]:
    """Of a message, paper gets the first sentence, and those others that need no knowledge of the config."""
    first, *rest = _SENTENCE_END.split(text)
    return coded(first) + [
        part for sentence in rest for part in coded(f" {sentence}", "`" in sentence or "(1|" in sentence)
    ]


def phrases(words: Inline) -> list[Phrase]:
    parts = [words] if isinstance(words, str | Phrase) else words
    return [Phrase(part) if isinstance(part, str) else part for part in parts]


def plain(words: Inline) -> str:
    """The text on paper."""
    return "".join(each.text for each in phrases(words) if not each.is_hint)


@dataclass(frozen=True)
class DataColumn:
    head: str
    cells: Sequence[Entry]
    kind: str = "text"  # or "number", "date", "verdict", or "wide" for sentences
    decimals: int | None = None  # of all its plain numbers; by default as many as they need
    over: str = ""  # a heading above it, which it shares with its neighbours
    parts: Sequence[str] = ()  # the heads of the numbers of each `Written`, in a workbook

    @property
    def places(self) -> int:
        numbers = [cell for cell in self.cells if isinstance(cell, int | float)]
        return column_decimals(numbers) if self.decimals is None else self.decimals

    def texts(self) -> list[Inline]:
        places = self.places

        def text(cell: Entry) -> Inline:
            if cell is None or isinstance(cell, int | float):
                return rounded(cell, places)
            return cell.text if isinstance(cell, Written) else cell

        return list(map(text, self.cells))

    @property
    def is_blank(self) -> bool:
        return all(cell is None or cell != cell or cell in ("", NOTHING) for cell in self.cells)


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    anchor: str = ""


@dataclass(frozen=True)
class Paragraph:
    words: Inline
    # "headline" for a main finding, "aside" for small print, "lead" before a table, "verbatim", "methods" or "settings"
    style: str = ""


@dataclass(frozen=True)
class DataTable:
    """A table without rows is not shown. Only one with a caption is numbered."""

    columns: Sequence[DataColumn]
    caption: str = ""
    remark: str = ""
    anchor: str = ""
    is_searchable: bool = False  # on a page: it can be sorted and searched, and shows its first rows only
    subheads: Mapping[int, str] = field(default_factory=dict)  # by the number of the row that each stands above

    @classmethod
    def of(cls, columns: Sequence[DataColumn], caption: str = "", remark: str = "", anchor: str = "") -> "DataTable":
        """Leaves out the columns that say nothing."""
        return cls([column for column in columns if not column.is_blank], caption, remark, anchor)

    @classmethod
    def of_rows(
        cls, heads: Sequence[str], kinds: Sequence[str], rows: Sequence[Sequence[Entry]], caption: str = ""
    ) -> "DataTable":
        pairs = enumerate(zip(heads, kinds, strict=True))
        return cls([DataColumn(head, [row[at] for row in rows], kind) for at, (head, kind) in pairs], caption)

    def __len__(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    def rows(self) -> Iterator[tuple[Inline, ...]]:
        return zip(*(column.texts() for column in self.columns), strict=True)


@dataclass(frozen=True)
class Facts:
    """Terms, each with its value."""

    pairs: Sequence[tuple[str, Inline]]


@dataclass(frozen=True)
class Picture:
    """A figure. Pages embed `svg`. Only a Word document calls `png`, since few figures are ever needed as pixels."""

    title: str
    remark: str = ""
    svg: str = ""
    png: Callable[[], bytes] | None = None
    kind: str = ""  # its class in the style sheet


@dataclass(frozen=True)
class Notice:
    """Blocks in a box of one of the badges' tones."""

    blocks: Sequence["AnyBlock"]
    tone: str = "plain"


@dataclass(frozen=True)
class Division:
    """Blocks that belong together.

    The layouts are "whole" (on one sheet of paper if possible), "beside" and "gallery" (side by side on a screen),
    "series" (one of several on a page), "open" and "folded" (a reader can fold it under its `title`), "hint" (a page
    does not print it) and "wide" (Word turns the page if its tables need that). `only` is "page" or "document" for what
    the other leaves out.
    """

    blocks: Sequence["AnyBlock"]
    layout: str = ""
    title: str = ""
    anchor: str = ""
    only: str = ""


@dataclass(frozen=True)
class Signatures:
    """A line to sign on for each role."""

    roles: Sequence[str]

    @property
    def table(self) -> DataTable:
        rows = [(role, "", "", "") for role in self.roles]
        return DataTable.of_rows(["Role", "Name", "Signature", "Date"], ["text"] * 4, rows)


AnyBlock = Heading | Paragraph | DataTable | Facts | Picture | Notice | Division | Signatures


@dataclass(frozen=True)
class Report:
    title: str
    byline: str
    blocks: Sequence[AnyBlock]
    as_of: date | None = None  # the date of the data, which ends the byline
    links: Sequence[tuple[str, str]] = field(default_factory=list)  # text and address, at the top of a page


def paragraphs(*texts: Inline, style: str = "") -> list[AnyBlock]:
    """One for each text that is not empty."""
    return [Paragraph(text, style) for text in texts if text]
