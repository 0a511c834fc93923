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

    columns = "Jobs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(*columns, transient=True)
    task = bar.add_task("")

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield advance
    finally:
        bar.stop()
