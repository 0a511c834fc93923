"""What the Snakefile needs: the plan, the command of a job, and the files that mark results as due."""

import os
import shlex
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from predint_lib.config import DEFAULT_PATH
from predint_lib.config.load import load_config, parse_day, validated
from predint_lib.config.schema import Config
from predint_lib.errors import ConfigError
from predint_lib.pipeline import layout, receipts
from predint_lib.pipeline.plan import Plan, make_plan
from predint_lib.pipeline.repair import discard_damaged
from predint_lib.pipeline.runtime import lock
from predint_lib.pipeline.withdrawal import withdraw_outdated
from predint_lib.storage import atomic

# Inherited by cluster jobs, which read the Snakefile again and must find the same plan.
PLAN_VARIABLE = "PREDINT_PLAN"
# Set by `predint run`: the socket of its workers, or nothing where there are none.
RUNNER_VARIABLE = "PREDINT_RUNNER"
STARTED = layout.STATE / "started"


def due_file(study: str = ".summary") -> Path:
    return layout.STATE / "due" / study


def mark_due(plan: Plan, summary: bool) -> None:
    """Snakemake compares times, and would take any old report for done. A new input makes it look again."""
    is_due = {due_file(name): not receipts.is_published(plan, planned) for name, planned in plan.studies.items()}
    for path, due in (is_due | {due_file(): summary or not receipts.is_summarised(plan)}).items():
        if due or not path.is_file():
            atomic.write(path, str(time.time_ns()).encode())


def _config_and_day(given: Mapping[str, Any], snakemake: Any) -> tuple[Config, date | None]:
    """A config file is read again, since Snakemake's own reading would turn labels such as 007 into numbers."""
    files = list(snakemake.overwrite_configfiles or ()) if snakemake.modifier.is_main_snakefile() else []
    keys = dict(snakemake.config_settings.config or {}) if files else dict(given)
    keys = {key: value for key, value in keys.items() if not key.startswith("validation_")}
    as_of = parse_day(str(keys.pop("as_of"))) if "as_of" in keys else None
    files += [keys.pop("configfile")] if "configfile" in keys else []
    if "studies" in keys and not files:
        return validated(Config, keys, "The workflow's config"), as_of
    if keys or len(files) > 1:
        raise ConfigError("Give one config file. Beside it only `as_of` can be set; configs are never merged.")
    return load_config(files[0] if files else DEFAULT_PATH), as_of


@dataclass(frozen=True)
class Run:
    plan: Plan
    command: list[str]
    by_runner: bool

    def job(self, wildcards: object) -> str:
        """The start of each job's command. It is the same for every plan, or Snakemake would rerun them all."""
        return f'{shlex.join(self.command)} "${PLAN_VARIABLE}"'

    def start(self, scheduler: Any) -> None:
        scheduler.keepgoing = True  # also without a profile, one study's crash must not stop the others
        # The default limit never binds, but its timers delay Snakemake's exit by a second, and no option lifts it.
        limiter = scheduler.job_rate_limiter
        if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
            scheduler.job_rate_limiter = None
        if not self.by_runner:
            lock.acquire()
        withdraw_outdated(self.plan)
        STARTED.touch()


def prepare(config: Mapping[str, Any], snakemake: Any) -> Run:
    runner = os.environ.get(RUNNER_VARIABLE)
    if PLAN_VARIABLE in os.environ and (runner is not None or not snakemake.is_main_process):
        if runner is not None and config:
            raise ConfigError("--config is not supported; put the keys in the config file.")
        plan = Plan.load(os.environ[PLAN_VARIABLE])
    else:
        plan = make_plan(*_config_and_day(config, snakemake))
        discard_damaged(plan)
        os.environ[PLAN_VARIABLE] = str(plan.save())
        mark_due(plan, summary=False)
    command = ["-m", "predint_lib.pipeline.runtime.job"]
    if runner and snakemake.is_main_process:
        command = ["-S", str(Path(__file__).with_name("handover.py")), runner]
    # -P keeps the user's folder, and any module in it, off the import path.
    return Run(plan, [sys.executable, "-P", *command], runner is not None)
