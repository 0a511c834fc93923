"""SEND studies as a Source."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from predint_lib.errors import InputError, listing
from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.send.packages import DESIGN, Package, find_packages
from predint_lib.reading.sources import Source

if TYPE_CHECKING:
    from predint_lib.reading.table import Table


@dataclass(frozen=True)
class SendStudies(Source):
    locations: Sequence[str]
    domain: str
    choices: Sequence[Mapping[str, Sequence[str]]] = ()
    """The entries of `control`."""
    keep_deaths: bool = False
    """Whether results that were taken at an unscheduled death count."""

    @classmethod
    def of(cls, study: Any) -> Self | None:
        if not study.send:
            return None
        return cls(study.data, study.send, study.control.entries, "DSDECOD" in (study.where or ()))

    @property
    def name(self) -> str:
        return f"{self.domain} of {listing(self.locations, 3)}"

    @cached_property
    def packages(self) -> list[Package]:
        found: dict[str, Package] = {}
        for location in self.locations:
            if not (here := find_packages([location])):
                raise InputError(
                    f"There is no SEND study in {location}: no folder there holds dm.xpt, ts.xpt or tx.xpt. "
                    "Name the folder of a study, or one of studies. Paths are relative to the working folder."
                )
            found |= {package.place: package for package in here}
        return list(found.values())

    @property
    def files(self) -> list[str]:
        def read(package: Package) -> list[str]:
            return [*(package.files[name] for name in DESIGN if name in package.files), *package.parts(self.domain)]

        return list(dict.fromkeys(path for package in self.packages for path in read(package)))

    def tables(self, contents: Mapping[str, bytes], options: ReadOptions, request: ColumnRequest) -> Iterator["Table"]:
        from predint_lib.reading.send.database import Database

        return Database(self, contents, options, request).tables()

    def read(self, contents: Mapping[str, bytes], options: ReadOptions, request: ColumnRequest) -> "Table":
        from predint_lib.reading.send.database import Database

        return Database(self, contents, options, request).read()
