"""Records to JSON and back. Only this package's own dataclasses can be rebuilt, so a file can never run code."""

import base64
import json
import re
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import import_module
from typing import Any

_KIND = "\0kind"  # no label can be this key
_FEW_VALUES = 500  # a shorter array is not worth narrowing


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


def _narrowed(values: Any) -> Any:
    """In the shortest type that gives back every bit. Most arrays hold codes, row numbers or days."""
    import numpy as np

    with np.errstate(all="ignore"):
        shorter = (values.astype(kind) for kind in ("int8", "int16", "float32") if values.dtype.str[1:] in ("i8", "f8"))
        return next((each for each in shorter if each.astype(values.dtype).tobytes() == values.tobytes()), values)


def _plain(value: Any) -> Any:
    record: type = type(value)
    if (names := _field_names(record)) is not None:
        return {_KIND: f"{record.__module__}:{record.__name__}"} | {name: getattr(value, name) for name in names}
    if not value.shape:
        return value.item()
    stored = _narrowed(value) if value.size > _FEW_VALUES else value
    return {
        _KIND: "array",
        "dtype": value.dtype.str,
        "stored": stored.dtype.str,
        "shape": value.shape,
        "data": base64.b64encode(stored.tobytes()).decode(),
    }


def _rebuilt(plain: dict[str, Any]) -> Any:
    kind = plain.pop(_KIND, None)
    if kind == "array":
        import numpy as np

        stored = np.frombuffer(base64.b64decode(plain["data"]), plain["stored"])
        return stored.reshape(plain["shape"]).astype(plain["dtype"])
    return plain if kind is None else _record(kind)(**plain)


def encode(value: object) -> bytes:
    """Tuples come back as lists."""
    return json.dumps(value, default=_plain, check_circular=False).encode()


def decode(content: bytes) -> Any:
    return json.loads(content, object_hook=_rebuilt)
