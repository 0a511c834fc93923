"""A domain's file as columns of text. What was parsed is kept between runs, so that a night parses only what is new."""

import hashlib
import io
import json
import os
import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from predint_lib.common import capacity
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.errors import InputError
from predint_lib.reading.files import ChangedFileError, check_file_size, read_content
from predint_lib.reading.formats import refusing_damage
from predint_lib.reading.grid import Column, Grid, grid_of_records
from predint_lib.reading.options import ReadOptions
from predint_lib.reading.send.packages import Package, member_path

# Raise this when the same file would be parsed to other texts.
_FORMAT = 3
_FULL_DATE = re.compile(r"\d{4}-\d\d-\d\d")

Texts = NDArray[np.object_]


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _ordinal(text: str) -> float:
    try:
        return date.fromisoformat(text[:10]).toordinal() if _FULL_DATE.match(text) else np.nan
    except ValueError:
        return np.nan


def first_known(*choices: Floats) -> Floats:
    found = choices[0]
    for other in choices[1:]:
        found = np.where(np.isnan(found), other, found)
    return found


def text_column(texts: Sequence[str] | Texts) -> Column:
    codes, distinct = pd.factorize(np.concatenate([np.array([""], object), np.asarray(texts, object)]))
    return Column(distinct, codes[1:].astype(np.min_scalar_type(-len(distinct) - 1)), np.zeros(len(texts), np.uint8))


def number_column(values: Floats) -> Column:
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return text_column(["" if np.isnan(each) else f"{each:.12g}" for each in distinct.tolist()]).take(codes)


@dataclass(frozen=True)
class Frame:
    """The rows of a domain. Any column may be absent, and then reads as blank.

    A DataFrame would do, but its overhead for each small file was most of the time that a database took.
    """

    path: str = ""
    rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The number of each observation in the file."""
    columns: Mapping[str, Column] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def take(self, at: Ints) -> "Frame":
        columns = {name: Column(each.texts, each.codes[at], each.traits[at]) for name, each in self.columns.items()}
        return Frame(self.path, self.rows[at], columns)

    def with_columns(self, columns: Mapping[str, Column]) -> "Frame":
        return replace(self, columns={**self.columns, **columns})

    def each(self, column: str, read: Callable[[str], Any] | None = None, kind: type = object) -> NDArray[Any]:
        """Each cell, or what `read` makes of it. That sees each distinct text once."""
        if column not in self.columns:
            return np.full(len(self), read("") if read else "", kind)
        cells = self.columns[column]
        return (np.array([read(text) for text in cells.texts.tolist()], kind) if read else cells.texts)[cells.codes]

    def distinct(self, column: str) -> list[str]:
        """The texts that occur, without the blank."""
        if column not in self.columns:
            return []
        cells = self.columns[column]
        return list(filter(None, cells.texts[np.flatnonzero(np.bincount(cells.codes))].tolist()))

    def is_any(self, column: str, *texts: str) -> Bools:
        return self.each(column, lambda text: text.upper() in texts, bool)

    def numbers(self, column: str) -> Floats:
        return self.each(column, number, float)

    def dates(self, column: str) -> Floats:
        """Days since a fixed date; NaN where the date is not complete."""
        return self.each(column, _ordinal, float)

    def study_days(self, stem: str, start: Floats) -> Floats:
        """The column --DY, or else --DTC counted from the animal's RFSTDTC. That is day 1, and there is no day 0."""
        since = self.dates(f"{stem}DTC") - start
        return first_known(self.numbers(f"{stem}DY"), since + (since >= 0))

    def require(self, *columns: str) -> None:
        """A file without rows need not have any column."""
        for column in columns:
            if len(self) and column not in self:
                raise InputError(f"{self.path} has no column {column}, which SEND requires. Export the study again.")

    def refuse(self, column: str, bad: Bools, problem: str) -> None:
        if bad.any():
            text = self.columns[column].text(at := int(bad.argmax()))
            raise InputError(f"{self.path}, row {self.rows[at]}, column {column!r}: {text!r} {problem}")

    def equals(self, other: "Frame") -> bool:
        names = self.columns.keys() | other.columns.keys()
        return len(self) == len(other) and all((self.each(name) == other.each(name)).all() for name in names)


_Parsed = tuple[dict[str, list[str]], Ints]
"""The distinct texts of each column, the blank first, and a row of codes for each column."""


@dataclass
class Parser:
    contents: Mapping[str, bytes]
    options: ReadOptions = field(default_factory=ReadOptions)
    _archive: "_Zip | None" = None

    def frame(self, package: Package, path: str) -> Frame:
        """One of the package's files, with its columns' names in capitals."""
        content = self._content(package, path)
        stamp = f"{_FORMAT} {self.options.encoding} {hashlib.sha256(content).hexdigest()}\n".encode()
        # One copy for each path, so that the cache does not grow as studies are corrected.
        cache = self.options.cache
        kept = cache / hashlib.sha256(os.fsencode(path)).hexdigest()[:32] if cache else None
        if not (parsed := _recall(kept, stamp) if kept else None):
            parsed = _parse(content, path, self.options)
            if kept:
                _keep(kept, stamp, parsed)
        texts, codes = parsed
        plain = np.zeros(codes.shape[1], np.uint8)
        columns = {
            name: Column(np.array(own, object), row.astype(np.min_scalar_type(-len(own) - 1)), plain)
            for (name, own), row in zip(texts.items(), codes, strict=True)
        }
        return Frame(path, np.arange(1, codes.shape[1] + 1), columns)

    def domain(self, package: Package, name: str) -> Frame:
        """Empty if the package lacks it."""
        return self.frame(package, package.files[name]) if name in package.files else Frame()

    def _content(self, package: Package, path: str) -> bytes:
        if not package.archive:
            try:
                return self.contents[path]
            except KeyError:  # it could not be opened when the run was planned, and this says why
                read_content(path)
                raise ChangedFileError(path) from None
        if not self._archive or self._archive.name != package.archive:
            self._archive = _Zip(package.archive, self.contents[package.archive])
        return self._archive.read(path)


class _Zip:
    """A zip archive in memory, which unpacks no more than the limits allow."""

    def __init__(self, name: str, content: bytes) -> None:
        self.name, self._unpacked = name, dict[str, int]()
        with refusing_damage(name, "a zip archive"):
            self._zip = ZipFile(io.BytesIO(content))
        self._members: dict[str, list[ZipInfo]] = {}
        for member in self._zip.infolist():
            self._members.setdefault(member_path(name, member.filename), []).append(member)

    def read(self, path: str) -> bytes:
        member, *twins = self._members[path]
        if twins:
            raise InputError(f"{path} is in its archive twice. Unpack the archive, and keep one.")
        check_file_size(path, member.file_size)
        self._unpacked[path] = member.file_size
        if sum(self._unpacked.values()) > (limit := capacity.UNPACKED_WORKBOOK_BYTES):
            raise InputError(f"{self.name} unpacks to more than {limit:,} bytes, the limit. Unpack it yourself.")
        # For the other methods, Python cannot stop at the size that the archive declares.
        if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise InputError(f"{path} is compressed by an unusual method. Unpack the archive yourself.")
        with refusing_damage(path, "a file of a zip archive"), self._zip.open(member) as file:
            return file.read(member.file_size + 1)


def _parse(content: bytes, path: str, options: ReadOptions) -> _Parsed:
    from predint_lib.reading.formats.records import read_transport

    is_transport = path.lower().endswith(".xpt")
    grid = read_transport(content, path, options)[0].grid() if is_transport else _dataset_json(content, path)
    columns = {column.text(0).upper(): column.take(np.arange(1, len(grid))) for column in grid.columns}
    codes = np.array([column.codes for column in columns.values()], "<i4").reshape(len(columns), max(0, len(grid) - 1))
    return {name: column.texts.tolist() for name, column in columns.items()}, codes


def _dataset_json(content: bytes, path: str) -> Grid:
    """Reads CDISC Dataset-JSON: version 1.0, and version 1.1 as one document or with a line for each row."""
    try:
        if path.lower().endswith(".ndjson"):
            dataset, *rows = (json.loads(line) for line in content.splitlines() if line.strip())
            columns = dataset["columns"]
        elif "columns" in (dataset := json.loads(content)):
            columns, rows = dataset["columns"], dataset.get("rows", [])
        else:
            (dataset,) = (dataset.get("clinicalData") or dataset["referenceData"])["itemGroupData"].values()
            columns, rows = dataset["items"], dataset.get("itemData", [])
        names, declared = [str(column["name"]) for column in columns], dataset.get("records", len(rows))
        odd = [row for row, cells in enumerate(rows, 1) if not isinstance(cells, list) or len(cells) != len(names)]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged, or is not Dataset-JSON ({reason}). Export it again.") from None
    if odd:
        raise InputError(f"{path}, row {odd[0]}: it has not one value for each column. Export the file again.")
    if declared != len(rows):
        raise InputError(f"{path} declares {declared} records, but has {len(rows)}. Export or copy it again.")
    return grid_of_records(names, rows, path, {})


def _recall(kept: Path, stamp: bytes) -> _Parsed | None:
    with suppress(OSError, zlib.error):  # zlib's checksum tells a damaged copy
        if (stored := kept.read_bytes()).startswith(stamp):
            texts, _, codes = zlib.decompress(stored[len(stamp) :]).partition(b"\n")
            columns = json.loads(texts)
            shape = len(columns), len(codes) // 4 // max(1, len(columns))
            return columns, np.frombuffer(codes, "<i4").reshape(shape)
    return None


def _keep(kept: Path, stamp: bytes, parsed: _Parsed) -> None:
    partial = kept.with_suffix(f".{os.getpid()}")
    try:
        kept.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(stamp + zlib.compress(json.dumps(parsed[0]).encode() + b"\n" + parsed[1].tobytes(), 1))
        partial.replace(kept)
    except OSError:  # without the copy, the next night is only slower
        with suppress(OSError):
            partial.unlink()
