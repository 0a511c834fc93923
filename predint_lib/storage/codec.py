"""Records to JSON and back. Only this package's own dataclasses can be rebuilt, so a file can never run code."""

import base64
import json
import re
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import import_module
from typing import Any

_KIND = "\0kind"  # no label can be this key


@cache
def _record(name: str) -> Any:
    module, _, record = name.partition(":")
    # Importing `__main__` would run the command line.
    found = getattr(import_module(module), record, None) if re.fullmatch(r"predint_lib(\.[a-z]\w*)+", module) else None
    if not (isinstance(found, type) and is_dataclass(found)):
        raise ValueError(f"{name} is no record of this package.")
    return found


@cache
def _field_names(record: type) -> list[str] | None:
    return [field.name for field in fields(record)] if is_dataclass(record) else None


def _plain(value: Any) -> Any:
    record: type = type(value)
    if (names := _field_names(record)) is not None:
        return {_KIND: f"{record.__module__}:{record.__name__}"} | {name: getattr(value, name) for name in names}
    if not value.shape:
        return value.item()
    return {
        _KIND: "array",
        "dtype": value.dtype.str,
        "shape": value.shape,
        "data": base64.b64encode(value.tobytes()).decode(),
    }


def _rebuilt(plain: dict[str, Any]) -> Any:
    kind = plain.pop(_KIND, None)
    if kind == "array":
        import numpy as np

        return np.frombuffer(base64.b64decode(plain["data"]), plain["dtype"]).reshape(plain["shape"]).copy()
    return plain if kind is None else _record(kind)(**plain)


def encode(value: object) -> bytes:
    """Tuples come back as lists."""
    return json.dumps(value, default=_plain, check_circular=False).encode()


def decode(content: bytes) -> Any:
    return json.loads(content, object_hook=_rebuilt)
