"""The cleaned table of a study: all that its limits are computed from, and what the archive keeps.

Its columns are row, role, reason, date, value and size. Then come "label: X" for each column X that is used as labels,
"covariate: X" for each covariate, "extra: X" for further numbers such as an SD, and "spare: X" for each column that
only the checks read. Where the data are in several files or sheets, the columns file and sheet come first.
"""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from predint_lib.analysis.dataset import ColumnRoles
from predint_lib.common.arrays import Ints
from predint_lib.common.days import date_text, day_numbers
from predint_lib.design.levels import Labels
from predint_lib.design.observations import Observations
from predint_lib.reading.rows import Rows, stacked
from predint_lib.results.sheets import neutralised, restored

LABEL, COVARIATE, EXTRA, SPARE = "label: ", "covariate: ", "extra: ", "spare: "
# Stands in a future row for a label that its file does not have: the row then goes with every series.
ANY = " (any)"  # no cell starts with a space
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_ROWS_AT_A_TIME = 20_000  # as plain text, a whole large table would take several times the memory


def cleaned_rows(
    rows: Rows, numbers: Observations, at: Ints, role: str, reason: str, columns: ColumnRoles, identifier: list[str]
) -> pd.DataFrame:
    """The rows at these positions. Only future rows keep their `identifier`."""

    def repeated(text: str) -> Any:
        return pd.Categorical([text]).repeat(len(at))

    days, which = np.unique(numbers.day[at], return_inverse=True)
    files, sheets, row_numbers = rows.table.origins(numbers.row[at])
    table: dict[str, Any] = {"file": files, "sheet": sheets} if columns.names_files else {}
    table |= {
        "row": row_numbers,
        "role": repeated(role),
        "reason": repeated(reason),
        "date": pd.Categorical([date_text(day) for day in days])[which],
        "value": numbers.value[at] if role != "design" else np.nan,
        "size": numbers.size[at],
    }
    for column in (*columns.required, *columns.other_labels, *identifier):
        is_known = column in rows.cells and (role == "future" or column not in identifier)
        table[LABEL + column] = rows.cells[column][at] if is_known else repeated(ANY if role == "future" else "")
    table |= {COVARIATE + name: values[at] for name, values in numbers.covariates.items()}
    table |= {EXTRA + name: values[at] for name, values in numbers.extras.items()}
    table |= {SPARE + name: rows.cells[name][at] if name in rows.cells else repeated("") for name in columns.spare}
    return pd.DataFrame(table)


def stacked_tables(tables: list[pd.DataFrame]) -> pd.DataFrame:
    def stack(parts: list[pd.Series]) -> object:
        if not isinstance(parts[0].dtype, pd.CategoricalDtype):
            return np.concatenate(parts)
        return stacked([part.array for part in parts]).remove_unused_categories()

    # Only a file with censored values has their extras.
    names = dict.fromkeys(name for table in tables for name in table.columns)
    tables = [table.reindex(columns=list(names)) for table in tables]
    return pd.DataFrame({name: stack([table[name] for table in tables]) for name in names})


def observations(cleaned: pd.DataFrame) -> Observations:
    def prefixed(prefix: str) -> dict[str, pd.Series]:
        return {name.removeprefix(prefix): cleaned[name] for name in cleaned.columns if name.startswith(prefix)}

    dates = np.array([text or "NaT" for text in cleaned["date"].cat.categories], dtype="datetime64[D]")
    return Observations(
        cleaned["value"].to_numpy(float),
        cleaned["size"].to_numpy(float),
        day_numbers(dates)[cleaned["date"].cat.codes],
        cleaned["row"].to_numpy(),
        {name: Labels.of(column) for name, column in prefixed(LABEL).items()},
        {name: column.to_numpy(float) for name, column in prefixed(COVARIATE).items()},
        {name: column.to_numpy(float) for name, column in prefixed(EXTRA).items()},
        {name: Labels.of(column) for name, column in prefixed(SPARE).items()},
    )


def _is_text(column: str) -> bool:
    return column in ("file", "sheet", "role", "reason", "date") or column.startswith((LABEL, SPARE))


def _quoted(text: str) -> str:
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def _written(name: str, column: pd.Series) -> tuple[Ints, np.ndarray]:
    """A column's codes, and the cell that each stands for. Each distinct value is written once."""
    if _is_text(name):
        codes, cells = column.cat.codes.to_numpy(), [_quoted(neutralised(text)) for text in column.cat.categories]
    else:
        codes, numbers = pd.factorize(column.to_numpy())
        cells = list(map(repr, numbers.tolist()))
    return codes, np.array([*cells, ""], dtype=object)  # a missing value has the code -1


def csv_parts(cleaned: pd.DataFrame) -> Iterator[bytes]:
    """The table as CSV, a block of rows at a time."""
    columns = [_written(name, cleaned[name]) for name in cleaned.columns]
    yield f"{','.join(map(_quoted, cleaned.columns))}\r\n".encode()
    for start in range(0, len(cleaned), _ROWS_AT_A_TIME):
        cells = (texts[codes[start : start + _ROWS_AT_A_TIME]].tolist() for codes, texts in columns)
        yield ("\r\n".join(map(",".join, zip(*cells, strict=True))) + "\r\n").encode()


def to_csv(cleaned: pd.DataFrame) -> bytes:
    return b"".join(csv_parts(cleaned))


def from_csv(content: bytes) -> pd.DataFrame:
    columns = pd.read_csv(io.BytesIO(content), nrows=0).columns
    chunks = pd.read_csv(
        io.BytesIO(content),
        dtype={name: "str" if _is_text(name) else "int64" if name == "row" else object for name in columns},
        keep_default_na=False,
        na_values={name: [""] for name in columns if not _is_text(name)},
        chunksize=_ROWS_AT_A_TIME,
    )
    texts = list(filter(_is_text, columns))
    # Python parses the numbers, since pandas before 3.1 can be off in the last binary digit.
    types = {name: "category" if name in texts else "float64" for name in columns if name != "row"}
    cleaned = stacked_tables([chunk.astype(types) for chunk in chunks])
    return cleaned.assign(**{name: cleaned[name].cat.rename_categories(restored) for name in texts})
