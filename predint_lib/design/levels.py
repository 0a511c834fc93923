"""Labels to level codes, in an order that depends on neither the rows' order nor how the labels are typed."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from predint_lib.arrays import Ints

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


def encode(column: pd.Series) -> tuple[Ints, list[str]]:
    """Codes from 0, and the label of each."""
    codes, values = pd.factorize(column)
    texts = [label_text(value) for value in values]
    labels = sorted(set(texts), key=natural_key)
    place = {label: code for code, label in enumerate(labels)}
    return np.array([place[text] for text in texts], dtype=np.int64)[codes], labels


def combine(codes: Sequence[Ints], rows: int) -> Ints:
    """One code from 0 for each combination that occurs, in lexical order."""
    combined = np.zeros(rows, dtype=np.int64)
    for each in codes:
        combined = np.unique(combined * (each.max(initial=0) + 1) + each, return_inverse=True)[1]
    return combined


def varies_within(groups: Ints, codes: Ints) -> bool:
    """Whether any group has more than one of the codes. `groups` are numbered from 0 without gaps."""
    return bool(combine([groups, codes], len(groups)).max() > groups.max())


def group_codes(frame: pd.DataFrame, columns: Sequence[str]) -> Ints:
    return combine([encode(frame[column])[0] for column in columns], len(frame))


def first_rows(codes: Ints) -> Ints:
    return np.unique(codes, return_index=True)[1]
