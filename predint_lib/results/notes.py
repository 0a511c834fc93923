"""A study's like notes, gathered so that each is read once."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from predint_lib.errors import Note, listing
from predint_lib.results.naming import spoken

_MOST_APART = 3


@dataclass(frozen=True)
class LikeNotes:
    """Notes of one check."""

    note: Note  # the first
    labels: list[str]  # of their series
    is_uniform: bool  # whether all are the same

    @property
    def is_shared(self) -> bool:
        return len(self.labels) > 1

    @property
    def text(self) -> str:
        """Where the notes differ in their numbers, the first stands for all."""
        return self.note.text if self.is_uniform else f"For example, {spoken(self.labels[0])}: {self.note.text}"

    def __str__(self) -> str:
        names = listing([spoken(label) for label in self.labels])
        where = f"{len(self.labels):,} series ({names})" if self.is_shared else names
        return f"{where}{': ' if where else ''}{self.text} {self.note.advice}".strip()


def like_notes(notes: Iterable[tuple[str, Note]]) -> list[LikeNotes]:
    """Takes each note with its series' label. Warnings come first, and among them the most frequent."""
    checks: dict[object, dict[str, list[tuple[str, Note]]]] = defaultdict(lambda: defaultdict(list))
    seen: Counter[tuple[str, str]] = Counter()
    for label, note in notes:
        # A series' second note of one check is about something else, and must not hide behind its first.
        seen[label, note.code] += 1
        checks[note.code, note.is_warning, seen[label, note.code]][note.advice].append((label, note))
    groups = []
    for by_advice in checks.values():
        # Where nearly every series has advice of its own, the rarer ones make one group.
        ranked = sorted(by_advice.values(), key=len, reverse=True)
        groups += [*ranked[:_MOST_APART], [each for own in ranked[_MOST_APART:] for each in own]]
    alike = [
        LikeNotes(own[0][1], [label for label, _ in own], all(note == own[0][1] for _, note in own))
        for own in filter(None, groups)
    ]
    return sorted(alike, key=lambda group: (not group.note.is_warning, -len(group.labels)))
