"""`predint run`: plan, let Snakemake compute what is missing, and see to it that the summary tells the truth."""

import os
import re
import signal
import subprocess
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from predint_lib.config.schema import Config
from predint_lib.pipeline import layout, receipts
from predint_lib.pipeline.places import check_archive_place
from predint_lib.pipeline.plan import Plan, make_plan
from predint_lib.pipeline.repair import repair
from predint_lib.pipeline.runtime import lock, slurm, workflow
from predint_lib.pipeline.runtime.command import SnakemakeCommand
from predint_lib.pipeline.stages import publish, summary
from predint_lib.pipeline.withdrawal import withdraw_outdated

Progress = Callable[[int, int], None]
_STEPS = re.compile(r"(\d+) of (\d+) steps")
_SECONDS_TO_STOP = 10


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    computed: int  # studies that were not up to date
    is_summarised: bool  # False after a dry run, or one for other targets
    status: int = 0  # Snakemake's
    messages: str = ""  # Snakemake's, where the user needs them


def _stop(process: subprocess.Popen[str], messages: str) -> None:
    """Only on SIGINT does Snakemake cancel its cluster jobs. On SIGTERM it waits for them."""
    with suppress(ValueError, subprocess.TimeoutExpired):  # Windows cannot send this signal
        process.send_signal(signal.SIGINT)
        messages += process.communicate(timeout=_SECONDS_TO_STOP)[1]
    process.kill()
    process.wait()
    slurm.cancel(messages)


def _snakemake(plan: Plan, arguments: list[str], most_minutes: int | None, progress: Progress) -> tuple[int, str]:
    if not plan.assessed:
        workflow.mark_due(plan, summary=True)
    for path in (workflow.STARTED, *(planned.work.log("snakemake") for planned in plan.studies.values())):
        path.unlink(missing_ok=True)
    variables = {workflow.PLAN_VARIABLE: str(plan.save()), workflow.RUNNER_VARIABLE: str(most_minutes or 0)}
    lines: list[str] = []
    with subprocess.Popen(
        arguments, stderr=subprocess.PIPE, env=os.environ | variables, text=True, errors="replace"
    ) as process:
        try:
            for line in process.stderr or ():
                lines.append(line)
                if steps := _STEPS.match(line):
                    progress(int(steps[1]), int(steps[2]))
        except BaseException:
            _stop(process, "".join(lines))
            raise
    messages = "".join(lines)
    for log, reason in slurm.failures(messages).items():
        workflow.note_stop(Path(log), reason)
    return process.returncode, messages


def _conclude(plan: Plan) -> None:
    """The last two stages, without Snakemake. A study that is not computed is published as failed."""
    for planned in plan.studies.values():
        if not receipts.is_published(plan, planned):
            publish.run(plan, planned)
    summary.run(plan)


def assess(plan: Plan, command: SnakemakeCommand, progress: Progress) -> str:
    """Gives Snakemake's messages."""
    held = lock.acquire()
    try:
        repair(plan)
        layout.ASSESSED.unlink(missing_ok=True)
        return _snakemake(plan, command.arguments(True), command.most_minutes(), progress)[1]
    finally:
        held.release()


def run(config: Config, as_of: date | None, command: SnakemakeCommand, progress: Progress, accept: bool) -> Outcome:
    check_archive_place(config)  # before the lock, which is the first thing written
    held = lock.acquire()
    try:
        plan = make_plan(config, as_of, accept)
        repair(plan)
        missing = sum(not planned.is_computed for planned in plan.studies.values())
        arguments = command.arguments(bool(missing)) if missing or not command.is_plain else []
        if command.is_plain:  # otherwise the workflow does this as it starts
            withdraw_outdated(plan)
        if not arguments:
            _conclude(plan)
            return Outcome(plan, 0, True)
        before = summary.last_written()
        status, messages = _snakemake(plan, arguments, command.most_minutes(), progress)
        if summary.last_written() not in (before, None):
            return Outcome(plan, missing, True)
        if status and (workflow.STARTED.exists() or command.is_plain):
            refusal = (
                "" if workflow.STARTED.exists() else " ".join(" ".join(messages.strip().splitlines()[-2:]).split())
            )
            for planned in plan.studies.values():
                if refusal and not planned.is_computed:
                    workflow.note_stop(planned.work.log("snakemake"), refusal)
            _conclude(plan)
            return Outcome(plan, missing, True, status, refusal)
        return Outcome(plan, missing, False, status, messages)
    finally:
        held.release()
