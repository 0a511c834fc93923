"""Makes the series of one organ's findings, one at a time: a table of animals by findings is never built."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cache, cached_property

import numpy as np

from predint_lib.analysis.split import SeriesPlace, series_places
from predint_lib.common import capacity
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.fixes import setting
from predint_lib.design.levels import Labels, combine, first_rows, natural_key, varies_within
from predint_lib.design.observations import Observations
from predint_lib.design.outcomes.findings import COUNTED, Findings, finding_key
from predint_lib.design.question import Question
from predint_lib.errors import InputError, Note, counted, listing

_ENDING = re.compile(r"(?:i[sz]ation|i[sz]ed|atation|ation|ated|ate|ion|ed|ic|es|s|e|y)$")


@cache
def _stems(name: str) -> tuple[str, ...]:
    words = re.findall(r"[^\W_]+", re.sub("[ao]e", "e", name.casefold().replace("(s)", "")))
    return tuple(dict.fromkeys(_ENDING.sub("", word) if len(word) > 4 else word for word in words))


@cache
def _alike(one: str, other: str) -> bool:
    """A slip may lie anywhere but at the start, which parts hyper- from hypo- and typical from atypical."""
    return one == other or (one[:4] == other[:4] and SequenceMatcher(None, one, other).ratio() >= 0.9)


def _is_within(one: str, other: str) -> bool:
    return bool(_stems(one)) and all(any(_alike(word, each) for each in _stems(other)) for word in _stems(one))


def near_twins(name: str, clusters: Mapping[str, set[int]]) -> list[str]:
    """Of the findings of an organ, each with the clusters that report it, those that look like `name`.

    They have the same words in another order or form. Or one adds words, and no cluster tells the two apart.
    """
    found = []
    for other in clusters.keys() - {name}:
        within = _is_within(name, other), _is_within(other, name)
        if all(within) or (any(within) and not clusters[name] & clusters[other]):
            found.append(other)
    return sorted(found)


_TELLING = 5  # fewer rows may all have a finding by chance
_ORGAN = re.compile(r"organ|tissue|spec$|specimen|topograph", re.IGNORECASE)


@dataclass(frozen=True)
class _Incidence(SeriesPlace):
    """One row for each animal examined."""

    value: Floats | None = None

    def rows(self, table: Observations) -> Observations:
        """Without what tells of the first finding in that row, which the checks would take for a cause."""
        assert self.value is not None
        labels, spare = ({name: each[name] for name in each if name != COUNTED} for each in (table.labels, table.spare))
        extras = {name: each for name, each in table.extras.items() if name != "grade"}
        return replace(replace(table, labels=labels, spare=spare, extras=extras)[self.at], value=self.value)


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
        return self.rows.codes(filter(None, [self.question.cluster, self.question.animal]))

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
        if blank := len(np.setdiff1d(self.animal[self.roles.equal("missing")], self.animal[self.used])):
            text = f"{counted(blank, 'animal')} with a blank {self.question.findings} here: taken as not examined."
            advice = (
                f"If a blank means that nothing was found, add {setting('normal', [*(self.outcome.normal or ()), ''])}."
            )
            notes.append(Note("blank_finding", text, advice))
        if self.has_normal_organs and self.used.sum() >= _TELLING and (self.rows.value[self.used] == 1).all():
            text = "No row of this organ is normal, so its totals may count only the animals that have a finding."
            notes.append(Note("unknown_totals", text, "Add a row for each animal in which it was examined and normal."))
        for column, labels in self.rows.spare.items() if not self.question.send else ():
            if _ORGAN.search(column) and varies_within(self.animal, labels.codes):
                text = f"The series pools several organs ({column}: {listing(labels.present(), 3)})."
                notes.append(Note("mixed_specimens", text, f"Add {setting('by', [*(self.question.by), column])}."))
        return notes

    def incidence(self, name: str, spellings: list[str], grade: str | None) -> SeriesPlace:
        labels, notes = self.rows.labels[COUNTED], list(self.notes)
        has = np.isin(labels.codes, [labels.code_of[each] for each in spellings])
        key = self.place.key | {"finding": name}
        if len(spelt := labels[has & self.used].present()) > 1:
            notes.append(Note("finding_spellings", f"{listing([repr(each) for each in spelt])} count as one finding."))
        if grade and (scale := self.outcome.grade):
            ranks = self.rows.extras["grade"]
            events = has & (ranks >= scale.ranks[grade.casefold()])
            if open_ := len(np.setdiff1d(self.animal[has & self.used & (ranks == 0)], self.animal[events])):
                text = f"The finding has no grade in {counted(open_, 'animal')}, counted as below {grade}."
                notes.append(Note("ungraded", text, "Give it a grade with `recode`, or count it without `grade`."))
            notes.append(Note("graded", f"Only findings graded {grade} or above are events."))
            has, key = events, key | ({"at_least": grade} if len(scale.at_least) > 1 else {})
        value = np.where(
            np.bincount(self.trial, np.isfinite(self.rows.value)), np.bincount(self.trial, has) > 0, np.nan
        )
        label = "; ".join(f"{column}={text}" for column, text in key.items())
        return _Incidence(key, label, self.place.at[self.heads], notes=notes, value=value)


def _names(table: Observations, used: Bools) -> dict[str, list[str]]:
    """The spellings of each finding, under that of its earliest row: a new study then never renames a series."""
    labels, spellings = table.labels[COUNTED], defaultdict(list)
    order = labels.codes[np.lexsort([labels.codes, table.day, ~used])]
    for text in (labels.names[code] for code in order[np.sort(first_rows(order))]):
        spellings[finding_key(text)].append(text)
    return {texts[0]: texts for key, texts in spellings.items() if key}


def _organ_columns(question: Question, rows: Observations) -> list[str]:
    """Those of `by` that vary within an animal, as the organ does and the sex does not."""
    animal = rows.codes(filter(None, [question.cluster, question.animal]))
    return [column for column in question.series_columns if varies_within(animal, rows.labels[column].codes)]


def _twin_warning(question: Question, organ: dict[str, str], twins: dict[str, list[str]]) -> Note:
    """`twins` has the spellings of each name. The shortest name is the most general, so it can hold them all."""
    target, *others = sorted(twins, key=lambda name: (len(name), name))
    spellings = [text for name in others for text in twins[name]]
    recode = [{"where": {**organ, question.response: spellings}, "set": {question.response: target}}]
    text = (
        f"{target!r} looks like {listing([repr(each) for each in others])}; each counts as 0 where the other is used."
    )
    return Note("near_twins", text, f"If they are one finding, add {setting('recode', recode)}.")


def finding_places(question: Question, table: Observations, roles: Labels, part: slice) -> Iterator[SeriesPlace]:
    """A finding seen in an organ, in the history or the future, has a series in each part of it, such as each sex."""
    outcome = question.outcome
    assert question.cluster and question.findings and isinstance(outcome, Findings)
    used = roles.equal("history") | roles.equal("future")
    names, columns = _names(table, used), _organ_columns(question, table)
    name_of = {text: name for name, texts in names.items() for text in texts}
    reports = table[used & (table.value == 1)]
    reports = reports[first_rows(reports.codes([*columns, COUNTED, question.cluster]))]
    seen: dict[tuple[str, ...], dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
    cells = [reports.labels[column].texts() for column in (COUNTED, *columns)]
    for cluster, text, *labels in zip(reports.labels[question.cluster].codes.tolist(), *cells, strict=True):
        seen[tuple(labels)][name_of[text]].add(cluster)
    # A finding that `where` asks for has its series even if no control ever had it.
    known = {finding_key(name) for each in seen.values() for name in each}
    asked = [name for name in (question.where).get(question.findings, ()) if finding_key(name) not in known]
    asked = list({finding_key(name): name for name in asked}.values())

    planned = [
        (place, organ, name, grade)
        for place in series_places(question, table, roles, slice(None))
        for organ in [tuple(place.key[column] for column in columns)]
        for name in sorted([*seen[organ], *asked], key=natural_key)
        for grade in (outcome.grade.at_least if outcome.grade else [None])
    ]
    if not planned:
        raise InputError(f"No row of the history or the future has a finding in {question.findings!r}. Check `where`.")
    if len(planned) > capacity.SERIES:
        raise InputError(f"The findings make {len(planned):,} series; the limit is {capacity.SERIES:,}. Add a `where`.")
    examined = None
    for place, organ, name, grade in planned[part]:
        if examined is None or examined.place is not place:
            examined = _Examined(
                question, place, table[place.at], roles[place.at], outcome, bool((table.value == 0).any())
            )
        found = examined.incidence(name, names.get(name, []), grade)
        if name in seen[organ] and (twins := near_twins(name, seen[organ])):
            spelt = {each: names[each] for each in (name, *twins)}
            warning = _twin_warning(question, dict(zip(columns, organ, strict=True)), spelt)
            found = replace(found, notes=[*found.notes, warning])
        yield found
