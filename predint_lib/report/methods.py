"""The methods paragraph of a series, ready to paste into a study report."""

from datetime import date

from predint_lib import __version__
from predint_lib.analysis.select import counted_by_last
from predint_lib.common.digits import exact, span
from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.errors import counted
from predint_lib.report.judged import Judged, distinct_limits
from predint_lib.report.sentences import history_extent, interval_name, level
from predint_lib.results.groups import period
from predint_lib.results.naming import spoken
from predint_lib.results.records import EXCLUDED, HISTORY, SeriesResult
from predint_lib.stats.limits import Words


def _window(study: Study) -> str:
    if not (window := study.window):
        return ""
    years = window.years and f"a window of {exact(window.years)} year{'s' * (window.years != 1)}"
    centre = f" centred on {window.around}" if isinstance(window.around, date) else ""
    parts = [
        years and years + centre,
        window.last
        and f"the latest {window.last:,} {counted_by_last(study.cluster_columns)} (with any of the same date)",
        window.since and f"dates from {window.since}",
        window.until and f"dates up to {window.until}",
    ]
    return f" The history was restricted to {', and to '.join(part for part in parts if isinstance(part, str))}."


def _data(study: Study, subject: Subject, result: SeriesResult) -> str:
    series, points = result.series, result.series.points
    dates = period(points.day[points.role == HISTORY])
    name = f" ({spoken(series.label)})" if series.label else ""
    text = (
        f"Historical control limits for “{subject.response}”{name} were "
        f"derived from {history_extent(study, subject, points)}{f', dated {dates}' if dates else ''}."
    )
    text += _window(study)
    if excluded := points.reason[points.role == EXCLUDED].tolist():
        reasons = "; ".join(points.reasons[index] for index in sorted(set(excluded)))
        what = counted(len(excluded), "group" if subject.is_count else "value")
        text += f" {what} {'was' if len(excluded) == 1 else 'were'} excluded ({reasons})."
    return text


def _model(study: Study, subject: Subject, words: Words) -> str:
    if not (formula := study.parsed_formula):
        return words.model
    back = " Limits were transformed back to the original scale." if subject.scale else ""
    return words.model.replace("{formula}", formula.text) + back


def _target(study: Study, subject: Subject, rows: list[Judged]) -> str:
    settings, together = study.settings, rows[0].limits.m
    sizes = sorted({row.limits.size or 1 for row in distinct_limits(rows)})
    size = exact(sizes[0]) if len(sizes) == 1 else f"{exact(sizes[0])} to {exact(sizes[-1])}"
    noun, sized = ("group", subject.sized(size)) if subject.is_of_groups else ("observation", "")
    mean = f"the {subject.scale.mean_name} of " if subject.of_means else ""
    sided = "two-sided " if settings.alternative == "both" else "one-sided "
    start = f"A {sided}{interval_name(settings)} was computed"
    if settings.content is not None and settings.confidence is not None:
        held = f"{level(settings.content)} of future {noun}s{sized}"
        return f"{start} to hold {mean}{held} with {level(settings.confidence)} confidence."
    if together > 1:
        shared = ", sharing one study effect," if study.future.same_study else ""
        return f"{start} to cover {mean}{mean and 'each of '}{together:,} future {noun}s{sized}{shared} simultaneously."
    return f"{start} for {mean}{'each' if len(rows) > 1 else 'one'} future {noun}{sized}."


def _bound(end: float | None) -> str:
    return "" if end is None else exact(end)


def methods_paragraph(study: Study, subject: Subject, result: SeriesResult, rows: list[Judged]) -> str:
    assert result.interval
    sentences = [
        _data(study, subject, result),
        _model(study, subject, result.interval.words),
        _target(study, subject, rows),
        result.interval.words.method,
    ]
    if result.audit and result.audit.rules:
        sentences.append(
            f"In {result.audit.histories:,} histories simulated from the fitted model, the procedure reached "
            f"{result.audit.rules[0].coverage:.1%} against a nominal {level(result.audit.nominal)}."
        )
    if study.bounds:
        sentences.append(f"Limits were clipped to what is possible ({span(*map(_bound, study.bounds))}).")
    sentences.append(f"A value on a limit counts as inside. Calculations used predint-lib {__version__}.")
    return " ".join(filter(None, sentences))
