"""A study's data between reading and statistics: typed columns with their roles, and the origin of each row."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.days import date_text
from predint_lib.common.fixes import Fix
from predint_lib.design.cells import Cells
from predint_lib.design.fixed import read_covariate
from predint_lib.design.levels import Labels
from predint_lib.design.observations import DEATH, Observations
from predint_lib.design.question import Question
from predint_lib.errors import InputError, Note
from predint_lib.reading.cells import part_of
from predint_lib.reading.rows import Rows
from predint_lib.reading.table import Table
from predint_lib.results.account import ROWS_LISTED, FileAccount, Tally

_REMEDY = "Correct the cell, or leave the row out with `exclude`."


@dataclass
class RowCells(Cells):
    """Only the `chosen` rows are read. Unless `strict`, a faulty one is noted in place of an error."""

    rows: Rows
    chosen: Bools
    strict: bool
    caveat: str = ""  # follows the usual remedy for a faulty cell, which is to correct or exclude it
    faults: list[Bools] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def spellings(self) -> Mapping[str, Iterable[str]]:
        return {name: np.asarray(cells.categories) for name, cells in self.rows.cells.items()}

    def texts(self, column: str) -> Labels:
        if column not in self.rows.cells:
            return Labels(np.zeros(len(self), dtype=np.int64), [""], {"": 0})
        labels = Labels.of(np.array([*self.rows.cells[column].categories, ""], dtype=object))
        return labels[np.where(self.chosen, self.rows.cells[column].codes, -1)]

    def numbers(self, column: str, whole: bool = False, among: Bools | None = None) -> Floats:
        return self._numbers(column, among, whole=whole)

    def _numbers(self, column: str, among: Bools | None, **how: Any) -> Floats:
        chosen = self.chosen if among is None else self.chosen & among
        try:
            return self.rows.numbers(column, chosen, lenient=not self.strict, **how)
        except InputError as error:
            start, stop, last = error.message.rpartition(". ")
            if not error.fix:
                error.message += self.caveat
            elif stop:  # the sentence that describes the fix must stay the last
                error.message = f"{start}.{self.caveat} {last}"
            raise

    def part(self, column: str, part: str) -> Floats:
        return self.rows.numbers(column, self.chosen, lenient=True, part=part)

    def has_fractions(self, column: str) -> bool:
        return column in self.rows.cells and any(part_of(text, "total") for text in self.rows.cells[column].categories)

    def events(self, column: str, among: Bools | None = None) -> Floats:
        return self._numbers(column, among, whole=True, part="events")

    def warn(self, code: str, column: str, doubtful: Bools, problem: str, advice: str, fix: Fix = ()) -> None:
        self.rows.warn(code, column, doubtful & self.chosen, problem, advice, fix)

    def refuse(self, column: str, bad: Bools, problem: str, remedy: str = "", fix: Fix = ()) -> None:
        if self.strict:
            self.rows.refuse(column, bad & self.chosen, f"{problem}. {remedy or _REMEDY + self.caveat}", fix)
        self.faults.append(bad)


def tally(table: Table, fate: str, keys: Ints | Sequence[int]) -> Tally:
    return Tally(fate, len(keys), *table.tally(keys, ROWS_LISTED))


def about_series(note: Note, question: Question, rows: Rows, which: Bools) -> Note:
    """The note for only those series that have one of these rows."""
    if not note.is_warning or not question.series_columns or not rows.cells.keys() >= set(question.series_columns):
        return note
    keys = pd.DataFrame({name: rows.cells[name][which] for name in question.series_columns}).drop_duplicates()
    return note.about(keys.to_dict("records"))


@dataclass(frozen=True)
class Filtered:
    kept: Bools  # by `where`
    is_control: Bools
    is_positive: Bools
    future: Bools
    eligible: Bools  # may be history, if its date allows
    exclusions: list[tuple[str, Bools]] = field(default_factory=list)  # each with its reason
    notes: list[Note] = field(default_factory=list)


def beside(cluster: str | None, rows: Rows, future: Bools) -> Bools:
    """The rows that share a cluster with a future row."""
    if not cluster:
        return np.zeros_like(future)
    return rows.cells[cluster].isin([label for label in rows.labels(cluster, future) if label])


@dataclass(frozen=True)
class ColumnRoles:
    required: list[str]  # labels without which a row cannot be placed
    other_labels: list[str]
    covariates: list[str]
    spare: list[str]  # kept for the checks
    named: list[str]  # every column that has a role or that a filter tests
    names_files: bool  # whether a row's number needs its file and sheet


@dataclass(frozen=True)
class StudyRows:
    """The rows of a study's tables as text, with what the reader has to say of them."""

    data: Rows
    future: Rows | None  # those of `future.data`
    tables: dict[str, Table]  # by purpose: "data", "join" or "future"
    checksums: dict[str, dict[str, str]]  # by purpose and file
    notes: list[Note]
    copies: int = 1  # of each row, where a wide table was made long

    def table_notes(self, question: Question, used: Mapping[str, Ints]) -> list[Note]:
        """What the reader has to say of the rows in use, whose keys are given by purpose."""
        facts = self.tables.get("join")
        notes = facts.notes_about(facts.keys) if facts else []
        for purpose, rows in (("data", self.data), ("future", self.future)):
            for note, keys in rows.table.doubts_about(used[purpose]) if rows else ():
                assert rows
                own = used[purpose][pd.Index(used[purpose]).isin(keys)]
                is_general = len(own) == len(used[purpose])
                notes.append(note if is_general else about_series(note, question, rows, pd.Index(rows.row).isin(own)))
        # An animal has an event or has none, however often its row stands there.
        copies_count = not (question.outcome.rows_are_trials and question.animal)
        return [note for note in notes if copies_count or note.code != "duplicate_rows"]

    def accounts(self, fates: Mapping[str, list[Tally]]) -> list[FileAccount]:
        return [self._account(purpose, table, fates.get(purpose)) for purpose, table in self.tables.items()]

    def _account(self, purpose: str, table: Table, fates: list[Tally] | None) -> FileAccount:
        checksums = self.checksums[purpose]
        whole = hashlib.sha256("".join(f"{digest}  {file}\n" for file, digest in checksums.items()).encode())
        return FileAccount(
            table.name,
            purpose,
            whole.hexdigest() if len(checksums) > 1 else next(iter(checksums.values()), ""),
            table.detected | ({"files": f"{len(checksums):,}"} if len(checksums) > 1 else {}),
            table.rows_read,
            [tally(table, reason, keys) for reason, keys in table.set_aside.items() if keys],
            1 if fates is None else self.copies,
            [Tally("offered to the join", len(table.keys), [])] if fates is None else fates,
            checksums=checksums if len(checksums) > 1 else {},
        )


def read_values(question: Question, cells: Cells) -> Observations:
    read = question.outcome.read(cells)
    cells.refuse_beyond(question.response, read.value, question.bounds)
    if not question.survival:
        return read
    column = question.survival.day
    days = cells.measurements(column)
    days = cells.unless(days, days < 0, column, "is negative, which a day of death cannot be")
    # Leaving these animals out would be wrong where a laboratory notes the early deaths only.
    remedy = "Fill it in, with the day of the terminal kill for a survivor, or leave the row out with `exclude`."
    cells.refuse(column, np.isnan(days) & np.isfinite(read.value), "is no day of death", remedy)
    return replace(read, size=np.where(np.isnan(days), np.nan, read.size)).with_extras({DEATH: days})


@dataclass(frozen=True)
class TypedRows:
    """The rows of one table, with their numbers read.

    A faulty cell is NaN here. It is an error only once its row is selected: see `refuse_faults`.
    """

    rows: Rows
    filtered: Filtered
    numbers: Observations  # without labels, which `rows` has
    suspect: Bools  # rows with a missing or a faulty cell

    def refuse_faults(self, question: Question, chosen: Bools, caveat: str = "") -> None:
        if (suspect := chosen & self.suspect).any():
            read_values(question, RowCells(self.rows, suspect, strict=True, caveat=caveat))

    def refuse_faulty_covariates(self, question: Question, chosen: Bools) -> None:
        for column, values in self.numbers.covariates.items():
            try:
                read_covariate(RowCells(self.rows, chosen & np.isnan(values), strict=True), question.terms, column)
            except InputError as error:
                if column in dict(question.terms.logarithms):
                    raise
                remedy = f"If the column holds levels, write factor({column}) in the formula."
                raise InputError(f"{error} {remedy}") from None

    @property
    def incomplete(self) -> Bools:
        return np.isnan(self.numbers.size + sum(self.numbers.covariates.values()))


@dataclass(frozen=True)
class Dataset:
    """What files, SEND studies and a DataFrame all become. Nothing in it depends on the day."""

    question: Question
    read: StudyRows
    columns: ColumnRoles
    data: TypedRows
    future: TypedRows | None  # of `future.data`
    design_rows: Ints  # the positions of `future.rows`

    @property
    def files(self) -> list[TypedRows]:
        return [self.data, self.future] if self.future else [self.data]


def cluster_labels(question: Question, file: TypedRows) -> np.ndarray:
    """For each row, the label of its cluster; empty where the file has none. Without clusters, its date stands in."""
    if not question.cluster_columns:
        days, which = np.unique(file.numbers.day, return_inverse=True)
        return np.array([date_text(day) for day in days], dtype=object)[which]
    columns = [file.rows.cells[name] for name in question.cluster_columns if name in file.rows.cells]
    # Converted as a whole, a column would get a string of its own for each row.
    cells = [np.asarray(column.categories, object)[column.codes] for column in columns]
    if len(cells) < len(question.cluster_columns):
        return np.full(len(file.rows), "", dtype=object)
    return cells[0] if len(cells) == 1 else np.array([":".join(each) for each in zip(*cells, strict=True)], object)
