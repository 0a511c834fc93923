"""Where a study's rows come from: the Source seam, and the source for plain files.

Planning a night asks a source for its files, so only reading them may import NumPy or pandas.
"""

import glob
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from os import path, walk
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from predint_lib.common.registry import Registry
from predint_lib.errors import InputError, listing
from predint_lib.reading.files import SkipList, is_by_product
from predint_lib.reading.options import ColumnRequest, ReadOptions

if TYPE_CHECKING:
    import pandas as pd

    from predint_lib.reading.table import Table

_WILDCARD = re.compile(r"[*?\[]")


class Source(ABC):
    @classmethod
    @abstractmethod
    def of(cls, study: Any) -> Self | None:
        """The source that a study's keys describe, or None if they describe another kind."""

    @property
    @abstractmethod
    def name(self) -> str:
        """What messages call the whole of it."""

    @property
    @abstractmethod
    def files(self) -> list[str]:
        """Every file that it reads, in a fixed order. Their checksums decide whether a result is fresh."""

    @property
    def skipped(self) -> list[str]:
        """What `skip_files` leaves out. Reports list these names, so they count for freshness too."""
        return []

    @abstractmethod
    def tables(self, contents: Mapping[str, bytes], options: ReadOptions, request: ColumnRequest) -> Iterator["Table"]:
        """Its tables, one at a time, so that only one file's bytes are in memory."""

    def read(self, contents: Mapping[str, bytes], options: ReadOptions, request: ColumnRequest) -> "Table":
        """Its tables as one, searched for copies and summaries of other rows."""
        from predint_lib.reading.read import whole_table

        return whole_table(self.tables(contents, options, request), self.name, options, request)


@dataclass(frozen=True)
class PlainFiles(Source):
    """Files that are named one by one, by their folder or by a pattern."""

    locations: Sequence[str]
    others: Sequence[str] = ()
    """The study's files of other purposes, which a folder or a pattern passes over."""
    skip_files: Sequence[str] = ()

    @classmethod
    def of(cls, study: Any) -> Self:
        others = [block.data for block in (study.join, study.future) if block and block.data]
        return cls(study.data, others, study.skip_files or ())

    @property
    def name(self) -> str:
        return listing(self.locations, 3)

    @property
    def files(self) -> list[str]:
        return list(self._labels)

    @property
    def skipped(self) -> list[str]:
        return sorted(self._skip_list.left_out) if self._labels else []

    @cached_property
    def _skip_list(self) -> SkipList:
        return SkipList(self.skip_files)

    @cached_property
    def _labels(self) -> dict[str, str]:
        """What the column `file` holds for each file: its name or, where two would share one, its path."""
        found: dict[str, tuple[str, str]] = {}
        for location in self.locations:
            for file, label in self._find(location).items():
                if not self._skip_list.skips(file, file.removesuffix(label)):
                    found.setdefault(path.realpath(file), (file, label))
        if not found:
            raise InputError(f"`skip_files` leaves out every file of {self.name}. Narrow its patterns.")
        uses = Counter(label for _, label in found.values())
        return {file: label if uses[label] == 1 else file for file, label in found.values()}

    def _find(self, location: str) -> dict[str, str]:
        """The files at a location, each with its path from the folder that they all share."""
        if path.isdir(location):  # noqa: PTH112 (Path raises on a name that is too long)
            root = Path(location)
            files = [Path(folder, name) for folder, _, names in walk(root, onerror=_refuse_folder) for name in names]
        elif _WILDCARD.search(location) and not path.lexists(location):
            root = Path(*takewhile(lambda part: not _WILDCARD.search(part), Path(location).parts))
            files = [Path(file) for file in glob.glob(location, recursive=True) if not Path(file).is_dir()]  # noqa: PTH207
        else:
            return {location: Path(location).name}
        others = set(map(path.realpath, self.others))
        labels = {file.as_posix(): file.relative_to(root).as_posix() for file in files}
        kept = [
            file for file in sorted(labels) if not is_by_product(labels[file]) and path.realpath(file) not in others
        ]
        if not kept:
            raise InputError(f"There is no data file in {location}. Paths are relative to the working folder.")
        return {file: labels[file] for file in kept}

    def tables(self, contents: Mapping[str, bytes], options: ReadOptions, request: ColumnRequest) -> Iterator["Table"]:
        from predint_lib.reading.read import read_tables

        is_one_file = len(self.locations) == 1 and self.files == list(self.locations)
        for file, label in self._labels.items():
            yield from read_tables(
                contents[file], file, options, request, "" if is_one_file else label, self._skip_list
            )

    def read(self, contents: Mapping[str, bytes], options: ReadOptions, request: ColumnRequest) -> "Table":
        table = super().read(contents, options, request)
        table.listings += self._skip_list.listings()
        table.notes += self._skip_list.notes()
        return table


class OneFile(PlainFiles):
    """A file whose name is no pattern."""

    def __init__(self, file: str) -> None:
        super().__init__([file])

    def _find(self, location: str) -> dict[str, str]:
        return {location: Path(location).name}


def _refuse_folder(error: OSError) -> None:
    raise InputError(f"{error.filename} cannot be read: {error.strerror}. Mend the folder or its path.")


@dataclass(frozen=True, eq=False)
class FrameSource(Source):
    """A DataFrame in memory. Its rows are counted as in a file whose first row is the header."""

    frame: "pd.DataFrame"
    title: str = "data"

    @classmethod
    def of(cls, study: Any) -> None:
        """No config can name one."""

    @property
    def name(self) -> str:
        return self.title

    @property
    def files(self) -> list[str]:
        return []

    def tables(self, contents: Mapping[str, bytes], options: ReadOptions, request: ColumnRequest) -> Iterator["Table"]:
        from predint_lib.reading.read import frame_tables

        return frame_tables(self.frame, self.title, options, request)


SOURCES: Registry[type[Source]] = Registry(send="predint_lib.reading.send.source:SendStudies", files=PlainFiles)


def source_of(study: Any) -> Source:
    """The first of the sources that takes this study."""
    return next(source for kind in SOURCES.values() if (source := kind.of(study)))
