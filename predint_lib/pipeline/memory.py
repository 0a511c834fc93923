"""What the working folder knows of its archive, so that it can miss it."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field

from predint_lib.pipeline import layout
from predint_lib.storage import atomic

# Either folder may be deleted.
_COPIES = (layout.STATE / "archives.json", layout.WORK / ".archives.json")


@dataclass(frozen=True)
class Memory:
    entry: str = ""  # the last one in force; empty where only the archive's existence is known
    # For each study, digests of the config and the code that last gave that entry's limits.
    made_with: dict[str, list[str]] = field(default_factory=dict)


def recall() -> dict[str, Memory]:
    """By the archive's path."""
    for path in _COPIES:
        with suppress(OSError, ValueError, TypeError, AttributeError):
            return {archive: Memory(**each) for archive, each in json.loads(path.read_bytes()).items()}
    return {}


def remember(archive: str, memory: Memory) -> None:
    known = {path: asdict(each) for path, each in (recall() | {os.path.normpath(archive): memory}).items()}
    for path in _COPIES:
        atomic.write_if_changed(path, json.dumps(known).encode())
