"""The empty Word document that a report is written into: our own, or a laboratory's template."""

import io
from copy import deepcopy
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

import docx
from docx.opc.exceptions import OpcError
from docx.oxml import parse_xml
from docx.oxml.ns import qn
from docx.shared import Mm

from predint_lib.errors import ConfigError

_STYLES = Path(__file__).with_name("templates") / "word_styles.xml"
_A4, _MARGIN = (Mm(210), Mm(297)), Mm(22)
_MOST_UNPACKED = 200_000_000  # bytes; a letterhead with its logos is a hundredth of that


def repacked(content: bytes) -> bytes:
    """The same document without the clock's time on its parts, and no longer marked as a template (.dotx)."""
    with ZipFile(io.BytesIO(content)) as old, ZipFile(buffer := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name)
            if name == "[Content_Types].xml":
                part = part.replace(b"wordprocessingml.template.main", b"wordprocessingml.document.main")
            new.writestr(ZipInfo(name), part, ZIP_DEFLATED)
    return buffer.getvalue()


def check_template(content: bytes, name: str = "The template") -> Any:
    """Opens a laboratory's template, or says why it is none."""
    try:
        with ZipFile(io.BytesIO(content)) as parts:
            if sum(part.file_size for part in parts.infolist()) > _MOST_UNPACKED:
                raise ConfigError(f"{name} is too large for a template. Delete its text and pictures, and save it.")
        return docx.Document(io.BytesIO(repacked(content)))
    except ConfigError:
        raise
    # lxml's errors are SyntaxErrors; zipfile raises RuntimeError for a password.
    except (BadZipFile, OpcError, KeyError, ValueError, SyntaxError, RuntimeError):
        remedy = "Open it in Word, and save it as .docx without a password or macros."
        raise ConfigError(f"{name} is not a Word document that can be read. {remedy}") from None


def _empty_body(document: Any) -> None:
    """Keeps the last section's page, with the headers and footers that it inherits from the earlier ones."""
    body = document.element.body
    last = body.get_or_add_sectPr()
    for section in reversed(document.element.sectPr_lst[:-1]):
        for kind in ("w:footerReference", "w:headerReference"):
            own = {each.get(qn("w:type")) for each in last.findall(qn(kind))}
            for reference in section.findall(qn(kind)):
                if reference.get(qn("w:type")) not in own:
                    last.insert(0, deepcopy(reference))
    body.clear_content()


def _add_styles(document: Any, replace: bool) -> dict[str, str]:
    """Gives the document's id for each of ours. Word in other languages keeps the styles' names, but not their ids."""
    styles, ids = document.styles.element, dict[str, str]()
    known = {(style.name_val or "").casefold(): style for style in styles.style_lst}
    taken = {style.styleId for style in styles.style_lst}
    for ours in parse_xml(_STYLES.read_bytes()).style_lst:
        own_id, theirs = ours.styleId, known.get(ours.name_val.casefold())
        if theirs is not None and replace:
            styles.replace(theirs, ours)
        elif theirs is None or theirs.type != ours.type:
            ours.styleId = f"{own_id}Predint" if own_id in taken else own_id
            ours.basedOn_val = ids.get(ours.basedOn_val)
            styles.append(ours)
        else:
            ours = theirs
        ids[own_id] = ours.styleId
    return ids


def empty_document(template: bytes | None) -> tuple[Any, dict[str, str]]:
    """A python-docx document without text, and the ids of the styles to write with."""
    document = docx.Document() if template is None else check_template(template)
    _empty_body(document)
    section = document.sections[-1]
    if template is None or not (section.page_width and section.page_height):
        section.page_width, section.page_height = _A4
    for side in ("left_margin", "right_margin", "top_margin", "bottom_margin"):
        if template is None or getattr(section, side) is None:
            setattr(section, side, _MARGIN)
    if template is None:
        # python-docx starts from a file of Word 2010, which later versions would open in compatibility mode.
        for setting in document.settings.element.iter(qn("w:compatSetting")):
            if setting.get(qn("w:name")) == "compatibilityMode":
                setting.set(qn("w:val"), "15")
    return document, _add_styles(document, replace=template is None)
