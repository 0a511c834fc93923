"""One series: its line in the study's tables, its section of a page, and its figures.

All of it follows from the study's config and the series' result, so an unchanged series need not be drawn again.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from predint_lib.analysis.survival import MORTALITY
from predint_lib.common import vocabulary
from predint_lib.common.labels import label_parts, spoken
from predint_lib.config.schema import Study
from predint_lib.design.levels import natural_key
from predint_lib.design.subject import Subject
from predint_lib.errors import Note, counted
from predint_lib.plotting.chart import Chart, Naming, control_chart
from predint_lib.plotting.drawing import draw_chart
from predint_lib.plotting.evidence import draw_residuals, draw_trace
from predint_lib.plotting.style import CHART_SIZE, SMALL_SIZE
from predint_lib.report import evidence
from predint_lib.report.blocks import (
    AnyBlock,
    DataTable,
    Division,
    Facts,
    Heading,
    Notice,
    Paragraph,
    Phrase,
    Picture,
    message,
    paragraphs,
)
from predint_lib.report.control_table import ControlRow, control_rows
from predint_lib.report.dossier import UNCONFIRMED, advice_phrases
from predint_lib.report.glossary import Glossary
from predint_lib.report.history import history_blocks
from predint_lib.report.methods import methods_paragraph, shared_method
from predint_lib.report.pages import file_stem, status_badge, tally_badges
from predint_lib.report.pictures import drawn
from predint_lib.report.sentences import Judged, distinct_limits, judged_rows, opening
from predint_lib.results.records import HISTORY, SeriesResult

_FEWEST_TO_PLOT = 4  # residuals
_CLOSE_CALL = "A value is so near a limit that other random numbers could change its verdict."


@dataclass(frozen=True)
class SeriesLine:
    """All that a study's page and its tables need of one series."""

    label: str
    status: str
    judged: int
    outside: int
    unassessed: int
    observed: str
    limits: str
    lowest: float | None
    history: int
    skipped: str
    warnings: list[Note]
    acknowledged: list[Note]
    method: str
    controls: list[ControlRow]

    @property
    def rank(self) -> int:
        return 0 if self.outside else ("warning", "skipped", "ok").index(self.status) + 1


@dataclass(frozen=True)
class ShownSeries:
    """A series' result in the laboratory's words and units."""

    glossary: Glossary
    result: SeriesResult
    is_among_others: bool = False  # in one table with other series, whose rates need not be whole numbers

    @cached_property
    def subject(self) -> Subject:
        subject = self.glossary.series_subject(self.result.series)
        is_rate = subject.is_summed and subject.shown_unit
        return replace(subject, decimals=subject.mean_decimals) if is_rate and self.is_among_others else subject

    @cached_property
    def rows(self) -> list[Judged]:
        return judged_rows(self.subject, self.result)

    @cached_property
    def notes(self) -> list[Note]:
        """A draft says that it is one at the top of the page, and not with each series."""
        reworded = self.glossary.reworded
        notes = [replace(note, text=reworded(note.text)) for note in self.result.notes if note.code != UNCONFIRMED]
        # This note names its values as the result files have them: unrounded, or as sums over plates.
        return [replace(note, text=_CLOSE_CALL) if note.code == "close_call" else note for note in notes]

    @cached_property
    def line(self) -> SeriesLine:
        subject, series, rows = self.subject, self.result.series, self.rows
        distinct, judged = distinct_limits(rows), [row for row in rows if row.verdict]
        return SeriesLine(
            series.label,
            self.result.status,
            len(judged),
            sum(row.is_outside for row in judged),
            sum(row.observed is not None for row in series.future) - len(judged),
            f"{subject.quantity(judged[0].observed) * (len(judged) == 1)} {subject.other_mean}".strip()
            if judged
            else "",
            subject.quantity(rows[0].span) if len(distinct) == 1 else f"{len(distinct):,} sets" * bool(distinct),
            next((end for row in rows for end in (row.lower, row.upper) if end is not None), None),
            int((series.points.role == HISTORY).sum()),
            self.glossary.reworded(series.skipped),
            [note for note in self.notes if note.is_warning],
            [note for note in self.notes if note.reason],
            shared_method(self.glossary, subject, self.result),
            list(control_rows(self.glossary, subject, self.result, rows)),
        )

    @property
    def is_adjusted(self) -> bool:
        return is_adjusted(self.glossary.study, self.result.series.label)

    @cached_property
    def new_study(self) -> str:
        """The name of the study that is judged, where there is just one."""
        columns = self.glossary.study.cluster_columns
        labels = (label_parts(row.label)[1] for row in self.result.series.future)
        names = {", ".join(text for column, text in parts if column in columns) for parts in labels}
        return names.pop() if len(names) == 1 else ""

    def chart(self) -> Chart | None:
        """Without one unit, a chart would pool what must not be pooled."""
        series, limits = self.result.series, [row.limits for row in self.rows]
        if series.mixes_units:
            return None
        steps = [note.day for note in self.notes if note.day is not None]
        # A value that belongs to no dose group goes by its study's name, if it is the only one.
        names = [self.glossary.series(row.group) or self.new_study * (len(limits) == 1) for row in series.future]
        order = sorted({row.group for row in series.future}, key=partial(_group_place, self.glossary.study))
        naming = Naming(names, self.new_study * any(order), self.is_adjusted, order)
        chart = control_chart(self.subject, series.points, series.future, limits, series.problem, steps, naming)
        return chart if chart.marks else None


def _group_place(study: Study, label: str) -> tuple[object, ...]:
    """The control comes first, then the doses in rising order, and a positive control last, as far as labels tell."""
    parts = dict(label_parts(label)[1])
    is_named = any(parts.get(column) in own for column, own in (study.control or {}).items() if isinstance(own, list))
    is_control = is_named or any(map(vocabulary.is_control, parts.values()))
    is_positive = any(map(vocabulary.is_positive_control, parts.values()))
    return is_positive, not is_control, vocabulary.dose_rank(spoken(label)), [*map(natural_key, parts.values())], label


def is_adjusted(study: Study, label: str) -> bool:
    """Whether a series' rates are adjusted for survival. Those of mortality are not."""
    return bool(study.survival) and ("endpoint", MORTALITY) not in label_parts(label)[1]


def _pictures(shown: ShownSeries, summary: str) -> dict[str, Picture]:
    result, interval, pictures = shown.result, shown.result.interval, {}
    if chart := shown.chart():
        pictures["chart"] = drawn("chart", CHART_SIZE, f"Control chart. {summary}", partial(draw_chart, chart=chart))
    if interval and (interval.calibrations or interval.diagram):
        draw = partial(draw_trace, interval=interval, name=shown.subject.title)
        pictures["trace"] = drawn("trace", SMALL_SIZE, "How the limits were found", draw)
    residuals = result.fit.residuals if result.fit and interval and interval.words.uses_fit else np.zeros(0)
    if len(residuals) >= _FEWEST_TO_PLOT and np.ptp(residuals) > 1e-9:
        draw = partial(draw_residuals, residuals=residuals, name=shown.subject.title)
        pictures["fit"] = drawn("fit", SMALL_SIZE, "Normal quantile plot of the residuals", draw)
    return pictures


def note_paragraph(note: Note, style: str = "") -> Paragraph:
    return Paragraph([*message(note.text), *advice_phrases(note)], style)


def _opening_box(shown: ShownSeries, sentences: list[str], scope: str, verdict: str) -> Notice:
    line, result, has_limits = shown.line, shown.result, bool(shown.rows)
    asked: list[str | Phrase] = [
        Phrase("What was asked: ", "strong"),
        f"{result.series.question}. {result.variance}".strip(),
    ]
    warned = Phrase(counted(len(line.warnings), "warning"), "warn", mark="!")
    badges = [
        *tally_badges(line.judged, line.outside, line.unassessed),
        warned if has_limits and line.warnings else status_badge(line.status),
        *[Phrase("No new value assessed", "plain")] * (has_limits and not line.judged),
    ]
    blocks = [
        *paragraphs(*(sentences if has_limits else map(message, sentences)), style="headline"),
        *paragraphs(verdict and Phrase(verdict, "strong"), style="headline"),
        *paragraphs(
            shown.subject.limits_remark * bool(line.judged),
            asked * (has_limits and bool(result.series.question)),
            scope,
        ),
        Paragraph([part for badge in badges for part in (badge, " ")]),
    ]
    is_good = line.judged and not line.warnings
    return Notice(blocks, "off" if not has_limits else "bad" if line.outside else "good" if is_good else "plain")


def _limits_section(shown: ShownSeries, level: int) -> list[AnyBlock]:
    glossary, subject, rows = shown.glossary, shown.subject, shown.rows
    if rows:
        table, title = (
            evidence.limits_table(glossary, subject, rows),
            "Limits" + " and verdicts" * bool(shown.line.judged),
        )
    else:
        table = evidence.unassessed_table(glossary, subject, shown.result.series)
        title = "New values" if len(table) else "Remarks"
    whole = "The limits are rounded inwards to results that can occur, ends included; limits.csv has them unrounded."
    others = [note_paragraph(note, "aside") for note in shown.notes if not note.is_warning]
    blocks: list[AnyBlock] = [
        Heading(title, level),
        table,
        *paragraphs(whole * (bool(rows) and subject.is_summed), style="aside"),
        *others,
    ]
    return blocks if len(table) or others else []


def _calibration(shown: ShownSeries, table: DataTable) -> Iterator[AnyBlock]:
    interval, seed = shown.result.interval, shown.result.series.seed
    assert interval
    yield from paragraphs(interval.words.explanation)
    if interval.nboot:
        yield Facts([("Replicates", f"{interval.nboot:,}"), ("Seed", str(seed))])
    if interval.calibrations:
        yield table
        yield Paragraph(
            "Each limit lies δ standard errors from the expected value. “Reached” is the share of simulated replicates "
            "covered. The errors are Monte Carlo errors: how far another seed would typically move δ, and the limit"
            f"{' of the first row' * (len(shown.rows) > 1)} on the scale of limits.csv"
            f"{' (lower / upper)' * (' / ' in str(table.columns[-1].cells[0]))}.",
            "aside",
        )


def _evidence_sections(shown: ShownSeries, pictures: Mapping[str, Picture], level: int) -> Iterator[Division]:
    study, result, interval = shown.glossary.study, shown.result, shown.result.interval
    assert interval

    def section(title: str, blocks: list[AnyBlock], picture: str = "") -> Division:
        beside = [Division([Division(blocks), pictures[picture]], "beside")] if picture in pictures else blocks
        return Division([Heading(title, level), *beside], "whole")

    sparse = "The history is too sparse or too uniform for a check of the fit."
    model: list[AnyBlock] = [
        Facts(evidence.model_facts(study, shown.result.series.subject, result)),
        *evidence.model_tables(result),
    ]
    yield section(
        "Model",
        [*model, *paragraphs(sparse * ("fit" not in pictures and interval.words.uses_fit), style="aside")],
        "fit",
    )
    if result.audit:
        yield section("Coverage audit", [evidence.audit_table(study, result.audit)])
    calibration = list(_calibration(shown, evidence.calibration_table(result, shown.rows)))
    yield section("Calibration" if interval.calibrations else "How the limits were found", calibration, "trace")
    yield section(
        "Methods", [Paragraph(methods_paragraph(shown.glossary, shown.subject, result, shown.rows), "methods")]
    )


def series_section(shown: ShownSeries, has_heading: bool) -> tuple[Division, dict[str, bytes]]:
    """With the figures, by their paths in the study's folder."""
    series, stem, level = shown.result.series, file_stem(shown.line.label), 1 + has_heading
    sentences, scope, verdict = opening(shown.glossary.study, shown.subject, shown.result, shown.rows)
    pictures = _pictures(shown, f"{sentences[0]} {verdict}")
    history = [] if series.mixes_units else history_blocks(shown.subject, series.points)
    blocks: list[AnyBlock] = [
        *[Heading(shown.glossary.series(series.label))] * has_heading,
        _opening_box(shown, sentences, scope, verdict),
        *[Notice(list(map(note_paragraph, shown.line.warnings)), "warn")] * bool(shown.line.warnings),
        *(picture for name, picture in pictures.items() if name == "chart"),
        *_limits_section(shown, level),
        *[Heading("Historical data", level)] * bool(history),
        *history,
        *(_evidence_sections(shown, pictures, level) if shown.rows else ()),
    ]
    figures = {f"figures/{stem}-{name}.svg": each.svg.encode() for name, each in pictures.items()}
    return Division(blocks, "series" + " titled" * has_heading, anchor=stem), figures
