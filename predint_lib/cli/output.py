"""Lines for the terminal or a log. Users' text is printed as it is, but can never steer a terminal."""

import re
import sys

from predint_lib.errors import Note

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _plain(text: str) -> str:
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def say(text: str = "") -> None:
    print(_plain(text), flush=True)


def complain(text: str) -> None:
    print(f"Error: {_plain(text)}", file=sys.stderr, flush=True)


def say_note(note: Note, indent: str = "", text: str = "") -> None:
    """A warning ends with its name, which `acknowledge` takes."""
    say(f"{indent}Warning: {text or note} [{note.code}]" if note.is_warning else f"{indent}Note: {text or note}")
