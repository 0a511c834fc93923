"""Reads the table that the questions are about, asks how it is laid out, and keeps it for the next answer."""

import json
import os
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from predint_lib.config.schema import Study
from predint_lib.drafting.questions import Draft, Keys, Option
from predint_lib.drafting.responses import holds_responses
from predint_lib.drafting.tables import TableColumns
from predint_lib.errors import InputError, counted, listing
from predint_lib.reading.files import Contents
from predint_lib.reading.options import ColumnRequest
from predint_lib.reading.rows import Rows
from predint_lib.reading.sources import OneFile, PlainFiles
from predint_lib.reading.survey import Survey, survey
from predint_lib.studies.columns import history_columns
from predint_lib.studies.shaping import join_history, recoded

_Kept = TypeVar("_Kept")
_MOST_KEPT = 4  # tables; each may be as large as memory allows
_PLAIN: dict[str, Any] = {"transposed": False, "upper_headers": ()}
_LAYOUTS = {
    "plain": (Option("plain", "One row of column names, and the data under it"), _PLAIN),
    "transposed": (Option("transposed", "The names stand down the first column"), _PLAIN | {"transposed": True}),
    "upper": (Option("upper", "Two rows of names, the upper one over blocks"), _PLAIN | {"upper_headers": ["block"]}),
}


class ReadCache:
    """The latest results of slow work on files, until one of these changes."""

    def __init__(self, size: int) -> None:
        self.size, self.kept = size, dict[Hashable, Any]()

    def recall(self, files: Iterable[str], about: object, work: Callable[[], _Kept]) -> _Kept:
        key = (tuple(map(_stamp, files)), json.dumps(about, default=str))
        self.kept[key] = found = self.kept.pop(key) if key in self.kept else work()
        while len(self.kept) > self.size:
            del self.kept[next(iter(self.kept))]
        return found


def _stamp(file: str) -> Hashable:
    with suppress(OSError, ValueError):
        status = Path(file).stat()
        return os.path.realpath(file), status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return file


TABLES = ReadCache(_MOST_KEPT)


@dataclass(frozen=True, eq=False)
class ReadTable:
    rows: Rows
    keys: Keys  # those that it was read with
    shown: Rows | None = None  # with the labels that the study's own `recode` gives

    @cached_property
    def columns(self) -> TableColumns:
        headings = [self.keys.get("sections"), *(self.keys.get("upper_headers") or ())]
        parts = () if self.rows.table.has_one_sheet else ("file", "sheet")
        origins = dict.fromkeys(filter(None, headings), "heading") | dict.fromkeys(parts, "part")
        return TableColumns(self.shown or self.rows, origins)


def _surveyed(path: str, given: Keys) -> tuple[Survey, ReadTable]:
    def read() -> tuple[Survey, ReadTable]:
        found = survey(path, **given)
        return found, ReadTable(Rows.of(found.table, list(found.table.columns)), found.keys)

    return TABLES.recall(PlainFiles([path]).files, [path, given], read)


def _layout_of(keys: Keys) -> str:
    return "transposed" if keys.get("transposed") else "upper" if keys.get("upper_headers") else "plain"


def _works(path: str, given: Keys) -> bool:
    with suppress(InputError):
        return holds_responses(_surveyed(path, given)[1].columns)
    return False


def _ask_table(path: str, draft: Draft) -> dict[str, Any]:
    """Which sheets, or which table of a database."""
    tables = _surveyed(path, {} if _works(path, {}) or not _works(path, _PLAIN) else _PLAIN)[0].tables
    offered = [
        Option(
            each.titles[0],
            listing(each.titles, 4),
            f"{counted(each.rows, 'row')}: {listing(each.names, 8)}",
            {each.key: each.titles if len(each.titles) > 1 else each.titles[0]},
        )
        for each in tables
    ]
    if len(offered) < 2:
        return {}
    # The survey chooses the largest by itself, and knows when it is better not to name it.
    choices = {option.value: dict(option.keys) if at else {} for at, option in enumerate(offered)}
    working = (value for value, keys in choices.items() if _works(path, keys) or _works(path, keys | _PLAIN))
    proposed = next(working, offered[0].value)
    return choices[draft.ask("table", offered, proposed, "The largest table with results.").value]


def ask_source(path: str, data: str, draft: Draft) -> ReadTable:
    """Writes `data` and the keys of the layout. A guessed layout that fails gives way to the plain one."""
    given = _ask_table(path, draft)
    guess = given if _works(path, given) or not _works(path, given | _PLAIN) else given | _PLAIN
    proposed = _layout_of(_surveyed(path, guess)[0].keys)
    layout = draft.ask("layout", (option for option, _ in _LAYOUTS.values()), proposed).value
    found, table = _surveyed(path, guess if layout == proposed else given | _LAYOUTS[layout][1])
    draft.write(f"The table has {counted(len(table.rows), 'row')}.", data=data)
    for key, value in found.keys.items():
        draft.write(found.reasons[key], **{key: value or None})
    return table


def reread(path: str, table: ReadTable, keys: Keys) -> ReadTable:
    """The table again, if an answer has said how its numbers or dates are written."""
    marks = {key: keys[key] for key in ("decimal", "date_format") if keys.get(key) != table.keys.get(key)}
    return _surveyed(path, {**_PLAIN, **table.keys, **marks})[1] if marks else table


def table_of_study(study: Study) -> ReadTable:
    """An existing study's rows as its own keys read them, with the columns of its `join`."""
    responses = {study.response, *study.wide_columns}
    labelling = [rule for rule in study.recode if not responses & rule.set.keys()]

    def read() -> ReadTable:
        contents, options = Contents(study.files), study.read_options
        wanted = study.join.columns if study.join else history_columns(study)
        try:
            table = study.source.read(contents, options, ColumnRequest(wanted))
        except InputError:  # a column may have a new name, which an answer can mend
            table = study.source.read(contents, options, ColumnRequest([]))
        rows = Rows.of(table, list(table.columns))
        if join := study.join:
            request = ColumnRequest(join.columns)
            facts = OneFile(join.data).read(contents, type(options)(join.sheet), request)
            rows = join_history(study, rows, Rows.of(facts, list(facts.columns)))
        keys = {"sections": study.sections, "upper_headers": study.upper_headers}
        return ReadTable(rows, keys, recoded(study.model_copy(update={"recode": labelling}), rows)[0])

    about = [study.data, study.send, study.read_options, study.join, labelling]
    return TABLES.recall(study.files, [*about, study.in_effect() if study.send else None], read)
