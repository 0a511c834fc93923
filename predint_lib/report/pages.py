"""Renders blocks and templates as HTML pages, and names the pages' files. Nothing heavy is imported here."""

import base64
import hashlib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from predint_lib.common import __version__
from predint_lib.common.labels import spoken
from predint_lib.errors import counted
from predint_lib.report.blocks import (
    AnyBlock,
    DataColumn,
    DataTable,
    Division,
    Entry,
    Facts,
    Heading,
    Inline,
    Notice,
    Paragraph,
    Phrase,
    Picture,
    Report,
    Signatures,
    Written,
    coded,
    message,
    phrases,
    verdict_badge,
)

if TYPE_CHECKING:
    from predint_lib.config.schema import Study

MOST_INLINE = 12  # series share one page; more get a page each
MOST_ROWS = 200  # of a table that can be searched are laid out at a time
# Users' text is escaped, so it cannot hold these.
_PROVENANCE = b"<!-- provenance -->"
_AS_OF = re.compile(rb'(<time id="as-of">)[^<]*')
_STATUSES = {
    "ok": Phrase("No warning", "plain"),
    "warning": Phrase("Warning", "warn", mark="!"),
    "skipped": Phrase("Skipped", "off"),
}
_TAGS = {"strong": "strong", "code": "code"}


@lru_cache(16)  # a page asks for its own several times
def file_stem(label: str) -> str:
    """Safe on every disk, and independent of the other series. The digest keeps labels apart that look alike."""
    if not label:
        return "all"
    words = re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower())
    digest = hashlib.sha256(label.encode(errors="replace")).hexdigest()[:10]
    return f"{'-'.join(words)[:50].rstrip('-') or 'series'}-{digest}"


def own_page(label: str) -> str:
    return f"series/{file_stem(label)}.html"


def series_path(label: str, series_count: int) -> str:
    """Relative to the study's folder."""
    return own_page(label) if series_count > MOST_INLINE else f"report.html#{file_stem(label)}"


def _attributes(**values: object) -> str:
    return "".join(f' {name.strip("_").replace("_", "-")}="{escape(text)}"' for name, text in values.items() if text)


def _phrase(phrase: Phrase) -> str:
    text = str(escape(f"{phrase.mark} {phrase.text}" if phrase.mark else phrase.text))
    if tag := _TAGS.get(phrase.style):
        text = f"<{tag}>{text}</{tag}>"
    elif phrase.style:
        text = f'<span class="{"" if phrase.style == "aside" else "badge "}{phrase.style}">{text}</span>'
    text = f'<span class="hint">{text}</span>' if phrase.is_hint else text
    return f"<a{_attributes(href=phrase.link)}>{text}</a>" if phrase.link else text


_escaped = lru_cache(4096, typed=True)(escape)  # the cells of tables recur


def inline(words: Inline) -> Markup:
    return _escaped(words) if isinstance(words, str) else Markup("".join(map(_phrase, phrases(words))))


def status_badge(status: str) -> Phrase:
    return _STATUSES[status]


def tally_badges(judged: int, outside: int, unassessed: int) -> list[Phrase]:
    """The verdicts of a series or a study at a glance."""
    badges = [Phrase(f"{unassessed:,} not assessed", "warn", mark="?")] * bool(unassessed)
    if outside:
        return [Phrase("Outside" if judged == 1 else f"{outside:,} of {judged:,} outside", "bad", mark="✕"), *badges]
    return [Phrase("Inside" if judged == 1 else f"{judged:,} inside", "good", mark="✓")] * bool(judged) + badges


def _sort_key(cell: Entry) -> str:
    """Empty for a cell without a number, which sorts last."""
    numbers = cell.values if isinstance(cell, Written) else [cell]
    return next((f"{each:.6g}" for each in numbers if isinstance(each, int | float) and each == each), "")


def _cells(column: DataColumn, has_keys: bool) -> list[str]:
    keys = [f' data-key="{_sort_key(cell)}"' for cell in column.cells] if has_keys else [""] * len(column.cells)
    return [
        f'<td class="{column.kind}"{key}>{inline(text)}</td>' for key, text in zip(keys, column.texts(), strict=True)
    ]


def _table(table: DataTable) -> Iterator[str]:
    searchable = table.is_searchable
    if searchable:
        box = _attributes(data_table=table.anchor, placeholder="Search this table", aria_label="Search this table")
        yield f'<p class="search" hidden><input type="search"{box}> <output></output></p>'
    own = _attributes(id=table.anchor, class_="sortable" * searchable, data_most=MOST_ROWS * searchable)
    yield f'<div class="scroll"><table{own}>'
    yield f"<caption>{escape(table.caption)}</caption><thead>" if table.caption else "<thead>"
    if any(column.over for column in table.columns):
        spans = ((over, len(list(own))) for over, own in groupby(column.over for column in table.columns))
        yield f'<tr class="over">{"".join(f"<th colspan={count}>{escape(over)}</th>" for over, count in spans)}</tr>'
    heads = (f'<th class="{column.kind}">{escape(column.head)}</th>' for column in table.columns)
    yield f"<tr>{''.join(heads)}</tr></thead><tbody>"
    columns = [_cells(column, searchable and column.kind == "number") for column in table.columns]
    for at, row in enumerate(zip(*columns, strict=True)):
        if subhead := table.subheads.get(at):
            yield f"<tr><th colspan={len(row)}>{escape(subhead)}</th></tr>"
        yield f"<tr{' hidden' * (searchable and at >= MOST_ROWS)}>{''.join(row)}</tr>"
    yield "</tbody></table></div>"
    if table.remark:
        yield f'<p class="aside">{escape(table.remark)}</p>'


def _picture(picture: Picture) -> str:
    source = f"data:image/svg+xml;base64,{base64.b64encode(picture.svg.encode()).decode()}"
    caption = f"<figcaption>{escape(picture.remark)}</figcaption>" if picture.remark else ""
    return f'<figure class="{picture.kind}"><img src="{source}"{_attributes(alt=picture.title)}>{caption}</figure>'


def _division(division: Division) -> str:
    if division.only == "document":
        return ""
    inner, anchor = markup(division.blocks), _attributes(id=division.anchor)
    if division.layout in ("open", "folded"):
        state = " open" * (division.layout == "open")
        return f"<details{anchor}{state}><summary>{escape(division.title)}</summary>{inner}</details>"
    tag = "article" if division.layout.startswith("series") else "section"
    return f"<{tag}{anchor}{_attributes(class_=division.layout)}>{inner}</{tag}>"


def _block(block: AnyBlock) -> str:
    match block:
        case Heading(text, level, anchor):
            return f"<h{level + 1}{_attributes(id=anchor)}>{escape(text)}</h{level + 1}>"
        case Paragraph(words, style):
            return f"<p{_attributes(class_=style)}>{inline(words)}</p>"
        case DataTable():
            return "\n".join(_table(block)) if len(block) else ""
        case Facts(pairs):
            return f"<dl>{''.join(f'<dt>{escape(term)}</dt><dd>{inline(value)}</dd>' for term, value in pairs)}</dl>"
        case Picture():
            return _picture(block)
        case Notice(blocks, tone):
            return f'<div class="box {tone}">{markup(blocks)}</div>'
        case Division():
            return _division(block)
        case Signatures():
            return f'<div class="signatures">{_block(block.table)}</div>'


def markup(blocks: Sequence[AnyBlock]) -> Markup:
    return Markup("\n".join(map(_block, blocks)))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        each.__name__: each
        for each in (counted, file_stem, own_page, spoken, inline, coded, message, verdict_badge, status_badge)
    }
    environment.filters["grouped"] = "{:,}".format
    environment.globals |= {"version": __version__, "tally_badges": tally_badges, "most_rows": MOST_ROWS}
    return environment


def render(template: str, **context: object) -> bytes:
    return _environment().get_template(template).render(context).encode(errors="replace")


def page_bytes(report: Report) -> bytes:
    """It ends with the place that `with_provenance` fills."""
    return render("report.html", report=report, content=markup(report.blocks))


def failed_page(name: str, study: "Study", reason: str, as_of: date) -> bytes:
    again = "Mend the cause and run again; `predint check` reads the files without computing anything."
    blocks: list[AnyBlock] = [
        Notice([Heading("This study failed, and has no limits"), Paragraph(reason, "verbatim")], "bad"),
        Paragraph(coded(f"{again} The other studies are not affected.")),
        Facts([("Type", study.type), ("Files", ", ".join(study.files))]),
    ]
    byline, links = f"Historical control limits · study {name}", [("All studies", "../../index.html")]
    return page_bytes(Report(study.title or name, byline, blocks, as_of, links))


def with_provenance(content: bytes, provenance: bytes) -> bytes:
    """Completes a series' own page. Any other file stays as it is."""
    return content.replace(_PROVENANCE, provenance, 1)


def restamp(page: bytes, as_of: date) -> bytes:
    return _AS_OF.sub(lambda found: found[1] + as_of.isoformat().encode(), page, count=1)
