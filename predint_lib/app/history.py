"""Saves each change to the config or a data file, with a record that lets it be undone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from difflib import unified_diff
from pathlib import Path
from typing import Any

from predint_lib.app.files import STATE, inside, keep_copy, overwrite
from predint_lib.app.project import ConfigText, discard, locked, read_config, store, stored
from predint_lib.common.fixes import Edit
from predint_lib.config import DEFAULT_PATH, edit
from predint_lib.errors import ConfigError, InputError
from predint_lib.reading.files import checksum

_CHANGES = "changes"


class StaleError(InputError):
    """The config is no longer the one that the user saw."""

    def __init__(self) -> None:
        super().__init__(
            "The settings were changed meanwhile, in another tab or by hand, so nothing was saved. "
            "This page now shows the present state: look it over, and try again."
        )


def changed_lines(before: str, after: str) -> list[str]:
    """The lines that differ, each after a + or a -, with one line of context."""
    lines = list(unified_diff(before.splitlines(), after.splitlines(), lineterm="", n=1))[2:]
    return ["…" if line.startswith("@@") else line for line in lines][1:]


@dataclass(frozen=True)
class SavedChange:
    number: int
    time: str
    title: str
    before: str
    after: str
    undoes: int = 0  # the number of the change that it takes back
    # Where it replaced a data file: that file, the copy of what it held, and the checksum of what it got.
    file: str = ""
    kept: str = ""
    checksum: str = ""

    @property
    def lines(self) -> list[str]:
        return changed_lines(self.before, self.after)


def _numbers() -> list[int]:
    paths = inside(STATE / _CHANGES).glob("*.json")
    return sorted((int(path.stem) for path in paths if path.stem.isdecimal()), reverse=True)


def saved_change(number: int) -> SavedChange | None:
    with suppress(TypeError):
        return SavedChange(**stored(_CHANGES, f"{number:06}") or {})
    return None


def saved_changes() -> list[SavedChange]:
    """The latest first."""
    return list(filter(None, map(saved_change, _numbers())))


def undone(changes: list[SavedChange]) -> set[int]:
    """The numbers of the changes that are taken back. An undo may itself be undone."""
    numbers: set[int] = set()
    for each in changes:
        if each.undoes and each.number not in numbers:
            numbers.add(each.undoes)
    return numbers


@contextmanager
def _recorded(title: str, before: str, after: str, undoes: int, *file: str) -> Iterator[SavedChange]:
    """The record goes first, so that whenever the server dies, what was there before can be found."""
    number, time = 1 + max(_numbers(), default=0), datetime.now().astimezone().isoformat(timespec="seconds")
    change = SavedChange(number, time, title, before, after, undoes, *file)
    store(_CHANGES, f"{number:06}", asdict(change))
    try:
        yield change
    except (OSError, InputError):
        discard(_CHANGES, f"{number:06}")
        raise


def save_change(
    title: str, rewrite: Callable[[ConfigText], str], seen: str | None = None, undoes: int = 0
) -> SavedChange | None:
    """Rewrites the config as it is now, and records that. Gives None if nothing changed.

    `seen` is the version that the user looked at. A change that only adds to the config needs none.
    """
    with locked():
        before = read_config()
        if seen not in (None, before.version):
            raise StaleError
        text = rewrite(before)
        if text == before.text:
            return None
        # An undo goes back to what the config on disk once named, wherever that lies.
        after = ConfigText(text, before.encoding) if undoes else before.followed_by(text)
        _ = after.open_draft or after.config  # raises if it is faulty
        if read_config().text != before.text:  # an editor takes no lock
            raise StaleError
        with _recorded(title, before.text, text, undoes) as change:
            if text:
                overwrite(Path(DEFAULT_PATH), text.encode(after.encoding))
            else:
                Path(DEFAULT_PATH).unlink()
        return change


@dataclass(frozen=True)
class FileSwap:
    """A data file that is to get the content of another."""

    file: str
    checksum: str  # of what the user saw in it
    source: str
    is_upload: bool = False  # the source was made for this, and goes afterwards


def save_file(title: str, swap: FileSwap, seen: str, undoes: int = 0) -> SavedChange:
    """Replaces a data file, and keeps a copy of what it held."""
    with locked():
        now, file, source = read_config(), inside(swap.file), inside(swap.source)
        if seen != now.version:
            raise StaleError
        if checksum(swap.file) != swap.checksum:
            raise InputError(f"{swap.file} has changed since, so it was left as it is.")
        kept = keep_copy(file, now.locations).as_posix()
        with _recorded(title, now.text, now.text, undoes, swap.file, kept, checksum(swap.source)) as change:
            overwrite(file, source.read_bytes())
        with suppress(OSError):
            if swap.is_upload and swap.source not in now.locations:
                source.unlink()
                source.parent.rmdir()
        return change


_RULES = ("exclude", "acknowledge")  # lists whose entries stand alone


def _taken_back(key: str, before: Any, after: Any, now: Any) -> Any:
    """A key's value without one earlier change to it. Raises LookupError if a later change builds on that one."""
    if now in (after, before):
        return before
    if key in _RULES and all(isinstance(each or [], list) for each in (before, after, now)):
        before, after, now = before or [], after or [], now or []
        kept = [rule for rule in now if rule in before or rule not in after]
        return [*kept, *(rule for rule in before if rule not in after and rule not in kept)]
    raise LookupError(key)


def _without(change: SavedChange, now: ConfigText) -> str:
    """The config without this change, but with all that came after it."""
    if now.text == change.after:
        return change.before
    before, after, text = ConfigText(change.before), ConfigText(change.after), now.text
    for name in {**before.own, **after.own}:
        old, new, present = before.own.get(name), after.own.get(name), now.own.get(name)
        if old in (new, present):
            continue
        if present == new:
            text = edit.put_study(text, name, old) if old else edit.remove_study(text, name)
        elif old and new and present:
            # With the defaults, since a study's first rule of its own repeats those that it inherited.
            old, new, present = before.keys(name), after.keys(name), now.keys(name)
            keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
            values = {key: _taken_back(key, old.get(key), new.get(key), present.get(key)) for key in keys}
            text = edit.apply_fix(text, name, [Edit(key, value or None) for key, value in values.items()])
        else:
            raise LookupError(name)
    return text


def undo(number: int, seen: str) -> SavedChange | None:
    if not (change := saved_change(number)):
        raise InputError("That change is no longer on record.")
    title = change.title.removeprefix("Undo: ") if change.title.startswith("Undo: ") else f"Undo: {change.title}"
    if change.file:
        return save_file(title, FileSwap(change.file, change.checksum, change.kept), seen, number)
    try:
        return save_change(title, lambda now: _without(change, now), seen, number)
    except (LookupError, ConfigError):
        raise InputError(
            "A later change, here or by hand, builds on this one, so nothing was undone. Undo the later one first."
        ) from None
