"""Labels to level codes, in an order that depends on neither the rows' order nor how the labels are typed."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Bools, Ints

Index = Ints | Bools | slice

_NUMBER = re.compile(r"[+-]?\d{1,300}(?:\.\d+)?", re.ASCII)
_DIGITS = re.compile(r"(\d{1,300})", re.ASCII)


def label_text(value: object) -> str:
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else repr(float(value))
    return str(value)


def natural_key(label: str) -> tuple[object, ...]:
    """Numbers by value, then text with its digits by value: S2 comes before S10."""
    if _NUMBER.fullmatch(label):
        return 0, float(label), label
    parts = _DIGITS.split(label.casefold())
    return 1, [int(part) if index % 2 else part for index, part in enumerate(parts)], label


@dataclass(frozen=True)
class Labels:
    """A column of texts. A part of it keeps all the names, so that taking one costs next to nothing."""

    codes: Ints
    names: Sequence[str]  # in natural order
    code_of: Mapping[str, int]

    @classmethod
    def of(cls, column: Any) -> Self:
        """From a Series or an array. A missing value gets the empty label."""
        codes, values = pd.factorize(column)
        texts = [*map(label_text, values), *([""] if (codes < 0).any() else [])]
        names = sorted(set(texts), key=natural_key)
        code_of = {name: code for code, name in enumerate(names)}
        return cls(np.array([code_of[text] for text in texts], dtype=np.int64)[codes], names, code_of)

    def __getitem__(self, index: Index) -> "Labels":
        return Labels(self.codes[index], self.names, self.code_of)

    def equal(self, text: str) -> Bools:
        return self.codes == self.code_of.get(text, -1)

    def texts(self) -> list[str]:
        return list(map(self.names.__getitem__, self.codes.tolist()))

    def present(self) -> list[str]:
        """The names that occur, in natural order."""
        return self[first_rows(self.codes)].texts()


def ranks(codes: Ints) -> Ints:
    """The same order, numbered from 0 without gaps."""
    if len(codes) and codes.min() >= 0 and codes.max() < 8 * len(codes) + 256:  # then counting beats sorting
        return (np.bincount(codes).astype(bool).cumsum() - 1)[codes]
    return np.unique(codes, return_inverse=True)[1]


def combine(codes: Sequence[Ints], rows: int) -> Ints:
    """One code from 0 for each combination that occurs, in lexical order."""
    combined: Ints = np.zeros(rows, dtype=np.int64)
    for each in codes:
        combined = ranks(combined * (int(each.max(initial=0)) + 1) + each)
    return combined


def first_rows(codes: Ints) -> Ints:
    """Where each code first occurs, in the order of the codes."""
    if len(codes) < 500:  # so few are quickly sorted
        return np.unique(codes, return_index=True)[1]
    rank = ranks(codes)
    first = np.full(rank.max() + 1, len(codes))
    np.minimum.at(first, rank, np.arange(len(codes)))
    return first


def by_appearance(codes: Ints) -> Ints:
    """The same groups, numbered in the order of their first rows. `codes` run from 0 without gaps."""
    return first_rows(codes).argsort().argsort()[codes]


def varies_within(groups: Ints, codes: Ints) -> bool:
    """Whether any group has more than one of the codes. `groups` are numbered from 0 without gaps."""
    return bool(combine([groups, codes], len(groups)).max(initial=0) > groups.max(initial=0))
