"""Reads a study's tables and takes the steps that keep every row: join, endpoints, recode."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from predint_lib.config.schema import Study
from predint_lib.errors import InputError, Note, listing, suggestion
from predint_lib.reading.options import ReadOptions
from predint_lib.reading.read import read_table
from predint_lib.reading.rows import Working
from predint_lib.reading.table import Table
from predint_lib.results.account import ROWS_LISTED, FileAccount, Tally


def _number_columns(study: Study) -> list[str]:
    return [*(study.endpoints or [study.response]), *filter(None, [study.size_column])]


def _other_columns(study: Study) -> list[str]:
    """Those that describe or select rows."""
    blocks = [study.where, study.future.where, *(each.where for each in study.exclude)]
    return [
        *(study.by or []),
        *(study.parsed_formula.predictors if study.parsed_formula else []),
        *filter(None, [study.cluster, study.date, study.unit, study.join.key if study.join else None]),
        *(column for block in blocks for column in block or ()),
        *(column for each in study.recode for column in (*each.where, *each.set)),
    ]


def used_columns(study: Study) -> list[str]:
    """Every column of the files that the study names."""
    made = ("endpoint", "value") if study.endpoints else ()
    return list(
        dict.fromkeys([*_number_columns(study), *(column for column in _other_columns(study) if column not in made)])
    )


def described(condition: Mapping[str, Sequence[str]]) -> str:
    return " and ".join(
        f"{column} = {listing([repr(each) for each in values])}" for column, values in condition.items()
    )


@dataclass
class Gatherer:
    study: Study
    contents: Mapping[str, bytes]
    tables: dict[str, Table] = field(default_factory=dict)  # by purpose
    notes: list[Note] = field(default_factory=list)
    _facts: Working | None = None

    def _read(self, purpose: str, path: str, tries: list[ReadOptions], wanted: Sequence[str]) -> Working:
        used, numbers = used_columns(self.study), _number_columns(self.study)
        labels, optional = [name for name in used if name not in numbers], [name for name in used if name not in wanted]
        errors = []
        for options in dict.fromkeys(tries):
            try:
                self.tables[purpose] = read_table(self.contents[path], path, options, wanted, labels, optional)
                # A group size merged over several rows holds for each; a merged value is one value.
                return Working.of(self.tables[purpose], [*labels, *filter(None, [self.study.size_column])])
            except InputError as error:
                errors.append(error)
        raise errors[-1]

    def _second_file(self, purpose: str, path: str, sheet: str | None, wanted: Sequence[str]) -> Working:
        """The study's overrides hold for its other files too, unless such a file cannot be read with them."""
        own = self.study.read_options
        first = replace(own, sheet=sheet or (own.sheet if purpose == "future" else None))
        return self._read(purpose, path, [first, replace(own, sheet=sheet, separator=None, encoding=None)], wanted)

    def _joined(self, rows: Working, columns: Sequence[str], must_match: bool) -> Working:
        assert self.study.join and self._facts is not None
        facts, key = self._facts, self.study.join.key
        keys = pd.Index(np.asarray(facts.cells[key]))
        repeated = keys.duplicated(keep=False) & keys.isin(rows.labels(key)) & (keys != "")
        if repeated.any():
            same = facts.row[keys == keys[repeated][0]].tolist()
            raise InputError(
                f"{facts.table.name}, rows {listing(same)}, column {key!r}: {keys[repeated][0]!r} is there more than "
                "once, so the join would repeat rows. Keep one row for each key."
            )
        usable = np.flatnonzero(~keys.duplicated() & (keys != ""))
        positions = np.append(usable, -1)[keys[usable].get_indexer(rows.cells[key].categories)][rows.cells[key].codes]
        if must_match:
            problem = f"has no row in {facts.table.name}, so the join would lose it. Add one there, or mend the key."
            rows.refuse(key, positions < 0, problem)
        return rows.joined(facts, positions, columns)

    def _join_history(self, rows: Working) -> Working:
        assert self.study.join
        join, used = self.study.join, used_columns(self.study)
        self._facts = facts = self._second_file("join", join.data, join.sheet, [join.key])
        for column in used:
            if column not in rows.cells and column not in facts.cells:
                hint = suggestion(column, [*rows.cells, *facts.cells])
                raise InputError(f"Neither {rows.table.name} nor {facts.table.name} has a column {column!r}. {hint}")
        theirs = [column for column in used if column in facts.cells and column != join.key]
        joined = self._joined(rows, theirs, must_match=True)
        for column in (column for column in theirs if column in rows.cells):
            differ = np.asarray(rows.cells[column]) != np.asarray(joined.cells[column])
            rows.refuse(column, differ, f"is not what {facts.table.name} has in its column of that name. Rename one.")
        return joined

    def _shaped(self, rows: Working, is_history: bool) -> Working:
        if self.study.endpoints:
            melted = set(self.study.endpoints) - {self.study.size_column, *_other_columns(self.study)}
            rows = rows.lengthened(self.study.endpoints, [column for column in rows.cells if column not in melted])
        for number, recode in enumerate(self.study.recode, 1):
            if not recode.where.keys() <= rows.cells.keys():
                continue
            matched = rows.matches(recode.where)
            if is_history and not matched.any():
                self.notes.append(Note("idle_recode", f"`recode` {number} ({described(recode.where)}) matches no row."))
            for column in recode.set.keys() & rows.cells.keys():
                rows = rows.with_text(column, matched, recode.set[column])
        return rows

    def history(self) -> Working:
        study = self.study
        wanted = [study.join.key] if study.join else used_columns(study)
        rows = self._read("data", study.data, [study.read_options], wanted)
        return self._shaped(self._join_history(rows) if study.join else rows, is_history=True)

    def future(self, needed: Sequence[str]) -> Working:
        """The rows of `future.data`. It must have the `needed` columns, itself or through the join."""
        study, facts = self.study, self._facts
        assert study.future.data
        joinable = list(facts.cells) if facts else []
        wanted = [column for column in needed if column not in joinable]
        rows = self._second_file("future", study.future.data, study.future.sheet, wanted)
        mark = {"point": ".", "comma": ","}.get(self.tables["data"].detected.get("decimal mark", ""))
        rows.table.related_marks = {mark} if mark else set()
        if study.join and study.join.key in rows.cells:
            theirs = [column for column in used_columns(study) if column in joinable and column not in rows.cells]
            rows = self._joined(
                rows, theirs, must_match=any(column in theirs for column in (*needed, *(study.by or ())))
            )
        for column in needed:
            if column not in rows.cells:
                raise InputError(
                    f"{rows.table.name} has no column {column!r}, nor the key of the join. Add one of them."
                )
        return self._shaped(rows, is_history=False)

    def accounts(self, fates: Mapping[str, list[Tally]]) -> list[FileAccount]:
        accounts = []
        for purpose, table in self.tables.items():
            is_join = purpose == "join"
            set_aside = [
                Tally(reason, len(rows), rows[:ROWS_LISTED]) for reason, rows in table.set_aside.items() if rows
            ]
            account = FileAccount(
                table.name,
                purpose,
                hashlib.sha256(self.contents[table.name]).hexdigest(),
                table.detected,
                table.rows_read,
                set_aside,
                1 if is_join else len(self.study.endpoints or [""]),
                [Tally("offered to the join", len(table.cells), [])] if is_join else fates[purpose],
            )
            accounts.append(account)
        return accounts
