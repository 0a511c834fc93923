"""Shows how far a run is: a bar on a terminal, and otherwise a plain line for each tenth."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from predint_lib.cli.output import say


@contextmanager
def progress_display() -> Iterator[Callable[[int, int], None]]:
    if not sys.stdout.isatty():

        def line(done: int, total: int) -> None:
            if 10 * done // total > 10 * (done - 1) // total:
                say(f"{done} of {total} jobs done")

        yield line
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    # No refresh thread and no capture of the streams, since jobs are forked from this process.
    columns = "Jobs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(*columns, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False)
    task = bar.add_task("")

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()
        bar.refresh()

    try:
        yield advance
    finally:
        bar.stop()
