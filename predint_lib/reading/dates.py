"""Reads dates as people write them. Each part of a table has its own order of day and month.

A partial date is the first day of its month or year.
"""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from predint_lib.common.arrays import Bools
from predint_lib.common.fixes import Edit, setting
from predint_lib.errors import Note
from predint_lib.reading.cells import EXCEL_DAY_ZERO, SAS_DAY_ZERO
from predint_lib.reading.grid import STORED
from predint_lib.reading.options import DAY_FIRST, MONTH_FIRST
from predint_lib.reading.texts import LEAVE_OUT, MOST_RECODES, Selection

_YEAR_FIRST = "year_first"
# English, German, French, Spanish, Italian and Dutch. Any start of three letters or more that fits one month counts.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio januari",
    "february februar février fevrier febrero febbraio februari",
    "march märz maerz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre dicembre",
)
_TIME = re.compile(
    r"(?:(?:T|,? +|(?<=\d{4}):)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?|(?<=\d)T\d\d(?:\d\d){0,2})"
    r"(?: ?[AP]M)?(?: ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?))?$",
    re.IGNORECASE,
)
_HALF_AND_ZONE = r"(?: ?(?P<half>[ap])\.?m\.?)?(?: ?(?:Z|UTC|GMT))?(?: ?(?P<sign>[+-])(?P<zone>\d\d):?(?P<rest>\d\d)?)?"
_CLOCK = re.compile(rf"(?<!\d)(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?{_HALF_AND_ZONE}", re.IGNORECASE)
_COMPACT_CLOCK = re.compile(rf"(?<=\d)T(?P<h>\d\d)(?P<m>\d\d)?(?P<s>\d\d)?{_HALF_AND_ZONE}$", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\b[,. ]*", re.IGNORECASE)
_ISO_FORMS = [
    re.compile(pattern)
    for pattern in (
        r"(\d{4})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?",
        r"(\d{4})(\d\d)(\d\d)",
        r"(\d{4})[-/](\d\d?)(?:--)?",
        r"(\d{4})(?:[.,]0+|---\d\d|----)?",
    )
]
_MONTH_AND_YEAR = re.compile(r"(\d\d?)[-/.](\d{4})")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_SERIAL = re.compile(r"([1-6]\d{4})(?:[.,]\d+)?")
# Counted from SAS's day zero this is 2042, and from Excel's 1982. A larger number in a SAS file came from Excel.
_LAST_SAS_DAY = 30_000
# A column is gone through several times: to settle its order, to read it, and for its faulty cells.
_once_for_each_text = lru_cache(maxsize=2**15)
_ORDERS = {"DD/MM/YYYY": "%d/%m/%Y", "MM/DD/YYYY": "%m/%d/%Y", "YY/MM/DD": "%y/%m/%d"}


@_once_for_each_text
def read_iso(text: str) -> date | None:
    text = _TIME.sub("", text)
    for form in _ISO_FORMS:
        if match := form.fullmatch(text):
            return _date(*match.groups())
    return None


def is_time_alone(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text))


def time_of_day(text: str, date_format: str | None = None) -> float:
    """The time in a date's text as a fraction of its day, in UTC if it names an offset. 0 if it has none."""
    if serial := _SERIAL.fullmatch(text):
        return float(text.replace(",", ".")) - int(serial[1])
    with suppress(ValueError):
        if date_format and re.search("%[HI]", date_format):
            text = datetime.strptime(text, date_format).isoformat()
    if not (clock := _CLOCK.search(text) or _COMPACT_CLOCK.search(text)):
        return 0.0
    hours, minutes, seconds = (float((clock[part] or "0").replace(",", ".")) for part in "hms")
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"] in "pP")
    if clock["sign"]:
        minutes -= int(clock["sign"] + "1") * (60 * int(clock["zone"]) + int(clock["rest"] or 0))
    return (3600 * hours + 60 * minutes + seconds) / 86_400


class DateReader:
    """Reads the cells of one column, with day and month in the order that the whole column or the user gives."""

    def __init__(self, column: Iterable[str], date_format: str | None, day_zero: date = EXCEL_DAY_ZERO) -> None:
        self.day_zero = day_zero
        self.pattern = date_format if date_format and "%" in date_format else None
        self.given = _order_of(self.pattern) if self.pattern else date_format
        self.orders: dict[str, set[str]] = {}
        """For each mark between day and month, the orders that fit every date written with it."""
        found: dict[str, list[dict[str, date]]] = {}
        for mark, readings in map(_readings, column):
            if readings:
                found.setdefault(mark, []).append(readings)
        for mark, dates in found.items():
            self.orders[mark] = orders = set(dates[0]).intersection(*dates)
            if mark != "-" and not _favours_year_first(dates, orders):
                orders.discard(_YEAR_FIRST)
        if self.orders.get(".") == {DAY_FIRST, MONTH_FIRST}:
            self.orders["."] = {DAY_FIRST}

    @property
    def used_orders(self) -> list[str]:
        settled = {self.given or min(orders) for orders in self.orders.values() if self.given or len(orders) == 1}
        return sorted(order.replace("_", " ") for order in settled)

    def candidates(self, text: str) -> list[date]:
        """One date; none if the text is not a date; several if it is ambiguous."""
        if self.pattern:
            # strptime knows no time zone by name but UTC and the machine's own.
            zones = re.findall(r"\b[A-Z]{2,5}\b", text) if "%Z" in self.pattern else []
            for spelling in (text, _TIME.sub("", text), *(text.replace(zone, "UTC") for zone in zones)):
                with suppress(ValueError):
                    return [datetime.strptime(spelling, self.pattern).date()]
        mark, readings = _readings(text)
        if readings:
            usual = set(readings) if mark == "-" else set(readings) - {_YEAR_FIRST}
            orders = {self.given} if self.given else self.orders.get(mark) or usual
            return sorted({day for order, day in readings.items() if order in orders})
        if serial := _SERIAL.fullmatch(text):
            is_foreign = self.day_zero == SAS_DAY_ZERO and int(serial[1]) > _LAST_SAS_DAY
            return [(EXCEL_DAY_ZERO if is_foreign else self.day_zero) + timedelta(int(serial[1]))]
        day = read_iso(text) or _read_plain(_WEEKDAY.sub("", _TIME.sub("", text)))
        return [day] if day else []


def _favours_year_first(dates: list[dict[str, date]], orders: set[str]) -> bool:
    """19/03/25 mostly ends with its year. But days taken for years scatter a history over three decades."""
    years = {order: [each[order].year for each in dates] for order in orders}
    spans = {order: max(own) - min(own) for order, own in years.items()}
    return len(spans) > 1 and spans.pop(_YEAR_FIRST, math.inf) < min(spans.values())


def _order_of(pattern: str) -> str | None:
    fields = "".join(re.findall("%([dmbByY])", pattern)).lower().replace("b", "m")
    return {"dmy": DAY_FIRST, "mdy": MONTH_FIRST, "ymd": _YEAR_FIRST}.get(fields)


def has_one_order(text: str) -> bool:
    """True of 25/03/2019, which a spreadsheet that expects the month first cannot take for a date."""
    return len(_readings(text)[1].keys() - {_YEAR_FIRST}) == 1


@_once_for_each_text
def _readings(text: str) -> tuple[str, dict[str, date]]:
    match = _YEAR_LAST.fullmatch(_TIME.sub("", text))
    if match is None:
        return "", {}
    first, mark, second, last = match.groups()
    readings = {DAY_FIRST: _date(last, second, first), MONTH_FIRST: _date(last, first, second)}
    if len(first) == len(last) == 2:
        readings[_YEAR_FIRST] = _date(first, second, last)
    return mark, {order: day for order, day in readings.items() if day}


@_once_for_each_text
def _read_plain(text: str) -> date | None:
    """A month and year, or a date with the month's name."""
    if partial := _MONTH_AND_YEAR.fullmatch(text):
        return _date(partial[2], partial[1])
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b", " ", text.lower())
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or len(words[0]) < 3 or re.search(r"[^\w ,./-]", text):
        return None
    months = [str(month) for month, names in enumerate(_MONTH_NAMES, 1) if f" {words[0]}" in f" {names}"]
    match months, [len(number) for number in numbers]:
        case [month], [4]:
            return _date(numbers[0], month)
        case [month], [1 | 2, 2 | 4]:
            return _date(numbers[1], month, numbers[0])
        case [month], [4, 1 | 2]:
            return _date(numbers[0], month, numbers[1])
    return None


def _date(year: str, month: str = "1", day: str = "1") -> date | None:
    # Two-digit years follow POSIX, as strptime does: 69 is 1969 and 68 is 2068.
    full_year = int(year) if len(year) > 2 else 1969 + (int(year) - 69) % 100
    try:
        return date(full_year, int(month), int(day)) if 1900 <= full_year < 2200 else None
    except ValueError:
        return None


def _stored_day(text: str) -> date | None:
    return read_iso(text) if text.count("-") > 1 else None


def read_dates(chosen: Selection, lenient: bool) -> NDArray[np.datetime64]:
    table, given = chosen.table, chosen.table.options.date_format
    days = np.full(len(chosen.codes), np.datetime64("NaT"), "datetime64[D]")
    readers, parts = _readers(chosen), table.part_numbers(chosen.keys)
    for number, at in pd.Series(parts).groupby(parts).indices.items():
        codes, which = np.unique(chosen.codes[at], return_inverse=True)
        found = map(readers[number].candidates, chosen.texts[codes])  # type: ignore[call-overload]
        days[at] = np.array([dates[0] if len(dates) == 1 else None for dates in found], "datetime64[D]")[which]
    if given and (stored := chosen.where(_stored_day, chosen.has(STORED))).any():
        days[stored] = np.array(list(map(_stored_day, chosen.texts)), "datetime64[D]")[chosen.codes[stored]]
    faulty = chosen.unread(np.isnat(days))
    if faulty.any() and not lenient:
        first = int(faulty.argmax())
        chosen.refuse(faulty, _fault(chosen.texts[chosen.codes[first]], readers[parts[first]], given))
    if not lenient:
        _warn_if_half_converted(chosen, ~np.isnat(days))
    return days


def _readers(chosen: Selection) -> list[DateReader]:
    """One for each part. Where a part leaves the order open, the other parts may settle it."""
    table, source = chosen.table, chosen.table.columns[chosen.column]
    readers = [
        DateReader(source.texts[np.unique(source.codes[span])], table.options.date_format, part.day_zero)
        for part, span in zip(table.parts, table.spans, strict=True)
    ]
    common = DateReader(source.texts, table.options.date_format) if len(readers) > 1 else readers[0]
    for part, reader in zip(table.parts, readers, strict=True):
        reader.orders = {mark: common.orders[mark] or own for mark, own in reader.orders.items()}
        if orders := " and ".join(reader.used_orders):
            part.detected["date order"] = orders
        if len(reader.used_orders) > 1:
            text = f"{part.name}, column {chosen.column!r}, has dates in several spellings, read {orders}."
            table.note("mixed_date_orders", text, "If they all have one order, set `date_format`.")
    return readers


def _fault(text: str, reader: DateReader, given: str | None) -> str:
    if dates := reader.candidates(text):
        keys = [
            f"{setting('date_format', form)} for {day.day} {day:%B %Y}"
            for form, pattern in _ORDERS.items()
            for day in DateReader([], pattern).candidates(text)
            if day in dates
        ]
        return (
            f"could be {' or '.join(f'{day.day} {day:%B %Y}' for day in dates)}, and the column does not "
            f"settle it. Set {', or '.join(keys)}."
        )
    if given:
        return f"is not a date under `date_format` {given}. {LEAVE_OUT}"
    return f"is not a date in a known form. {LEAVE_OUT} For another form, set `date_format`."


def _warn_if_half_converted(chosen: Selection, dated: Bools) -> None:
    """A spreadsheet that expects the other order swaps day and month where it can, and leaves the rest as text."""
    parts, dated = chosen.table.part_numbers(chosen.keys), dated & ~chosen.recoded
    converted, left = chosen.where(_stored_day, dated), chosen.where(has_one_order, dated)
    suspects = np.zeros_like(dated)
    for number in np.intersect1d(parts[converted], parts[left]):
        own = parts == number
        found = [day for text in chosen.distinct(own & converted) if (day := _stored_day(text))]
        is_evident = len(found) > 2 or chosen.has(STORED)[own & converted].all()
        if is_evident and max(day.day for day in found) <= 12 and not (own & dated & ~converted & ~left).any():
            suspects |= own & converted
    days = {text: day for text in chosen.distinct(suspects) if (day := _stored_day(text)) and day.day != day.month}
    if not days:
        return
    column = chosen.column
    # The month's name keeps one entry from undoing another.
    recodes = [
        {"where": {column: text}, "set": {column: f"{day.month} {date(day.year, day.day, 1):%b %Y}"}}
        for text, day in days.items()
    ]
    is_few = len(days) <= MOST_RECODES
    remedy = "swap them back" if is_few else "import the column again as text"
    note = Note(
        "half_converted_dates",
        f"{chosen.place(suspects)}: these dates all fall on days 1 to 12, and the later days are written as text. "
        "A spreadsheet may have swapped day and month where it could.",
        f"Check one against its source. If they are swapped, {remedy}.",
        fix=(Edit("recode", recodes, "add"),) if is_few else (),
    )
    # A swapped date may have put its row outside the window, so the warning stands for any row.
    chosen.remark(dated, note)
