"""The methods paragraph of a series, ready to paste into a study report."""

from predint_lib import __version__
from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.digits import exact
from predint_lib.errors import counted
from predint_lib.report.judged import Judged, distinct_limits
from predint_lib.report.sentences import history_extent, interval_name, level
from predint_lib.results.groups import period
from predint_lib.results.naming import spoken
from predint_lib.results.records import EXCLUDED, HISTORY, SeriesResult
from predint_lib.stats.limits import Words


def _data(study: Study, subject: Subject, result: SeriesResult) -> str:
    series, points = result.series, result.series.points
    dates = period(points.day[points.role == HISTORY])
    name = f" ({spoken(series.label)})" if series.label else ""
    text = (
        f"Historical control limits for “{subject.response}”{name} were "
        f"derived from {history_extent(study, subject, points)}{f', dated {dates}' if dates else ''}."
    )
    if study.window and study.window.years:
        text += f" The history was restricted to a window of {exact(study.window.years)} year"
        text += "." if study.window.years == 1 else "s."
    elif study.window:
        text += f" The history was restricted to the latest {counted(study.window.last or 0, 'group')}."
    if excluded := points.reason[points.role == EXCLUDED].tolist():
        reasons = "; ".join(points.reasons[index] for index in sorted(set(excluded)))
        what = counted(len(excluded), "group" if subject.is_count else "value")
        text += f" {what} {'was' if len(excluded) == 1 else 'were'} excluded ({reasons})."
    return text


def _model(study: Study, words: Words) -> str:
    if not (formula := study.parsed_formula):
        return words.model
    back = " Limits were transformed back to the original scale." if formula.transform else ""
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


def methods_paragraph(study: Study, subject: Subject, result: SeriesResult, rows: list[Judged]) -> str:
    assert result.interval
    sentences = [
        _data(study, subject, result),
        _model(study, result.interval.words),
        _target(study, subject, rows),
        result.interval.words.method,
    ]
    if result.audit and result.audit.rules:
        sentences.append(
            f"In {result.audit.histories:,} histories simulated from the fitted model, the procedure reached "
            f"{result.audit.rules[0].coverage:.1%} against a nominal {level(result.audit.nominal)}."
        )
    sentences.append(f"A value on a limit counts as inside. Calculations used predint-lib {__version__}.")
    return " ".join(filter(None, sentences))
