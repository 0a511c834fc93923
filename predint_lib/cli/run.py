"""The commands that start the workflow: `predint run`, `assess` and `export`."""

import os
import signal
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from predint_lib.archive.record import ACCEPTED, Archive
from predint_lib.cli.output import complain, progress_display, say
from predint_lib.common.labels import tidy
from predint_lib.config.load import load_config, parse_day
from predint_lib.config.schema import Config
from predint_lib.errors import ConfigError, InputError, counted, listing
from predint_lib.pipeline import layout
from predint_lib.pipeline.alerts import mark_told
from predint_lib.pipeline.plan import Plan, assessment_plan, export_plan
from predint_lib.pipeline.published import Delivery
from predint_lib.pipeline.runtime import runner
from predint_lib.pipeline.runtime.command import SnakemakeCommand
from predint_lib.pipeline.runtime.workers import die_with
from predint_lib.pipeline.runtime.workflow import locked
from predint_lib.reading.files import read_content
from predint_lib.results.columns import Row, failed_studies
from predint_lib.results.sheets import csv_rows

_MOST_LISTED = 10


def _say_alert(alert: Row) -> None:
    place = " / ".join(str(alert[name]) for name in ("study", "series") if alert[name])
    say(f"Alert ({alert['kind']}): {place}{': ' * bool(place)}{alert['text']}")


def _summarise(outcome: runner.Ending, rows: list[Row], alerts: list[Row]) -> None:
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
        else:
            _say_alert(alert)
    say(f"Limits: {layout.LIMITS}\nReport: {layout.INDEX}")


def _conclude(outcome: runner.Ending, only_alerts: bool) -> int:
    rows, alerts = (csv_rows(path.read_bytes()) for path in (layout.LIMITS, layout.ALERTS))
    if only_alerts:
        for alert in alerts:
            _say_alert(alert)
    else:
        _summarise(outcome, rows, alerts)
    mark_told()
    if outcome.messages:
        complain(f"Snakemake did not start: {outcome.messages}. If its own files are damaged, delete .snakemake.")
    elif outcome.status:
        complain("A job stopped; Snakemake's account of it is in .snakemake/log.")
    return 1 if outcome.status or failed_studies(rows) else 3 if only_alerts and alerts else 0


def _interrupt(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # `timeout` sends it twice, and the second must not cut the clearing up short
    raise KeyboardInterrupt


@contextmanager
def _running(config: Config) -> Iterator[None]:
    """Holds the folder, and ends with a plain line on Ctrl-C or SIGTERM."""
    signal.signal(signal.SIGTERM, _interrupt)
    if follower := os.environ.get(layout.FOLLOWER_VARIABLE):
        die_with(int(follower))
    try:
        with locked(config.archive):
            yield
    except KeyboardInterrupt:
        complain("Interrupted. The same command goes on from here.")
        raise SystemExit(130) from None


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
    with _running(config):
        with nullcontext(lambda done, total: None) if only_alerts else progress_display() as progress:
            outcome = runner.run(config, day, command, progress, accept)
        if outcome.is_summarised:
            return _conclude(outcome, only_alerts)
    if outcome.status == 2 and (unknown := outcome.messages.partition("snakemake: error: ")[2]):
        complain(f"Neither predint nor Snakemake takes this: {unknown.strip()}. See `predint run --help`.")
    else:
        sys.stderr.write(outcome.messages)
    return 2 if outcome.status else 0


def _template(path: str | None) -> bytes | None:
    if path is None:
        return None
    from predint_lib.report.word_template import check_template

    try:
        content = read_content(path)
    except InputError as error:
        raise ConfigError(f"--template: {error}") from None
    check_template(content, path)
    return content


def _delivered(plan: Plan, command: SnakemakeCommand, template: bytes | None) -> Delivery:
    with progress_display() as progress:
        return runner.deliver(plan.with_template(template), command, progress)


def _tell(delivery: Delivery) -> int:
    for line in delivery.lines:
        say(line)
    for text in filter(None, [*delivery.failures, delivery.refusal]):
        complain(text)
    return 1 if delivery.failures else 2 if delivery.refusal else 0


def assess_cluster(
    label: str, configfile: str, cores: str | None, as_of: str | None, profile: str | None, template: str | None = None
) -> int:
    config, day = load_config(configfile), parse_day(as_of) if as_of else None
    command, styles = SnakemakeCommand(cores, profile, []), _template(template)
    plan = assessment_plan(config, tidy(label), day)
    with _running(config):
        delivery = _delivered(plan, command, styles)
        if delivery.meant:
            say(f"{plan.assessed!r} is the cluster {delivery.meant!r}.")
            delivery = _delivered(assessment_plan(config, delivery.meant, day), command, styles)
    if passed_over := [name for name in config.studies if name not in plan.studies]:
        say(f"Passed over, for lack of `cluster`: {listing(passed_over)}.")
    return _tell(delivery)


def export_studies(
    names: list[str], configfile: str, cores: str | None, as_of: str | None, profile: str | None, template: str | None
) -> int:
    config, day = load_config(configfile), parse_day(as_of) if as_of else None
    command, styles = SnakemakeCommand(cores, profile, []), _template(template)
    plan = export_plan(config, names, day)
    with _running(config):
        return _tell(_delivered(plan, command, styles))
