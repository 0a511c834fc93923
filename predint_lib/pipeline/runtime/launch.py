"""Snakemake as a run starts it: `python -m predint_lib.pipeline.runtime.launch RUNNER local|any OPTION...`."""

import gc
import logging
import os
import pkgutil
import runpy
import signal
import sys
from collections.abc import Iterator
from typing import Any

from predint_lib.pipeline.runtime.workers import WORKERS, die_with


def _interrupt(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)
    WORKERS.close()  # Snakemake would wait for their jobs
    raise KeyboardInterrupt


def _hide_executors() -> None:
    """Snakemake loads every executor plugin that it finds, and SLURM's loads pandas: half of the time to start."""
    find = pkgutil.iter_modules

    def without_them(*arguments: Any, **options: Any) -> Iterator[pkgutil.ModuleInfo]:
        return (each for each in find(*arguments, **options) if not each.name.startswith("snakemake_executor_plugin_"))

    pkgutil.iter_modules = without_them


if __name__ == "__main__":
    gc.set_threshold(100_000)  # loading makes many objects and little garbage
    if sys.argv.pop(2) == "local":
        _hide_executors()
    WORKERS.warm_up("inputs.ingest", "limits.fit")  # it loads its libraries while Snakemake loads its own
    signal.signal(signal.SIGINT, _interrupt)
    die_with(int(sys.argv.pop(1)))
    try:
        runpy.run_module("snakemake", run_name="__main__")
    except SystemExit as ended:
        # An ordinary exit would wait a second for a timer of Snakemake's scheduler.
        WORKERS.close()
        logging.shutdown()
        print(end="", flush=True)
        os._exit(ended.code if isinstance(ended.code, int) else int(ended.code is not None))
