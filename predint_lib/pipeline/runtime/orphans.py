"""Leaves nothing going after `kill -9` of a run."""

import os
import threading
import time
from contextlib import suppress

import psutil


def _watch(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.1)
    os._exit(1)


def die_with(pid: int) -> None:
    threading.Thread(target=_watch, args=(pid,), daemon=True).start()
