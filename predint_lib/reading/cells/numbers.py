"""Numbers as people write them, under a decimal point and under a decimal comma."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from predint_lib.reading.grid import Mask

Floats = NDArray[np.float64]

_MISSING = frozenset({"", "na", "n/a", "n.a.", "<na>", "nan", "null", ".", "-", "--", "–", "—"})
_PLAIN_FORMS = str.maketrans("−–’０１２３４５６７８９．，－＋", "--'0123456789.,-+")  # noqa: RUF001
_SPELLING = (
    r"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*(?![\d{group}eE]))"
    r"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
)
_SPELLINGS = {mark: re.compile(_SPELLING.format(mark=mark, group=group), re.ASCII) for mark, group in (".,", ",.")}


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
        point, comma = (np.fromiter((read_number(text, mark) for text in texts), float, len(texts)) for mark in ".,")
        return cls(point, comma)

    def __getitem__(self, which: NDArray[np.integer] | Mask) -> "Readings":
        return Readings(self.point[which], self.comma[which])

    def under(self, mark: str) -> Floats:
        return self.point if mark == "." else self.comma

    @property
    def numeric(self) -> Mask:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @property
    def ambiguous(self) -> Mask:
        return (self.point < self.comma) | (self.point > self.comma)

    @property
    def marks(self) -> set[str]:
        """The marks that some text cannot be read without."""
        return {mark for mark, other in (".,", ",.") if (self.numeric & np.isnan(self.under(other))).any()}

    def preferring(self, mark: str | None) -> Floats:
        """Each text's only value. Where it has two, that under `mark`, or NaN without one."""
        only = np.where(np.isnan(self.point), self.comma, self.point)
        return np.where(self.ambiguous, np.nan if mark is None else self.under(mark), only)


def settle_mark(column: Readings, file_marks: set[str], separator: str | None, whole: bool) -> str | None:
    """The decimal mark of a column that has cells such as 1,234 and no cell of its own to explain them."""
    doubtful = column[column.ambiguous]
    points_only = bool((np.abs(doubtful.point) < np.abs(doubtful.comma)).all())
    if points_only and separator == "comma" and "," not in file_marks:
        return "."
    # In a comma-separated file, a stray "1,2" elsewhere is too little to turn 1.234 into a thousand.
    if len(file_marks) == 1 and not (points_only and separator == "comma"):
        return next(iter(file_marks))
    whole_under = [mark for mark in ".," if not (doubtful.under(mark) % 1).any()]
    if whole and len(whole_under) == 1:
        return whole_under[0]
    # Beside 980, 1.020 may well be a thousand and twenty.
    beside_hundreds = bool((np.abs(column[~column.ambiguous].point) >= 100).any())
    return "." if points_only and separator != "semicolon" and not file_marks and not beside_hundreds else None
