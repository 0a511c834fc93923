"""The commands that start the workflow: `predint run` and `predint assess`."""

import signal
import sys
from collections import Counter
from contextlib import nullcontext, suppress
from itertools import pairwise
from pathlib import Path

from predint_lib.archive.record import ACCEPTED, Archive
from predint_lib.cli.output import complain, progress_display, say
from predint_lib.config.load import load_config, parse_day
from predint_lib.errors import counted, listing
from predint_lib.pipeline import layout
from predint_lib.pipeline.plan import assessment_plan
from predint_lib.pipeline.runtime import runner
from predint_lib.pipeline.runtime.command import SnakemakeCommand
from predint_lib.results.columns import Row
from predint_lib.results.failure import failed_studies
from predint_lib.results.sheets import csv_rows
from predint_lib.storage import codec

_MOST_LISTED = 10


def _say_alert(alert: Row) -> None:
    place = " / ".join(str(alert[name]) for name in ("study", "series") if alert[name])
    say(f"Alert ({alert['kind']}): {place}{': ' * bool(place)}{alert['text']}")


def _summarise(outcome: runner.Outcome, rows: list[Row], alerts: list[Row]) -> None:
    plan, outside = outcome.plan, [row for row in rows if row["cover"] is False]
    series = Counter({(row["study"], row["series"]): row["status"] for row in rows}.values())
    timing = "" if plan.timing == "current" else f" (a {plan.timing} date: these limits are not the ones in force)"
    studies = counted(len(plan.studies), "study", "studies")
    say(f"{studies} as of {plan.as_of}{timing}; {outcome.computed:,} needed computing.")
    say(f"Series: {series['ok']:,} ok, {series['warning']:,} with warnings, {series['skipped']:,} skipped.")
    if judged := sum(row["cover"] is not None for row in rows):
        say(f"Assessed values: {judged:,}, of which {len(outside):,} outside their limits.")
    for row in outside[:_MOST_LISTED]:
        say(f"  Outside: {' / '.join(str(row[name]) for name in ('study', 'series', 'future') if row[name])}")
    with suppress(OSError, ValueError):  # it may be held open
        say(f"Changes since the previous limits: {len(csv_rows(layout.CHANGES.read_bytes())):,}.")
    if plan.accept:
        say(f"{ACCEPTED} {Archive(Path(plan.archive)).last_accepted() or 'nothing needed it.'}")
    for alert in alerts:
        if alert["kind"] == "failed":
            complain(f"{alert['study']} failed. {alert['text']}")
        elif alert["kind"] != "outside":
            _say_alert(alert)
    say(f"Limits: {layout.LIMITS}\nReport: {layout.INDEX}")


def _conclude(outcome: runner.Outcome, only_alerts: bool) -> int:
    rows, alerts = (csv_rows(path.read_bytes()) for path in (layout.LIMITS, layout.ALERTS))
    if only_alerts:
        for alert in alerts:
            _say_alert(alert)
    else:
        _summarise(outcome, rows, alerts)
    if outcome.messages:
        complain(f"Snakemake did not start: {outcome.messages}. If its own files are damaged, delete .snakemake.")
    elif outcome.status:
        complain("A job stopped; Snakemake's account of it is in .snakemake/log.")
    return 1 if outcome.status or failed_studies(rows) else 3 if only_alerts and alerts else 0


def interrupt(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # `timeout` sends it twice, and the second must not cut the clearing up short
    raise KeyboardInterrupt


def run_pipeline(
    configfile: str,
    cores: str | None,
    as_of: str | None,
    profile: str | None,
    options: list[str],
    only_alerts: bool = False,
    accept: bool = False,
) -> int:
    config, day = load_config(configfile), parse_day(as_of) if as_of else None
    command = SnakemakeCommand(cores, profile, options)
    signal.signal(signal.SIGTERM, interrupt)
    try:
        with nullcontext(lambda done, total: None) if only_alerts else progress_display() as progress:
            outcome = runner.run(config, day, command, progress, accept)
    except KeyboardInterrupt:
        complain("Interrupted. The next run goes on from here.")
        return 130
    if outcome.is_summarised:
        return _conclude(outcome, only_alerts)
    if outcome.status == 2 and (unknown := outcome.messages.partition("snakemake: error: ")[2]):
        complain(f"Neither predint nor Snakemake takes this: {unknown.strip()}. See `predint run --help`.")
    else:
        sys.stderr.write(outcome.messages)
    return 2 if outcome.status else 0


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
        say(f"Report: {layout.assessment_folder(plan.assessed) / 'report.html'}")
    return 1 if outcome.failures else 2 if outcome.refusal else 0
