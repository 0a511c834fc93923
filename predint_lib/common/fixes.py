"""Fixes: edits of a study's keys, which can be printed as config lines or arguments, and applied."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Literal

_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
# JSON allows these in a string. YAML refuses them, or takes them for line breaks.
_NOT_IN_YAML = re.compile("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")
_YAML_WORDS = {"true", "false", "yes", "no", "on", "off", "null"}


def flow(value: object) -> str:
    """YAML on one line. Text is quoted unless it is a plain word."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(key)}: {flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow, value)) + "]"
    if isinstance(value, str) and _PLAIN.fullmatch(value) and value.casefold() not in _YAML_WORDS:
        return value
    return _NOT_IN_YAML.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False, default=str))


def setting(key: str, value: object) -> str:
    """One key with its value, in backticks."""
    return f"`{key}: {flow(value)}`"


def argument(key: str, value: object) -> str:
    """One key with its value, as the library takes it."""
    return f"`{key}={value!r}`"


@dataclass(frozen=True)
class Edit:
    """One change to a study's keys.

    `key` is dotted for an inner key, as `tests.leave_out`. "set" replaces the value, and removes the key if `value`
    is None. "add" appends the items of `value` to a list of rules, such as `exclude`.
    """

    key: str
    value: Any = None
    action: Literal["set", "add"] = "set"

    def __post_init__(self) -> None:
        # Plain JSON values, so that an edit equals itself after it was stored.
        object.__setattr__(self, "value", json.loads(json.dumps(self.value, default=str)))

    def __hash__(self) -> int:
        return hash((self.key, json.dumps(self.value, sort_keys=True), self.action))

    def shown(self, style: Callable[[str, object], str] = setting) -> str:
        if self.value is None:
            return f"leave out `{self.key}`"
        outer, *inner = self.key.split(".")
        value = self.value
        for key in reversed(inner):
            value = {key: value}
        return f"add {style(outer, value)}" if self.action == "add" else style(outer, value)


Fix = tuple[Edit, ...]


def recoding(where: Mapping[str, Any], **change: Mapping[str, Any]) -> Edit:
    """Adds one rule to `recode`. `change` is its `set` or `multiply`."""
    return Edit("recode", [{"where": where, **change}], "add")


def as_fix(edits: Iterable[Edit | Mapping[str, Any]]) -> Fix:
    """Also from the lists and mappings that a stored fix comes back as."""
    return tuple(edit if isinstance(edit, Edit) else Edit(**edit) for edit in edits)


def with_fix(prose: str, fix: Sequence[Edit], style: Callable[[str, object], str] = setting) -> str:
    """The prose, whose last sentence describes the fix, followed by its edits."""
    return f"{prose.rstrip('.')}: {' and '.join(edit.shown(style) for edit in fix)}." if fix else prose


def apply_to(keys: Any, fix: Iterable[Edit]) -> None:
    """Edits a study's keys in place. They may be any nested mappings, also those of a YAML document."""
    for edit in fix:
        *outer, last = edit.key.split(".")
        holder = keys
        for key in outer:
            if not isinstance(holder.get(key), Mapping):
                holder[key] = {}
            holder = holder[key]
        if edit.value is None:
            holder.pop(last, None)
        elif edit.action == "add" and (present := holder.get(last)):
            holder[last] = present = present if isinstance(present, list) else [present]
            present.extend(deepcopy(item) for item in edit.value if item not in present)
        else:
            holder[last] = deepcopy(edit.value)


def fixed(keys: Mapping[str, Any], fix: Iterable[Edit]) -> dict[str, Any]:
    """A copy of a study's keys with the fix applied."""
    edited = deepcopy(dict(keys))
    apply_to(edited, fix)
    return edited
