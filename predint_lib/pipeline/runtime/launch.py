"""Snakemake as `predint run` starts it: `python -m predint_lib.pipeline.runtime.launch RUNNER OPTION...`."""

import logging
import os
import runpy
import signal
import sys

from predint_lib.pipeline.runtime.workers import WORKERS, die_with


def _interrupt(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)
    WORKERS.close()  # Snakemake would wait for their jobs
    raise KeyboardInterrupt


if __name__ == "__main__":
    WORKERS.warm_up(
        "inputs.ingest", "limits.fit", "pages.report"
    )  # it loads its libraries while Snakemake loads its own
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
