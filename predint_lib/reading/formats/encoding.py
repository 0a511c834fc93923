"""Finds the character encoding of a text file."""

import codecs
import re
from collections.abc import Sequence
from itertools import islice

from predint_lib.common.labels import folded
from predint_lib.errors import InputError, Note

WESTERN = "cp1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_PAGES = [WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "cp950"]
# For each East Asian page, the codes that everyday text keeps to: kana, hangul and first-level ideographs.
_EVERYDAY = {
    "cp932": (b"\x81\x40", b"\x98\x72"),
    "cp949": (b"\xa1\xa1", b"\xc8\xfe"),
    "gbk": (b"\xa1\xa1", b"\xd7\xf9"),
    "euc_jp": (b"\xa1\xa1", b"\xcf\xd3"),
    "cp950": (b"\xa1\x40", b"\xc6\x7e"),
}
# The same bytes are often everyday text in several of these pages, so the commonest words of such tables decide.
_TABLE_WORDS = (
    "雄雌公母男女性別别对對対照组組群試试験验驗動动物体體重肝腎肾臓脏臟肺脾心血鼠溶媒剂劑阴陰阳陽正常有无無量日年月号號"
    "ラットマウスオメ수컷암대조군시험동물체중간신장성별음양용매정상남여랫드마우스"
)
_OLDER_PAGES = ["mac_roman", "cp850"]
_MIXED = f"utf-8 and {WESTERN}"
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode(WESTERN, "replace") for byte in range(0x80, 0x100)}
# Latin, Greek, Cyrillic, punctuation and East Asian scripts. Other sequences, such as that of ß“, arise by chance.
_COMMON_UTF8_STARTS = b"\xc2\xc3\xc4\xc5\xce\xcf\xd0\xd1" + bytes(range(0xE2, 0xF1))
_HEAD_BYTES = 200_000
_FOREIGN_RUN = re.compile(rb"[\x80-\xff]+")
_FOREIGN_CELL = re.compile(rb"(?<![^,;\t\r\n])[^,;\t\r\n\x80-\xff]*+[\x80-\xff][^,;\t\r\n]*+")
# Unassigned bytes, whole words of accented letters, or symbols inside a word: not Western text.
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{4}|[\xa3\xa5\xaf\xb3\xb9\xbf][a-z]{2}")


def as_utf8(content: bytes, name: str, given: str | None, names: Sequence[str]) -> tuple[bytes, str, list[Note]]:
    """The content in UTF-8, the encoding it was in, and a note if that is an assumption."""
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), given) or _wide(content)
    notes = []
    if encoding is None and is_utf8(content):
        encoding = "utf-8"
    elif encoding is None:
        _check_is_text(content, name)
        encoding = _code_page(content, names)
        if _is_mixed(content, encoding):
            mended = content.decode(errors="surrogateescape").translate(_STRAY_BYTES)
            content, encoding = mended.encode(), _MIXED
        notes.append(Note("encoding_assumed", f"{name} is not UTF-8 and was read as {encoding} (see `encoding`)."))
    if encoding != _MIXED and not (encoding == "utf-8" and content.isascii()):
        content = _transcode(content, name, encoding)
    _check_is_text(content, name)
    return content.removeprefix(codecs.BOM_UTF8), encoding, notes


def _transcode(content: bytes, name: str, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeError as error:
        row = _row_at(content, getattr(error, "start", 0))
        raise InputError(
            f"{name} is not valid {encoding} text near row {row}. If the file is whole, set `encoding` "
            "to the one it was saved in, or save it again as UTF-8."
        ) from None


def _row_at(content: bytes, offset: int) -> int:
    return content.count(b"\n", 0, offset) + 1


def _check_is_text(content: bytes, name: str) -> None:
    if (zero := content.find(b"\0")) >= 0:
        raise InputError(
            f"{name} has a zero byte in row {_row_at(content, zero)}: it is damaged, or in a format that is not known. "
            "Save the table again as xlsx or CSV or, for unusual text, set `encoding`."
        )


def is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def _is_mixed(content: bytes, page: str) -> bool:
    """True of a UTF-8 file to which a program with another encoding has added."""
    runs = set(_FOREIGN_RUN.findall(content))
    valid = sum(is_utf8(run) and run[0] in _COMMON_UTF8_STARTS for run in runs)
    return valid > (0 if page == WESTERN else len(runs) / 2)


def _wide(content: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero half of each digit and separator."""
    even, odd = content[0:4000:2], content[1:4000:2]
    if odd.count(0) > len(odd) / 4 + 4 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 4 + 4 * odd.count(0):
        return "utf-16-be"
    return None


def _code_page(content: bytes, names: Sequence[str]) -> str:
    foreign = [folded(name) for name in names if not name.isascii()]

    def names_found(page: str) -> int:
        head = folded(content[:_HEAD_BYTES].decode(page, "replace"))
        return sum(name in head for name in foreign)

    pages = _WINDOWS_PAGES
    if foreign:
        found = {page: names_found(page) for page in [*_WINDOWS_PAGES, "euc_jp", *_OLDER_PAGES]}
        if most := max(found.values()):
            pages = [page for page, count in found.items() if count == most]
    sample = b" ".join(dict.fromkeys(cell[0] for cell in islice(_FOREIGN_CELL.finditer(content), 5_000)))
    if len(pages) > 1 and (page := _east_asian_page(sample)):
        return page
    if len(pages) == 1 or not _NOT_WESTERN.search(sample):
        return pages[0]

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else pages[0]


def _east_asian_page(sample: bytes) -> str | None:
    """Western text can decode in these pages too, but gives rare characters, or lone ones inside Latin words."""
    scores = {}
    for page, (first, last) in _EVERYDAY.items():
        try:
            text = sample.decode(page)
        except UnicodeDecodeError:
            continue
        signs = [sign for sign in text if not sign.isascii()]
        codes = [sign.encode(page) for sign in signs]
        everyday = sum(len(code) == 2 and first <= code <= last for code in codes) / len(codes)
        script = sum(sign >= "\u3040" for sign in signs) / len(signs)
        known = sum(sign in _TABLE_WORDS for sign in signs)
        # µg and °C are ideographs in Big5, but each ends in an ASCII letter and stands alone.
        has_words = known or re.search(r"(?<![a-z])[\u3040-\ud7ff]{2}(?![a-z])", text)
        if everyday >= 0.9 and script >= 0.5 and has_words and not (known < 2 and re.search(r"[a-z][^\0-\x7f]", text)):
            scores[page] = known, everyday
    return max(scores, key=scores.__getitem__, default=None)
