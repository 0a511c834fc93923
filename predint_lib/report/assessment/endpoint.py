"""One endpoint of an assessment: its groups' verdicts and tests, its chart and its history."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

import numpy as np

from predint_lib.common.digits import NOTHING, exact, fixed, number
from predint_lib.common.labels import label_parts
from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.errors import Note
from predint_lib.plotting.chart import Chart, Naming, control_chart
from predint_lib.plotting.drawing import draw_chart
from predint_lib.plotting.style import CHART_SIZE
from predint_lib.report.blocks import DataColumn, DataTable, Entry, Phrase, Picture, verdict_badge
from predint_lib.report.dossier import Fragile, fragile_verdicts
from predint_lib.report.glossary import Glossary
from predint_lib.report.history import group_table, of_stratum, past_verdicts, summary, summary_table
from predint_lib.report.pictures import drawn
from predint_lib.report.sentences import settings_of
from predint_lib.report.series import SeriesLine, ShownSeries
from predint_lib.results.assessment import LEVEL, AssessedCluster, Comparison, DoseGroup
from predint_lib.results.columns import Row
from predint_lib.results.records import HISTORY, SeriesResult
from predint_lib.stats.limits import Limits

_JUST_OUTSIDE = 1.04  # a position that the eye can tell from the limit at 1


@dataclass(frozen=True)
class ShownGroup:
    group: DoseGroup
    name: str
    observed: str  # on the scale shown, without the unit
    size: float  # that its limits are for
    tally: str = ""  # as counted; where the rate is adjusted for survival, with the raw one
    limits: str = ""
    verdict: str = ""  # empty without limits, and "open" where censoring leaves it so
    position: float = 0  # 0 at the expected value, and −1 and 1 at the limits

    @property
    def is_judged(self) -> bool:
        return self.verdict not in ("", "open")

    @property
    def is_outside(self) -> bool:
        return self.verdict in ("above", "below")

    @property
    def badge(self) -> Entry:
        return verdict_badge(self.verdict or "unjudged")


@dataclass(frozen=True)
class AssessedEndpoint:
    comparison: Comparison
    subject: Subject
    line: SeriesLine  # of its series, with its own row of the historical control table only
    groups: list[ShownGroup]
    substance: str  # what all its doses are of, where their labels say so
    rows: list[Row]  # of assessment.csv
    past: dict[str, bool]  # whether each past study's control was outside
    fragile: list[Fragile] | None
    history: list[DataTable]  # study by study, and in summary; empty without any
    chart: Chart | None
    picture: Picture | None
    sides: str = "both"  # or "lower" or "upper": the limits that it has

    @property
    def name(self) -> str:
        return self.subject.title

    @property
    def is_positive(self) -> bool:
        """Whether it is a series of positive controls."""
        return self.comparison.positive_of is not None

    @property
    def dosed(self) -> list[ShownGroup]:
        return [each for each in self.groups if each.group.role == "dose"]

    @property
    def controls(self) -> list[ShownGroup]:
        return [each for each in self.groups if each.group.is_control]

    @property
    def verdicts(self) -> list[str]:
        return [each.verdict if each.is_judged else "" for each in self.groups]

    @property
    def findings(self) -> tuple[int, str]:
        """How many of the three point the same way, and which."""
        return self.comparison.findings(self.verdicts)

    @property
    def notes(self) -> list[Note]:
        """Its warnings, open or acknowledged: on the limits, and on the tests."""
        of_tests = [note for note in self.comparison.notes if note.is_warning or note.reason]
        return [*self.line.warnings, *of_tests, *self.line.acknowledged]

    @property
    def doubts(self) -> list[Note]:
        """The open warnings that speak against its tests."""
        of_survival = [note for note in self.line.warnings if note.code == "survival_differs"]
        return of_survival + [note for note in self.comparison.notes if note.is_warning]

    @property
    def remarks(self) -> list[str]:
        """On its tests."""
        own = self.comparison
        plain = [note.text for note in own.notes if not (note.is_warning or note.reason)]
        untested = [f"{each.name}. {text}" for each in self.groups if (text := each.group.remark)]
        tests, given = f"{own.tests[:1].upper()}{own.tests[1:]}.", f"The doses are of {self.substance}."
        return [*[given] * bool(self.substance), *[tests] * bool(own.tests), *own.remarks, *plain, *untested]


def p_text(p: float | None) -> str:
    """With three decimals, or with more if it takes them to stay on its side of the level."""
    if p is None or p < 0.001:
        return NOTHING if p is None else "<0.001"
    return next((text for places in range(3, 8) if (float(text := fixed(p, places)) < LEVEL) == (p < LEVEL)), str(p))


def p_cell(p: float | None, direction: str = "") -> Entry:
    text = p_text(p) + f", {direction}" * bool(direction and p is not None)
    return Phrase(text, "strong") if p is not None and p < LEVEL else text


def fold_text(fold: float | None) -> str:
    return "" if fold is None else fixed(fold, 2)


def _position(subject: Subject, row: Limits) -> float:
    """On the model's scale. A side without a limit, or with one at the expected value, borrows the other's reach."""
    with np.errstate(all="ignore"):
        ends = np.array([row.observed, row.lower, row.upper, row.expected], float)
        away, *reaches = (subject.scale.forward(ends) - subject.scale.forward(ends[3:]))[:3]
    usable = [abs(each) for each in reaches[:: -1 if away > 0 else 1] if np.isfinite(each) and each]
    distance = abs(np.nan_to_num(away)) / usable[0] if usable else 0
    return float(np.copysign(min(distance, 1) if row.cover else max(distance, _JUST_OUTSIDE), away))


def _group_names(
    glossary: Glossary, groups: Sequence[DoseGroup], labels: Sequence[str], unit: str
) -> tuple[list[str], str]:
    """Each with its dose and unit, such as "High, 100 mg/kg"; and apart, the substance that all the doses share."""
    parts = [[glossary.value(*pair) for pair in label_parts(label)[1] if pair[1]] for label in labels]
    words = [[part for part in own if not _is_dose(part, group.dose)] for own, group in zip(parts, groups, strict=True)]
    dosed = [own for own, group in zip(words, groups, strict=True) if group.role == "dose"]
    shared = [word for word in dosed[0] if all(word in own for own in dosed)] if len(dosed) > 1 else []
    names = []
    for group, given, own in zip(groups, parts, words, strict=True):
        is_bare = len(own) < len(given)  # a column of its label holds the dose alone
        adds_dose = group.dose and (is_bare or not any(f"{group.dose:g}" in word for word in own))
        kept = [word for word in own if word not in shared or group.role != "dose"]
        name = ", ".join(
            kept + [f"{'dose ' * bool(kept and not unit)}{exact(group.dose)} {unit}".strip()] * bool(adds_dose)
        )
        name += ", control" * (group.is_control and name.isdecimal())  # group 1, beside "2, 10 ppm"
        names.append(name or ("Control" if group.is_control else group.name or "(blank)"))
    return names, ", ".join(shared)


def _is_dose(text: str, dose: float | None) -> bool:
    try:
        return float(text) == dose
    except ValueError:
        return False


def _shown_group(shown: ShownSeries, group: DoseGroup, name: str) -> ShownGroup:
    subject, future = shown.subject, shown.result.series.future[group.at]
    value, size = future.observed or 0, future.size or 1
    tally = subject.tally(value, size)
    if group.survivors is not None:
        tally = f"{subject.tally(value, group.size)} ({fixed(subject.shown(value, group.size), subject.mean_decimals)})"
    own = ShownGroup(
        group, name, fixed(subject.shown(value, size), subject.limit_decimals), future.size or group.size, tally
    )
    if not (shown.rows and group.is_at_risk):
        return own
    row = shown.rows[group.at]
    return replace(
        own,
        observed=row.observed,
        limits=row.span,
        verdict=row.verdict or "open",
        position=_position(subject, row.limits),
    )


def _chart(
    shown: ShownSeries, subject: Subject, comparison: Comparison, groups: Sequence[ShownGroup], substance: str
) -> Chart | None:
    """A positive control is drawn only against its own history, since it would flatten the negative one's limits."""
    series, stratum = shown.result.series, comparison.stratum
    groups = [each for each in groups if each.group.role != "positive" or comparison.positive_of is not None]
    groups = [each for each in groups if each.group.is_at_risk]
    future = [series.future[each.group.at] for each in groups]
    others = (np.array(series.points.strata)[series.points.stratum] != stratum) | (series.points.role != HISTORY)
    points = replace(series.points, strata=[stratum], stratum=others.astype(np.int64))
    limits = [shown.rows[each.group.at].limits for each in groups] if shown.rows else []
    # The title of a series of positive controls has their substance and dose already.
    names = [each.name if comparison.positive_of is None else "New" for each in groups]
    naming = Naming(names, ", ".join(filter(None, [shown.new_study, substance])), shown.is_adjusted)
    chart = control_chart(subject, points, future, limits, series.problem, naming=naming)
    return chart if chart.marks and not series.mixes_units else None


def assessed_endpoint(
    study: Study,
    cluster: AssessedCluster,
    result: SeriesResult,
    comparison: Comparison,
    limits: Sequence[Row],
    names: Mapping[str, str] | None = None,
) -> AssessedEndpoint:
    shown, series, stratum = (
        ShownSeries(Glossary.of(study, names), result, is_among_others=True),
        result.series,
        comparison.stratum,
    )
    subject = replace(shown.subject, title=shown.glossary.endpoint(comparison.label, shown.subject.response))
    labels = [series.future[group.at].group for group in comparison.groups]
    unit = shown.glossary.dose_unit or cluster.dose_unit
    group_names, substance = _group_names(shown.glossary, comparison.groups, labels, unit)
    groups = [_shown_group(shown, *pair) for pair in zip(comparison.groups, group_names, strict=True)]
    past, history = of_stratum(series.points, stratum), []
    if len(past.value) and not series.mixes_units:
        by_study = group_table(subject, replace(past, strata=[""] * len(past.strata)))
        history = [by_study, summary_table(subject, list(summary(subject, past)), has_quartiles=True)]
    chart, picture = _chart(shown, subject, comparison, groups, substance), None
    if chart:
        title = f"{subject.title}: the study’s groups beside the historical controls and the limits"
        picture = drawn("chart", CHART_SIZE, title, partial(draw_chart, chart=chart))
    pairs = zip(series.points.strata, shown.line.controls, strict=True)
    own_limits = {
        each.group.at: each.name
        for each in groups
        if each.verdict and (each.group.role != "positive" or comparison.positive_of is not None)
    }
    return AssessedEndpoint(
        comparison,
        subject,
        replace(shown.line, controls=[row for name, row in pairs if name == stratum]),
        groups,
        substance,
        list(comparison.rows(limits)),
        past_verdicts(series, stratum, settings_of(study, result)) if result.interval else {},
        fragile_verdicts(result, own_limits),
        history,
        chart,
        picture,
        settings_of(study, result).alternative,
    )


def _group_columns(endpoint: AssessedEndpoint, has_unit: bool) -> list[DataColumn]:
    """A row for each group, and one for the trend."""
    subject, own, shown = endpoint.subject, endpoint.comparison, endpoint.groups
    headed, groups = subject.headed if has_unit else str, [each.group for each in shown]
    has_animals = any(group.survivors is not None for group in groups)
    value = "Adjusted rate" if any(group.adjusted_size is not None for group in groups) else subject.value_noun
    has_trend = own.p_trend is not None or own.p_trend_all_doses is not None

    def column(head: str, cells: Iterable[Entry], of_trend: Entry = "", kind: str = "number") -> DataColumn:
        return DataColumn(head, [*cells, *[of_trend] * has_trend], kind)

    def tested(group: DoseGroup) -> Entry:
        return (
            "" if group.is_reference or not own.tests else "not tested" if group.left_out else p_cell(group.p_control)
        )

    of_all = "" if own.p_trend_all_doses is None else p_cell(own.p_trend_all_doses, own.trend_all_doses)
    return [
        column("Group", (each.name for each in shown), "Trend with dose", "text"),
        column(subject.size_name or "n", ("" if each.tally else number(each.size, 4) for each in shown)),
        column("Survived", (f"{exact(each.survivors)}/{exact(each.size)}" * has_animals for each in groups)),
        column(headed(subject.tally_name) if has_animals else subject.tally_name, (each.tally for each in shown)),
        column("Adjusted size", (fixed(each.size, 1) * has_animals for each in shown)),
        column(headed(value), (each.observed for each in shown)),
        column(headed("Limits"), (each.limits for each in shown)),
        column("Verdict", (each.badge for each in shown), kind="verdict"),
        column("Change", ("" if each.is_reference else each.direction for each in groups), own.trend, "date"),
        column("Fold", ("" if each.is_reference else fold_text(each.fold) for each in groups)),
        column("p", map(tested, groups), p_cell(own.p_trend)),
        column(
            "p with all doses",
            ("" if each.p_all_doses is None else p_cell(each.p_all_doses) for each in groups),
            of_all,
        ),
    ]


def groups_table(endpoint: AssessedEndpoint) -> DataTable:
    return DataTable.of(_group_columns(endpoint, has_unit=True))


def groups_tables(endpoints: Sequence[AssessedEndpoint], caption: str) -> Iterator[DataTable]:
    """The endpoints one under the other, in one table for all that have the same columns."""
    has_one_unit = len({each.subject.shown_unit for each in endpoints}) == 1
    alike = defaultdict(list)
    for endpoint in endpoints:
        columns = _group_columns(endpoint, has_one_unit)
        name = endpoint.name if has_one_unit else endpoint.subject.headed(endpoint.name)
        alike[tuple(column.head for column in columns)].append((name, endpoint.subject.response, columns))
    for own in alike.values():
        names, responses, parts = zip(*own, strict=True)
        joined = [
            replace(each[0], cells=[cell for part in each for cell in part.cells]) for each in zip(*parts, strict=True)
        ]
        starts = accumulate((len(columns[0].cells) for columns in parts), initial=0)
        title = caption + f" ({responses[0]})" * (len(alike) > 1 and len(set(responses)) == 1)
        yield replace(DataTable.of(joined, title), subheads=dict(zip(starts, names, strict=False)))
