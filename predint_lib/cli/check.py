"""`predint check`."""

import math
from collections.abc import Sequence
from datetime import date
from functools import partial
from itertools import islice, zip_longest

from predint_lib.cli.output import say, say_note
from predint_lib.config.load import load_config, parse_day
from predint_lib.errors import counted
from predint_lib.pipeline.layout import check_archive_place
from predint_lib.pipeline.plan import guess_series
from predint_lib.pipeline.runtime.workers import available, mapping_on
from predint_lib.results.account import Account, FileAccount
from predint_lib.results.naming import spoken
from predint_lib.results.notes import like_notes
from predint_lib.studies.preview import StudyPreview, preview

_SERIES_FOR_MORE_CORES = 1000  # fewer take about as long as starting another Python
_MOST_CORES = 4  # each may hold a whole study in memory


def _describe(file: FileAccount) -> None:
    say(f"  {file.path}: {', '.join(f'{name} {value}' for name, value in file.detected.items())}")
    say(f"    {file.rows_read:>9,} rows read")
    for tally in file.set_aside:
        say(f"    {tally.count:>9,} set aside: {tally.fate} ({tally.where})")
    if file.endpoints > 1:
        say(f"    {sum(tally.count for tally in file.fates):>9,} values in {file.endpoints} endpoints, of which")
    for tally in file.fates:
        rows = f" ({tally.where})" if tally.rows and tally.fate != "history" else ""
        say(f"    {tally.count:>9,} {tally.fate}{rows}")


def _describe_account(account: Account) -> None:
    for file in account.files:
        _describe(file)
    for listing in account.listings:
        say(f"  {listing.title}")
        for line in listing.lines():
            say(f"    {line}")


def _tell(parts: Sequence[StudyPreview]) -> str:
    """Gives the reason why the study would fail, if it would. Its series were dealt to the parts in turn."""
    account, failure = parts[0].account, next((part.failure for part in parts if part.failure), "")
    if account:
        _describe_account(account)
    if failure or not account:
        return failure
    series = [each for round_ in zip_longest(*(part.series for part in parts)) for each in round_ if each]
    for each in series:
        label = spoken(each.label)
        if each.skipped:
            say(f"  Skipped{f' {label}' if label else ''}: {each.skipped}")
        else:
            say(f"  {label}{': limits' if label else 'Limits'} for {each.question}. {each.variance}".rstrip())
    for note in account.notes:
        say_note(note, "  ")
    for like in like_notes((each.label, note) for each in series for note in each.warnings):
        say_note(like.note, "  ", str(like))
    skipped = sum(bool(each.skipped) for each in series)
    if skipped == len(series):
        return "No series can have limits."
    say(f"  {len(series) - skipped:,} series ready{f', {skipped:,} skipped' if skipped else ''}.")
    return ""


def check_studies(configfile: str, as_of: str | None) -> int:
    config, day, failed = load_config(configfile), parse_day(as_of) if as_of else date.today(), []
    check_archive_place(config.archive)
    is_large = sum(map(guess_series, config.studies.values())) > _SERIES_FOR_MORE_CORES
    cores = min(available(), _MOST_CORES) if is_large else 1
    parts = math.ceil(cores / max(len(config.studies), 1))
    jobs = [
        (name, study.in_effect(), slice(part, None, parts))
        for name, study in config.studies.items()
        for part in range(parts)
    ]
    with mapping_on(cores) as mapped:
        previews = mapped(partial(preview, seed=config.seed, as_of=day), *zip(*jobs, strict=True))
        for name, study in config.studies.items():
            say(f"{name} ({study.type}, {study.family})")
            if failure := _tell(list(islice(previews, parts))):
                say(f"  FAILED: {failure}")
                failed.append(name)
    ending = f"{len(failed):,} would fail: {', '.join(failed)}" if failed else "all can run"
    say(f"\n{counted(len(config.studies), 'study', 'studies')} checked as of {day}; {ending}.")
    return int(bool(failed))
