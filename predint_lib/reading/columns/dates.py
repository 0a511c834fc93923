"""A column's cells as days. Each part of the table has its own order of day and month."""

from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from predint_lib.common.arrays import Bools
from predint_lib.common.fixes import setting
from predint_lib.errors import Note
from predint_lib.reading.cells.dates import DateReader, has_one_order, read_iso
from predint_lib.reading.columns.selection import LEAVE_OUT, MOST_RECODES, Selection
from predint_lib.reading.grid import STORED

_ORDERS = {"DD/MM/YYYY": "%d/%m/%Y", "MM/DD/YYYY": "%m/%d/%Y", "YY/MM/DD": "%y/%m/%d"}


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
        DateReader(source.texts[np.unique(source.codes[span])], table.options.date_format) for span in table.spans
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
    remedy = f"add {setting('recode', recodes)}" if len(days) <= MOST_RECODES else "import the column again as text"
    note = Note(
        "half_converted_dates",
        f"{chosen.place(suspects)}: these dates all fall on days 1 to 12, and the later days are written as text. "
        "A spreadsheet may have swapped day and month where it could.",
        f"Check one against its source. If they are swapped, {remedy}.",
    )
    # A swapped date may have put its row outside the window, so the warning stands for any row.
    chosen.remark(dated, note)
