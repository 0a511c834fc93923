"""What another program, such as the app, needs of the project in the working folder.

It can see where the studies stand, read their stored results, and start, follow and stop a command.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Literal

from predint_lib.config.schema import Config
from predint_lib.errors import ConfigError
from predint_lib.pipeline import layout, published
from predint_lib.pipeline.plan import Plan, StudyPlan, make_plan
from predint_lib.pipeline.runtime.workflow import take_lock
from predint_lib.results.account import Account
from predint_lib.results.columns import failed_studies
from predint_lib.results.sheets import csv_rows

if TYPE_CHECKING:
    from predint_lib.results.records import SeriesResult

Standing = Literal["current", "outdated", "failed"]
_SECONDS_TO_STOP = 20  # a run first has to cancel its cluster jobs


def is_busy() -> bool:
    """Whether a run, an assessment or an export is going in this folder."""
    try:
        if layout.STATE.is_dir():
            take_lock(patience=0).release()
    except ConfigError:
        return True
    return False


def _standing(plan: Plan, planned: StudyPlan) -> Standing:
    receipt, limits = published.study_receipt(plan, planned)[0], layout.STUDIES / planned.name / "limits.csv"
    with suppress(OSError, ValueError):  # a run may be replacing the files
        if planned.is_computed and published.holds(*published.pages_receipt(planned)):
            return "failed" if failed_studies(csv_rows(limits.read_bytes())) else "current"
        if planned.work.path.is_dir() and published.holds(receipt, published.UNFINISHED):
            return "failed"  # a job crashed, or its history is lost
    return "outdated"


def standing(config: Config) -> dict[str, Standing]:
    """Whether each study's published files are those of today's config and data. It takes no lock."""
    plan = make_plan(config, None)
    return {name: _standing(plan, planned) for name, planned in plan.studies.items()}


def stored_results(config: Config, name: str) -> tuple[Account, list["SeriesResult"]] | None:
    """A study's account and series for today's config and data. None if it is not computed, or could not be read."""
    from predint_lib.pipeline.stages.earlier import stored

    planned = make_plan(config.model_copy(update={"studies": {name: config.studies[name]}}), None).studies[name]
    with suppress(OSError, KeyError):
        return stored(planned)
    return None


class BackgroundCommand:
    """`predint run`, `assess` or `export` in a process of its own, which ends when this one does."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self.done = self.total = 0  # jobs; both are 0 until the first is done
        self.output: list[str] = []  # the lines that it has printed
        self.status: int | None = None  # its exit status; None while it is going
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "predint_lib", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {layout.FOLLOWER_VARIABLE: str(os.getpid()), "PYTHONIOENCODING": "utf-8"},
            encoding="utf-8",
            errors="replace",
        )
        self._reader = threading.Thread(target=self._follow, daemon=True)
        self._reader.start()

    def _follow(self) -> None:
        with self._process:
            for line in self._process.stdout or ():
                if line.startswith(layout.STEP):
                    self.done, self.total = map(int, line.removeprefix(layout.STEP).split())
                else:
                    self.output.append(line.rstrip("\n"))
        self.status = self._process.returncode

    def wait(self, seconds: float | None = None) -> int | None:
        """Gives `status` once the command has ended, or after so many seconds."""
        self._reader.join(seconds)
        return self.status

    def stop(self) -> None:
        """Returns when it has ended. The same command goes on from there."""
        self._process.terminate()  # on Windows this kills, and its jobs then end by themselves
        if self.wait(_SECONDS_TO_STOP) is None:
            self._process.kill()
            self.wait(_SECONDS_TO_STOP)
