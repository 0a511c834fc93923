"""Numbers as people write them, under a decimal point and under a decimal comma."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from predint_lib.common.arrays import Bools, Floats, Ints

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
