"""One series: its line in the study's table, its section of a page, and its figures.

All of it follows from the study's config and the series' result, so an unchanged series need not be drawn again.
"""

from dataclasses import dataclass

import numpy as np

from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.errors import Note
from predint_lib.plotting.chart import control_chart
from predint_lib.plotting.drawing import draw_chart
from predint_lib.plotting.evidence import draw_residuals, draw_trace
from predint_lib.plotting.style import CHART_SIZE, SMALL_SIZE
from predint_lib.report import evidence
from predint_lib.report.history import history_tables
from predint_lib.report.judged import Judged, distinct_limits, judged_rows
from predint_lib.report.methods import methods_paragraph
from predint_lib.report.pages import file_stem, render
from predint_lib.report.pictures import Drawn, canvas_for
from predint_lib.report.sentences import mean_remark, opening
from predint_lib.results.records import HISTORY, SeriesResult

_FEWEST_TO_PLOT = 4


@dataclass(frozen=True)
class SeriesLine:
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

    @property
    def rank(self) -> int:
        return 0 if self.outside else ("warning", "skipped", "ok").index(self.status) + 1


def _line(subject: Subject, result: SeriesResult, rows: list[Judged]) -> SeriesLine:
    series, distinct, judged = result.series, distinct_limits(rows), [row for row in rows if row.verdict]
    limits = f"{len(distinct):,} sets" if distinct else ""
    if len(distinct) == 1:
        after = subject.sized(rows[0].size) if subject.is_count else f" {subject.unit}"
        limits = f"{rows[0].span}{after}".strip()
    return SeriesLine(
        series.label,
        result.status,
        len(judged),
        sum(row.is_outside for row in judged),
        sum(row.observed is not None for row in series.future) - len(judged),
        f"{judged[0].observed if len(judged) == 1 else ''} {subject.other_mean}".strip() if judged else "",
        limits,
        next((end for row in rows for end in (row.limits.lower, row.limits.upper) if end is not None), None),
        int((series.points.role == HISTORY).sum()),
        series.skipped,
        [note for note in result.notes if note.is_warning],
    )


def series_line(study: Study, result: SeriesResult) -> SeriesLine:
    subject = result.series.subject
    return _line(subject, result, judged_rows(subject, result))


def _pictures(subject: Subject, result: SeriesResult) -> dict[str, Drawn]:
    series, interval, pictures = result.series, result.interval, {}
    limits, steps = interval.rows if interval else [], [note.day for note in result.notes if note.day is not None]
    chart = control_chart(subject, series.points, series.future, limits, series.problem, steps)
    if chart.marks:
        with canvas_for("chart", CHART_SIZE) as canvas:
            caption = draw_chart(canvas, chart)
            pictures["chart"] = Drawn(canvas.svg(), caption)
    if interval and (interval.calibrations or interval.diagram):
        with canvas_for("trace", SMALL_SIZE) as canvas:
            caption = draw_trace(canvas, interval)
            pictures["trace"] = Drawn(canvas.svg(), caption)
    residuals = result.fit.residuals if result.fit and interval and interval.words.uses_fit else np.zeros(0)
    if len(residuals) >= _FEWEST_TO_PLOT and np.ptp(residuals) > 1e-9:
        with canvas_for("fit", SMALL_SIZE) as canvas:
            caption = draw_residuals(canvas, residuals)
            pictures["fit"] = Drawn(canvas.svg(), caption)
    return pictures


def series_section(study: Study, result: SeriesResult, has_heading: bool) -> tuple[SeriesLine, str, dict[str, bytes]]:
    """With the figures, by their paths in the study's folder."""
    series, subject = result.series, result.series.subject
    rows, stem = judged_rows(subject, result), file_stem(series.label)
    # Without one unit, a chart or a mean would pool what must not be pooled.
    is_comparable = not series.mixes_units
    line, pictures, details = _line(subject, result, rows), _pictures(subject, result) if is_comparable else {}, None
    if rows:
        details = {
            "facts": evidence.model_facts(study, subject, result),
            "tables": evidence.model_tables(result),
            "calibration": evidence.calibration_table(result, rows),
            "audit": result.audit and evidence.audit_table(study, result.audit),
            "methods": methods_paragraph(study, subject, result, rows),
        }
    html = render(
        "series.html",
        subject=subject,
        result=result,
        line=line,
        anchor=stem,
        has_heading=has_heading,
        opening=opening(study, subject, result, rows),
        mean_remark=mean_remark(subject) if line.judged else "",
        limits=evidence.limits_table(subject, rows) if rows else evidence.unassessed_table(subject, series),
        history=history_tables(subject, series) if is_comparable else None,
        pictures=pictures,
        details=details,
    )
    return line, html.decode(), {f"figures/{stem}-{name}.svg": each.svg for name, each in pictures.items()}
