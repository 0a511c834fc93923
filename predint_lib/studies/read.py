"""Reads a study's files into rows of text, with the steps that keep every row: join, wide to long, and recode."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from predint_lib.analysis.dataset import StudyRows
from predint_lib.config.schema import Study
from predint_lib.errors import InputError
from predint_lib.reading.files import ChangedFileError
from predint_lib.reading.options import ColumnRequest, ReadOptions, Stated
from predint_lib.reading.rows import Rows
from predint_lib.reading.sources import OneFile, Source
from predint_lib.studies.columns import history_columns, label_columns, number_columns, used_columns
from predint_lib.studies.shaping import join_future, join_history, recoded


class _Checksummed(Mapping[str, bytes]):
    """Notes the checksum of the very bytes that are read."""

    def __init__(self, contents: Mapping[str, bytes]) -> None:
        self.contents, self.known = contents, dict[str, str]()

    def __getitem__(self, file: str) -> bytes:
        content = self.contents[file]
        self.known[file] = hashlib.sha256(content).hexdigest()
        return content

    def __iter__(self) -> Iterator[str]:
        return iter(self.contents)

    def __len__(self) -> int:
        return len(self.contents)

    def of(self, source: Source) -> dict[str, str]:
        for file in set(source.files) - self.known.keys():
            _ = self[file]
        return {file: self.known[file] for file in source.files}


def _read(
    study: Study,
    source: Source,
    contents: Mapping[str, bytes],
    tries: list[ReadOptions],
    wanted: Sequence[str],
    stated: Stated | None = None,
) -> Rows:
    used, numbers = used_columns(study), number_columns(study)
    labels, optional = [name for name in used if name not in numbers], [name for name in used if name not in wanted]
    apart = [name for name, values in (study.where or {}).items() if isinstance(values, list) and len(values) == 1]
    request, errors = ColumnRequest(wanted, optional, labels, [*(study.by or []), *apart], stated), []
    found = []
    for options in dict.fromkeys(tries):
        try:
            found.append(source.read(contents, options, request))
        except ChangedFileError:
            raise
        except InputError as error:
            errors.append(error)
        if found and found[-1].columns.keys() >= set(numbers):
            break
    if not found:
        raise errors[-1]
    table = max(found, key=lambda each: len(each.columns.keys() & set(used)))
    # A group size merged over several rows holds for each; a merged value is one value.
    return Rows.of(table, [*labels, *filter(None, [study.size_column])])


def _own_options(study: Study, contents: Mapping[str, bytes]) -> ReadOptions:
    others = [block.sheet for block in (study.join, study.future) if block and block.data in study.data]
    return replace(study.read_options, other_sheets=tuple(filter(None, others)), cache=getattr(contents, "cache", None))


def _second_options(study: Study, sheet: str | None, alike: bool) -> list[ReadOptions]:
    """The study's keys hold for its other files too, unless such a file cannot be read with them.

    Only a file that is `alike` is tried in the study's layout.
    """
    own = study.read_options
    plain = ReadOptions(
        sheet, decimal=own.decimal, date_format=own.date_format, fill_down=own.fill_down, skip_rows=own.skip_rows
    )
    layout = [replace(own, sheet=sheet or own.sheet)] * alike
    return [*layout, replace(plain, separator=own.separator, encoding=own.encoding), plain]


def _lengthened(study: Study, rows: Rows) -> Rows:
    if not study.wide_columns:
        return rows
    melted = set(study.wide_columns) - {*number_columns(study)[len(study.wide_columns) :], *label_columns(study)}
    return rows.lengthened(study.wide_columns, [name for name in rows.cells if name not in melted], study.wide_label)


def _future_rows(study: Study, source: Source, contents: Mapping[str, bytes], facts: Rows | None) -> Rows:
    needed = [*study.terms.fixed_columns, *filter(None, [study.size_column])]
    if study.rows_are_trials and study.cluster:
        needed.append(study.cluster)  # one animal alone is never outside its limits
    needed = [column for column in needed if column != study.wide_label]
    wanted = [column for column in needed if not (facts and column in facts.cells)]
    rows = _read(study, source, contents, _second_options(study, study.future.sheet, alike=True), wanted)
    rows = join_future(study, rows, facts, needed) if facts else rows
    for column in needed:
        if column not in rows.cells:
            raise InputError(f"{rows.table.name} has no column {column!r}, nor the key of the join. Add one of them.")
    return recoded(study, _lengthened(study, rows))[0]


def read_rows(study: Study, contents: Mapping[str, bytes], source: Source | None = None) -> StudyRows:
    """`source` stands in for the study's `data`."""
    join, facts, future, files = study.join, None, None, _Checksummed(contents)
    sources = {"data": source or study.source}
    key = next((key for key in ("events", "count", "formula") if getattr(study, key)), "")
    stated = Stated(study.by or (), key, getattr(study, key) if key else "")
    wanted = join.columns if join else history_columns(study)
    rows = _read(study, sources["data"], files, [_own_options(study, contents)], wanted, stated)
    if join:
        sources["join"] = OneFile(join.data)
        facts = _read(study, sources["join"], files, _second_options(study, join.sheet, alike=False), join.columns)
        rows = join_history(study, rows, facts)
    rows, notes = recoded(study, _lengthened(study, rows))
    if study.future.data:
        sources["future"] = OneFile(study.future.data)
        future = _future_rows(study, sources["future"], files, facts)
    parts = {"data": rows, "join": facts, "future": future}
    tables = {purpose: part.table for purpose, part in parts.items() if part is not None}
    checksums = {purpose: files.of(source) for purpose, source in sources.items()}
    return StudyRows(rows, future, tables, checksums, notes, len(study.wide_columns) or 1)
