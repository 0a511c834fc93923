"""One run at a time in a folder."""

import warnings
from contextlib import suppress

from predint_lib.errors import ConfigError
from predint_lib.pipeline import layout

with warnings.catch_warnings(action="ignore"):  # of a system that has no locks
    from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

_PATIENCE_SECONDS = 1.5
_BUSY = "Another run is already going in this folder. Wait for it to end."


def _taken(lock: BaseFileLock, refusal: str) -> BaseFileLock:
    try:
        lock.acquire(_PATIENCE_SECONDS)
    except Timeout:
        raise ConfigError(refusal) from None
    return lock


def acquire() -> BaseFileLock:
    """The system's own lock goes with its holder. Where the disk has none, a file that names the holder serves."""
    layout.STATE.mkdir(parents=True, exist_ok=True)
    if FileLock is not SoftFileLock:
        with suppress(OSError, NotImplementedError):
            return _taken(FileLock(layout.STATE / "lock", fallback_to_soft=False), _BUSY)
    marker = layout.STATE / "running"
    remedy = f"This file system has no locks (flock), so if that run was killed on another machine, delete {marker}."
    return _taken(SoftFileLock(marker), f"{_BUSY} {remedy}")
