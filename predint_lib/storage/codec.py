"""Records to JSON and back. Only the classes named here can be rebuilt, so a file can never run code."""

import base64
import json
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import import_module
from typing import Any

_RECORDS = {
    "calibration.bisection": ("Calibration",),
    "calibration.settings": ("Settings",),
    "errors": ("Note",),
    "intervals.audit": ("Audit", "RuleCoverage", "Trials"),
    "intervals.limits": ("Interval", "Limits"),
    "intervals.problem": ("Problem",),
    "models.base": ("Future", "History"),
    "studies.account": ("Account", "FileAccount", "Tally"),
    "studies.records": ("Fit", "FutureRow", "Points", "Series", "SeriesResult"),
}
_KIND = "\0kind"  # no label can be this key


@cache
def _record(name: str) -> Any:
    module = next(module for module, names in _RECORDS.items() if name in names)
    return getattr(import_module(f"predint_lib.{module}"), name)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {_KIND: type(value).__name__} | {field.name: getattr(value, field.name) for field in fields(value)}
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
    return json.dumps(value, default=_plain).encode()


def decode(content: bytes) -> Any:
    return json.loads(content, object_hook=_rebuilt)
