"""Marks the finding that each row counts for. A filter on findings takes away events, never examined animals."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from predint_lib.analysis.conditions import WHERE, FilterName, checked_matches, matches
from predint_lib.analysis.dataset import StudyRows, about_series
from predint_lib.common.arrays import Bools, Floats
from predint_lib.common.fixes import Edit
from predint_lib.config.schema import Study
from predint_lib.design.levels import combine, varies_within
from predint_lib.design.outcomes.findings import COUNTED, Findings, finding_key
from predint_lib.errors import InputError, Note, counted, listing
from predint_lib.reading.rows import Rows
from predint_lib.reading.send import terms
from predint_lib.studies.filters import filter_data

# SEND's columns that describe the finding, not the animal or the organ.
_OF_FINDINGS = re.compile(r"[A-Z]{2}(ORRES|STRESC|RESCAT|SEV|SEVTXT|DISTR|CHRON|DTHREL)")
_NOTHING = {"", "0", "-", "na", "n/a", "none", "normal"}
# A study with fewer rows may lack a normal one by chance.
_TELLING_ROWS = 20


def _meanings(study: Study, rows: Rows) -> Floats:
    cells, response = rows.cells[study.response], Findings(study.response, normal=study.normal)
    return np.array([response.meaning(text) for text in cells.categories], float)[cells.codes]


def _describing(study: Study, rows: Rows, normal: Bools) -> set[str]:
    """The columns that say something of a finding: known by name, or empty wherever the organ is normal."""
    animals = combine([rows.cells[name].codes for name in filter(None, [study.cluster, study.animal])], len(rows))

    def describes(column: str) -> bool:
        on_normal, on_others = ({text.casefold() for text in rows.labels(column, each)} for each in (normal, ~normal))
        if not on_normal or on_normal - _NOTHING or not on_others - _NOTHING:
            return False
        # A dose may be 0 in every normal row too, but it never varies within an animal.
        return "" in on_normal or varies_within(animals, rows.cells[column].codes)

    others = rows.cells.keys() - {study.cluster, study.animal, study.date, study.dose, *study.group_columns}
    others -= terms.OF_DEATH if study.send else set()
    return {*study.question.outcome.columns, *filter(_OF_FINDINGS.fullmatch, others), *filter(describes, others)}


def _in_any_case(study: Study, rows: Rows, condition: Mapping[str, Any]) -> dict[str, Any]:
    """The condition with every spelling of the findings that it names."""
    if not isinstance(named := condition.get(study.response), list):
        return dict(condition)
    present = rows.labels(study.response)
    spelt = [[text for text in present if finding_key(text) == finding_key(name)] or [name] for name in named]
    return {**condition, study.response: [text for each in spelt for text in each]}


def _marked(study: Study, rows: Rows, describing: set[str], notes: list[Note] | None) -> Rows:
    """Only the history's rows come with `notes`: they must match each filter, and `exclude` applies to them alone."""
    if study.response not in rows.cells:
        return rows
    counts, every = _meanings(study, rows) == 1, np.ones(len(rows), bool)
    if where := {name: each for name, each in (study.where or {}).items() if name in describing & rows.cells.keys()}:
        where = _in_any_case(study, rows, where)
        counts &= matches(rows, where) if notes is None else checked_matches(rows, WHERE, where, every, notes)
    for number, exclusion in enumerate(study.exclude if notes is not None else (), 1):
        if exclusion.where.keys() & describing:
            assert notes is not None
            condition = _in_any_case(study, rows, exclusion.where)
            if not exclusion.optional:
                checked_matches(rows, FilterName.of_exclusion(number), condition, every, notes, strict=True)
            left_out = counts & matches(rows, condition)
            text = f"{counted(int(left_out.sum()), 'finding')} excluded ({exclusion.reason})."
            notes.append(Note("findings_excluded", f"{text} Their animals still count as examined."))
            counts &= ~left_out
    cells = rows.with_text(study.response, ~counts, "").cells[study.response]
    # The other columns of a finding have done their work, and would only mislead the checks.
    needed = {*study.question.outcome.columns, *study.finding_kinds, terms.CATEGORY.of(study.send or "")}
    kept = {name: each for name, each in rows.cells.items() if name not in describing - needed}
    return replace(rows, cells=kept | {COUNTED: cells})


def _unknown_totals(study: Study, rows: Rows, normal: Bools, used: Bools) -> Iterator[Note]:
    assert study.cluster
    cells = rows.cells[study.cluster]
    advice = "Add a row for each normal organ, or list the text that stands for one under `normal`."
    if not normal.any():
        text = "No row is normal, so the totals are unknown: they count only the animals that have a finding."
        yield Note("unknown_totals", text, advice)
        return
    long = cells.categories[
        np.bincount(cells.codes, _meanings(study, rows) == 1, len(cells.categories)) >= _TELLING_ROWS
    ]
    if lacking := sorted(
        set(rows.labels(study.cluster, used)).intersection(long) - set(rows.labels(study.cluster, normal))
    ):
        text = f"No row of {study.cluster} {listing(lacking)} is normal, so its totals are unknown and likely too low."
        yield Note("unknown_totals", text, advice)


def _blank_findings(study: Study, rows: Rows, chosen: Bools, examined: Bools) -> Iterator[Note]:
    """A blank may stand for a normal organ, unlike a text such as "Not examined"."""
    assert study.cluster and study.animal
    if not (blank := chosen & ~examined & (rows.cells[study.response] == "")).any():
        return
    animals = combine([rows.cells[name].codes for name in (study.cluster, study.animal)], len(rows))
    organs = combine([animals, *(rows.cells[name].codes for name in study.series_columns)], len(rows))
    if (blank := blank & (np.bincount(organs, examined) == 0)[organs]).any():
        lacking = counted(len(np.unique(animals[blank])), "animal")
        text = f"{lacking} with only a blank {study.response} for an organ: taken as not examined."
        fix = (Edit("normal", [*(study.normal or ()), ""]),)
        note = Note("blank_finding", text, "If a blank means that nothing was found, say so.", fix=fix)
        yield about_series(note, study.question, rows, blank)


def _refuse_nameless(study: Study, rows: Rows, nameless: Bools) -> None:
    assert study.animal
    try:
        rows.refuse(study.animal, nameless, "names no animal.")
    except InputError as error:
        fix = Edit("fill_down", [*(study.fill_down or ()), study.animal])
        raise InputError(f"{error} Fill it in or, if the label above holds for it, take that.", [fix]) from None


def with_findings(study: Study, read: StudyRows) -> tuple[Study, StudyRows]:
    """The study without its filters on findings, and the rows with the column that takes their place."""
    if not study.findings:
        return study, read
    normal = _meanings(study, read.data) == 0
    describing = _describing(study, read.data, normal)
    for key, columns in (("by", study.series_columns), ("future.where", study.future.where or ())):
        for column in describing.intersection(columns):
            raise InputError(
                f"`{key}` names {column!r}, which describes the finding, so the normal animals would be missing from "
                "the totals. Name it in `where`, or use `grade`."
            )
    where = {column: values for column, values in (study.where or {}).items() if column not in describing}
    exclude = [each for each in study.exclude if not each.where.keys() & describing]
    narrowed, notes = study.model_copy(update={"where": where or None, "exclude": exclude}), list(read.notes)
    data = _marked(study, read.data, describing, notes)
    future = None if read.future is None else _marked(study, read.future, describing, None)
    filtered = filter_data(narrowed, data)
    used = (filtered.eligible | filtered.future) & np.isfinite(_meanings(study, data))
    for rows, chosen in ((data, used), (future, True)):
        if rows is not None and study.animal in rows.cells and COUNTED in rows.cells:
            _refuse_nameless(study, rows, chosen & (rows.cells[study.animal] == ""))
    notes += _unknown_totals(narrowed, data, normal, used)
    notes += _blank_findings(study, data, filtered.eligible | filtered.future, used)
    return narrowed, replace(read, data=data, future=future, notes=notes)
