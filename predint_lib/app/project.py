"""The project's config as the app reads it, and the app's own small files beside it.

Nothing is kept in memory: each request reads the files anew, so an edit by hand or in another tab is always seen.
"""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

import yaml
from filelock import FileLock, Timeout

from predint_lib.app.files import STATE, check_location, inside
from predint_lib.config import DEFAULT_PATH, UNDECIDED, edit
from predint_lib.config.load import parse_yaml, validated
from predint_lib.config.schema import Config, Study
from predint_lib.config.values import Unset
from predint_lib.errors import InputError
from predint_lib.storage import atomic

_LOCK_SECONDS = 10
_NAME_LENGTH = 30  # keeps the paths of results short enough for Windows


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

    @cached_property
    def open_draft(self) -> str:
        """The data of a draft by `predint init` that stops at a question. Empty if there is none, or several."""
        if UNDECIDED not in self.text:
            return ""
        with suppress(yaml.YAMLError, LookupError, TypeError, AttributeError, ValueError, RecursionError):
            studies = yaml.safe_load(self.text)["studies"].values()
            (data,) = {keys["data"] for keys in studies if UNDECIDED in keys}
            return str(data)
        return ""

    def without_open_draft(self) -> "ConfigText":
        """Without that draft's studies, so that answers can take their place."""
        text = re.sub(rf"(?m)^ +{UNDECIDED}: .*\n", "", self.text)
        for name, keys in yaml.safe_load(self.text)["studies"].items():
            if keys.get("data") == self.open_draft and (UNDECIDED in keys or keys.get("unconfirmed")):
                text = edit.remove_study(text, str(name))
        return ConfigText(text, self.encoding)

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
        before, after = self.without_open_draft() if self.open_draft else self, ConfigText(text, self.encoding)
        known = {*before.locations, self.open_draft}
        for location in set(after.locations) - known:
            check_location(location)
        return after


def read_config() -> ConfigText:
    try:
        return ConfigText(*edit.decoded(inside(DEFAULT_PATH).read_bytes()))
    except FileNotFoundError:
        return ConfigText("")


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
