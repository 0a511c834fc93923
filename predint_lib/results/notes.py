"""Gathers the notes that several series of a study share, so that each is read once."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from predint_lib.common.days import date_text
from predint_lib.common.labels import spoken
from predint_lib.errors import Note, listing

_MOST_APART = 3  # of one check's different remedies, so many are shown each on its own


@dataclass(frozen=True)
class LikeNotes:
    """Notes of one check, with one remedy or about one date."""

    note: Note  # the first
    labels: list[str]  # of their series
    is_uniform: bool  # whether all are the same
    day: float | None  # the date that all are about, if there is one

    @property
    def is_shared(self) -> bool:
        return len(self.labels) > 1

    @property
    def text(self) -> str:
        """Where the notes differ in their numbers, the first stands for all."""
        if self.is_uniform:
            return self.note.text
        when = "" if self.day is None else f"All of them change at one date, {date_text(self.day)}. "
        return f"{when}For example, {spoken(self.labels[0])}: {self.note.text}"

    def as_note(self) -> Note:
        """One note for all of them, which names their series."""
        names = listing([spoken(label) for label in self.labels], separator="; ")
        where = f"{len(self.labels):,} series ({names})" if self.is_shared else names
        return replace(self.note, text=f"{where}{': ' if where else ''}{self.text}")

    def __str__(self) -> str:
        return f"{self.as_note().text} {self.note.remedy}".strip()


def _gathered(members: list[tuple[str, Note]]) -> LikeNotes:
    labels, notes = [label for label, _ in members], [note for _, note in members]
    day = notes[0].day if len({note.day for note in notes}) == 1 else None
    return LikeNotes(notes[0], labels, len(set(notes)) == 1, day)


def like_notes(notes: Iterable[tuple[str, Note]]) -> list[LikeNotes]:
    """Takes each note with its series' label. Warnings come first, and among them the most frequent."""
    checks: dict[object, dict[object, list[tuple[str, Note]]]] = defaultdict(lambda: defaultdict(list))
    seen: Counter[tuple[str, str]] = Counter()
    for label, note in notes:
        # A series' second note of one check is about something else, and must not hide behind its first.
        seen[label, note.code] += 1
        # Advice that has a fix may count each series' own rows, so the fix tells what is alike.
        alike = (note.day or note.fix or note.advice, note.reason)
        checks[note.code, note.is_warning, seen[label, note.code]][alike].append((label, note))
    groups = []
    for by_advice in checks.values():
        # Where nearly every series has advice of its own, the rarer ones make one group.
        ranked = sorted(by_advice.values(), key=len, reverse=True)
        groups += [*ranked[:_MOST_APART], [each for own in ranked[_MOST_APART:] for each in own]]
    return sorted(map(_gathered, filter(None, groups)), key=lambda each: (not each.note.is_warning, -len(each.labels)))
