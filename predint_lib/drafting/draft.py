"""A study's keys with the reason for each, and their text as commented YAML."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from predint_lib.common.fixes import flow
from predint_lib.config import UNDECIDED

Keys = Mapping[str, Any]
# Takes a question and its answers; gives the position of the chosen one, or None if nobody can say.
Ask = Callable[[str, Sequence[str]], int | None]

_HEAD = """\
# yaml-language-server: $schema=schema.json
# Drafted by `predint init --from`. Each key is a guess, under its reason. To use an alternative, remove its `#`
# and delete the line that it replaces.
# `predint check` says what is read and what the limits are for, and `predint run` writes results/index.html.
archive: archive    # the record of all limits, outside results/ so that it outlives that folder
defaults:
  method: auto      # allows for a short history
  max_loss: 0.05    # a study fails if more than 5% of its history vanishes from its files
studies:
"""


def _comment(text: str) -> list[str]:
    # Users' names may hold line breaks and control characters, which must not end the comment.
    shown = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(shown, 116, initial_indent="# ", subsequent_indent="# ")


def _yaml(keys: Keys, is_used: bool) -> list[str]:
    lines = (f"{'' if is_used else '# '}{key}: {flow(value)}" for key, value in keys.items())
    return ["".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in line) for line in lines]


class _DraftLines(NamedTuple):
    comment: str
    keys: Keys
    is_used: bool = True


@dataclass
class Draft:
    ask: Ask
    entries: list[_DraftLines] = field(default_factory=list)

    def copy(self) -> "Draft":
        return replace(self, entries=list(self.entries))

    @property
    def keys(self) -> dict[str, Any]:
        return {key: value for entry in self.entries if entry.is_used for key, value in entry.keys.items()}

    @property
    def questions(self) -> list[str]:
        """Those that nobody answered."""
        return [entry.keys[UNDECIDED] for entry in self.entries if UNDECIDED in entry.keys]

    @property
    def lines(self) -> list[str]:
        return [line for each in self.entries for line in _comment(each.comment) + _yaml(each.keys, each.is_used)]

    def guess(self, reason: str, **keys: object) -> None:
        self.entries.append(_DraftLines(reason, keys))

    def offer(self, when: str, **keys: object) -> None:
        """An alternative, written as a comment."""
        self.entries.append(_DraftLines(when, keys, is_used=False))

    def extend(self, reason: str, key: str, items: list[object]) -> None:
        """Adds to a key that holds a list, and has an entry to itself."""
        for at, entry in enumerate(self.entries):
            if entry.is_used and key in entry.keys:
                self.entries[at] = _DraftLines(f"{entry.comment} {reason}", {key: [*entry.keys[key], *items]})
                return
        self.guess(reason, **{key: items})

    def choose(self, question: str, answers: Mapping[str, Keys]) -> Keys:
        """The keys of the user's answer. Without one, a marked line stays, and drafting goes on with the first."""
        chosen = self.ask(question, list(answers))
        answer = list(answers)[chosen or 0]
        if chosen is None:
            self.guess("", **{UNDECIDED: question})
            for each, keys in answers.items():
                self.offer(f"{each}:" if keys else f"{each}: only delete the marked line.", **keys)
        else:
            self.guess(f"{question} You answered: {answer}.", **answers[answer])
        return answers[answer]


def config_text(studies: Mapping[str, Draft]) -> str:
    blocks = ("\n    ".join([f"  {flow(name)}:", *draft.lines]) for name, draft in studies.items())
    return _HEAD + "\n\n".join(blocks) + "\n"
