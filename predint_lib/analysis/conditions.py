"""The conditions of `where`, `exclude`, `recode` and the like: which rows they match, and what they nearly match."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np

from predint_lib.common.arrays import Bools, Floats
from predint_lib.common.days import day_number
from predint_lib.common.fixes import Edit, Fix, recoding
from predint_lib.common.labels import folded
from predint_lib.design.calendar import range_end
from predint_lib.design.question import Choice, Condition, Question
from predint_lib.errors import InputError, Note, counted, listing, suggestion
from predint_lib.reading.cells import is_missing
from predint_lib.reading.rows import Rows

_SHORT_DECIMAL = re.compile(r"-?(0|[1-9]\d*)[.,]\d{1,2}", re.ASCII)
_DECIMAL = re.compile(r"-?(0|[1-9]\d*)[.,]\d+", re.ASCII)
_BLANK_IF_MERGED = 0.25  # with fewer blanks, labels were forgotten, and the one above says nothing


class FilterName(NamedTuple):
    key: str  # for errors, which are about the config
    words: str  # for warnings, which also stand in documents

    @classmethod
    def of_exclusion(cls, number: int) -> "FilterName":
        return cls(f"`exclude` {number}", f"Exclusion {number}")


WHERE = FilterName("`where`", "The filter")


def _plain(text: str) -> str:
    """One spelling for 5, 5.0 and 5,00, and for 2.5 and 2,5. But 1,000 may be a thousand, and 19.10 a study."""
    if not _SHORT_DECIMAL.fullmatch(text):
        return text
    whole, _, decimals = text.replace(",", ".").partition(".")
    return f"{whole}.{decimals}" if decimals.strip("0") else whole


def spellings(wanted: str, present: Sequence[str]) -> list[str]:
    """The labels that a value in a filter stands for: itself, or else the same number as a spreadsheet writes it."""
    return [wanted] if wanted in present else [label for label in present if _plain(label) == _plain(wanted)]


def _number(text: str) -> str:
    """Also one spelling for 2.5 and 2.50, which as labels may be two studies."""
    return text.replace(",", ".").rstrip("0").rstrip(".") if _DECIMAL.fullmatch(text) else text


def _lists(condition: Condition) -> Iterator[tuple[str, list[str]]]:
    return ((column, choice) for column, choice in condition.items() if isinstance(choice, list))


def described(condition: Condition) -> str:
    return " and ".join(
        f"{column} = {listing([repr(each) for each in choice])}"
        if isinstance(choice, list)
        else " ".join([column, *(f"{end} {value}" for end, value in choice.items())])
        for column, choice in condition.items()
    )


def _in_range(values: Floats, ends: Mapping[str, str]) -> Bools:
    parsed = {key: range_end(text) for key, text in ends.items()}
    numbers = {key: day_number(end) if isinstance(end, date) else end for key, end in parsed.items()}
    return (values >= numbers.get("from", -np.inf)) & (values <= numbers.get("to", np.inf))


def _range_values(rows: Rows, column: str, ends: Mapping[str, str]) -> Floats:
    read = rows.days if isinstance(range_end(next(iter(ends.values()))), date) else rows.numbers
    return read(column, np.ones(len(rows), dtype=bool), lenient=True)


def matches(rows: Rows, condition: Condition) -> Bools:
    matched = np.ones(len(rows), dtype=bool)
    for column, choice in condition.items():
        if isinstance(choice, list):
            present = rows.labels(column)
            matched &= rows.cells[column].isin([label for value in choice for label in spellings(value, present)])
        else:
            matched &= _in_range(_range_values(rows, column, choice), choice)
    return matched


def _label_matches(label: str, choice: Choice) -> bool:
    if isinstance(choice, list):
        return any(spellings(value, [label]) for value in choice)
    with suppress(ValueError):
        end = range_end(label)
        return bool(_in_range(np.array(day_number(end) if isinstance(end, date) else end), choice))
    return False


def acknowledged(question: Question, key: Mapping[str, str]) -> dict[str, str]:
    """The reason for each warning that is acknowledged in the series with these labels; with none, in all series."""
    return {
        each.check: each.reason
        for each in question.acknowledge
        if all(name in key and _label_matches(key[name], choice) for name, choice in each.where.items())
    }


def near_misses(rows: Rows, name: FilterName, condition: Condition) -> Iterator[Note]:
    """Labels that a filter passes over although they differ from a wanted one only in case, spacing or zeros."""
    for column, values in _lists(condition):
        present = rows.labels(column)
        taken = {label for each in values for label in spellings(each, present)}
        similar = {folded(_number(each)): each for each in values}
        if missed := sorted(label for label in present if label not in taken and folded(_number(label)) in similar):
            named = listing([repr(each) for each in missed])
            text = f"{name.words} passes over {named} in {column!r}, which looks the same."
            moved = counted(int(rows.cells[column].isin(missed).sum()), "row")
            fix = tuple(recoding({column: each}, set={column: similar[folded(_number(each))]}) for each in missed)
            yield Note("near_miss", text, f"If it is the same, merge the spellings, which changes {moved}.", fix=fix)


def blank_remedy(rows: Rows, column: str) -> tuple[str, Fix]:
    """Advice for blank labels. Filling down is offered only where each label is written once, above its rows."""
    codes, is_blank = rows.cells[column].codes, np.asarray(rows.cells[column] == "")
    repeats = (codes[1:] == codes[:-1]) & ~is_blank[1:] & (rows.row[1:] != rows.row[:-1])
    is_once = not (is_blank[0] or repeats.any()) and np.count_nonzero(is_blank) >= _BLANK_IF_MERGED * len(codes)
    if is_once and column in rows.table.columns:
        return "If the label above holds for them, fill it down.", (Edit("fill_down", [column], "add"),)
    return "Fill in the blank cells.", ()


def undecided(rows: Rows, name: FilterName, condition: Condition, among: Bools, blanks: bool) -> Iterator[Note]:
    """Rows that a filter passes over only because one cell says nothing: it is blank, or a range cannot place it."""
    for column, choice in condition.items():
        cells = rows.cells[column]
        if isinstance(choice, list):
            silent = (cells == "") & (blanks and "" not in choice)
        else:
            silent = np.isnan(_range_values(rows, column, choice))
            silent &= blanks | ~cells.isin([text for text in cells.categories if is_missing(text)])
        if not (silent := silent & among).any():
            continue
        if (lost := silent & matches(rows, {key: each for key, each in condition.items() if key != column})).any():
            found = listing([repr(label) if label else "blank" for label in rows.labels(column, lost)], 3)
            count, place = counted(int(lost.sum()), "row"), rows.table.place(rows.row[lost.argmax()])
            text = f"{name.words} passes over {count} whose {column!r} is {found} (first: {place})."
            advice, fix = blank_remedy(rows, column) if isinstance(choice, list) else ("Mend the cells.", ())
            yield Note("blank_filter", text, advice, fix=fix)


def _absent(rows: Rows, condition: Condition) -> list[str]:
    """A sentence for each value that its column does not have at all."""
    return [
        f"No row has {column} = {value!r}. {suggestion(value, filter(None, present[:2000]))}".strip()
        for column, values in _lists(condition)
        for present in [rows.labels(column)]
        for value in values
        if not spellings(value, present)
    ]


def checked_matches(
    rows: Rows, name: FilterName, condition: Condition, among: Bools, notes: list[Note], strict: bool = False
) -> Bools:
    """A condition that matches nothing is an error; with `strict`, so is any one of its values that does not."""
    matched, absent = matches(rows, condition) & among, _absent(rows, condition)
    if not matched.any() or (strict and absent):
        why = absent[0] if absent else "Each value occurs, but not together in a row that `where` keeps."
        why = why if absent or len(dict(_lists(condition))) == len(condition) else "Check the ends of the range."
        why += " If it is a standing rule, add `optional: true`." if strict else ""
        problem = "has a value that matches no row" if matched.any() else "matches no row"
        raise InputError(f"{rows.table.name}: {name.key} ({described(condition)}) {problem}. {why}")
    notes += [
        Note("idle_value", f"{name.words} lists a value in vain. {text}", "Mend it, or take it off the list.")
        for text in absent
    ]
    notes += near_misses(rows, name, condition)
    return matched
