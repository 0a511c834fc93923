"""Makes a plan, lets Snakemake compute what is missing, and finishes the results where a job has crashed.

The caller holds the lock of the folder.
"""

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
from predint_lib.errors import InputError
from predint_lib.pipeline import layout, published
from predint_lib.pipeline.plan import Plan, make_plan
from predint_lib.pipeline.published import Delivery, repair, withdraw_outdated
from predint_lib.pipeline.runtime import workflow
from predint_lib.pipeline.runtime.command import SnakemakeCommand, cancel_slurm_jobs, slurm_failures
from predint_lib.pipeline.stages import publish, stage
from predint_lib.storage import codec

Progress = Callable[[int, int], None]
_STEPS = re.compile(r"(\d+) of (\d+) steps")
_SECONDS_TO_STOP = 10


@dataclass(frozen=True)
class Ending:
    plan: Plan
    computed: int  # studies that were not up to date
    is_summarised: bool  # False after a dry run, or one for other targets
    status: int = 0  # Snakemake's
    messages: str = ""  # Snakemake's, where the user needs them


def _stop(process: subprocess.Popen[str], messages: str) -> None:
    """Stops Snakemake and its jobs. Only on SIGINT does it cancel its cluster jobs. On SIGTERM it waits for them."""
    with suppress(ValueError, subprocess.TimeoutExpired):  # Windows cannot send this signal
        process.send_signal(signal.SIGINT)
        messages += process.communicate(timeout=_SECONDS_TO_STOP)[1]
    process.kill()
    process.wait()
    cancel_slurm_jobs(messages)


def _snakemake(plan: Plan, arguments: list[str], most_minutes: int | None, progress: Progress) -> tuple[int, str]:
    if plan.is_night:
        workflow.mark_due(plan, summary=True)
    for path in (workflow.STARTED, *(planned.work.log("snakemake") for planned in plan.studies.values())):
        path.unlink(missing_ok=True)
    variables = {layout.PLAN_VARIABLE: str(plan.save()), layout.RUNNER_VARIABLE: str(most_minutes or 0)}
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
    for log, reason in slurm_failures(messages).items():
        workflow.note_stop(Path(log), reason)
    return process.returncode, messages


def _conclude(plan: Plan) -> None:
    """The last two stages, without Snakemake. A study that is not computed is published as failed."""
    for planned in plan.studies.values():
        if not published.is_published(plan, planned):
            publish.publish(plan, planned)
    publish.summary(plan)


def _refusal(plan: Plan, messages: str) -> str:
    """Snakemake's last words if it did not start. They become the reason of each study that is not computed."""
    refusal = "" if workflow.STARTED.exists() else " ".join(" ".join(messages.strip().splitlines()[-2:]).split())
    for planned in plan.studies.values():
        if refusal and not planned.is_computed:
            workflow.note_stop(planned.work.log("snakemake"), refusal)
    return refusal


def deliver(plan: Plan, command: SnakemakeCommand, progress: Progress) -> Delivery:
    """Runs the plan of an assessment or an export."""
    repair(plan)
    for path in (layout.OUTCOME, log := layout.LOGS / f"{plan.target}.log"):
        path.unlink(missing_ok=True)
    messages = _snakemake(plan, command.arguments(True, plan.target), command.most_minutes(), progress)[1]
    if not layout.OUTCOME.is_file():
        if refusal := _refusal(plan, messages):
            return Delivery([], [f"Snakemake did not start: {refusal}"])
        if log.is_file():
            return Delivery([], [published.why_stopped(log)])
        # A study's job has crashed, so Snakemake left out the last rule. The others must still be delivered.
        with suppress(InputError):  # it is in the outcome too
            stage(f"{plan.target}.{plan.target}")(plan)
    return codec.decode(layout.OUTCOME.read_bytes())


def run(config: Config, as_of: date | None, command: SnakemakeCommand, progress: Progress, accept: bool) -> Ending:
    plan = make_plan(config, as_of, accept)
    repair(plan)
    missing = sum(not planned.is_computed for planned in plan.studies.values())
    arguments = command.arguments(bool(missing)) if missing or not command.is_plain else []
    if command.is_plain:  # otherwise the workflow does this as it starts
        withdraw_outdated(plan)
    if not arguments:
        _conclude(plan)
        return Ending(plan, 0, True)
    before = publish.last_summarised()
    status, messages = _snakemake(plan, arguments, command.most_minutes(), progress)
    if publish.last_summarised() not in (before, None):
        return Ending(plan, missing, True)
    if status and (workflow.STARTED.exists() or command.is_plain):
        refusal = _refusal(plan, messages)
        _conclude(plan)
        return Ending(plan, missing, True, status, refusal)
    return Ending(plan, missing, False, status, messages)
