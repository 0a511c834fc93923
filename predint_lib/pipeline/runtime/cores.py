"""This machine's cores, for work that does not go through the workflow."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from typing import Any

from predint_lib.pipeline.runtime.orphans import die_with


def available() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def mapping_on(cores: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` that uses so many processes, where the system offers them."""
    os.environ["PYTHONSAFEPATH"] = "1"  # keeps the user's folder, and any module in it, off their import path
    try:
        pool = ProcessPoolExecutor(cores, get_context("spawn"), die_with, (os.getpid(),)) if cores > 1 else None
    except (OSError, NotImplementedError):  # no shared memory for semaphores
        pool = None
    if not pool:
        yield map
        return
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)
