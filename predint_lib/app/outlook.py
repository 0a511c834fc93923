"""What a study's keys give today: its experiments, warnings and limits, and how a change would move them.

It takes the pipeline's own steps, so it shows what a run will give. It writes nothing.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from predint_lib.analysis import cleaned
from predint_lib.analysis.dataset import cluster_labels
from predint_lib.analysis.limits import compute
from predint_lib.analysis.select import select
from predint_lib.analysis.series import SeriesInput, series_inputs
from predint_lib.app.project import digest
from predint_lib.archive.changes import compare
from predint_lib.common.days import date_text
from predint_lib.common.labels import spoken
from predint_lib.config.schema import Study
from predint_lib.design.levels import natural_key
from predint_lib.errors import InputError, Note, counted, listing
from predint_lib.reading.files import Contents
from predint_lib.report.glossary import Glossary
from predint_lib.report.sentences import opening
from predint_lib.report.series import ShownSeries
from predint_lib.results.notes import LikeNotes, like_notes
from predint_lib.results.records import SeriesResult
from predint_lib.studies.load import load

MOST_COMPUTED = 60  # series for which a page waits, a second or two; more are left to a run
_MOST_OUTLOOKS = 4  # each holds a whole table
_MOST_LISTS = 500  # of experiments; they are small, and one page needs those of all studies
_outlooks: OrderedDict[str, "Outlook"] = OrderedDict()
_lists: OrderedDict[str, list["KnownExperiment"]] = OrderedDict()
_Kept = TypeVar("_Kept")
_computing = threading.RLock()  # the libraries below are not all safe in threads


class KnownExperiment(NamedTuple):
    label: str
    day: str
    where: dict[str, str]  # the condition that picks its rows
    is_history: bool


class Outlook:
    """Raises InputError where a run would fail the study."""

    def __init__(self, name: str, study: Study, seed: int) -> None:
        self.name, self.study, self.seed, self.day = name, study, seed, date.today()
        self.dataset = load(study, Contents(study.files))
        self.table, self.account = select(self.dataset, self.day)
        self.glossary = Glossary.of(study, self.account.names)
        self._results: dict[str, SeriesResult] = {}

    @cached_property
    def inputs(self) -> dict[str, SeriesInput]:
        given = series_inputs(self.name, self.dataset.question, self.seed, self.table, self.account.notes)
        return {each.place.label: each for each in given}

    def results(self, labels: Iterable[str]) -> list[SeriesResult]:
        labels = list(labels)
        with _computing:
            for label in labels:
                if label not in self._results:
                    self._results[label] = compute(self.inputs[label].posed(), False)
        return [self._results[label] for label in labels]

    def first_limits(self, results: list[SeriesResult]) -> str:
        """The sentence with which the report opens the first series that has limits."""
        for shown in (ShownSeries(self.glossary, each) for each in results if each.interval):
            name = f"For example, {self.glossary.series(shown.result.series.label)}: " * (len(results) > 1)
            return name + opening(self.study, shown.subject, shown.result, shown.rows)[0][0]
        return ""

    @property
    def history_rows(self) -> int:
        return int((self.table["role"] == "history").sum())

    @cached_property
    def experiments(self) -> list[KnownExperiment]:
        """Those that can be assessed or excluded, the latest first."""
        question, found = self.dataset.question, {}
        if not (columns := question.cluster_columns):
            return []
        used = self.table.loc[self.table["role"] == "history", [cleaned.LABEL + name for name in columns]]
        history = set(used.drop_duplicates().itertuples(index=False, name=None))
        for file in self.dataset.files:
            labels = cluster_labels(question, file)
            kept = (file.filtered.kept | file.filtered.future) & (labels != "")
            days = pd.Series(file.numbers.day)[kept].groupby(labels[kept]).max()
            for at, label in pd.Series(labels)[kept].drop_duplicates().items():
                where = {name: str(file.rows.cells[name][at]) for name in columns}
                found[label] = KnownExperiment(label, date_text(days[label]), where, (*where.values(),) in history)
        return sorted(found.values(), key=lambda each: (each.day, natural_key(each.label)), reverse=True)


def _stamp(file: str) -> object:
    with suppress(OSError):
        facts = Path(file).stat()
        return file, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns
    return file


def _remembered(
    kept: OrderedDict[str, _Kept], most: int, study: Study, about: object, make: Callable[[], _Kept]
) -> _Kept:
    """Made anew when the keys, the files or the day differ."""
    key = digest(Path.cwd(), about, study.in_effect(), date.today(), list(map(_stamp, study.files)))
    with _computing:
        if key not in kept:
            kept[key] = make()
        kept.move_to_end(key)
        if len(kept) > most:
            kept.popitem(last=False)
        return kept[key]


def outlook(name: str, study: Study, seed: int) -> Outlook:
    return _remembered(_outlooks, _MOST_OUTLOOKS, study, (name, seed), lambda: Outlook(name, study, seed))


def experiments_of(name: str, study: Study, seed: int) -> list[KnownExperiment]:
    return _remembered(_lists, _MOST_LISTS, study, name, lambda: outlook(name, study, seed).experiments)


@dataclass(frozen=True)
class OpenWarning:
    """Like warnings of one or more series."""

    like: LikeNotes
    keys: list[dict[str, str]]  # the labels of those series; empty if it concerns all
    glossary: Glossary

    @property
    def note(self) -> Note:
        return self.like.note

    @property
    def name(self) -> str:
        """Tells a form's warning again. It is another one once its words or its series differ."""
        return digest(self.note.code, self.like.text, self.like.labels, self.note.fix)

    @property
    def series(self) -> str:
        labels = self.like.labels
        if not self.keys:
            return {1: "", 2: "Both series"}.get(len(labels), f"All {len(labels):,} series")
        return listing([self.glossary.series(label) for label in labels], separator="; ")

    @property
    def text(self) -> str:
        first = self.like.labels[0]
        return self.like.text.replace(f"For example, {spoken(first)}:", f"For example, {self.glossary.series(first)}:")

    def acknowledgements(self, study: Study, reason: str) -> list[dict[str, Any]]:
        """The entries of `acknowledge` for these series. Series that differ only in their last label share one."""
        allowed = {*study.series_columns, *study.finding_labels, *study.made_labels}
        alike: dict[object, dict[str, Any]] = {}
        for key in self.keys:
            # Mortality and positive controls have other labels than the rest.
            if labels := [pair for pair in key.items() if pair[0] in allowed]:
                *outer, (column, label) = labels
                where = alike.setdefault((*outer, column), {**dict(outer), column: []})
                where[column] += [label] * (label not in where[column])
        places = [{"where": where} for where in alike.values()] or [{}]
        return [{"check": self.note.check, **place, "reason": reason} for place in places]


def open_warnings(results: list[SeriesResult], glossary: Glossary) -> list[OpenWarning]:
    keys = {each.series.label: each.series.key for each in results}
    gathered = like_notes((each.series.label, note) for each in results for note in each.notes if note.is_warning)
    return [
        OpenWarning(like, [keys[label] for label in like.labels] if len(set(like.labels)) < len(keys) else [], glossary)
        for like in gathered
    ]


class Moved(NamedTuple):
    """One row of a table of before and after."""

    what: str
    before: str
    after: str


@dataclass(frozen=True)
class Consequences:
    """What a change does to one study."""

    title: str
    failure: str = ""  # why the study would fail after it
    sentences: tuple[str, ...] = ()
    loss: str = ""  # what a newer export lacks of the history
    facts: tuple[Moved, ...] = ()
    limits: tuple[Moved, ...] = ()
    unmoved: int = 0  # series whose limits stay
    not_computed: int = 0
    settled: tuple[OpenWarning, ...] = ()
    raised: tuple[OpenWarning, ...] = ()


def _facts(seen: Outlook | None) -> dict[str, str]:
    if not seen:
        return {}
    in_history = {"Experiments in the history": sum(each.is_history for each in seen.experiments)}
    counts = (in_history if seen.experiments else {}) | {"Values in the history": seen.history_rows}
    return {what: f"{number:,}" for what, number in (counts | {"Series": len(seen.inputs)}).items()}


def _sample(own: Outlook | None, other: Outlook | None) -> list[str]:
    """The series to compute: all, or else first those whose rows differ."""
    if not own or len(own.inputs) <= MOST_COMPUTED:
        return list(own.inputs) if own else []

    def is_same(label: str) -> bool:
        return bool(other and label in other.inputs and other.inputs[label].content() == own.inputs[label].content())

    return sorted(own.inputs, key=is_same)[:MOST_COMPUTED]


def _results(seen: Outlook | None, labels: Iterable[str]) -> list[SeriesResult]:
    return seen.results(label for label in labels if label in seen.inputs) if seen else []


def _limits(seen: Outlook | None, results: list[SeriesResult]) -> dict[str, str]:
    def words(shown: ShownSeries) -> str:
        spans = list(dict.fromkeys(shown.subject.quantity(row.span) for row in shown.rows))
        return listing(spans, 2, "; ") or "no limits"

    return {each.series.label: words(ShownSeries(seen.glossary, each)) for each in results} if seen else {}


def _ends(results: list[SeriesResult]) -> dict[str, object]:
    return {
        each.series.label: each.interval and [(row.lower, row.upper) for row in each.interval.rows] for each in results
    }


def _purpose(results: list[SeriesResult]) -> str:
    """What the first series' limits are for, without the size of its history."""
    return next((each.series.question.partition("; history")[0] for each in results if each.series.question), "")


def _other_data(before: Outlook, after: Outlook) -> tuple[tuple[str, ...], str]:
    """What a newer export adds and keeps, and what it loses of the history."""
    known = {each.label for each in before.experiments}
    new = [each.label for each in after.experiments if each.label not in known]
    said = (f"{counted(len(new), 'experiment is', 'experiments are')} new: {listing(new, 12)}.",) if new else ()
    found = compare(after.study, cleaned.to_csv(before.table), before.day, cleaned.to_csv(after.table), after.day)
    if not found.places:
        return (*said, f"All {counted(found.history, 'value')} of the present history are still there, unchanged."), ""
    fates = {"missing": found.gone, "changed": found.changed}
    counts = " and ".join(f"{counted(count, 'is', 'are')} {fate}" for fate, count in fates.items() if count)
    places = listing([spoken(place) for place in found.places], 40)
    return said, f"Of the {counted(found.history, 'value')} in the present history, {counts}: {places}."


def _only_in(ours: list[SeriesResult], theirs: list[SeriesResult], glossary: Glossary) -> tuple[OpenWarning, ...]:
    """The warnings that the other side lacks. Where it lacks the series too, any of its series counts."""
    codes = {each.series.label: {note.code for note in each.notes if note.is_warning} for each in theirs}
    anywhere = {code for own in codes.values() for code in own}
    notes = [
        (each.series.label, note)
        for each in ours
        for note in each.notes
        if note.is_warning and note.code not in codes.get(each.series.label, anywhere)
    ]
    return tuple(
        OpenWarning(like, [{}] if len(like.labels) < len(ours) else [], glossary) for like in like_notes(notes)
    )


def effect(name: str, old: Study, new: Study, seed: int) -> Consequences:
    found, before = Consequences(new.title or name), None
    with suppress(InputError):  # the change may be what mends it
        before = outlook(name, old, seed)
    try:
        after = outlook(name, new, seed)
        labels = list(dict.fromkeys([*_sample(before, after), *_sample(after, before)]))
        now = _results(after, labels)
    except InputError as error:
        return replace(found, failure=error.message)
    if len(now) == len(after.inputs) and not any(each.interval for each in now):
        return replace(found, failure=next((each.series.skipped for each in now), "No series is left."))
    then = _results(before, labels)
    old_limits, new_limits, old_facts = _limits(before, then), _limits(after, now), _facts(before)
    old_ends, new_ends = _ends(then), _ends(now)
    moved = [label for label in labels if old_ends.get(label) != new_ends.get(label)]
    facts = [Moved(what, old_facts.get(what, "–"), text) for what, text in _facts(after).items()]
    if _purpose(then) != _purpose(now):
        facts.append(Moved("The limits are for", _purpose(then) or "–", _purpose(now) or "–"))
    sentences, loss = _other_data(before, after) if before and old.files != new.files else ((), "")
    return replace(
        found,
        sentences=sentences,
        loss=loss,
        facts=tuple(facts),
        limits=tuple(
            Moved(after.glossary.series(label), old_limits.get(label, "–"), new_limits.get(label, "–"))
            for label in moved
        ),
        unmoved=len(labels) - len(moved),
        not_computed=len(after.inputs) - len(now),
        settled=_only_in(then, now, after.glossary),
        raised=_only_in(now, then, after.glossary),
    )
