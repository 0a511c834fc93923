"""Finds the error cells of an xls workbook, which calamine would blank."""

import re
from bisect import bisect
from collections import defaultdict

from predint_lib.reading.cells.stored import ErrorCells

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
# The BOF record of a worksheet; BoolErr and Formula records that hold an error (Microsoft's [MS-XLS], section 2.4).
_SHEET_START = re.compile(rb"\x09\x08\x10\x00\x00\x06\x10\x00")
_ERROR_RECORDS = [
    re.compile(rb"\x05\x02\x08\x00(..)(.)\x00..(.)\x01", re.DOTALL),
    re.compile(rb"\x06\x00..(..)(.)\x00..\x02.(.)...\xff\xff", re.DOTALL),
]


def find_error_cells(content: bytes, worksheets: list[str]) -> dict[str, ErrorCells]:
    """Records are found by their signatures, so one that the container has stored in two places stays a blank."""
    starts = [found.start() for found in _SHEET_START.finditer(content)]
    errors: dict[str, ErrorCells] = defaultdict(dict)
    if len(starts) != len(worksheets):
        return errors
    for record in _ERROR_RECORDS:
        for found in record.finditer(content):
            sheet, code = bisect(starts, found.start()) - 1, found[3][0]
            if sheet >= 0 and code in _ERRORS:
                errors[worksheets[sheet]].setdefault(int.from_bytes(found[1], "little"), {})[found[2][0]] = _ERRORS[
                    code
                ]
    return errors
