"""The Source seam. Planning asks a source for its files, so only reading them may import NumPy or pandas."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

from predint_lib.reading.options import ColumnRequest, ReadOptions

if TYPE_CHECKING:
    from predint_lib.reading.table import Table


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

    @abstractmethod
    def tables(self, contents: Mapping[str, bytes], options: ReadOptions, request: ColumnRequest) -> Iterator["Table"]:
        """Its tables, one at a time, so that only one file's bytes are in memory."""

    def read(self, contents: Mapping[str, bytes], options: ReadOptions, request: ColumnRequest) -> "Table":
        from predint_lib.reading.stack import stack

        return stack(self.tables(contents, options, request), self.name, options, request)
