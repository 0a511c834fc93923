"""Transport files as frames of text, kept between runs so that a night parses only what is new."""

import hashlib
import json
import os
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from predint_lib.reading.options import ReadOptions

# Raise this when the same file would be parsed to other texts.
_FORMAT = 1

_Columns = dict[str, list[str]]
"""The distinct texts of each column, the blank first. A row of codes for each column goes with them."""


@dataclass(frozen=True)
class Parser:
    contents: Mapping[str, bytes]
    options: ReadOptions

    def frame(self, path: str) -> pd.DataFrame:
        """Categorical text under names in capitals, indexed by the number of the observation."""
        content = self.contents[path]
        stamp = f"{_FORMAT} {self.options.encoding} {hashlib.sha256(content).hexdigest()}\n".encode()
        # One copy for each path, so that the cache does not grow as studies are corrected.
        cache = self.options.cache
        kept = cache / hashlib.sha256(os.fsencode(path)).hexdigest()[:32] if cache else None
        if not (parsed := _recall(kept, stamp) if kept else None):
            parsed = _parse(content, path, self.options)
            if kept:
                _keep(kept, stamp, *parsed)
        columns, codes = parsed
        cells = {
            name: pd.Categorical.from_codes(row, pd.Index(texts, dtype=object), validate=False)
            for (name, texts), row in zip(columns.items(), codes, strict=True)
        }
        return pd.DataFrame(cells, pd.RangeIndex(1, codes.shape[1] + 1), copy=False)


def _parse(content: bytes, path: str, options: ReadOptions) -> tuple[_Columns, np.ndarray]:
    from predint_lib.reading.formats.records import read_transport

    grid = read_transport(content, path, options)[0].grid()
    columns = {column.text(0).upper(): column.take(np.arange(1, len(grid))) for column in grid.columns}
    codes = np.array([column.codes for column in columns.values()], "<i4")
    return {name: column.texts.tolist() for name, column in columns.items()}, codes


def _recall(kept: Path, stamp: bytes) -> tuple[_Columns, np.ndarray] | None:
    with suppress(OSError, zlib.error):  # zlib's checksum tells a damaged copy
        if (stored := kept.read_bytes()).startswith(stamp):
            texts, _, codes = zlib.decompress(stored[len(stamp) :]).partition(b"\n")
            columns = json.loads(texts)
            return columns, np.frombuffer(codes, "<i4").reshape(len(columns), len(codes) // 4 // len(columns))
    return None


def _keep(kept: Path, stamp: bytes, columns: _Columns, codes: np.ndarray) -> None:
    partial = kept.with_suffix(f".{os.getpid()}")
    try:
        kept.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(stamp + zlib.compress(json.dumps(columns).encode() + b"\n" + codes.tobytes(), 1))
        partial.replace(kept)
    except OSError:  # without the copy, the next night is only slower
        with suppress(OSError):
            partial.unlink()
