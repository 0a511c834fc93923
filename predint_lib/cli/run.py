"""`predint run`."""

import signal
import sys
from collections import Counter
from pathlib import Path

from predint_lib.archive import log
from predint_lib.cli.output import complain, say
from predint_lib.cli.progress import progress_display
from predint_lib.config.load import load_config, parse_day
from predint_lib.errors import counted
from predint_lib.pipeline import layout
from predint_lib.pipeline.runtime import runner
from predint_lib.pipeline.runtime.command import SnakemakeCommand
from predint_lib.results.failure import failed_studies
from predint_lib.results.sheets import csv_rows

_MOST_LISTED = 10


def _summarise(outcome: runner.Outcome) -> int:
    plan, rows = outcome.plan, csv_rows(layout.LIMITS.read_bytes())
    series = Counter({(row["study"], row["series"]): row["status"] for row in rows}.values())
    failed, outside = failed_studies(rows), [row for row in rows if row["cover"] is False]
    timing = "" if plan.timing == "current" else f" (a {plan.timing} date: these limits are not the ones in force)"
    studies = counted(len(plan.studies), "study", "studies")
    say(f"{studies} as of {plan.as_of}{timing}; {outcome.computed:,} needed computing.")
    say(f"Series: {series['ok']:,} ok, {series['warning']:,} with warnings, {series['skipped']:,} skipped.")
    if judged := sum(row["cover"] is not None for row in rows):
        say(f"Assessed values: {judged:,}, of which {len(outside):,} outside their limits.")
    for row in outside[:_MOST_LISTED]:
        say(f"  Outside: {' / '.join(str(row[name]) for name in ('study', 'series', 'future') if row[name])}")
    say(f"Changes since the previous limits: {len(csv_rows(layout.CHANGES.read_bytes())):,}.")
    if remark := log.last_remark(Path(plan.archive)):
        say(f"Warning: {remark}")
    for name in failed:
        complain(f"{name} failed. {next(row['notes'] for row in rows if row['study'] == name)}")
    say(f"Limits: {layout.LIMITS}\nReport: {layout.INDEX}")
    return int(bool(failed))


def _interrupt(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # `timeout` sends it twice, and the second must not cut the clearing up short
    raise KeyboardInterrupt


def run_pipeline(configfile: str, cores: str | None, as_of: str | None, profile: str | None, options: list[str]) -> int:
    config, day = load_config(configfile), parse_day(as_of) if as_of else None
    command = SnakemakeCommand(cores, profile, options)
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        with progress_display() as progress:
            outcome = runner.run(config, day, command, progress)
    except KeyboardInterrupt:
        complain("Interrupted. The next run goes on from here.")
        return 130
    if outcome.is_summarised:
        status = _summarise(outcome)
        if outcome.messages:
            last_words = " ".join(outcome.messages.strip().splitlines()[-2:])
            complain(f"Snakemake did not start: {last_words}. If its own files are damaged, delete .snakemake.")
        elif outcome.status:
            complain("A job stopped; Snakemake's account of it is in .snakemake/log.")
        return 1 if outcome.status else status
    if outcome.status == 2 and (unknown := outcome.messages.partition("snakemake: error: ")[2]):
        complain(f"Neither predint nor Snakemake takes this: {unknown.strip()}. See `predint run --help`.")
    else:
        sys.stderr.write(outcome.messages)
    return 2 if outcome.status else 0
