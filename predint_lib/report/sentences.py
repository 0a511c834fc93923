"""A series' limits and verdicts as text, and the plain sentences that open its page."""

from dataclasses import dataclass

import numpy as np

from predint_lib.common.digits import Shown, censored_span, exact, number, percent, shown_together
from predint_lib.common.labels import spoken
from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.errors import counted, listing
from predint_lib.report.glossary import Glossary
from predint_lib.results.records import HISTORY, FutureRow, Points, SeriesResult, verdict_of
from predint_lib.stats.limits import Limits
from predint_lib.stats.settings import Settings

_MOST_SENTENCES = 4  # each about one set of limits


@dataclass(frozen=True)
class Judged:
    """One future row, on the scale that people read. All rows of a series have the same digits."""

    future: FutureRow
    limits: Limits
    lower: float | None
    upper: float | None
    value: float | None
    shown: Shown

    @property
    def verdict(self) -> str:
        return verdict_of(self.limits)

    @property
    def observed(self) -> str:
        return self.limits.observed_censored or self.shown.observed

    @property
    def span(self) -> str:
        return censored_span(self.shown, self.limits.lower_censored, self.limits.upper_censored)

    @property
    def is_outside(self) -> bool:
        return self.limits.cover is False

    @property
    def size(self) -> str:
        """One that is adjusted for survival need not be whole."""
        return exact(round(size, 1) if (size := self.limits.size or 1) > 1 else size)


def judged_rows(subject: Subject, result: SeriesResult) -> list[Judged]:
    rows = result.interval.rows if result.interval else []
    numbers = [
        (
            *subject.shown_ends(row.lower, row.upper, row.size),
            None if row.observed is None else subject.shown(row.observed, row.size or 1),
        )
        for row in rows
    ]
    texts = shown_together(numbers, subject.limit_decimals, None if subject.is_of_groups else subject.decimals)
    parts = zip(result.series.future, rows, numbers, texts, strict=bool(rows))
    return [Judged(future, row, *own, shown) for future, row, own, shown in parts]


def distinct_limits(rows: list[Judged]) -> list[Judged]:
    """The first row of each different set of limits."""
    first: dict[object, Judged] = {}
    for row in rows:
        first.setdefault((row.future.stratum, row.limits.size, row.limits.lower, row.limits.upper), row)
    return list(first.values())


def level(share: float) -> str:
    return percent(share, 10)


def settings_of(study: Study, result: SeriesResult) -> Settings:
    """A series' own may differ from the study's: mortality and positive controls have two limits."""
    return result.series.problem.settings if result.series.problem else study.settings


def interval_name(settings: Settings) -> str:
    noun = "interval" if settings.alternative == "both" else "limit"
    sided = "" if settings.alternative == "both" else f"{settings.alternative} "
    if settings.content is not None and settings.confidence is not None:
        return f"{level(settings.content)}/{level(settings.confidence)} {sided}tolerance {noun}"
    return f"{level(1 - settings.alpha)} {sided}prediction {noun}"


def two_sided_remark(study: Study) -> str:
    """For a study with one-sided limits, the series that have two all the same."""
    own = ["mortality"] * bool(study.survival and not study.survival.size) + ["positive controls"] * bool(
        study.positive
    )
    return f" Limits for {' and '.join(own)} are two-sided." if own and study.settings.alternative != "both" else ""


def history_extent(study: Study, subject: Subject, points: Points) -> str:
    used = points.role == HISTORY
    if subject.is_summed:
        return counted(int(used.sum()), "control group")
    groups = f" in {counted(len(np.unique(points.group[used])), 'group')}" if points.groups else ""
    return (
        counted(int(points.size[used].sum()), "value")
        + groups
        + (f" by “{points.group_name}”" if groups and not study.cluster else "")
    )


def _expectation(study: Study, subject: Subject, row: Judged, which: str) -> str:
    """`which` tells this row from others with different limits."""
    content = study.settings.content
    if subject.is_of_groups:
        one, several = (f"{noun}{subject.sized(row.size)}" for noun in ("new group", "new groups"))
        article = "a"
    elif subject.rows_are_means:
        one, several, article = "new group’s mean", "new groups’ means", "a"
    else:
        one, several, article = "new animal or sample", "new animals or samples", "one"
    if content is not None:
        who = f"at least {level(content)} of {several}"
    elif row.limits.m > 1 and study.future.m > 1:
        who = f"each of {study.future.m:,} {several}"
    elif row.limits.m > 1 and article == "one":
        who = f"each {one}"
    else:
        who = f"{article} {one}"
    prefix, limits = subject.statistic and f"the {subject.statistic} of ", subject.quantity(row.span)
    if as_counted := subject.tally_limits(row.limits.lower, row.limits.upper):
        limits = f"{as_counted}, or {limits.removeprefix('at most ').removeprefix('at least ')}"
    return f"In {who}{f' ({which})' if which else ''}, expect {prefix}“{subject.response}” to be {limits}"


def _limit_sentences(study: Study, subject: Subject, result: SeriesResult, rows: list[Judged]) -> list[str]:
    assert result.interval
    distinct = distinct_limits(rows)
    kind = result.interval.words.adjective + interval_name(settings_of(study, result))
    basis = f"{kind}, from {history_extent(study, subject, result.series.points)}"
    by_label = has_covariates(study, result)
    listed = distinct if len(distinct) <= _MOST_SENTENCES else distinct[:1]
    texts = [_expectation(study, subject, row, row.future.label if by_label else row.future.stratum) for row in listed]
    sentences = [f"{texts[0]} ({basis}).", *(f"{text}." for text in texts[1:])]
    if len(listed) < len(distinct):
        sentences.append(f"That is the first of {len(distinct):,} different sets of limits; each row has its own.")
    return sentences


def has_covariates(study: Study, result: SeriesResult) -> bool:
    formula, stratum = study.parsed_formula, f"; {result.series.points.strata[0]}"
    return bool(formula and any(f"; {column}=" not in stratum for column in formula.fixed_columns))


def _scope(study: Study, subject: Subject, rows: list[Judged]) -> str:
    """Whether the limits hold for several values at once."""
    settings, together = study.settings, rows[0].limits.m
    noun = "group" if subject.is_of_groups else "value"
    if settings.confidence is not None:
        return f"The confidence that the limits hold that share is {level(settings.confidence)}."
    if together > 1:
        shared = ", taken as groups of one study" if study.future.same_study else ""
        return (
            f"The limits are for {together:,} new {noun}s at once{shared}: the chance that all of them lie inside is "
            f"meant to be {level(1 - settings.alpha)}."
        )
    if len(rows) > 1 or study.future.m > 1:
        judged = sum(bool(row.verdict) for row in rows)
        by_chance = f": on average, {number(judged * settings.alpha, 2)} of {judged:,} lie outside by chance alone"
        return f"The limits hold for each {noun} on its own{by_chance if judged * settings.alpha >= 1 else ''}."
    return ""


def value_words(subject: Subject, row: Judged) -> str:
    return subject.value_words(row.observed, row.limits.observed or 0, row.limits.size)


def _verdict(subject: Subject, rows: list[Judged]) -> str:
    judged = [row for row in rows if row.verdict]
    noun = (subject.other_mean or "group mean") if subject.of_means else "group" if subject.is_of_groups else "value"
    if len(judged) == 1:
        where = {"inside": "inside the limits", "above": "above the upper limit", "below": "below the lower limit"}
        group = f" ({spoken(judged[0].future.group)})" * bool(judged[0].future.group)
        return f"The assessed {noun}{group}, {value_words(subject, judged[0])}, lies {where[judged[0].verdict]}."
    outside = sum(row.is_outside for row in judged)
    if not outside:
        every = "Both" if len(judged) == 2 else f"All {len(judged):,}"
        return f"{every} assessed {noun}s lie inside the limits." if judged else ""
    by_side = {name: [spoken(row.future.group) for row in judged if row.verdict == name] for name in ("above", "below")}
    parts = [
        f"{len(groups):,} {name}" + f": {listing(list(dict.fromkeys(groups)))}" * any(groups)
        for name, groups in by_side.items()
        if groups
    ]
    sides = ("; " if judged[0].future.group else ", ").join(parts)
    verb = "lies" if outside == 1 else "lie"
    return f"{outside:,} of {len(judged):,} assessed {noun}s {verb} outside the limits ({sides})."


def opening(study: Study, subject: Subject, result: SeriesResult, rows: list[Judged]) -> tuple[list[str], str, str]:
    """The sentences on the limits, that on their scope, and that on the verdict."""
    if not rows:
        reason, waiting = result.series.skipped, sum(row.observed is not None for row in result.series.future)
        unjudged = f"{counted(waiting, 'new value')} could not be assessed." * bool(waiting)
        return [f"No limits. {reason}"], "", unjudged
    undecided = 0 if subject.is_summed else sum(bool(row.observed and not row.verdict) for row in rows)
    verdict = _verdict(subject, rows) + f" Censoring leaves {counted(undecided, 'verdict')} open." * bool(undecided)
    return _limit_sentences(study, subject, result, rows), _scope(study, subject, rows), verdict.strip()


def headlines(study: Study, result: SeriesResult) -> list[str]:
    """For the terminal."""
    subject = Glossary.of(study).series_subject(result.series)
    rows = judged_rows(subject, result)
    limits, held_for, verdict = opening(study, subject, result, rows)
    remark = subject.limits_remark if any(row.verdict for row in rows) else ""
    return [*limits, *filter(None, [held_for, verdict, remark])]
