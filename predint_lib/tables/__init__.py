"""Reads a laboratory's file as it comes. Names load on first use, so that checking a config does not load pandas."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from predint_lib.tables.labels import lookalike_labels
    from predint_lib.tables.options import ReadOptions
    from predint_lib.tables.read import read_table
    from predint_lib.tables.table import Table
    from predint_lib.tables.units import unit_key

__all__ = ["ReadOptions", "Table", "lookalike_labels", "read_table", "unit_key"]

_MODULES = dict(zip(__all__, ("options", "table", "labels", "read", "units"), strict=True))


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
