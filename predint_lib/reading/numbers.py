"""Reads a column's cells as numbers. Each part of a table has its own decimal mark."""

from collections import Counter
from collections.abc import Collection, Iterable
from functools import cache

import numpy as np

from predint_lib.common.arrays import Bools, Floats
from predint_lib.common.fixes import Edit, Fix, recoding, setting
from predint_lib.errors import Note, counted, listing
from predint_lib.reading.cells import NOT_CALCULATED, UNCALCULATED, Readings, last_place, part_of, read_number
from predint_lib.reading.dates import read_iso
from predint_lib.reading.grid import PERCENT, STORED
from predint_lib.reading.texts import LEAVE_OUT, MOST_RECODES, Selection, TextTable

# The parts that a plain number is. A cell may lack any other.
_MAIN_PARTS = ("value", "events")
# With more fractional cells than this among counts, the column holds something else.
_SHARE_OF_SLIPS = 0.2


def _read_part(texts: Collection[str], plain: Readings, part: str) -> Readings:
    others = np.flatnonzero(~plain.numeric)
    own = Readings.of([part_of(text, part) for text in np.asarray(texts, object)[others]])
    point, comma = (values * (1 if part in _MAIN_PARTS else np.nan) for values in (plain.point, plain.comma))
    point[others], comma[others] = own.point, own.comma
    return Readings(point, comma)


class NumberColumns:
    def __init__(self, table: TextTable) -> None:
        self.table = table
        self._readings, self._marks = cache(self._read_column), cache(self._find_marks)

    def _read_column(self, column: str, part: str) -> Readings:
        """Of the column's distinct texts. The part "" is a cell that is a plain number."""
        texts = self.table.columns[column].texts
        return _read_part(texts, self._readings(column, ""), part) if part else Readings.of(texts)

    def _readings_of(self, chosen: Selection, part: str) -> Readings:
        known, texts = chosen.source_codes, chosen.texts[chosen.source_codes < 0]
        readings, new = self._readings(chosen.column, part)[known], Readings.of(texts)
        new = _read_part(texts, new, part) if part else new
        readings.point[known < 0], readings.comma[known < 0] = new.point, new.comma
        return readings

    def share(self, chosen: Selection) -> float:
        numeric = self._readings_of(chosen, "").numeric[chosen.codes]
        return float(numeric.sum() / max(1, numeric.sum() + chosen.unread(~numeric).sum()))

    def read(self, chosen: Selection, whole: bool, lenient: bool, part: str) -> Floats:
        annotated = ~self._readings_of(chosen, "").numeric[chosen.codes]
        signed = chosen.where(lambda text: part_of(text, "percent"), annotated) | chosen.has(PERCENT)
        if part == "percent":
            return signed.astype(float)
        if part == "step":
            return np.array(list(map(last_place, chosen.texts)))[chosen.codes] * np.where(chosen.has(PERCENT), 100, 1)
        values = self._values(chosen, whole, part)
        if part not in _MAIN_PARTS:
            return values
        shown = chosen.has(PERCENT) & ~np.isnan(values)
        values[shown] = [float(f"{100 * value:.15g}") for value in values[shown]]
        faulty = chosen.unread(np.isnan(values))
        if whole:
            faulty |= (values % 1 > 0) | (signed & ~np.isnan(values))
        if faulty.any() and not lenient:
            chosen.refuse(faulty, *self._fault(chosen, faulty, values, signed))
        values[faulty] = np.nan
        self._note_percentages(chosen, np.abs(values), signed & ~np.isnan(values))
        self._note_flags(chosen, annotated & ~faulty)
        return values

    def _values(self, chosen: Selection, whole: bool, part: str) -> Floats:
        readings = self._readings_of(chosen, part)
        if given := self.table.options.decimal:
            values = readings.under(given)[chosen.codes]
        else:
            values = readings.preferring(None)[chosen.codes]
        marks, parts = self._marks(chosen.column, whole, part), self.table.part_numbers(chosen.keys)
        for mark in ".,":
            own = np.array([each == mark for each in marks])[parts] & readings.ambiguous[chosen.codes]
            values[own] = readings.under(mark)[chosen.codes[own]]
        # Stored numbers and those from the config are written with a point, whatever the file's convention.
        exact = (chosen.has(STORED) | chosen.recoded) & ~np.isnan(readings.point)[chosen.codes]
        exact = chosen.where(lambda text: "," not in text, exact)
        values[exact] = readings.point[chosen.codes[exact]]
        return values

    def _written(self, column: str, number: int, part: str = "value") -> Readings:
        """The distinct texts of a column in one part of the table, without those of stored numbers."""
        source, span = self.table.columns[column], self.table.spans[number]
        codes = np.unique(source.codes[span][source.traits[span] & STORED == 0])
        values, own = self._readings(column, "value")[codes], self._readings(column, part)[codes]
        return Readings(np.append(values.point, own.point), np.append(values.comma, own.comma))

    def _find_marks(self, column: str, whole: bool, part: str) -> list[str | None]:
        table = self.table
        written = [self._written(column, number, part) for number in range(len(table.parts))]
        shown = [{table.options.decimal} if table.options.decimal else own.marks for own in written]
        separators = [each.detected.get("separator") for each in table.parts]
        # Files with one separator are likely to come from one program.
        alike: dict[str | None, set[str]] = {separator: set() for separator in separators}
        for separator, marks in zip(separators, shown, strict=True):
            alike[separator] |= marks
        found: list[str | None] = []
        for number, (each, own, marks) in enumerate(zip(table.parts, written, shown, strict=True)):
            mark = next(iter(marks)) if len(marks) == 1 else None
            if len(marks) > 1:
                text = f"{each.name}, column {column!r}, has both decimal points and decimal commas"
                advice = "Check that none of them separates thousands."
                table.note("mixed_decimal_marks", f"{text}; each was read as such.", advice)
            elif not marks and own.ambiguous.any():
                mark = self._settle(column, number, own, alike[separators[number]] or table.related_marks, whole)
            if mark:
                word = "point" if mark == "." else "comma"
                each.detected["decimal mark"] = word if each.detected.get("decimal mark", word) == word else "by column"
            found.append(mark)
        return found

    def _marks_in(self, columns: Iterable[str], number: int) -> set[str]:
        """The marks of those columns that hold mostly numbers."""
        written = [self._written(name, number) for name in columns if name in self.table.columns]
        return {mark for own in written if 2 * own.numeric.sum() >= len(own.numeric) - 2 for mark in own.marks}

    def _settle(self, column: str, number: int, own: Readings, related: set[str], whole: bool) -> str | None:
        part, request = self.table.parts[number], self.table.request
        separator, used = part.detected.get("separator"), self._marks_in(request.values, number)
        mark = settle_mark(own, used or related, separator, whole)
        if used or (whole and mark and mark == mark_of_counts(own)):
            return mark
        # A column that the study does not use may hold anything, such as the list 1,2. It can only raise a doubt.
        unused = self._marks_in([name for name in self.table.columns if name not in request.names], number)
        hinted = settle_mark(own, unused, separator, whole) if unused else None
        if hinted in (None, mark):
            return mark
        if mark or splits_column(own, hinted) or (hinted, separator) == (",", "comma"):
            return None
        self.table.note(
            "decimal_mark_assumed",
            f"{part.name}, column {column!r}, has numbers that could have either decimal mark. They were read with "
            f"{hinted!r}, which only columns that the study does not use suggest.",
            "If that is wrong, set `decimal` to the other mark. If it is right, confirm it.",
            fix=(Edit("decimal", hinted),),
        )
        return hinted

    def _fault(self, chosen: Selection, faulty: Bools, values: Floats, signed: Bools) -> tuple[str, Fix]:
        first = int(faulty.argmax())
        text, value = chosen.texts[chosen.codes[first]], values[first]
        point, comma = (read_number(part_of(text, "value") or text, mark) for mark in ".,")
        has_both = point != comma and not np.isnan(point + comma)
        if not np.isnan(value):
            key = "percent" if signed[first] or np.nanmax(values) > 1 else "proportion"
            hint, fix = self._as_shares(chosen.column, key)
            if signed[first]:
                return f"is {value:g}%, a percentage and not a count. {hint}", fix
            marks = "If the mark separates thousands, set `decimal` to the other one. " if has_both else ""
            fault = f"is not a whole number, as a count must be. {marks}{LEAVE_OUT}"
            is_usual = faulty.sum() > _SHARE_OF_SLIPS * len(self.table.keys)
            return (f"{fault} {hint}", fix) if is_usual else (fault, ())
        if has_both:
            # Only the laboratory knows which, so there is no one fix.
            return (
                f"could be {point:g} or {comma:g}, and the file does not settle it. "
                f"Set the `decimal` mark: {setting('decimal', '.')} for the first, "
                f"or {setting('decimal', ',')} for the second."
            ), ()
        if not (np.isnan(point) and np.isnan(comma)):
            given = self.table.options.decimal
            return f'is not a number with `decimal` set to "{given}". Change that, or mend the cell.', ()
        if chosen.has(STORED)[first] and read_iso(text):
            return _date_fault(chosen.column, chosen.distinct(faulty & chosen.has(STORED)))
        if text == UNCALCULATED:
            return NOT_CALCULATED, ()
        fault = f"is not a number. {LEAVE_OUT}"
        # A text with digits holds a value that would be lost, and a spreadsheet's error is to be mended there.
        if text.startswith("#") or any(map(str.isdigit, text)):
            return fault, ()
        cells = counted(int((faulty & (chosen.codes == chosen.codes[first])).sum()), "cell")
        blank = f"If it means no result, and not one too high or too low to measure, read it as blank ({cells})."
        return f"{fault} {blank}", (recoding({chosen.column: text}, set={chosen.column: ""}),)

    def _as_shares(self, column: str, key: str) -> tuple[str, Fix]:
        stated = self.table.request.stated
        if stated and (stated.response_key, stated.response_text) == ("events", column):
            return "If the column holds shares of the `total`, read it so.", (Edit(key, column), Edit("events"))
        return f"Shares of a group belong under `{key}`, beside `total`.", ()

    def _note_percentages(self, chosen: Selection, sizes: Floats, signed: Bools) -> None:
        is_scaled = (signed & chosen.has(PERCENT)).any()
        # Beside a typed 92%, a plain 88 is no doubt 88%, but 0.88 may be too.
        unsigned = ~signed & (sizes > 0) & (is_scaled or ((sizes <= 1) & (sizes[signed].min(initial=np.inf) > 10)))
        if is_scaled or (signed.any() and unsigned.any()):
            text = f"{self.table.name} shows column {chosen.column!r} as percentages, so 41% was read as 41, not 0.41."
            if unsigned.any():
                text += f" But {chosen.place(unsigned)}, has no per cent sign, and was read as it stands."
            advice = "Give the column's cells one format." if unsigned.any() else ""
            chosen.remark(signed, Note("percent_cells", text, advice))

    def _note_flags(self, chosen: Selection, annotated: Bools) -> None:
        flagged = chosen.where(lambda text: part_of(text, "flag"), annotated)
        if flagged.any():
            flags = Counter(part_of(text, "flag") for text in chosen.texts[chosen.codes[flagged]])
            found = listing([f"{flag!r} ({count:,})" for flag, count in flags.most_common()])
            text = f"{chosen.place(flagged)}: {counted(int(flagged.sum()), 'flagged value')} kept: {found}."
            chosen.remark(flagged, Note("flagged_values", text))


def _date_fault(column: str, texts: list[str]) -> tuple[str, Fix]:
    """A spreadsheet turns 3/50 into 1 March 1950, and 3/10 or 3.10 into a day of the current year."""
    days = {text: day for text in texts if (day := read_iso(text))}
    fault = "is a date, which a spreadsheet may have made of a fraction such as 3/50 or a number such as 3.5."
    if len(days) > MOST_RECODES or any(day.day > 1 or 0 < day.year % 100 < 32 for day in days.values()):
        return f"{fault} Format the column as text, and enter the cells again.", ()
    rules = [{"where": {column: text}, "set": {column: f"{day.month}/{day.year % 100}"}} for text, day in days.items()]
    return f"{fault} If these were fractions, turn them back.", (Edit("recode", rules, "add"),)


def settle_mark(column: Readings, other_marks: set[str], separator: str | None, whole: bool) -> str | None:
    """`other_marks` are those that other columns or files show."""
    doubtful = column[column.ambiguous]
    points_only = bool((np.abs(doubtful.point) < np.abs(doubtful.comma)).all())
    if points_only and separator == "comma" and "," not in other_marks:
        return "."
    # In a comma-separated file, a stray "1,2" elsewhere is too little to turn 1.234 into a thousand.
    if len(other_marks) == 1 and not (points_only and separator == "comma"):
        return next(iter(other_marks))
    if whole and (mark := mark_of_counts(column)):
        return mark
    is_usual = points_only and separator != "semicolon" and not other_marks
    return "." if is_usual and not splits_column(column, ".") else None


def mark_of_counts(column: Readings) -> str | None:
    """The only mark under which the cells are whole numbers."""
    marks = [mark for mark in ".," if not (column[column.ambiguous].under(mark) % 1).any()]
    return marks[0] if len(marks) == 1 else None


def splits_column(column: Readings, mark: str) -> bool:
    """Whether the mark puts a cell among values a hundred times as large. Beside 980, 1.020 may well be 1020."""
    doubtful = column[column.ambiguous]
    is_smaller = np.abs(doubtful.under(mark)) < np.maximum(np.abs(doubtful.point), np.abs(doubtful.comma))
    return bool(is_smaller.any() and (np.abs(column[~column.ambiguous].point) >= 100).any())
