"""The cleaned table of a study: all that its limits are computed from, and what the archive keeps.

Its columns are row, role, reason, date, value and size; then "label: X" for each column X that is used as labels,
and "covariate: X" for each covariate.
"""

import io

import pandas as pd

from predint_lib.results.sheets import neutralised, restored

LABEL, COVARIATE = "label: ", "covariate: "
# Stands in a future row for a label that its file does not have: the row then goes with every series.
ANY = " (any)"  # no cell starts with a space


def _is_text(column: str) -> bool:
    return column in ("role", "reason", "date") or column.startswith(LABEL)


def to_csv(cleaned: pd.DataFrame) -> bytes:
    safe = {name: cleaned[name].cat.rename_categories(neutralised) for name in cleaned.columns if _is_text(name)}
    return cleaned.assign(**safe).to_csv(index=False, lineterminator="\r\n").encode()


def from_csv(content: bytes) -> pd.DataFrame:
    columns = pd.read_csv(io.BytesIO(content), nrows=0).columns
    cleaned = pd.read_csv(
        io.BytesIO(content),
        dtype={name: "str" if _is_text(name) else "int64" if name == "row" else "float64" for name in columns},
        keep_default_na=False,
        na_values={name: [""] for name in columns if not _is_text(name)},
    )
    for name in filter(_is_text, columns):
        cleaned[name] = cleaned[name].astype("category").cat.rename_categories(restored)
    return cleaned
