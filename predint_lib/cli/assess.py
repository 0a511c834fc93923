"""`predint assess`."""

import signal
from itertools import pairwise

from predint_lib.cli.output import complain, say
from predint_lib.cli.progress import progress_display
from predint_lib.cli.run import interrupt
from predint_lib.config.load import load_config, parse_day
from predint_lib.errors import listing
from predint_lib.pipeline import layout
from predint_lib.pipeline.assessment import assessment_folder, assessment_plan
from predint_lib.pipeline.runtime import runner
from predint_lib.pipeline.runtime.command import SnakemakeCommand
from predint_lib.storage import codec


def assess_cluster(label: str, configfile: str, cores: str | None, as_of: str | None, profile: str | None) -> int:
    config, command = load_config(configfile), SnakemakeCommand(cores, profile, [])
    plan = assessment_plan(config, label.strip(), parse_day(as_of) if as_of else None)
    signal.signal(signal.SIGTERM, interrupt)
    try:
        with progress_display() as progress:
            messages = runner.assess(plan, command, progress)
    except KeyboardInterrupt:
        complain("Interrupted. The same command goes on from here.")
        return 130
    if not layout.ASSESSED.is_file():
        lines = messages.strip().splitlines()
        reasons = [after for line, after in pairwise(lines) if line.startswith("WorkflowError")]
        reason = " ".join(reasons[:1] or lines[-2:]).rstrip(".")
        complain(f"A job stopped, so there is no new assessment: {reason}. Snakemake's account is in .snakemake/log.")
        return 1
    outcome = codec.decode(layout.ASSESSED.read_bytes())
    if passed_over := [name for name in config.studies if name not in plan.studies]:
        say(f"Passed over, for lack of `cluster`: {listing(passed_over)}.")
    for line in outcome.lines:
        say(line)
    for text in filter(None, [*outcome.failures, outcome.refusal]):
        complain(text)
    if not outcome.refusal:
        say(f"Report: {assessment_folder(plan.assessed) / 'report.html'}")
    return 1 if outcome.failures else 2 if outcome.refusal else 0
