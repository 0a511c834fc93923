"""One endpoint of an assessment: its groups' verdicts and tests, its chart and its history."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import ascii_uppercase

import numpy as np

from predint_lib.common.digits import NOTHING, exact, number
from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.errors import Note
from predint_lib.plotting.chart import control_chart
from predint_lib.plotting.drawing import draw_chart
from predint_lib.plotting.style import CHART_SIZE
from predint_lib.report.assessment.history import Dossier, as_text, dossier, past_verdicts
from predint_lib.report.judged import judged_rows
from predint_lib.report.pages import render
from predint_lib.report.pictures import Drawn, canvas_for
from predint_lib.report.table import ShownTable
from predint_lib.results.assessment import AssessedCluster, Comparison, DoseGroup
from predint_lib.results.columns import Row
from predint_lib.results.naming import spoken
from predint_lib.results.records import HISTORY, SeriesResult
from predint_lib.stats.limits import Limits

LEVEL = 0.05  # p-values below it are pointed out
_POPULATION = re.compile(r"(sex|gender|species|strain|route|age|s9|day|week|time|phase|\w\wdy)\w*=", re.IGNORECASE)
MOST_FACTS = 3  # that fit into each table of a page


@dataclass(frozen=True)
class ShownGroup:
    group: DoseGroup
    observed: str
    limits: str = ""
    verdict: str = ""
    other_mean: str = ""
    position: float = 0  # 0 at the expected value, and −1 and 1 at the limits

    @property
    def name(self) -> str:
        return self.group.name or ("Control" if self.group.is_control else "(blank)")

    @property
    def is_outside(self) -> bool:
        return self.verdict in ("above", "below")

    @property
    def differs(self) -> bool:
        return self.group.p_control is not None and self.group.p_control < LEVEL


@dataclass(frozen=True)
class AssessedEndpoint:
    label: str
    name: str
    groups: list[ShownGroup]
    p_trend: float | None
    rows: list[Row]  # of assessment.csv
    past: dict[str, bool]  # whether each past study's control was outside
    warnings: list[Note]
    history: Dossier | None
    doses_html: str = ""
    history_html: str = ""

    @property
    def dosed(self) -> list[ShownGroup]:
        return [each for each in self.groups if not (each.group.is_control or each.group.remark)]

    @property
    def has_trend(self) -> bool:
        return self.p_trend is not None and self.p_trend < LEVEL

    @property
    def findings(self) -> int:
        """How many of the three there are."""
        return any(each.is_outside for each in self.dosed) + any(each.differs for each in self.dosed) + self.has_trend


def p_text(p: float | None) -> str:
    """With the digits that keep it on its side of the level."""
    if p is None or p < 0.001:
        return NOTHING if p is None else "<0.001"
    return next((text for digits in (2, 3, 4) if (float(text := number(p, digits)) < LEVEL) == (p < LEVEL)), str(p))


def _name(label: str, subject: Subject) -> str:
    """Among other studies' endpoints, "M" alone would not say what was measured."""
    is_telling = any(not _POPULATION.match(part) for part in label.split("; ") if part)
    return ", ".join(filter(None, ["" if is_telling else subject.response, spoken(label)]))


def _position(subject: Subject, row: Limits) -> float:
    """On the model's scale. A side without a limit, or with one at the expected value, borrows the other's reach."""
    with np.errstate(all="ignore"):
        ends = np.array([row.observed, row.lower, row.upper, row.expected], float)
        away, *reaches = (subject.scale.forward(ends) - subject.scale.forward(ends[3:]))[:3]
    usable = [abs(each) for each in reaches[:: -1 if away > 0 else 1] if np.isfinite(each) and each]
    distance = abs(np.nan_to_num(away)) / usable[0] if usable else 0
    return float(np.copysign(min(distance, 1) if row.cover else max(distance, 1.04), away))


def _shown(result: SeriesResult, group: DoseGroup) -> ShownGroup:
    subject, future = result.series.subject, result.series.future[group.at]
    if not (rows := judged_rows(subject, result)):
        return ShownGroup(group, number(future.observed, 4))
    row, mean = rows[group.at], subject.scale.mean_name if subject.scale else ""
    return ShownGroup(group, row.observed, row.span, row.verdict or "open", mean, _position(subject, row.limits))


def _chart(result: SeriesResult, comparison: Comparison, names: Sequence[str]) -> Drawn:
    series, at, stratum = result.series, [group.at for group in comparison.groups], comparison.stratum
    future = [replace(series.future[each], group=name) for each, name in zip(at, names, strict=True)]
    others = (np.array(series.points.strata)[series.points.stratum] != stratum) | (series.points.role != HISTORY)
    points = replace(series.points, strata=[stratum], stratum=others.astype(np.int64))
    limits = [result.interval.rows[each] for each in at] if result.interval else []
    with canvas_for("chart", CHART_SIZE) as canvas:
        draw_chart(canvas, control_chart(series.subject, points, future, limits, series.problem))
        return Drawn(canvas.svg())


def _doses_html(result: SeriesResult, comparison: Comparison, endpoint: AssessedEndpoint) -> str:
    series, groups = result.series, endpoint.groups
    names = keys = [each.name for each in groups]
    if max(map(len, names)) > 3:  # too long for the chart's axis
        keys = [ascii_uppercase[at] if at < 26 else str(at) for at in range(len(names))]
        names = [f"{key}: {name}" for key, name in zip(keys, names, strict=True)]
    mean = series.subject.scale.mean_name if series.subject.scale else ""
    tested = ["control" if each.group.is_reference else p_text(each.group.p_control) for each in groups]
    columns = [
        ("Group", "text", names),
        ("n", "number", [exact(series.future[each.group.at].size or each.group.size) for each in groups]),
        (
            "Count" if series.subject.is_count else mean.capitalize() or "Mean",
            "number",
            [each.observed for each in groups],
        ),
        ("Limits", "number", [each.limits for each in groups]),
        ("Range", "verdict", [each.verdict for each in groups]),
        ("p against control", "number", tested if comparison.tests else [""] * len(groups)),
    ]
    return render(
        "assessment_doses.html",
        endpoint=endpoint,
        comparison=comparison,
        result=result,
        other_mean=mean,
        trend=p_text(comparison.p_trend),
        table=ShownTable.of(columns),
        picture=None if series.mixes_units else _chart(result, comparison, keys),
    ).decode()


def assessed_endpoint(
    study: Study, cluster: AssessedCluster, result: SeriesResult, comparison: Comparison, limits: Sequence[Row]
) -> AssessedEndpoint:
    series, history = result.series, dossier(result.series, comparison.stratum, cluster)
    endpoint = AssessedEndpoint(
        comparison.label,
        _name(comparison.label, series.subject),
        [_shown(result, group) for group in comparison.groups],
        comparison.p_trend,
        list(comparison.rows(limits)),
        past_verdicts(series, comparison.stratum, study.settings) if result.interval else {},
        [note for note in result.notes if note.is_warning],
        history,
    )
    tables = []
    if history:
        facts = history.facts if len(history.facts) <= MOST_FACTS else {}
        facts = {f"{name} " if name in history.by_study else name: cells for name, cells in facts.items()}
        tables = [as_text(history.by_study | facts, history.remark), as_text(history.summary)]
    history_html = render("assessment_history.html", name=endpoint.name, series=series, tables=tables).decode()
    has_doses = any(not group.is_control for group in comparison.groups)
    return replace(
        endpoint, doses_html=_doses_html(result, comparison, endpoint) if has_doses else "", history_html=history_html
    )
