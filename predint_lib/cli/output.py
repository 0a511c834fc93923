"""Lines and progress for the terminal or a log. Users' text is printed as it is, but can never steer a terminal."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from predint_lib.errors import Note
from predint_lib.pipeline import layout

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _plain(text: str) -> str:
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def say(text: str = "") -> None:
    print(_plain(text), flush=True)


def complain(text: str) -> None:
    print(f"Error: {_plain(text)}", file=sys.stderr, flush=True)


def note_line(note: Note, text: str = "") -> str:
    """A warning ends with its name, which `acknowledge` takes."""
    return f"Warning: {text or note} [{note.check}]" if note.is_warning else f"Note: {text or note}"


def say_note(note: Note, indent: str = "", text: str = "") -> None:
    say(indent + note_line(note, text))


@contextmanager
def progress_display() -> Iterator[Callable[[int, int], None]]:
    """Shows how far a run is: a bar on a terminal, and otherwise a plain line for each tenth."""
    if layout.FOLLOWER_VARIABLE in os.environ:
        yield lambda done, total: print(f"{layout.STEP}{done} {total}", flush=True)
        return
    if not sys.stdout.isatty():

        def line(done: int, total: int) -> None:
            if 10 * done // total > 10 * (done - 1) // total:
                say(f"{done} of {total} jobs done")

        yield line
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = "Jobs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(*columns, transient=True)
    task = bar.add_task("")

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield advance
    finally:
        bar.stop()
