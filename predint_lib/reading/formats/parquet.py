"""Reads Parquet files, if the extra for them is installed."""

import io
from collections.abc import Iterator
from typing import Any

from predint_lib.errors import InputError
from predint_lib.reading.formats import refusing_damage
from predint_lib.reading.grid import Sheet, check_cells, grid_of_records


def read(content: bytes, name: str, *_: object) -> list[Sheet]:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError(f"{name} is a Parquet file. To read those, run: pip install 'predint-lib[parquet]'") from None
    with refusing_damage(name, "a Parquet file"):
        file = ParquetFile(io.BytesIO(content))
        check_cells(file.metadata.num_rows, file.metadata.num_columns, name)
        grid = grid_of_records(file.schema_arrow.names, _records(file), name, {"format": "Parquet"})
    return [Sheet(lambda: grid)]


def _records(file: Any) -> Iterator[tuple[object, ...]]:
    for batch in file.iter_batches():
        # By way of its shortest text, a single-precision 41.2 stays 41.2.
        columns = [each.cast("string").cast("double") if each.type == "float" else each for each in batch.columns]
        yield from zip(*(column.to_pylist() for column in columns), strict=True)
