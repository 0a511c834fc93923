"""Small steps on the text of a domain, any of whose columns may be absent."""

import re
from collections.abc import Callable
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from predint_lib.common.arrays import Bools, Floats
from predint_lib.errors import InputError


def each(frame: pd.DataFrame, column: str, read: Callable[[str], Any] = str, kind: type = object) -> NDArray[Any]:
    """What `read` makes of each cell. It sees each distinct text once, and an absent column as blank."""
    if column not in frame:
        return np.full(len(frame), read(""), kind)
    cells = frame[column].array
    codes, texts = (cells.codes, cells.categories) if isinstance(cells, pd.Categorical) else pd.factorize(cells)
    return np.array([read(text) for text in texts.tolist()], kind)[codes]


def is_any(frame: pd.DataFrame, column: str, *texts: str) -> Bools:
    return each(frame, column, lambda text: text.upper() in texts, bool)


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def numbers(frame: pd.DataFrame, column: str) -> Floats:
    return each(frame, column, number, float)


def _ordinal(text: str) -> float:
    try:
        return date.fromisoformat(text[:10]).toordinal() if re.match(r"\d{4}-\d\d-\d\d", text) else np.nan
    except ValueError:
        return np.nan


def dates(frame: pd.DataFrame, column: str) -> Floats:
    """Days since a fixed date; NaN where the date is not complete."""
    return each(frame, column, _ordinal, float)


def first_known(*choices: Floats) -> Floats:
    found = choices[0]
    for other in choices[1:]:
        found = np.where(np.isnan(found), other, found)
    return found


def study_days(frame: pd.DataFrame, stem: str, start: Floats) -> Floats:
    """The column --DY, or else --DTC counted from the animal's RFSTDTC. That is day 1, and there is no day 0."""
    since = dates(frame, f"{stem}DTC") - start
    return first_known(numbers(frame, f"{stem}DY"), since + (since >= 0))


def require(frame: pd.DataFrame, path: str, *columns: str) -> None:
    for column in columns:
        if column not in frame:
            raise InputError(f"{path} has no column {column}, which SEND requires. Export the study again.")


def refuse(frame: pd.DataFrame, path: str, column: str, bad: Bools, problem: str) -> None:
    if bad.any():
        row = frame.index[bad][0]
        raise InputError(f"{path}, row {row}, column {column!r}: {frame.at[row, column]!r} {problem}")
