"""The one place of each seam: names for its implementations, which are imported on first use.

Planning a night reads every config, and must do so without loading NumPy or SciPy.
"""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any, TypeVar

_Entry = TypeVar("_Entry")


class Registry(Mapping[str, _Entry]):
    """Each entry is given as itself, or as "module:name" for one that is costly to import."""

    def __init__(self, **entries: _Entry | str) -> None:
        self._entries = entries

    def register(self, name: str, entry: _Entry | str) -> None:
        if name in self._entries:
            raise ValueError(f"{name!r} is registered already.")
        self._entries[name] = entry

    def __getitem__(self, name: str) -> _Entry:
        entry = self._entries[name]
        return imported(entry) if isinstance(entry, str) else entry

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


def imported(place: str) -> Any:
    module, _, name = place.partition(":")
    return getattr(import_module(module), name)
