"""The decimal mark of a column that has cells such as 1,234 and no cell of its own to explain them."""

import numpy as np

from predint_lib.reading.cells.numbers import Readings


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
