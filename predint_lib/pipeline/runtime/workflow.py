"""What the Snakefile needs: the plan, the lock, a way to run a job, and the files that mark results as due."""

import os
import sys
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from predint_lib.config import DEFAULT_PATH
from predint_lib.config.load import load_config, parse_day, validated
from predint_lib.config.schema import Config
from predint_lib.errors import ConfigError
from predint_lib.pipeline import layout, published
from predint_lib.pipeline.layout import PLAN_VARIABLE, RUNNER_VARIABLE
from predint_lib.pipeline.plan import Plan, make_plan
from predint_lib.pipeline.published import repair, withdraw_outdated
from predint_lib.pipeline.runtime.workers import WORKERS
from predint_lib.storage import atomic

with warnings.catch_warnings(action="ignore"):  # of a system that has no locks
    from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

_PATIENCE_SECONDS = 1.5
_BUSY = "Another run is already going in this folder. Wait for it to end."
_FEW_STUDIES = 10  # small ones, which one worker finishes before a second has started
STARTED = layout.STATE / "started"


def _taken(lock: BaseFileLock, patience: float, refusal: str) -> BaseFileLock:
    try:
        lock.acquire(patience)
    except Timeout:
        raise ConfigError(refusal) from None
    return lock


def _has_locks() -> bool:
    """Whether the disk has the system's locks. Left to find that out, filelock may delete another run's marker."""
    if sys.platform != "win32":
        try:
            import fcntl

            with (layout.STATE / "probe").open("a+b") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (ImportError, OSError):
            return False
    return True


def take_lock(patience: float = _PATIENCE_SECONDS) -> BaseFileLock:
    """Keeps other runs out of this folder. Where the disk has no locks, a file that names the holder serves."""
    layout.STATE.mkdir(parents=True, exist_ok=True)
    if _has_locks():
        return _taken(FileLock(layout.STATE / "lock"), patience, _BUSY)
    marker = layout.STATE / "running"
    remedy = f"This file system has no locks (flock), so if that run was killed on another machine, delete {marker}."
    return _taken(SoftFileLock(marker), patience, f"{_BUSY} {remedy}")


@contextmanager
def locked(archive: str) -> Iterator[None]:
    """Holds the folder for one command, and clears up what a killed assessment left."""
    layout.check_archive_place(archive)  # before the lock, which is the first thing written
    held = take_lock()
    try:
        atomic.settle_folders(layout.ASSESSMENTS)
        yield
    finally:
        held.release()


def due_file(study: str = ".summary") -> Path:
    return layout.DUE / study


def mark_due(plan: Plan, summary: bool) -> None:
    """Renews the marker of each outdated result, since Snakemake compares times and would take it for done."""
    is_due = {due_file(name): not published.is_published(plan, planned) for name, planned in plan.studies.items()}
    for path, due in (is_due | {due_file(): summary or not published.is_summarised(plan)}).items():
        if due or not path.is_file():
            atomic.write(path, str(time.time_ns()).encode())


def note_stop(log: Path, reason: str) -> None:
    """Adds to a job's log why it stopped. The report of the failed study quotes that."""
    with suppress(OSError):
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("a", encoding="utf-8", errors="backslashreplace") as file:
            print(f"{layout.STOPPED}{reason}", file=file)


def _planned(given: Mapping[str, Any], snakemake: Any) -> Plan:
    """The plan under plain Snakemake. It reads the config again, since Snakemake turns a label such as 007 into 7."""
    try:
        files = list(snakemake.overwrite_configfiles or ()) if snakemake.modifier.is_main_snakefile() else []
        keys = dict(snakemake.config_settings.config or {}) if files else dict(given)
    except AttributeError:
        if "studies" in given:
            raise ConfigError(
                "This release of Snakemake does not tell where its config came from. Name the file with "
                "`--config configfile=FILE`, or as `configfile` in the module's config."
            ) from None
        files, keys = [], dict(given)
    keys = {key: value for key, value in keys.items() if not key.startswith("validation_")}
    as_of = parse_day(str(keys.pop("as_of"))) if "as_of" in keys else None
    accept = str(keys.pop("accept", "")).lower() == "true"
    files += [keys.pop("configfile")] if "configfile" in keys else []
    if "studies" in keys and not files:
        return make_plan(validated(Config, keys, "The workflow's config"), as_of, accept)
    if keys or len(files) > 1:
        raise ConfigError(
            "Give one config file. Beside it only `as_of` and `accept` can be set; configs are never merged."
        )
    return make_plan(load_config(files[0] if files else DEFAULT_PATH), as_of, accept)


@dataclass
class WorkflowRun:
    """What the rules call. `snakemake` is Snakemake's workflow object, whose private parts may be absent."""

    plan: Plan
    plan_file: str
    by_runner: bool
    most_minutes: int
    held: object = None

    def job(self, stage: str, wildcards: Mapping[str, str], logs: Sequence[str]) -> None:
        log = str(logs[0])
        if reason := WORKERS.run([log, self.plan_file, stage, wildcards.get("study"), wildcards.get("shard")]):
            from snakemake.exceptions import WorkflowError  # type: ignore[import-untyped]

            note_stop(Path(log), reason)
            raise WorkflowError(reason)

    def minutes(self, wildcards: Mapping[str, str], attempt: int) -> int:
        wanted = self.plan.by_folder[wildcards["study"]].effort.minutes(attempt)
        return min(wanted, self.most_minutes or wanted)

    def long_minutes(self, wildcards: Mapping[str, str], attempt: int) -> int:
        """For a backtest or a document, which do the work of many shards: it starts where the others' retries do."""
        return self.minutes(wildcards, attempt + 2)

    def megabytes(self, wildcards: Mapping[str, str], attempt: int) -> int:
        return self.plan.by_folder[wildcards["study"]].effort.megabytes * attempt

    def start(self, snakemake: Any) -> None:
        if not self.by_runner:
            with suppress(AttributeError):
                snakemake.scheduler.keepgoing = True  # as with --keep-going: one study's crash must not stop the others
            self.held = take_lock()
        if self.plan.is_night:
            withdraw_outdated(self.plan)
        STARTED.touch()
        due = [planned.effort.page_shards for planned in self.plan.studies.values() if not planned.is_computed]
        with suppress(AttributeError, TypeError):
            if self.by_runner and snakemake.local_exec:
                # It guards a cluster's queue, and costs a pass over all waiting jobs each second for each job so far.
                snakemake.scheduler.job_rate_limiter = None
                if (len(due) > _FEW_STUDIES or sum(due) > len(due)) and snakemake.cores > 1:
                    WORKERS.expect_much()


def prepare(config: Mapping[str, Any], snakemake: Any) -> WorkflowRun:
    runner = os.environ.get(RUNNER_VARIABLE)
    if PLAN_VARIABLE in os.environ and (runner is not None or not getattr(snakemake, "is_main_process", False)):
        if runner is not None and config:
            raise ConfigError("--config is not supported; put the keys in the config file.")
        plan = Plan.load(os.environ[PLAN_VARIABLE])
    else:
        plan = _planned(config, snakemake)
        with suppress(AttributeError):  # as with --force-use-threads, but never for the rules of a user's workflow
            snakemake.execution_settings.use_threads |= snakemake.modifier.is_main_snakefile()
        repair(plan)
        os.environ[PLAN_VARIABLE] = str(plan.save())
        mark_due(plan, summary=False)
    return WorkflowRun(plan, os.environ[PLAN_VARIABLE], runner is not None, int(runner or 0))
