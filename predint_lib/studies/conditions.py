"""The conditions of `where`, `exclude`, `recode` and the like: which rows they match, and what they nearly match."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from predint_lib.arrays import Bools
from predint_lib.errors import InputError, Note, listing, suggestion
from predint_lib.labels import folded
from predint_lib.reading.rows import Rows

Condition = Mapping[str, Sequence[str]]

_SHORT_DECIMAL = re.compile(r"-?(0|[1-9]\d*)[.,]\d{1,2}", re.ASCII)


def _plain(text: str) -> str:
    """One spelling for 5, 5.0 and 5,00, and for 2.5 and 2,5. But 1,000 may be a thousand, and 19.10 a study."""
    if not _SHORT_DECIMAL.fullmatch(text):
        return text
    whole, _, decimals = text.replace(",", ".").partition(".")
    return f"{whole}.{decimals}" if decimals.strip("0") else whole


def spellings(wanted: str, present: Sequence[str]) -> list[str]:
    """The labels that a value in a filter stands for: itself, or else the same number as a spreadsheet writes it."""
    return [wanted] if wanted in present else [label for label in present if _plain(label) == _plain(wanted)]


def described(condition: Condition) -> str:
    return " and ".join(
        f"{column} = {listing([repr(each) for each in values])}" for column, values in condition.items()
    )


def matches(rows: Rows, condition: Condition) -> Bools:
    matched = np.ones(len(rows), dtype=bool)
    for column, values in condition.items():
        present = rows.labels(column)
        matched &= rows.cells[column].isin([label for value in values for label in spellings(value, present)])
    return matched


def near_misses(rows: Rows, key: str, condition: Condition) -> Iterator[Note]:
    """Labels that a filter passes over although they differ from a wanted one only in case, spacing or zeros."""
    for column, values in condition.items():
        present = rows.labels(column)
        taken = {label for each in values for label in spellings(each, present)}
        similar = {folded(_plain(each)) for each in values}
        if missed := sorted(label for label in present if label not in taken and folded(_plain(label)) in similar):
            text = f"{key} passes over {listing([repr(each) for each in missed])} in {column!r}, which looks the same."
            yield Note("near_miss", text, "If it is the same, merge the spellings with `recode`.")


def _absent(rows: Rows, condition: Condition) -> list[str]:
    """A sentence for each value that its column does not have at all."""
    return [
        f"No row has {column} = {value!r}. {suggestion(value, present[:2000])}".strip()
        for column, values in condition.items()
        for present in [rows.labels(column)]
        for value in values
        if not spellings(value, present)
    ]


def checked_matches(
    rows: Rows, key: str, condition: Condition, among: Bools, notes: list[Note], strict: bool = False
) -> Bools:
    """A condition that matches nothing is an error; with `strict`, so is any one of its values that does not."""
    matched, absent = matches(rows, condition) & among, _absent(rows, condition)
    if not matched.any() or (strict and absent):
        why = absent[0] if absent else "Each value occurs, but not together in a row that `where` keeps."
        problem = "has a value that matches no row" if matched.any() else "matches no row"
        raise InputError(f"{rows.table.name}: {key} ({described(condition)}) {problem}. {why}")
    notes += [Note("idle_value", f"In {key}: {text}", "Mend it, or take it off the list.") for text in absent]
    notes += near_misses(rows, key, condition)
    return matched
