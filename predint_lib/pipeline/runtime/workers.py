"""The processes that do the work. A worker serves one job after another, since loading the libraries costs more than
most jobs do. It is a plain child process with two pipes, so no shell, fork or socket is needed.
"""

import atexit
import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import get_context
from pathlib import Path
from queue import LifoQueue
from subprocess import PIPE, Popen, check_call
from typing import Any

OUT_OF_MEMORY = (
    "The memory ran out. Close other programs, use fewer `--cores`, or split the largest file into several studies."
)
_SECONDS_TO_START = 2.0  # about what a worker needs to load its libraries
_MOST_IN_POOL = 61  # Python refuses a larger pool on Windows
# Jobs are the unit of parallel work; threads inside them would only compete.
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Has glibc and Arrow give the memory of large arrays back, which lowers the peak of a large study by a seventh.
_FRUGAL = {
    "MALLOC_MMAP_THRESHOLD_": "4000000",
    "MALLOC_TRIM_THRESHOLD_": "32000000",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}


def available() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def mapping_on(cores: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` that uses so many processes, where the system offers them."""
    os.environ["PYTHONSAFEPATH"] = "1"  # keeps the user's folder, and any module in it, off their import path
    try:
        size = min(cores, _MOST_IN_POOL)
        pool = ProcessPoolExecutor(size, get_context("spawn"), die_with, (os.getpid(),)) if cores > 1 else None
    except (OSError, NotImplementedError):  # no shared memory for semaphores
        pool = None
    if not pool:
        yield map
        return
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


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
    """Ends this process when its parent ends, so that nothing keeps going after `kill -9` of a run."""
    threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def run_module(module: str, arguments: Iterable[object], logs: Sequence[str]) -> None:
    """Runs a module in a Python of its own, for rules that belong to no study."""
    with Path(logs[0]).open("wb") as log:
        command = [sys.executable, "-P", "-m", module, *map(str, arguments)]
        check_call(command, stdout=log, stderr=log, env=os.environ | _ONE_THREAD)


class Worker:
    def __init__(self, stages: tuple[str, ...]) -> None:
        # -P keeps the user's folder, and any module in it, off the import path.
        command = [sys.executable, "-P", "-m", "predint_lib.pipeline.runtime.job", str(os.getpid()), *stages]
        self.process = Popen(command, bufsize=0, stdin=PIPE, stdout=PIPE, env=_FRUGAL | os.environ | _ONE_THREAD)

    def answer(self) -> bytes:
        """Its next line; empty if it has died."""
        assert self.process.stdout
        return self.process.stdout.readline()

    def ask(self, job: list[str | None]) -> bytes:
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.write(f"{json.dumps(job)}\n".encode())
        return self.answer()


class Workers:
    """The pool of workers. It grows to as many as there are jobs at a time, which is Snakemake's to decide."""

    def __init__(self) -> None:
        self._stages: tuple[str, ...] = ()
        self._started: list[Worker] = []
        self._idle: LifoQueue[Worker] = LifoQueue()
        self._unclaimed = threading.Semaphore(0)
        self._patience = 0.0  # seconds that jobs may still spend waiting for a busy worker
        atexit.register(self.close)

    def _start(self) -> None:
        """Starts a worker. A job takes whichever is ready first: this one, or one that ends its job meanwhile."""
        self._started.append(worker := Worker(self._stages))

        def offer() -> None:
            worker.answer()
            self._idle.put(worker)

        threading.Thread(target=offer, daemon=True).start()

    def warm_up(self, *stages: str) -> None:
        """Starts the first worker ahead of its job. From now on each loads these stages before it takes one."""
        self._stages, self._patience = stages, _SECONDS_TO_START
        self._start()
        self._unclaimed.release()

    def expect_much(self) -> None:
        """Starts a second worker ahead of its job, while the first has the files to read."""
        if self._patience > 0:
            self._patience = 0
            self._start()
            self._unclaimed.release()

    def _claim(self) -> bool:
        """Waits for a worker, until jobs have waited as long in all as it takes to start another."""
        started = time.monotonic()
        is_claimed = self._unclaimed.acquire(timeout=max(self._patience, 0))
        self._patience -= time.monotonic() - started
        return is_claimed

    def run(self, job: list[str | None]) -> str:
        """Why the job stopped; empty if it is done."""
        if not self._claim():
            self._start()
        worker = self._idle.get()
        if not (answer := worker.ask(job)):
            return f"It was killed (status {worker.process.wait()}), perhaps for lack of memory."
        self._idle.put(worker)
        self._unclaimed.release()
        return str(json.loads(answer))

    def close(self) -> None:
        for worker in self._started:
            worker.process.terminate()
            worker.process.wait()


WORKERS = Workers()
