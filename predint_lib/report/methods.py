"""The methods in words, ready for a study report: how the history was chosen, and how the limits were found."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from predint_lib.analysis.select import counted_by_last
from predint_lib.common import __version__
from predint_lib.common.digits import exact, span
from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.errors import counted
from predint_lib.report.glossary import Glossary, either
from predint_lib.report.sentences import (
    Judged,
    distinct_limits,
    history_extent,
    interval_name,
    level,
    settings_of,
    two_sided_remark,
)
from predint_lib.results.groups import period
from predint_lib.results.records import EXCLUDED, HISTORY, SeriesResult
from predint_lib.stats.limits import Words
from predint_lib.stats.settings import Settings

_OWN_NUMBERS = re.compile(r" \([^()]*( = |seed )[^()]*\)")  # a series' estimates and seed


def _window(study: Study) -> str:
    if not (window := study.window):
        return ""
    years = window.years and f"a window of {exact(window.years)} year{'s' * (window.years != 1)}"
    centre = f" centred on {window.around}" if isinstance(window.around, date) else ""
    latest = f"{counted_by_last(study.cluster_columns)} (with any of the same date)"
    parts = [
        years and years + centre,
        window.last and f"the latest {window.last:,} {latest}",
        window.since and f"dates from {window.since}",
        window.until and f"dates up to {window.until}",
    ]
    return f"The history was restricted to {', and to '.join(part for part in parts if isinstance(part, str))}."


def _controls(glossary: Glossary) -> str:
    study = glossary.study
    if not study.send:
        if study.control:
            return f"The negative controls are the rows where {glossary.condition(study.control)}."
        return "All rows used were taken as negative controls."
    text = "The negative controls are the sets of animals that each SEND study’s trial design marks as such"
    chosen = [
        glossary.condition(entry) if all(entry.values()) else f"none in study {either(list(entry['STUDYID']), 'and')}"
        for entry in getattr(study.control, "entries", ())
    ]
    if study.control and not hasattr(study.control, "entries"):
        return f"The negative controls are the animals where {glossary.condition(study.control)}."
    return f"{text}, except that these were chosen by hand: {'; '.join(chosen)}." if chosen else f"{text}."


def selection(glossary: Glossary, has_future: bool = True) -> list[str]:
    """Which rows are the history. An assessment sets the study's own `future` aside."""
    study, words = glossary.study, glossary.condition
    sentences = [
        study.where and f"Only rows were used where {words(study.where)}.",
        _controls(glossary),
        study.positive and f"The positive controls, where {words(study.positive)}, have a history of their own.",
        has_future
        and study.future.where
        and f"The rows where {words(study.future.where)} are judged, and their study is not part of the history.",
        _window(study),
    ]
    return [each for each in sentences if isinstance(each, str) and each]


def _recodes(glossary: Glossary) -> Iterator[str]:
    for rule in glossary.study.recode:
        changes = [f"{glossary.column(name)} was read as “{text}”" for name, text in rule.set.items()]
        changes += [f"{glossary.column(name)} was multiplied by {exact(by)}" for name, by in rule.multiply.items()]
        yield f"Where {glossary.condition(rule.where)}, {either(changes, 'and')}."


def _grades(study: Study) -> str:
    if not study.grade:
        return ""
    first, *others = study.grade.at_least
    if others:
        return f"Findings were counted from each of these grades up: {either([first, *others], 'and')}."
    return f"Only findings graded {first} or above were counted."


def preparation(glossary: Glossary) -> list[str]:
    """What was done to the rows before they were chosen, and how they make endpoints."""
    study, name = glossary.study, glossary.column
    repeats, survival = study.repeats, study.survival
    which = repeats and (
        f"the {'first' if repeats.first else 'last'} by {name(repeats.column)}" if repeats.column else "their mean"
    )
    end = "the terminal kill"
    if survival and survival.end:  # its column may count weeks
        end += f" ({name(survival.day) if survival.day else 'day'}: {exact(survival.end)})"
    adjusted = survival and (
        "Group sizes were given already adjusted for survival."
        if survival.size
        else f"Incidences are adjusted for survival by the poly-{exact(survival.k)} method: an animal that died "
        f"without the finding before {end} counts as its share of that time, to the power of {exact(survival.k)}."
    )
    sentences = [
        study.skip_files and f"Files named {either([f'“{each}”' for each in study.skip_files])} were not read.",
        *_recodes(glossary),
        study.censored and f"Results are censored where {glossary.condition(study.censored.where)}.",
        _grades(study),
        which and f"Of an animal’s or a study’s repeated values, {which} was used.",
        study.by and f"The history is kept apart by {either(list(map(name, study.by)), 'and')}.",
        adjusted,
    ]
    return [each for each in sentences if isinstance(each, str) and each]


def _data(glossary: Glossary, subject: Subject, result: SeriesResult) -> list[str]:
    series, points = result.series, result.series.points
    dates = period(points.day[points.role == HISTORY])
    name = f" ({glossary.series(series.label)})" if series.label else ""
    extent = history_extent(glossary.study, subject, points) + f", dated {dates}" * bool(dates)
    sentences = [f"Historical control limits for “{subject.response}”{name} were derived from {extent}."]
    sentences += selection(glossary)
    if excluded := points.reason[points.role == EXCLUDED].tolist():
        reasons = "; ".join(points.reasons[index] for index in sorted(set(excluded)))
        what = counted(len(excluded), "group" if subject.is_summed else "value")
        sentences.append(f"{what} {'was' if len(excluded) == 1 else 'were'} excluded ({reasons}).")
    return sentences


def _model(study: Study, subject: Subject, words: Words) -> str:
    if not (formula := study.parsed_formula):
        return words.model
    back = " Limits were transformed back to the original scale." if subject.scale else ""
    return words.model.replace("{formula}", formula.text) + back


def _target(study: Study, settings: Settings, subject: Subject, rows: list[Judged]) -> str:
    together = rows[0].limits.m
    by_size = sorted(distinct_limits(rows), key=lambda row: row.limits.size or 1)
    size = span(by_size[0].size, by_size[-1].size)
    noun, sized = ("group", subject.sized(size)) if subject.is_of_groups else ("observation", "")
    mean = f"the {subject.scale.mean_name} of " if subject.of_means else ""
    start = f"A {_sided(settings)} was computed"
    if settings.content is not None and settings.confidence is not None:
        held = f"{level(settings.content)} of future {noun}s{sized}"
        return f"{start} to hold {mean}{held} with {level(settings.confidence)} confidence."
    if together > 1:
        shared = ", sharing one study effect," if study.future.same_study else ""
        return f"{start} to cover {mean}{mean and 'each of '}{together:,} future {noun}s{sized}{shared} simultaneously."
    return f"{start} for {mean}{'each' if len(rows) > 1 else 'one'} future {noun}{sized}."


def _sided(settings: Settings) -> str:
    return f"{'two' if settings.alternative == 'both' else 'one'}-sided {interval_name(settings)}"


def _last_sentences(study: Study) -> list[str]:
    ends = ("" if end is None else exact(end) for end in study.bounds or ())
    clipped = [f"Limits were clipped to what is possible ({span(*ends)})."] if study.bounds else []
    return [*clipped, f"A value on a limit counts as inside. Calculations used predint-lib {__version__}."]


def methods_paragraph(glossary: Glossary, subject: Subject, result: SeriesResult, rows: list[Judged]) -> str:
    """Of one series."""
    assert result.interval
    study, words, audit = glossary.study, result.interval.words, result.audit
    sentences = [
        *_data(glossary, subject, result),
        _model(study, subject, words),
        _target(study, settings_of(study, result), subject, rows),
        words.method,
    ]
    if audit and audit.rules:
        sentences.append(
            f"In {audit.histories:,} histories simulated from the fitted model, the procedure reached "
            f"{audit.rules[0].coverage:.1%} against a nominal {level(audit.nominal)}."
        )
    return " ".join(filter(None, [*sentences, *_last_sentences(study)]))


def _formula_words(glossary: Glossary, subject: Subject) -> str:
    """A formula in words: "of the logarithm of the values, with sex as fixed and study as random,"."""
    terms = glossary.study.terms
    scale = "logarithms" if subject.scale.is_logarithmic else "square roots" if subject.scale else ""
    values = "the values" + f" plus {exact(subject.scale.shift)}" * bool(subject.scale.shift)
    random = [" within ".join(map(glossary.column, reversed(term))) for term in terms.random]
    effects = {"fixed": list(map(glossary.column, terms.fixed_columns)), "random": random}
    parts = [f"{kind} effects of {either(names, 'and')}" for kind, names in effects.items() if names]
    return f"of {f'the {scale} of ' * bool(scale)}{values}" + f", with {', and '.join(parts)}," * bool(parts)


def shared_method(glossary: Glossary, subject: Subject, result: SeriesResult) -> str:
    """How a series' limits were found, without its own numbers, so that many series can share the text."""
    if not result.interval:
        return ""
    words, nboot = result.interval.words, result.interval.nboot
    model = _OWN_NUMBERS.sub("", words.model).replace("{formula}", _formula_words(glossary, subject))
    back = "Limits were transformed back to the original scale." if subject.scale else ""
    method = _OWN_NUMBERS.sub(f" ({nboot:,} replicates)" if nboot else "", words.method)
    return " ".join(filter(None, [model, method, back]))


def study_methods(study: Study, methods: Sequence[tuple[str, str]]) -> list[str]:
    """Takes each endpoint's name and `shared_method`. The most frequent method is told first, as the rule."""
    names: dict[str, list[str]] = defaultdict(list)
    for name, text in methods:
        names[text] += [name] * bool(text)
    usual, *others = [text for text in sorted(names, key=lambda text: -len(names[text])) if text] or [""]
    meaning = (
        "holds the stated share of new control values"
        if study.settings.is_tolerance_interval
        else "says where a new control value is expected to lie"
    )
    start = f"Each endpoint has its own {_sided(study.settings)}, which {meaning}.{two_sided_remark(study)}"
    exceptions = [f"For {'; '.join(dict.fromkeys(names[text]))}, the method differs. {text}" for text in others]
    return [f"{start} {usual}".strip(), *exceptions, " ".join(_last_sentences(study))]
