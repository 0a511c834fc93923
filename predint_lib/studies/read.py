"""Reads a study's files into rows of text, with the steps that keep every row: join, endpoints and recode."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from predint_lib.config.schema import Study
from predint_lib.errors import InputError, Note
from predint_lib.reading.options import ReadOptions
from predint_lib.reading.read import read_table
from predint_lib.reading.rows import Rows
from predint_lib.reading.table import Table
from predint_lib.results.account import ROWS_LISTED, FileAccount, Tally
from predint_lib.studies.columns import label_columns, number_columns, used_columns
from predint_lib.studies.join import join_future, join_history
from predint_lib.studies.recode import recoded


@dataclass(frozen=True)
class StudyRows:
    data: Rows
    future: Rows | None  # those of `future.data`
    tables: dict[str, Table]  # by purpose: "data", "join" or "future"
    checksums: dict[str, str]  # by purpose
    notes: list[Note]

    def accounts(self, study: Study, fates: Mapping[str, list[Tally]]) -> list[FileAccount]:
        return [
            FileAccount(
                table.name,
                purpose,
                self.checksums[purpose],
                table.detected,
                table.rows_read,
                [Tally(reason, len(rows), rows[:ROWS_LISTED]) for reason, rows in table.set_aside.items() if rows],
                1 if purpose == "join" else len(study.endpoints or [""]),
                [Tally("offered to the join", len(table.cells), [])] if purpose == "join" else fates[purpose],
            )
            for purpose, table in self.tables.items()
        ]


def _read(study: Study, content: bytes, path: str, tries: list[ReadOptions], wanted: Sequence[str]) -> Rows:
    used, numbers = used_columns(study), number_columns(study)
    labels, optional = [name for name in used if name not in numbers], [name for name in used if name not in wanted]
    errors = []
    for options in dict.fromkeys(tries):
        try:
            table = read_table(content, path, options, wanted, labels, optional)
            # A group size merged over several rows holds for each; a merged value is one value.
            return Rows.of(table, [*labels, *filter(None, [study.size_column])])
        except InputError as error:
            errors.append(error)
    raise errors[-1]


def _second_options(study: Study, sheet: str | None, otherwise: str | None = None) -> list[ReadOptions]:
    """The study's overrides hold for its other files too, unless such a file cannot be read with them."""
    own = study.read_options
    return [replace(own, sheet=sheet or otherwise), replace(own, sheet=sheet, separator=None, encoding=None)]


def _lengthened(study: Study, rows: Rows) -> Rows:
    if not study.endpoints:
        return rows
    melted = set(study.endpoints) - {*study.responses.columns[1:], *label_columns(study)}
    return rows.lengthened(study.endpoints, [column for column in rows.cells if column not in melted])


def _future_rows(study: Study, contents: Mapping[str, bytes], facts: Rows | None) -> Rows:
    assert study.future.data
    needed = [*study.terms.fixed_columns, *filter(None, [study.size_column])]
    if study.rows_are_trials and study.cluster:
        needed.append(study.cluster)  # one animal alone is never outside its limits
    needed = [column for column in needed if not (study.endpoints and column == "endpoint")]
    wanted = [column for column in needed if not (facts and column in facts.cells)]
    tries = _second_options(study, study.future.sheet, study.read_options.sheet)
    rows = _read(study, contents[study.future.data], study.future.data, tries, wanted)
    rows = join_future(study, rows, facts, needed) if facts else rows
    for column in needed:
        if column not in rows.cells:
            raise InputError(f"{rows.table.name} has no column {column!r}, nor the key of the join. Add one of them.")
    return recoded(study, _lengthened(study, rows))[0]


def read_rows(study: Study, contents: Mapping[str, bytes]) -> StudyRows:
    join, facts = study.join, None
    wanted = [join.key] if join else used_columns(study)
    rows = _read(study, contents[study.data], study.data, [study.read_options], wanted)
    if join:
        facts = _read(study, contents[join.data], join.data, _second_options(study, join.sheet), [join.key])
        rows = join_history(study, rows, facts)
    rows, notes = recoded(study, _lengthened(study, rows))
    future = _future_rows(study, contents, facts) if study.future.data else None
    parts = {"data": rows, "join": facts, "future": future}
    tables = {purpose: part.table for purpose, part in parts.items() if part is not None}
    checksums = {purpose: hashlib.sha256(contents[table.name]).hexdigest() for purpose, table in tables.items()}
    return StudyRows(rows, future, tables, checksums, notes)
