"""`predint run`: plan, let Snakemake compute what is missing, and see to it that the summary tells the truth."""

import os
import re
import selectors
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial

from predint_lib.config.schema import Config
from predint_lib.pipeline import receipts
from predint_lib.pipeline.plan import Plan, check_archive_place, make_plan
from predint_lib.pipeline.repair import discard_damaged
from predint_lib.pipeline.runtime import lock, workflow
from predint_lib.pipeline.runtime.workers import SOCKET, Workers, die_with_parent
from predint_lib.pipeline.stages import publish, summary
from predint_lib.pipeline.withdrawal import withdraw_outdated

Progress = Callable[[int, int], None]
_STEPS = re.compile(rb"^(\d+) of (\d+) steps", re.MULTILINE)


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    computed: int  # studies that were not up to date
    is_summarised: bool  # False after a dry run, or one for other targets
    status: int = 0  # Snakemake's
    messages: str = ""  # Snakemake's, where the user needs them


def _serve(process: subprocess.Popen[bytes], workers: Workers | None, progress: Progress) -> str:
    """Take jobs and follow Snakemake's messages until it ends. One thread, since it forks."""
    assert process.stderr
    messages, seen = bytearray(), 0
    with selectors.DefaultSelector() as waiting:
        waiting.register(process.stderr, selectors.EVENT_READ)
        if workers:
            workers.warm_up()
            waiting.register(workers.listener, selectors.EVENT_READ)
        while True:
            for ready, _ in waiting.select():
                if workers and ready.fileobj is workers.listener:
                    workers.accept()
                    continue
                if not (chunk := os.read(ready.fd, 2**16)):
                    return messages.decode(errors="replace")
                messages += chunk
                end = messages.rfind(b"\n") + 1
                for done, total in _STEPS.findall(messages, seen, end):
                    progress(int(done), int(total))
                seen = end


def _snakemake(plan: Plan, command: list[str], progress: Progress) -> tuple[int, str]:
    workflow.mark_due(plan, summary=True)
    workflow.STARTED.unlink(missing_ok=True)
    workers = Workers()
    listening = workers.listen()
    variables = {workflow.PLAN_VARIABLE: str(plan.save()), workflow.RUNNER_VARIABLE: str(SOCKET) if listening else ""}
    process = subprocess.Popen(
        command, stderr=subprocess.PIPE, env=os.environ | variables, preexec_fn=partial(die_with_parent, os.getpid())
    )
    try:
        messages = _serve(process, workers if listening else None, progress)
        return process.wait(), messages
    finally:
        workers.close()
        if process.poll() is None:
            process.terminate()  # it cancels its cluster jobs
            process.communicate()


def _conclude(plan: Plan) -> None:
    """The last two stages, without Snakemake. A study that is not computed is published as failed."""
    for planned in plan.studies.values():
        if not receipts.is_published(plan, planned):
            publish.run(plan, planned)
    summary.run(plan)


def run(config: Config, as_of: date | None, command: list[str], has_options: bool, progress: Progress) -> Outcome:
    check_archive_place(config)  # before the lock, which is the first thing written
    # Jobs are the unit of parallel work; threads inside them would only compete.
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    held = lock.acquire()
    try:
        plan = make_plan(config, as_of)
        discard_damaged(plan)
        if not has_options:  # they may ask for a dry run; if not, the workflow does this as it starts
            withdraw_outdated(plan)
        missing = sum(not planned.is_computed for planned in plan.studies.values())
        if not missing and not has_options:
            _conclude(plan)
            return Outcome(plan, 0, True)
        before = summary.last_written()
        status, messages = _snakemake(plan, command, progress)
        if summary.last_written() not in (before, None):
            return Outcome(plan, missing, True)
        if status and (workflow.STARTED.exists() or not has_options):
            _conclude(plan)
            return Outcome(plan, missing, True, status, "" if workflow.STARTED.exists() else messages)
        return Outcome(plan, missing, False, status, messages)
    finally:
        os.close(held)
