"""Dates as people write them. A partial date is the first day of its month or year."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta

from predint_lib.reading.options import DAY_FIRST, MONTH_FIRST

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
_EXCEL_EPOCH = date(1899, 12, 30)


def read_iso(text: str) -> date | None:
    text = _TIME.sub("", text)
    for form in _ISO_FORMS:
        if match := form.fullmatch(text):
            return _date(*match.groups())
    return None


class DateReader:
    """Reads the cells of one column, with day and month in the order that the whole column or the user gives."""

    def __init__(self, column: Iterable[str], date_format: str | None) -> None:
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


def _readings(text: str) -> tuple[str, dict[str, date]]:
    match = _YEAR_LAST.fullmatch(_TIME.sub("", text))
    if match is None:
        return "", {}
    first, mark, second, last = match.groups()
    readings = {DAY_FIRST: _date(last, second, first), MONTH_FIRST: _date(last, first, second)}
    if len(first) == len(last) == 2:
        readings[_YEAR_FIRST] = _date(first, second, last)
    return mark, {order: day for order, day in readings.items() if day}


def _read_plain(text: str) -> date | None:
    """An Excel serial, a month and year, or a date with the month's name."""
    if serial := _SERIAL.fullmatch(text):
        return _EXCEL_EPOCH + timedelta(int(serial[1]))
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
