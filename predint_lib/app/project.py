"""The project's config as the app reads and changes it, and the record that lets each change be undone.

Nothing is kept in memory: each request reads the files anew, so an edit by hand or in another tab is always seen.
"""

import hashlib
import json
import re
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from difflib import unified_diff
from functools import cached_property
from itertools import count
from typing import Any

from filelock import FileLock, Timeout

from predint_lib.app.files import STATE, check_location, inside
from predint_lib.common.fixes import Edit
from predint_lib.config import DEFAULT_PATH, edit
from predint_lib.config.load import parse_yaml, validated
from predint_lib.config.schema import Config, Study
from predint_lib.config.values import Unset
from predint_lib.errors import ConfigError, InputError
from predint_lib.storage import atomic

_CHANGES = "changes"
_LOCK_SECONDS = 10
_NAME_LENGTH = 30  # keeps the paths of results short enough for Windows


class StaleError(InputError):
    """The config is no longer the one that the user saw."""

    def __init__(self) -> None:
        super().__init__(
            "The settings were changed meanwhile, in another tab or by hand, so nothing was saved. "
            "This page now shows the present state: look it over, and try again."
        )


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:16]


def locations_of(study: Study) -> list[str]:
    return [*study.data, *(block.data for block in (study.join, study.future) if block and block.data)]


@dataclass(frozen=True)
class ConfigText:
    """The config at one moment. `text` is empty while there is no file."""

    text: str
    encoding: str = "utf-8"

    @property
    def version(self) -> str:
        return digest(self.text)

    @cached_property
    def document(self) -> Any:
        return parse_yaml(self.text.removeprefix("\ufeff"), DEFAULT_PATH) or {}

    @cached_property
    def config(self) -> Config | None:
        """None while it has no study. Raises ConfigError if it is faulty."""
        if isinstance(self.document, Mapping) and self.document.keys() <= Config.model_fields.keys():
            studies = self.document.get("studies")
            if not studies or isinstance(studies, Unset):
                return None
        return validated(Config, self.document, DEFAULT_PATH)

    @property
    def own(self) -> dict[str, Any]:
        """Each study's own keys, as they are written."""
        studies = self.document.get("studies") if isinstance(self.document, Mapping) else None
        return studies if isinstance(studies, dict) else {}

    @property
    def studies(self) -> dict[str, Study]:
        return self.config.studies if self.config else {}

    @property
    def seed(self) -> int:
        return self.config.seed if self.config else 0

    @property
    def locations(self) -> list[str]:
        return [location for study in self.studies.values() for location in locations_of(study)]

    def keys(self, name: str) -> dict[str, Any]:
        return edit.study_keys(self.text, name)

    def title(self, name: str) -> str:
        return self.studies[name].title or name

    def free_name(self, wanted: str) -> str:
        """A name like the wanted one that is a safe folder, and that no study has."""
        stem = "_".join(re.findall(r"[A-Za-z0-9]+", wanted))[:_NAME_LENGTH].strip("_") or "controls"
        stem += "_data" * bool(re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", stem, re.IGNORECASE))
        taken = {name.casefold() for name in self.own}
        names = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
        return next(name for name in names if name.casefold() not in taken)

    def followed_by(self, text: str) -> "ConfigText":
        """The config with this text, if it is valid and names no new path outside the project."""
        after, known = ConfigText(text, self.encoding), set()
        with suppress(ConfigError):
            known = {*self.locations, self.config and self.config.archive}
        for location in set(after.locations) - known:
            check_location(location)
        if after.config and after.config.archive not in known:
            inside(after.config.archive)
        return after


def read_config() -> ConfigText:
    try:
        return ConfigText(*edit.decoded(inside(DEFAULT_PATH).read_bytes()))
    except FileNotFoundError:
        return ConfigText("")


def changed_lines(before: str, after: str) -> list[str]:
    """The lines that differ, each after a + or a -, with one line of context."""
    lines = list(unified_diff(before.splitlines(), after.splitlines(), lineterm="", n=1))[2:]
    return ["…" if line.startswith("@@") else line for line in lines][1:]


@contextmanager
def locked() -> Iterator[None]:
    """One writer at a time, among the threads of this app and any other app in the folder."""
    inside(STATE).mkdir(exist_ok=True)
    try:
        with FileLock(inside(STATE / "lock"), timeout=_LOCK_SECONDS):
            yield
    except Timeout:
        raise InputError("Another change is still being saved. Try again in a moment.") from None


def store(kind: str, name: str, content: Mapping[str, Any]) -> None:
    """Keeps something unfinished, such as answers, so that it outlives a reload or the server."""
    atomic.write(inside(STATE / kind / f"{name}.json"), json.dumps(content, indent=1).encode())


def stored(kind: str, name: str) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        if re.fullmatch(r"[0-9a-f]+", name):
            return dict(json.loads(inside(STATE / kind / f"{name}.json").read_bytes()))
    return None


def all_stored(kind: str) -> dict[str, dict[str, Any]]:
    names = sorted(path.stem for path in inside(STATE / kind).glob("*.json"))
    return {name: content for name in names if (content := stored(kind, name))}


def discard(kind: str, name: str) -> None:
    if stored(kind, name):
        (STATE / kind / f"{name}.json").unlink(missing_ok=True)


@dataclass(frozen=True)
class SavedChange:
    number: int
    time: str
    title: str
    before: str
    after: str
    undoes: int = 0  # the number of the change that it takes back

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


def _write(after: ConfigText) -> None:
    path = inside(DEFAULT_PATH).resolve()  # a link within the project stays a link
    if not after.text:
        path.unlink()
        return
    with atomic.replacing(path) as file:
        file.write(after.text.encode(after.encoding))
        with suppress(OSError):
            shutil.copymode(path, file.name)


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
        _ = after.config
        if read_config().text != before.text:  # an editor takes no lock
            raise StaleError
        number = 1 + max(_numbers(), default=0)
        time = datetime.now().astimezone().isoformat(timespec="seconds")
        change = SavedChange(number, time, title, before.text, text, undoes)
        # The record goes first: whenever the server dies, the old text is somewhere.
        store(_CHANGES, f"{number:06}", asdict(change))
        try:
            _write(after)
        except OSError:
            discard(_CHANGES, f"{number:06}")
            raise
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
    try:
        return save_change(title, lambda now: _without(change, now), seen, number)
    except (LookupError, ConfigError):
        raise InputError(
            "A later change, here or by hand, builds on this one, so nothing was undone. Undo the later one first."
        ) from None
