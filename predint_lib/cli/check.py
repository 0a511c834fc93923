"""`predint check`: what a run would read and compute, in a summary that fits two screens."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from itertools import islice, zip_longest

from predint_lib.cli.output import note_line, say
from predint_lib.common.labels import spoken
from predint_lib.config.load import load_config, parse_day
from predint_lib.errors import Note, counted, listing
from predint_lib.pipeline.layout import check_archive_place
from predint_lib.pipeline.plan import guess_series
from predint_lib.pipeline.review import review_files
from predint_lib.pipeline.runtime.workers import available, mapping_on
from predint_lib.results.account import Account, FileAccount
from predint_lib.results.notes import like_notes
from predint_lib.studies.preview import SeriesPreview, StudyPreview, preview

_SERIES_FOR_MORE_CORES = 1000  # fewer take about as long as starting another Python
_MOST_CORES = 4  # each may hold a whole study in memory
TWO_SCREENS = 100  # lines
_WIDTH = 120  # a longer line takes several
# How many series, reasons and warnings a study shows, until all studies fit. At 0 it has one line.
_DETAILS = (None, 8, 3, 1, 0)


def _file_lines(file: FileAccount, is_brief: bool) -> Iterator[str]:
    if is_brief:
        history = sum(tally.count for tally in file.fates if tally.fate == "history")
        yield f"  {file.path}: {counted(file.rows_read, 'row')} read{f', {history:,} in the history' * bool(history)}"
        return
    yield f"  {file.path}: {', '.join(f'{name} {value}' for name, value in file.detected.items())}"
    yield f"    {file.rows_read:>9,} rows read"
    for tally in file.set_aside:
        yield f"    {tally.count:>9,} set aside: {tally.fate} ({tally.where})"
    if file.endpoints > 1:
        yield f"    {sum(tally.count for tally in file.fates):>9,} values in {file.endpoints} endpoints, of which"
    for tally in file.fates:
        rows = f" ({tally.where})" if tally.rows and tally.fate != "history" else ""
        yield f"    {tally.count:>9,} {tally.fate}{rows}"


@dataclass
class _Checked:
    """What was found in one study."""

    title: str
    account: Account | None
    series: list[SeriesPreview]
    failure: str
    loss: str = ""  # what has gone from the history in force
    is_refused: bool = False  # whether that is more than `max_loss` allows

    @classmethod
    def of(cls, title: str, parts: Sequence[StudyPreview]) -> "_Checked":
        """Its series were dealt to the parts in turn."""
        failure = next((part.failure for part in parts if part.failure), "")
        series = [each for round_ in zip_longest(*(part.series for part in parts)) for each in round_ if each]
        if not failure and all(each.skipped for each in series):
            return cls(title, parts[0].account, series, "No series can have limits.")
        return cls(title, parts[0].account, [] if failure else series, failure)

    @cached_property
    def skipped(self) -> list[SeriesPreview]:
        return [each for each in self.series if each.skipped]

    @cached_property
    def notes(self) -> list[tuple[Note, str]]:
        """Each with its text; the warnings first."""
        found = [(note, str(note)) for note in self.account.notes] if self.account else []
        like = like_notes((each.label, note) for each in self.series for note in each.warnings)
        return sorted([*found, *((each.note, str(each)) for each in like)], key=lambda each: not each[0].is_warning)

    @property
    def verdict(self) -> str:
        if self.failure:
            return f"FAILED: {self.failure}"
        skipped = len(self.skipped)
        ready = f"{len(self.series) - skipped:,} series ready{f', {skipped:,} skipped' if skipped else ''}."
        return f"{ready} Warning: {self.loss}" if self.loss else ready

    def _series_lines(self, most: int | None) -> Iterator[str]:
        ready = [each for each in self.series if not each.skipped]
        for each in ready[:most]:
            label = spoken(each.label)
            yield f"  {label}{': limits' if label else 'Limits'} for {each.question}. {each.variance}".rstrip()
        # Reasons that differ only in their numbers are said once.
        reasons: dict[str, list[SeriesPreview]] = {}
        for each in self.skipped:
            reasons.setdefault(re.sub(r"\d+", "", each.skipped) if most else each.label, []).append(each)
        for first, *others in sorted(reasons.values(), key=len, reverse=True)[:most]:
            which = f" {spoken(first.label)}".rstrip() + f" and {len(others):,} more" * bool(others)
            yield f"  Skipped{which}: {first.skipped}"

    def lines(self, most: int | None) -> Iterator[str]:
        unsaid = list(
            dict.fromkeys(note.check for note, _ in self.notes[most:] if note.is_warning and most is not None)
        )
        if most == 0:
            yield f"{self.title}: {self.verdict}{f' Warnings: {listing(unsaid)}.' * bool(unsaid)}"
            return
        yield self.title
        for file in self.account.files if self.account else ():
            yield from _file_lines(file, is_brief=most == 1)
        for each in self.account.listings if self.account else ():
            if most is None or len(each.rows) <= most:
                yield from (f"  {each.title}", *(f"    {line}" for line in each.lines()))
        yield from self._series_lines(most)
        yield from (f"  {note_line(note, text)}" for note, text in self.notes[:most])
        yield from [f"  More warnings: {listing(unsaid)}."] * bool(unsaid)
        yield f"  {self.verdict}"


def _summary(studies: Sequence[_Checked], most_lines: int | None) -> list[str]:
    """In as much detail as fits."""
    for most in _DETAILS:
        lines = [line for study in studies for line in study.lines(most)]
        if most_lines is None or sum(math.ceil(len(line) / _WIDTH) for line in lines) <= most_lines:
            break
    if most_lines is not None and len(lines) > most_lines:  # even one line for each study is too much
        worst = sorted(
            studies, key=lambda study: (not study.failure, not study.loss, -len(study.skipped), -len(study.notes))
        )
        lines = [line for study in worst[:most_lines] for line in study.lines(0)]
    return lines + ["This is a summary. `predint check --all` lists every series, warning and SEND set."] * (
        most is not None
    )


def _ending(studies: dict[str, _Checked]) -> str:
    failed = [name for name, study in studies.items() if study.failure]
    skipped = sum(len(study.skipped) for study in studies.values())
    said = [f"{len(failed):,} would fail: {listing(failed, 20)}"] * bool(failed)
    if refused := [name for name, study in studies.items() if study.is_refused]:
        said.append(f"{len(refused):,} would stop at `max_loss`: {listing(refused, 20)}")
    if skipped:
        said.append(f"{skipped:,} of {sum(len(study.series) for study in studies.values()):,} series get no limits")
    return "; ".join(said) or "all can run"


def check_studies(configfile: str, as_of: str | None, most_lines: int | None = TWO_SCREENS) -> int:
    """Gives the exit status. Without `most_lines`, nothing is left unsaid."""
    config, day = load_config(configfile), parse_day(as_of) if as_of else date.today()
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
        checked = {
            name: _Checked.of(f"{name} ({study.type}, {study.family})", list(islice(previews, parts)))
            for name, study in config.studies.items()
        }
    for name, review in review_files(config, day).items():
        if not (found := checked[name]).failure:
            found.loss, found.is_refused = review.refusal or review.loss, bool(review.refusal)
    say("\n".join(_summary(list(checked.values()), most_lines)))
    say(f"\n{counted(len(checked), 'study', 'studies')} checked as of {day}; {_ending(checked)}.")
    return int(any(study.failure for study in checked.values()))
