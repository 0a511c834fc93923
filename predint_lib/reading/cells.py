"""The text of one cell: numbers as people write them, cells that hold more than a number, and stored values."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime, time

import numpy as np

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.labels import tidy

_MISSING = frozenset({"", "na", "n/a", "n.a.", "<na>", "nan", "null", ".", "-", "--", "–", "—"})
_PLAIN_FORMS = str.maketrans("−–’０１２３４５６７８９．，－＋", "--'0123456789.,-+")  # noqa: RUF001
_SPELLING = (
    r"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*(?![\d{group}eE]))"
    r"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
)
_SPELLINGS = {mark: re.compile(_SPELLING.format(mark=mark, group=group), re.ASCII) for mark, group in (".,", ",.")}
# Cells that hold more than a number: 45.0 H, 12*, 92%, 41.2 ± 4.1, 3/50 (6%) and <0.5.
_NUMBER = r"[-+−–]?[\d.,](?:[\d.,'’ ]*\d)?(?:[eE][-+]?\d+)?"
# High and low, a plate's precipitate, footnote signs and letters. Other letters may be units, and 10³ is a power.
_FLAG = r"[HL]{1,2}|(?<= )P|[a-c]|[*†‡§#↑↓!]+|[(\[](?:[HL]{1,2}|[a-z*])[)\]]|\[[\w,*]{1,3}\]|[¹²³⁴-⁹ᵃᵇᶜᵈᵉᶠ]+⁾?"
_FLAGS = rf"(?P<flag>(?: ?(?:{_FLAG})){{0,3}})"
_FRACTION = r"(?P<events>\d+) ?(?:/|of) ?(?P<total>\d+)"
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?!10[¹²³⁴-⁹])(?P<value>{_NUMBER}) ?(?P<percent>%)?(?: ?(?:±|\+/?-) ?(?P<spread>{_NUMBER}) ?%?)?{_FLAGS}",
        rf"{_FRACTION}(?: ?[(\[]{_NUMBER} ?%?[)\]])?{_FLAGS}",
        rf"{_FRACTION}{_FLAGS} ?[(\[]{_NUMBER} ?%?[)\]]",
        rf"{_NUMBER} ?% ?\({_FRACTION}\){_FLAGS}",
        rf"(?P<value>\d+) ?\({_NUMBER} ?%\){_FLAGS}",
        rf"(?:[<>]=?|[≤≥≦≧\uff1c\uff1e]) ?(?P<bound>{_NUMBER}) ?%?{_FLAGS}",
    )
]
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula without a stored result."""
NOT_CALCULATED = (
    "stands for a formula without a stored result. Open the workbook in a spreadsheet, "
    "recalculate it (in LibreOffice: Ctrl+Shift+F9) and save it."
)
EXCEL_DAY_ZERO, MAC_DAY_ZERO, SAS_DAY_ZERO = date(1899, 12, 30), date(1904, 1, 1), date(1960, 1, 1)
# As #DIV/0!, #N/A, #WERT! and LibreOffice's Err:502, in any language. Not ###, which stands for a narrow column.
_ERROR = re.compile(r"#[^\W\d_][\w/ ]*[!?]|#N[/.]?[A-Z]\.?|#[^\W\d_]{3,}/0|(?:Err|Fehler):\d{3}")


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def read_number(text: str, mark: str) -> float:
    """The finite value of a text under this decimal mark, or NaN."""
    if not text.isascii():
        text = text.translate(_PLAIN_FORMS)
    match = _SPELLINGS[mark].fullmatch(text)
    if match is None:
        return math.nan
    value = float((text.replace(match["group"], "") if match["group"] else text).replace(",", "."))
    return value if math.isfinite(value) else math.nan


def is_number(text: str) -> bool:
    return not (math.isnan(read_number(text, ".")) and math.isnan(read_number(text, ",")))


@dataclass(frozen=True)
class Readings:
    """The value of each text under either mark; NaN where it has none."""

    point: Floats
    comma: Floats

    @classmethod
    def of(cls, texts: Collection[str]) -> "Readings":
        point = np.fromiter((read_number(text, ".") for text in texts), float, len(texts))
        comma = [value if text.isdigit() else read_number(text, ",") for text, value in zip(texts, point, strict=True)]
        return cls(point, np.array(comma, float))

    def __getitem__(self, which: Ints | Bools) -> "Readings":
        return Readings(self.point[which], self.comma[which])

    def under(self, mark: str) -> Floats:
        return self.point if mark == "." else self.comma

    @property
    def numeric(self) -> Bools:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @property
    def ambiguous(self) -> Bools:
        return (self.point < self.comma) | (self.point > self.comma)

    @property
    def marks(self) -> set[str]:
        """The marks that some text cannot be read without."""
        return {mark for mark, other in (".,", ",.") if (self.numeric & np.isnan(self.under(other))).any()}

    def preferring(self, mark: str | None) -> Floats:
        """Each text's only value. Where it has two, that under `mark`, or NaN without one."""
        only = np.where(np.isnan(self.point), self.comma, self.point)
        return np.where(self.ambiguous, np.nan if mark is None else self.under(mark), only)


def part_of(text: str, part: str) -> str:
    """The text of one part of a cell, or "" if it has none.

    The parts are the `value`, its `spread`, its `percent` sign and its `flag`; the `events` and the `total` of a
    fraction, where any other value counts as events; and the `bound` of a censored value.
    """
    for form in _FORMS:
        if match := form.fullmatch(text):
            parts = match.groupdict()
            return (parts.get(part) or (part == "events" and parts.get("value")) or "").strip()
    return ""


def last_place(text: str) -> float:
    """The worth of a value's last written digit: 0.01 for 6.12%."""
    written = re.search(r"(?:[.,](\d*))?(?:[eE]([-+]?\d{1,2}))?$", part_of(text, "value"))
    assert written
    return 10.0 ** (int(written[2] or 0) - len(written[1] or ""))


def is_error(text: str) -> bool:
    """Whether a text is what a spreadsheet shows for a formula that failed."""
    return bool(_ERROR.fullmatch(text))


def stored_text(value: object) -> str:
    """What a clean CSV file would hold, with nothing rounded: 7.0 is "7", and dates are ISO."""
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(float(value))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bytes):  # text that its writer did not declare as such
        return tidy(value.decode(errors="backslashreplace"))
    return "" if value is None else str(value)
