"""Drafted studies as a config file, with the reason for each key as a comment."""

import textwrap

from predint_lib.common.fixes import flow
from predint_lib.config import UNDECIDED
from predint_lib.drafting.interview import Interview
from predint_lib.drafting.questions import DraftEntry, Keys

HEAD_KEYS: Keys = {"archive": "archive", "defaults": {"method": "auto", "max_loss": 0.05}}
_MOST_CHOICES = 8
_HEAD = """\
# yaml-language-server: $schema=schema.json
# Each key stands under its reason. `predint app` asks the questions behind them again.
# `predint check` says what is read and what the limits are for, and `predint run` writes results/index.html.
archive: {archive}    # the record of all limits, outside results/ so that it outlives that folder
defaults:
  method: {defaults[method]}      # allows for a short history
  max_loss: {defaults[max_loss]}    # a study fails if more than this share of its history vanishes from its files
studies:
""".format(**HEAD_KEYS)
_UNCONFIRMED = DraftEntry("Nobody has agreed to these guesses. Read them, then delete this key.", {"unconfirmed": True})


def _comment(text: str) -> list[str]:
    # Users' names may hold line breaks and control characters, which must not end the comment.
    shown = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(shown, 116, initial_indent="# ", subsequent_indent="# ")


def _yaml(keys: Keys, start: str = "") -> list[str]:
    lines = (f"{start}{key}: {flow(value)}" for key, value in keys.items())
    return ["".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in line) for line in lines]


def _lines(entry: DraftEntry) -> list[str]:
    if not entry.choices:
        return _comment(entry.reason) + _yaml(entry.keys)
    lines = _yaml({UNDECIDED: entry.reason})
    for at, choice in enumerate(entry.choices):
        if not choice.keys:
            lines += _comment(f"{choice.label}: only delete the marked line.")
        elif at < _MOST_CHOICES:
            lines += _comment(f"{choice.label}:") + _yaml(choice.keys, "# ")
    return lines


def config_text(found: Interview, confirmed: bool = True) -> str:
    blocks = []
    for name, draft in found.drafts.items():
        entries = [*[_UNCONFIRMED] * (not confirmed), *draft.entries]
        blocks.append("\n    ".join([f"  {flow(name)}:", *(line for entry in entries for line in _lines(entry))]))
    return _HEAD + "\n\n".join(blocks) + "\n"
