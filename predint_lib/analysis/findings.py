"""Makes the series of one organ's findings, one at a time: a table of animals by findings is never built."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from functools import cached_property
from itertools import combinations

import numpy as np

from predint_lib.analysis.cleaned import ANY
from predint_lib.analysis.split import SeriesPlace, series_places
from predint_lib.common import capacity
from predint_lib.common.arrays import Bools, Ints
from predint_lib.common.fixes import Edit
from predint_lib.common.labels import spelling_key, word_stems
from predint_lib.design.levels import Labels, combine, first_rows, natural_key, varies_within
from predint_lib.design.observations import Observations
from predint_lib.design.outcomes.findings import COUNTED, Findings, finding_key, is_metastatic
from predint_lib.design.question import Question
from predint_lib.errors import InputError, Note, counted, listing
from predint_lib.reading.send.terms import NOT_STATED

_TELLING = 5  # fewer rows may all have a finding by chance
_ORGAN = re.compile(r"organ|tissue|spec$|specimen|topograph", re.IGNORECASE)
# A typing slip may lie anywhere but in a word's first letters, which part hyper- from hypo- and typical from atypical.
_SURE_LETTERS = 4
# One letter more in a word of five, or another letter in a word of ten.
_ALIKE = 0.9


def _alike_words(words: Iterable[str]) -> dict[str, set[str]]:
    """For each word, itself and those that a slip parts from it. Only words a letter apart are compared."""
    shortened = defaultdict(set)
    alike = {word: {word} for word in words}
    for word in filter(str.isalpha, alike):
        for at in range(_SURE_LETTERS, len(word) + 1):
            shortened[word[:at] + word[at + 1 :]].add(word)
    for group in shortened.values():
        for one, other in combinations(sorted(group), 2):
            if SequenceMatcher(None, one, other).ratio() >= _ALIKE:
                alike[one].add(other)
                alike[other].add(one)
    return alike


def near_twins(clusters: Mapping[str, set[int]]) -> dict[str, list[str]]:
    """For each finding of an organ, given with the clusters that report it, the others that look like it.

    They have the same words in another order or form. Or one adds words, and no cluster tells the two apart.
    """
    stems = {name: set(word_stems(name)) for name in clusters}
    alike, having = _alike_words(word for own in stems.values() for word in own), defaultdict(set)
    for name, own in stems.items():
        for word in set().union(*(alike[word] for word in own)):
            having[word].add(name)
    wider = {name: set.intersection(*sorted((having[word] for word in own), key=len)) for name, own in stems.items()}
    twins = defaultdict(set)
    for name, others in wider.items():
        for other in others - {name}:
            if name in wider[other] or not clusters[name] & clusters[other]:
                twins[name].add(other)
                twins[other].add(name)
    return {name: sorted(others) for name, others in twins.items()}


def _animals(question: Question, rows: Observations) -> Ints:
    """Each dose group may number its animals afresh."""
    return rows.codes(filter(None, [question.cluster, *question.group_columns, question.animal]))


@dataclass(frozen=True)
class _Incidence(SeriesPlace):
    """One row for each animal examined."""

    animals: Observations | None = None

    def rows(self, table: Observations) -> Observations:
        assert self.animals is not None
        return self.animals


@dataclass(frozen=True)
class _Examined:
    """The rows of one organ, or of whatever else `by` makes."""

    question: Question
    place: SeriesPlace
    rows: Observations
    roles: Labels
    outcome: Findings
    has_normal_organs: bool  # whether the whole table has; if not, that has its own warning

    @cached_property
    def animal(self) -> Ints:
        return _animals(self.question, self.rows)

    @cached_property
    def trial(self) -> Ints:
        """An animal counts once in each of its roles."""
        return combine([self.animal, self.roles.codes], len(self.rows))

    @cached_property
    def heads(self) -> Ints:
        return first_rows(self.trial)

    @cached_property
    def used(self) -> Bools:
        return self.roles.equal("history") | self.roles.equal("future")

    @cached_property
    def notes(self) -> list[Note]:
        notes = []
        if varies_within(self.rows.codes(filter(None, [self.question.cluster, self.question.animal])), self.animal):
            notes.append(Note("numbered_by_group", "Animals of different groups that share a label count apart."))
        if self.has_normal_organs and self.used.sum() >= _TELLING and (self.rows.value[self.used] == 1).all():
            text = "No row of this organ is normal, so its totals may count only the animals that have a finding."
            notes.append(Note("unknown_totals", text, "Add a row for each animal in which it was examined and normal."))
        for column, labels in self.rows.spare.items() if not self.question.send else ():
            if _ORGAN.search(column) and varies_within(self.animal, labels.codes):
                text = f"The series pools several organs ({column}: {listing(labels.present(), 3)})."
                fix = (Edit("by", [*self.question.by, column]),)
                notes.append(Note("mixed_specimens", text, "Give each organ limits of its own.", fix=fix))
        return notes

    @cached_property
    def without_events(self) -> Observations:
        """Each animal's first row, without what tells of its finding, which the checks would take for a cause."""
        rows, hidden = self.rows[self.heads], (COUNTED, *self.question.finding_kinds)
        labels, spare = (
            {name: each[name] for name in each if name not in hidden} for each in (rows.labels, rows.spare)
        )
        extras = {name: each for name, each in rows.extras.items() if name != "grade"}
        value = np.where(np.bincount(self.trial, np.isfinite(self.rows.value)), 0, np.nan)
        return replace(rows, value=value, labels=labels, spare=spare, extras=extras)

    @cached_property
    def reports(self) -> dict[str, Ints]:
        """The rows of each text, so that a finding costs as much as its own rows."""
        labels = self.rows.labels[COUNTED]
        order = np.argsort(labels.codes, kind="stable")
        codes, starts = np.unique(labels.codes[order], return_index=True)
        return {labels.names[code]: rows for code, rows in zip(codes, np.split(order, starts[1:]), strict=True)}

    def incidence(self, name: str, spellings: Sequence[str], kind: Mapping[str, str], grade: str | None) -> SeriesPlace:
        has = np.concatenate(
            [np.zeros(0, np.int64), *(self.reports[each] for each in spellings if each in self.reports)]
        )
        for column, label in kind.items():
            has = has[self.rows.labels[column][has].equal(label)]
        key, notes, used = {**self.place.key, **kind, "finding": name}, list(self.notes), has[self.used[has]]
        if len(spelt := self.rows.labels[COUNTED][used].present()) > 1:
            notes.append(Note("finding_spellings", f"{listing([repr(each) for each in spelt])} count as one finding."))
        if grade and (scale := self.outcome.grade):
            ranks = self.rows.extras["grade"]
            has = has[ranks[has] >= scale.ranks[grade.casefold()]]
            if open_ := len(np.setdiff1d(self.animal[used[ranks[used] == 0]], self.animal[has])):
                text = f"The finding has no grade in {counted(open_, 'animal')}, counted as below {grade}."
                notes.append(Note("ungraded", text, "Give it a grade with `recode`, or count it without `grade`."))
            notes.append(Note("graded", f"Only findings graded {grade} or above are events."))
            key |= {"at_least": grade} if len(scale.at_least) > 1 else {}
        value = self.without_events.value.copy()
        value[self.trial[has]] += 1
        label = "; ".join(f"{column}={text}" for column, text in key.items())
        animals = replace(self.without_events, value=value)
        return _Incidence(key, label, self.place.at[self.heads], notes=notes, animals=animals)


def _names(table: Observations, used: Bools) -> dict[str, list[str]]:
    """The spellings of each finding, under that of its earliest row: a new study then never renames a series."""
    labels, spellings = table.labels[COUNTED], defaultdict(list)
    order = labels.codes[np.lexsort([labels.codes, table.day, ~used])]
    for text in (labels.names[code] for code in order[np.sort(first_rows(order))]):
        spellings[finding_key(text)].append(text)
    return {texts[0]: texts for key, texts in spellings.items() if key}


def _with_categories(table: Observations, column: str, used: Bools) -> Observations:
    """Each category in one spelling, and for a blank the one that the same finding has elsewhere as a primary lesion.

    Many laboratories state none. Kept apart, their findings would count as 0 in the other laboratories' series.
    """
    pairs = table.codes([COUNTED, column])
    heads = table[first_rows(pairs)]
    names = list(map(finding_key, heads.labels[COUNTED].texts()))
    spelling: dict[str, str] = {}
    labels = [spelling.setdefault(spelling_key(text), text) for text in heads.labels[column].texts()]
    stated: dict[str, set[str]] = defaultdict(set)
    for name, label, is_used in zip(names, labels, np.bincount(pairs, used), strict=True):
        stated[name] |= {label} - {"", ANY} if is_used and not is_metastatic(label) else set()
    usual = {name: each.pop() if len(each) == 1 else NOT_STATED for name, each in stated.items()}
    labels = [usual[name] if label in ("", ANY) else label for name, label in zip(names, labels, strict=True)]
    return replace(table, labels={**table.labels, column: Labels.of(np.array(labels, object))[pairs]})


def _organ_columns(question: Question, rows: Observations) -> list[str]:
    """Those of `by` that are named so, or vary within an animal as the organ does and the sex does not."""
    animal = _animals(question, rows)
    return [
        column
        for column in question.series_columns
        if _ORGAN.search(column) or varies_within(animal, rows.labels[column].codes)
    ]


def _twin_warning(question: Question, organ: dict[str, str], twins: dict[str, list[str]]) -> Note:
    """`twins` has the spellings of each name. The shortest name is the most general, so it can hold them all."""
    target, *others = sorted(twins, key=lambda name: (len(name), name))
    spellings = [text for name in others for text in twins[name]]
    rule = {"where": {**organ, question.response: spellings}, "set": {question.response: target}}
    text = (
        f"{target!r} looks like {listing([repr(each) for each in others])}; each counts as 0 where the other is used."
    )
    return Note("near_twins", text, "If they are one finding, merge them.", fix=(Edit("recode", [rule], "add"),))


@dataclass
class _Organ:
    """The findings that were seen in one organ."""

    clusters: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    """Those that report each finding."""
    kinds: dict[str, set[tuple[str, ...]]] = field(default_factory=lambda: defaultdict(set))
    """The labels of each finding under `finding_kinds`."""

    @cached_property
    def twins(self) -> dict[str, list[str]]:
        return near_twins(self.clusters)


def _organs(
    question: Question, reports: Observations, columns: Sequence[str], names: Mapping[str, list[str]]
) -> dict[tuple[str, ...], _Organ]:
    """By their labels in `columns`."""
    assert question.cluster
    name_of = {text: name for name, texts in names.items() for text in texts}
    described = [COUNTED, *columns, *question.finding_kinds]
    reports = reports[first_rows(reports.codes([*described, question.cluster]))]
    organs: dict[tuple[str, ...], _Organ] = defaultdict(_Organ)
    cells = [reports.labels[column].texts() for column in described]
    for cluster, text, *labels in zip(reports.labels[question.cluster].codes.tolist(), *cells, strict=True):
        organ = organs[tuple(labels[: len(columns)])]
        organ.clusters[name_of[text]].add(cluster)
        organ.kinds[name_of[text]].add(tuple(labels[len(columns) :]))
    return organs


def _uncategorised(kinds: set[tuple[str, ...]]) -> Iterator[Note]:
    primary = {label for kind in kinds for label in kind if not is_metastatic(label)}
    if NOT_STATED in primary and len(primary) > 1:
        text = "Some rows of this finding state no category, so they count apart from those that do."
        yield Note("ungraded", text, "Give them their category with `recode`.")


def finding_places(question: Question, table: Observations, roles: Labels, part: slice) -> Iterator[SeriesPlace]:
    """A finding seen in an organ, in the history or the future, has a series in each part of it, such as each sex."""
    outcome, kinds = question.outcome, question.finding_kinds
    assert question.findings and isinstance(outcome, Findings)
    used = roles.equal("history") | roles.equal("future")
    for column in kinds:
        table = _with_categories(table, column, used)
    names, columns = _names(table, used), _organ_columns(question, table)
    organs = _organs(question, table[used & (table.value == 1)], columns, names)
    # A finding that `where` asks for has its series even if no control ever had it.
    known = {finding_key(name) for organ in organs.values() for name in organ.clusters}
    asked = {finding_key(name): name for name in question.where.get(question.findings, ())}
    unseen = [name for key, name in asked.items() if key not in known]

    planned = [
        (place, organ, name, dict(zip(kinds, kind, strict=True)), grade)
        for place in series_places(question, table, roles, slice(None))
        for organ in [organs[tuple(place.key[column] for column in columns)]]
        for name in sorted([*organ.clusters, *unseen], key=natural_key)
        for kind in sorted(organ.kinds.get(name) or [(NOT_STATED,) * len(kinds)])
        for grade in (outcome.grade.at_least if outcome.grade else [None])
    ]
    if not planned:
        raise InputError(f"No row of the history or the future has a finding in {question.findings!r}. Check `where`.")
    if len(planned) > capacity.SERIES:
        raise InputError(f"The findings make {len(planned):,} series; the limit is {capacity.SERIES:,}. Add a `where`.")
    examined, has_normal_organs = None, bool((table.value == 0).any())
    for place, organ, name, kind, grade in planned[part]:
        if examined is None or examined.place is not place:
            examined = _Examined(question, place, table[place.at], roles[place.at], outcome, has_normal_organs)
        found = examined.incidence(name, names.get(name, []), kind, grade)
        notes = [*found.notes, *_uncategorised(organ.kinds.get(name, set()))]
        if twins := organ.twins.get(name):
            spelt = {each: names[each] for each in (name, *twins)}
            notes.append(_twin_warning(question, {column: place.key[column] for column in columns}, spelt))
        yield replace(found, notes=notes)
