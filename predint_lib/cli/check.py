"""`predint check`."""

from dataclasses import replace
from datetime import date

from predint_lib.cli.output import say, say_note
from predint_lib.config.load import load_config, parse_day
from predint_lib.config.schema import Study
from predint_lib.errors import InputError, NoLimitsError, Note, counted
from predint_lib.pipeline.plan import check_archive_place
from predint_lib.reading.files import Contents
from predint_lib.results.account import FileAccount
from predint_lib.results.naming import spoken
from predint_lib.results.notes import like_notes
from predint_lib.results.records import Series, SeriesResult
from predint_lib.stats.methods import method_for
from predint_lib.studies.compute import fit_series
from predint_lib.studies.ingest import ingest
from predint_lib.studies.series import split_series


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


def _foreseen(series: Series) -> tuple[SeriesResult, list[Note]]:
    """The fit is quick. It finds a design that cannot be estimated, and every warning that needs no limits."""
    result = fit_series(series)
    if not (series.problem and result.fit):
        return result, result.notes
    try:
        cured = method_for(series.problem.fit(result.fit.parameters), series.problem.settings).cures
    except NoLimitsError as error:
        return SeriesResult(replace(series, problem=None, skipped=str(error))), result.notes
    notes = [*result.notes, *(note.acknowledged(series.acknowledged) for note in series.problem.notes)]
    return result, [note for note in notes if note.code not in cured]


def _check(name: str, study: Study, seed: int, as_of: date) -> None:
    table, account = ingest(study, Contents(study.files), as_of)
    for file in account.files:
        _describe(file)
    for listing in account.listings:
        say(f"  {listing.title}")
        for line in listing.lines():
            say(f"    {line}")
    usable, skipped, found = 0, 0, []
    for series in split_series(name, study, seed, table, []):
        result, notes = _foreseen(series)
        found += [(series.label, note) for note in notes if note.is_warning]
        label = spoken(series.label)
        if result.fit:
            say(f"  {label}{': limits' if label else 'Limits'} for {series.question}. {result.variance}".rstrip())
        else:
            say(f"  Skipped{f' {label}' if label else ''}: {result.series.skipped}")
        usable, skipped = usable + bool(result.fit), skipped + (not result.fit)
    for note in account.notes:
        say_note(note, "  ")
    for like in like_notes(found):
        say_note(like.note, "  ", str(like))
    if not usable:
        raise InputError("No series can have limits.")
    say(f"  {usable:,} series ready{f', {skipped:,} skipped' if skipped else ''}.")


def check_studies(configfile: str, as_of: str | None) -> int:
    config, day, failed = load_config(configfile), parse_day(as_of) if as_of else date.today(), []
    check_archive_place(config)
    for name, study in config.studies.items():
        say(f"{name} ({study.type}, {study.family})")
        try:
            _check(name, study, config.seed, day)
        except InputError as error:
            say(f"  FAILED: {error}")
            failed.append(name)
    ending = f"{len(failed):,} would fail: {', '.join(failed)}" if failed else "all can run"
    say(f"\n{counted(len(config.studies), 'study', 'studies')} checked as of {day}; {ending}.")
    return int(bool(failed))
