"""One run at a time in a folder. The system drops the lock when its holders die, so none is ever left behind."""

import fcntl
import os
import time

from predint_lib.errors import ConfigError
from predint_lib.pipeline import layout

_PATIENCE_SECONDS = 1.5  # for the jobs of a killed run to go


def acquire() -> int:
    """The lock lasts until this descriptor, and its copies in forked jobs, are closed."""
    layout.STATE.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(layout.STATE / "lock", os.O_RDWR | os.O_CREAT, 0o666)
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return descriptor
        except BlockingIOError:
            if time.monotonic() > deadline:
                os.close(descriptor)
                raise ConfigError("Another run is already going in this folder. Wait for it to end.") from None
            time.sleep(0.05)
