"""What the reader is told: the keys that declare a layout or override detection, and the columns to find."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from predint_lib.common.fixes import Edit, Fix
from predint_lib.errors import InputError

DAY_FIRST, MONTH_FIRST = "day_first", "month_first"
SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "space"}

_SEPARATOR_WORDS = {word: mark for mark, word in SEPARATOR_NAMES.items()} | {"\\t": "\t"}
_DATE_FIELDS = {"yyyy": "%Y", "yy": "%y", "mmmm": "%B", "mmm": "%b", "mon": "%b", "mm": "%m", "m": "%m"}
_DATE_FIELDS |= {"dd": "%d", "d": "%d"}
# C's strptime knows these, and Python's does not.
_SHORTHANDS = {"%F": "%Y-%m-%d", "%D": "%m/%d/%y", "%T": "%H:%M:%S", "%R": "%H:%M", "%r": "%I:%M:%S %p"}
_SHORTHANDS |= {"%e": "%d", "%h": "%b", "%k": "%H", "%l": "%I"}


class Stated(NamedTuple):
    """Those keys of a study that the reader's fixes build on."""

    by: Sequence[str] = ()
    response_key: str = ""
    """Such as `events` or `formula`."""
    response_text: str = ""


@dataclass(frozen=True)
class ColumnRequest:
    """The columns that a table must have, and those it may have. The others here are among them."""

    wanted: Sequence[str]
    optional: Sequence[str] = ()
    labels: Sequence[str] = ()
    """Those that describe or select rows."""
    series: Sequence[str] = ()
    """Those whose labels are never pooled."""
    stated: Stated | None = field(default_factory=Stated)
    """None for a study's second file, whose layout the study's keys must not be bent to."""

    def fix(self, *edits: Edit, apart: str = "") -> Fix:
        """These edits of the study's layout, and one that adds the column `apart` to `by`."""
        if self.stated is None:
            return ()
        return (*edits, Edit("by", [*(name for name in self.stated.by if name != apart), apart])) if apart else edits

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.wanted, *self.optional]))

    @property
    def values(self) -> list[str]:
        return [name for name in self.names if name not in self.labels]


@dataclass(frozen=True)
class ReadOptions:
    """`separator` is kept as the character itself, and `date_format` as a strptime pattern or one of the two orders."""

    sheet: str | tuple[str, ...] | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    table: str | None = None
    transposed: bool = False
    upper_headers: tuple[str, ...] = ()
    sections: str | None = None
    fill_down: tuple[str, ...] = ()
    skip_rows: tuple[str, ...] = ()
    other_sheets: tuple[str, ...] = ()
    """Sheets that the study reads for another purpose, which a pattern passes over."""
    cache: Path | None = None
    """A folder in which a source may keep what it has parsed. It is safe to delete."""

    def __post_init__(self) -> None:
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.separator is not None:
            object.__setattr__(self, "separator", _separator(self.separator))
        if self.decimal not in (None, ".", ","):
            raise InputError(f'`decimal` must be "." or ",", not {self.decimal!r}.')
        if self.date_format is not None:
            object.__setattr__(self, "date_format", _date_format(self.date_format))


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding).decode(encoding, "replace")
    except (LookupError, ValueError):
        raise InputError(
            f"`encoding` {encoding!r} is not known. Use a name such as utf-8, utf-16, cp1252 or cp1250."
        ) from None


def _separator(given: str) -> str:
    mark = _SEPARATOR_WORDS.get(given.lower(), given)
    if len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0':
        raise InputError(f'`separator` must be one character such as "," or ";", or the word tab, not {given!r}.')
    return mark


def _date_format(given: str) -> str:
    order = re.sub(r"[ _-]?first$", "_first", given.strip().lower())
    if order in (DAY_FIRST, MONTH_FIRST):
        return order
    pattern = given if "%" in given else re.sub("|".join(_DATE_FIELDS), lambda field: _DATE_FIELDS[field[0]], order)
    pattern = re.sub("%[-#_]?(.)", lambda field: _SHORTHANDS.get(f"%{field[1]}", f"%{field[1]}"), pattern)
    written = datetime(2013, 11, 25, tzinfo=UTC)
    probe = written.date()
    try:
        read = datetime.strptime(written.strftime(pattern), pattern).date()
    except (ValueError, re.error):
        read = None
    stray_letters = "%" not in given and re.search("(?<!%)[a-z]", pattern)
    if stray_letters or read not in (probe, probe.replace(day=1), probe.replace(month=1, day=1)):
        raise InputError(
            f"`date_format` {given!r} does not describe a date. Use day_first, month_first, "
            "a form such as DD/MM/YYYY, or a pattern such as %d/%m/%Y."
        )
    return pattern
