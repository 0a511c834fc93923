"""A study's report: one page for a few series, or a table with a page for each of many."""

import base64
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from math import inf
from typing import NamedTuple

import numpy as np
import yaml
from markupsafe import Markup

from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.plotting.canvas import Canvas
from predint_lib.plotting.chart import control_chart
from predint_lib.plotting.drawing import draw_chart
from predint_lib.plotting.evidence import draw_residuals, draw_trace
from predint_lib.plotting.style import CHART_SIZE, SMALL_SIZE, report_style
from predint_lib.provenance import versions
from predint_lib.report import evidence
from predint_lib.report.history import history_tables
from predint_lib.report.judged import Judged, distinct_limits, judged_rows
from predint_lib.report.methods import methods_paragraph
from predint_lib.report.names import MOST_INLINE, file_stem, series_path
from predint_lib.report.pages import compile_templates, render
from predint_lib.report.sentences import interval_name, opening
from predint_lib.report.subjects import subject_of
from predint_lib.results.account import Account
from predint_lib.results.records import HISTORY, SeriesResult

_FEWEST_TO_PLOT = 4


@dataclass(frozen=True)
class StudyReport:
    name: str
    study: Study
    account: Account
    as_of: date
    results: Sequence[SeriesResult]  # may decode each on demand


@dataclass(frozen=True)
class _Line:
    """A series in the study's table."""

    label: str
    path: str
    status: str
    judged: int
    outside: int
    unassessed: int
    observed: str
    limits: str
    lowest: float | None
    history: int
    remarks: list[str]

    @property
    def rank(self) -> int:
        return 0 if self.outside else ("warning", "skipped", "ok").index(self.status) + 1


class _Picture(NamedTuple):
    path: str
    svg: bytes

    @property
    def uri(self) -> Markup:
        return Markup("data:image/svg+xml;base64," + base64.b64encode(self.svg).decode())


def _line(subject: Subject, result: SeriesResult, rows: list[Judged], series_count: int) -> _Line:
    series, distinct, judged = result.series, distinct_limits(rows), [row for row in rows if row.verdict]
    limits = f"{len(distinct):,} sets" if distinct else ""
    if len(distinct) == 1:
        after = subject.sized(rows[0].size) if subject.is_count else f" {subject.unit}"
        limits = f"{rows[0].shown.span}{after}".strip()
    warnings = [note.text for note in result.notes if note.is_warning]
    return _Line(
        series.label,
        series_path(series.label, series_count),
        result.status,
        len(judged),
        sum(row.is_outside for row in judged),
        sum(row.observed is not None for row in series.future) - len(judged),
        judged[0].observed if len(judged) == 1 else "",
        limits,
        next((end for row in rows for end in (row.limits.lower, row.limits.upper) if end is not None), None),
        int((series.points.role == HISTORY).sum()),
        [series.skipped] if series.skipped else warnings,
    )


@cache
def _canvases() -> tuple[Canvas, Canvas, Canvas]:
    return Canvas(*CHART_SIZE), Canvas(*SMALL_SIZE), Canvas(*SMALL_SIZE)


def warm_up() -> None:
    """Does once, for all the jobs that are forked later, what each would do before its first page."""
    compile_templates()
    with report_style():
        for canvas in _canvases():
            draw_residuals(canvas, np.linspace(-3, 3, 20))
            canvas.svg()


class _Renderer:
    def __init__(self, report: StudyReport) -> None:
        self.report, self.count = report, len(report.results)

    @cached_property
    def _shared(self) -> dict[str, object]:
        study = self.report.study
        # One key to a line, however deep its value.
        config = "\n".join(
            yaml.safe_dump({key: value}, allow_unicode=True, sort_keys=False, default_flow_style=True, width=inf)[1:-2]
            for key, value in study.in_effect().items()
        )
        provenance = render("provenance.html", account=self.report.account, versions=versions(), config=config)
        kind = interval_name(study.settings)
        return {"name": self.report.name, "study": study, "kind": kind, "provenance": Markup(provenance.decode())}

    def _pictures(self, subject: Subject, result: SeriesResult) -> tuple[dict[str, _Picture], list[str]]:
        """With the remarks on the chart."""
        series, interval, remarks = result.series, result.interval, []
        with report_style():
            (chart, trace, check), drawn = _canvases(), {}
            layout = control_chart(
                subject, series.points, series.future, interval.rows if interval else [], series.problem
            )
            if layout.marks:
                remarks, drawn["chart"] = draw_chart(chart, layout), chart
            if interval and interval.calibrations:
                draw_trace(trace, interval)
                drawn["trace"] = trace
            residuals = result.fit.residuals if result.fit and interval and interval.method != "exact" else np.zeros(0)
            if len(residuals) >= _FEWEST_TO_PLOT and np.ptp(residuals) > 1e-9:
                draw_residuals(check, residuals)
                drawn["fit"] = check
            stem = file_stem(series.label)
            return {name: _Picture(f"figures/{stem}-{name}.svg", each.svg()) for name, each in drawn.items()}, remarks

    def line(self, index: int) -> _Line:
        result = self.report.results[index]
        subject = subject_of(self.report.study, result.series)
        return _line(subject, result, judged_rows(subject, result), self.count)

    def section(self, index: int) -> tuple[_Line, Markup, list[_Picture]]:
        study, result = self.report.study, self.report.results[index]
        series, subject = result.series, subject_of(study, result.series)
        rows = judged_rows(subject, result)
        # Without one unit, a chart or a mean would pool what must not be pooled.
        is_comparable = not series.mixes_units
        pictures, remarks = self._pictures(subject, result) if is_comparable else ({}, [])
        line, details = _line(subject, result, rows, self.count), None
        if rows:
            details = {
                "facts": evidence.model_facts(study, subject, result),
                "tables": evidence.model_tables(result),
                "calibration": evidence.calibration_table(result, rows),
                "is_below_zero": evidence.is_below_zero(result),
                "audit": result.audit and evidence.audit_table(study, result.audit),
                "methods": methods_paragraph(study, subject, result, rows),
            }
        html = render(
            "series.html",
            study=study,
            result=result,
            line=line,
            anchor=file_stem(series.label),
            has_heading=bool(series.label) and self.count <= MOST_INLINE,
            opening=opening(study, subject, result, rows),
            limits=evidence.limits_table(subject, rows) if rows else evidence.unassessed_table(subject, series),
            history=history_tables(subject, series) if is_comparable else None,
            pictures=pictures,
            remarks=remarks,
            details=details,
        )
        return line, Markup(html.decode()), list(pictures.values())

    def own_page(self, line: _Line, section: Markup) -> bytes:
        return render("series_page.html", label=line.label, section=section, **self._shared)

    def front_page(self, lines: list[_Line], sections: list[Markup]) -> bytes:
        return render(
            "study.html",
            as_of=self.report.as_of,
            lines=sorted(lines, key=lambda line: line.rank),
            statuses=Counter(line.status for line in lines),
            sections=sections,
            **self._shared,
        )


def render_study(report: StudyReport, shard: int, shards: int) -> Iterator[tuple[str, bytes]]:
    """This shard's files, with their paths in the study's folder."""
    renderer = _Renderer(report)
    if renderer.count <= MOST_INLINE:
        if shard == 0:
            parts = sorted(map(renderer.section, range(renderer.count)), key=lambda part: part[0].rank)
            yield "report.html", renderer.front_page([part[0] for part in parts], [part[1] for part in parts])
            yield from (picture for part in parts for picture in part[2])
        return
    if shard == 0:
        yield "report.html", renderer.front_page([renderer.line(index) for index in range(renderer.count)], [])
    # Dealt from the last shard, since the first has the table to make.
    for index in range(shards - 1 - shard, renderer.count, shards):
        line, section, pictures = renderer.section(index)
        yield line.path, renderer.own_page(line, section)
        yield from pictures
