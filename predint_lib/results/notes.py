"""A study's like notes, gathered so that each is read once."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from predint_lib.errors import Note, listing
from predint_lib.results.naming import spoken


@dataclass(frozen=True)
class LikeNotes:
    """Notes of one check with one remedy."""

    note: Note  # the first
    labels: list[str]  # of their series
    is_uniform: bool  # whether all have the same text

    @property
    def text(self) -> str:
        """Where the texts differ in their numbers, the first stands for all."""
        return self.note.text if self.is_uniform else f"For example, {spoken(self.labels[0])}: {self.note.text}"

    def __str__(self) -> str:
        names = listing([spoken(label) for label in self.labels])
        where = f"{len(self.labels):,} series ({names})" if len(self.labels) > 1 else names
        return f"{where}{': ' if where else ''}{self.text} {self.note.advice}".strip()


def like_notes(notes: Iterable[tuple[str, Note]]) -> list[LikeNotes]:
    """Takes each note with its series' label. Warnings come first, and among them the most frequent."""
    kinds: dict[tuple[str, str, int], list[tuple[str, Note]]] = defaultdict(list)
    seen: dict[tuple[str, str, str], int] = defaultdict(int)
    for label, note in notes:
        # A series' second note of one kind is about something else, and must not hide behind its first.
        seen[label, note.code, note.advice] += 1
        kinds[note.code, note.advice, seen[label, note.code, note.advice]].append((label, note))
    groups = [
        LikeNotes(own[0][1], [label for label, _ in own], len({note.text for _, note in own}) == 1)
        for own in kinds.values()
    ]
    return sorted(groups, key=lambda group: (not group.note.is_warning, -len(group.labels)))
