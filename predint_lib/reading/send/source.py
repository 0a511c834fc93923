"""SEND studies as a Source. Planning a night asks it for its files, so only reading them imports NumPy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from predint_lib.errors import InputError, listing
from predint_lib.reading.files import SkipList
from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.send import terms
from predint_lib.reading.send.packages import Query, Shelf, can_be_opened, find_packages
from predint_lib.reading.sources import Source

if TYPE_CHECKING:
    from predint_lib.reading.send.database import Database
    from predint_lib.reading.table import Table


def _query(study: Any) -> Query:
    domain, where, by = study.send, study.where or {}, study.by or []
    # What `recode` changes is not yet known when a package is read, and future rows need not meet all of `where`.
    changed = {name for rule in study.recode for name in (*rule.set, *rule.multiply)}
    selections = [where, *([where | study.future.where] if study.future.where else [])]
    conditions = [*selections, *(rule.where for rule in (*study.recode, *study.exclude))]
    # A config that names a blank deals with it in its own way.
    handled = {name for condition in conditions for name, values in condition.items() if "" in values}
    qualifiers = [*terms.OF_ANIMALS, terms.TEST, terms.SPECIMEN, *(() if study.findings else terms.OF_MEASUREMENTS)]
    return Query(
        domain,
        study.control.entries,
        [{name: values for name, values in each.items() if name not in changed} for each in selections],
        named={*where, *by},
        labelled={each.of(domain) for each in qualifiers}.intersection(by) - handled,
        findings=bool(study.findings),
        keeps_deaths=bool({"DSDECOD", terms.FATE}.intersection(where)),
        survival=bool(study.survival),
        body_weights=domain != "BW" and terms.BODY_WEIGHT in f"{study.formula} {by} {list(map(list, conditions))}",
        names_positive_doses=bool(study.positive) and "group" not in study.positive,
    )


@dataclass(frozen=True)
class SendStudies(Source):
    locations: Sequence[str]
    query: Query
    skip_files: Sequence[str] = ()

    @classmethod
    def of(cls, study: Any) -> Self | None:
        return cls(study.data, _query(study), study.skip_files or ()) if study.send else None

    @property
    def name(self) -> str:
        return f"{self.query.domain} of {listing(self.locations, 3)}"

    @cached_property
    def _shelf(self) -> Shelf:
        shelf = Shelf(SkipList(self.skip_files))
        for location in self.locations:
            before = len(shelf.packages), len(shelf.skipped.left_out)
            shelf.search(location)
            # A location may add nothing because an earlier one holds it.
            if before == (len(shelf.packages), len(shelf.skipped.left_out)) and not find_packages([location]):
                unread = "".join(f" {place} was not read: {reason}." for place, reason in shelf.unread.items())
                raise InputError(
                    f"There is no SEND study in {location}: no folder there holds dm.xpt, ts.xpt or tx.xpt.{unread} "
                    "Name the folder of a study, or one of studies. Paths are relative to the working folder."
                )
        if not shelf.packages:
            raise InputError(f"`skip_files` leaves out every study in {listing(self.locations)}. Shorten it.")
        return shelf

    @property
    def files(self) -> list[str]:
        read = (each.archive or path for each in self._shelf.packages for path in self.query.paths(each).values())
        # A file that cannot be opened fails the study only once it is known that this selects its package.
        return list(filter(can_be_opened, dict.fromkeys(read)))

    @property
    def skipped(self) -> list[str]:
        return sorted([*self._shelf.skipped.left_out, *self._shelf.unread])

    def _database(self, contents: Mapping[str, bytes], options: ReadOptions, request: ColumnRequest) -> "Database":
        from predint_lib.reading.send.database import Database
        from predint_lib.reading.send.frames import Parser

        return Database(self.name, self._shelf, self.query, Parser(contents, options), request)

    def tables(self, contents: Mapping[str, bytes], options: ReadOptions, request: ColumnRequest) -> Iterator["Table"]:
        return self._database(contents, options, request).tables()

    def read(self, contents: Mapping[str, bytes], options: ReadOptions, request: ColumnRequest) -> "Table":
        return self._database(contents, options, request).read()
