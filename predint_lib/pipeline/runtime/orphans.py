"""Leaves nothing going after `kill -9` of a run."""

import os
import threading
import time
from contextlib import suppress


def _watch(parent: int) -> None:
    if os.name == "nt":  # where an orphan keeps its parent's number
        import psutil

        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(0.1)
    os._exit(1)


def die_with(parent: int) -> None:
    threading.Thread(target=_watch, args=(parent,), daemon=True).start()
