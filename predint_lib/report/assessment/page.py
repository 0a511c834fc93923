"""The page of an assessment, and its findings in words."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from statistics import median
from typing import NamedTuple

from predint_lib.common.digits import number, percent, span
from predint_lib.config.schema import Study
from predint_lib.errors import counted, listing
from predint_lib.plotting.overview import Placed, draw_overview, overview_size
from predint_lib.report.assessment.endpoint import LEVEL, MOST_FACTS, AssessedEndpoint, ShownGroup, p_text
from predint_lib.report.pages import render
from predint_lib.report.pictures import Drawn, canvas_for
from predint_lib.report.sentences import interval_name
from predint_lib.report.table import ShownTable
from predint_lib.results.assessment import AssessedCluster
from predint_lib.results.notes import like_notes


@dataclass(frozen=True)
class AssessedStudy:
    name: str
    study: Study
    cluster: AssessedCluster | None  # None if it failed
    endpoints: list[AssessedEndpoint]
    failure: str


class _Listed(NamedTuple):
    """An endpoint, under a name that is its own among those of all the studies."""

    name: str
    anchor: str
    of: AssessedStudy
    endpoint: AssessedEndpoint

    @property
    def controls(self) -> list[ShownGroup]:
        """Those with a verdict."""
        return [each for each in self.endpoint.groups if each.group.is_control and each.verdict not in ("", "open")]


def _listed(studies: Sequence[AssessedStudy]) -> list[_Listed]:
    pairs = [(study, endpoint) for study in studies for endpoint in study.endpoints]
    owners = defaultdict(set)
    for study, endpoint in pairs:
        owners[endpoint.name].add(study.name)
    return [
        _Listed(
            f"{endpoint.name} ({study.name})" if len(owners[endpoint.name]) > 1 else endpoint.name,
            f"e{at}",
            study,
            endpoint,
        )
        for at, (study, endpoint) in enumerate(pairs)
    ]


def _past_range(judged: Sequence[_Listed]) -> str:
    """A study that had few of these endpoints would only widen the range of the shares."""
    verdicts = defaultdict(list)
    for each in judged:
        for cluster, is_outside in each.endpoint.past.items():
            verdicts[cluster].append(is_outside)
    most = max(map(len, verdicts.values()), default=0)
    if not (kept := [own for own in verdicts.values() if 2 * len(own) >= most]):
        return "There are too few past studies to say what they reached."
    counts, shares = [sum(own) for own in kept], [sum(own) / len(own) for own in kept]
    text = f"The {len(kept):,} past studies had {span(str(min(counts)), str(max(counts)))} outside"
    if any(len(own) != len(judged) for own in kept):
        text += f" ({span(percent(min(shares), 2), percent(max(shares), 2))} of the endpoints that they share)"
    return f"{text}, with a median of {number(median(counts))}."


def _control_sentences(listed: Sequence[_Listed]) -> list[str]:
    judged = [each for each in listed if any(control.group.is_reference for control in each.controls)]
    if not judged:
        return ["No concurrent control could be judged."]
    outside, others = 0, defaultdict(list)
    for control in (control for each in listed for control in each.controls):
        outside += control.is_outside and control.group.is_reference
        if not control.group.is_reference:
            others[control.name].append(control.is_outside)
    chance = sum(each.of.study.settings.chance_outside for each in judged)
    at_most = any(each.of.study.kind.is_count or each.of.study.settings.is_tolerance_interval for each in judged)
    sentences = [
        f"The concurrent control is outside its limits in {outside:,} of {counted(len(judged), 'endpoint')}.",
        f"Chance alone would put {'up to' if at_most else 'about'} {number(chance, 2)} outside, on average.",
        _past_range(judged),
        *(f"The further control {name!r} is outside in {sum(own):,} of {len(own):,}." for name, own in others.items()),
    ]
    unjudged = len(listed) - len(judged)
    return sentences + [f"The control has no verdict in {counted(unjudged, 'further endpoint')}."] * bool(unjudged)


def _dose_sentences(listed: Sequence[_Listed]) -> list[str]:
    if not (dosed := [each.endpoint for each in listed if each.endpoint.dosed]):
        return []
    outside = sum(any(group.is_outside for group in each.dosed) for each in dosed)
    differing, tested = (
        sum(any(group.differs for group in each.dosed) for each in dosed),
        sum(each.p_trend is not None for each in dosed),
    )
    return [
        f"A dosed group is outside its limits in {outside:,} of {counted(len(dosed), 'endpoint')}.",
        f"Of {tested:,} tested, a dose differs from the concurrent control in {differing:,}, and there is a trend in "
        f"{sum(each.has_trend for each in dosed):,} (p < {LEVEL}).",
        f"All three findings come together in {sum(each.findings == 3 for each in dosed):,}.",
    ]


def _advice(studies: Sequence[AssessedStudy]) -> dict[str, list[str]]:
    """Each warning about the assessed cluster, with the studies of the config that have it."""
    names = defaultdict(list)
    for study in studies:
        for text in map(str, study.cluster.warnings) if study.cluster else ():
            names[text].append(study.name)
    return names


def findings(studies: Sequence[AssessedStudy]) -> list[str]:
    """For the terminal."""
    listed = _listed(studies)
    warned = sum(bool(each.endpoint.warnings) for each in listed)
    return [
        *(" ".join(each) for each in (_control_sentences(listed), _dose_sentences(listed)) if each),
        *(f"{listing(names)}: {text}" for text, names in _advice(studies).items()),
        *[f"Warnings concern {counted(warned, 'endpoint')}; the report lists them."] * bool(warned),
    ]


def _overview(listed: Sequence[_Listed]) -> Drawn | None:
    rows = [
        (
            each.name,
            [Placed(control.position, control.verdict, control.group.is_reference) for control in each.controls],
        )
        for each in listed
        if each.controls
    ]
    if not rows:
        return None
    with canvas_for("overview", overview_size(len(rows))) as canvas:
        caption = draw_overview(canvas, rows)
        return Drawn(canvas.svg(), caption)


def _controls_outside(listed: Sequence[_Listed]) -> ShownTable:
    pairs = [(each.name, control) for each in listed for control in each.controls if control.is_outside]
    rows = [
        (name, own.name, f"{own.observed} {own.other_mean}".strip(), own.limits, own.verdict) for name, own in pairs
    ]
    kinds = ["text", "text", "number", "number", "verdict"]
    return ShownTable(["Endpoint", "Control", "Value", "Limits", "Range"], kinds, [*rows])


def _facts_table(label: str, study: AssessedStudy) -> ShownTable:
    """The assessed study's facts, and those of the others if they are too many for each endpoint's table."""
    names, facts = (study.cluster.fact_names, study.cluster.facts) if study.cluster else ([], {})
    histories = [each.history for each in study.endpoints if each.history and len(names) > MOST_FACTS]
    used = dict.fromkeys([label, *(str(cell) for history in histories for cell in history.by_study["Study"])])
    rows = [
        (cluster, "; ".join(f"{name}: {text}" for name, text in zip(names, facts[cluster], strict=True) if text))
        for cluster in used
        if any(facts.get(cluster, ()))
    ]
    return ShownTable(["Study", "Facts"], ["text", "wide"], [*rows])


def assessment_page(label: str, studies: Sequence[AssessedStudy], as_of: date) -> bytes:
    listed = _listed(studies)
    return render(
        "assessment.html",
        label=label,
        as_of=as_of,
        days=sorted({study.cluster.day for study in studies if study.cluster} - {""}),
        studies=studies,
        listed=listed,
        advice=_advice(studies),
        controls=_control_sentences(listed),
        overview=_overview(listed),
        outside=_controls_outside(listed),
        doses=_dose_sentences(listed),
        ranked=sorted((each for each in listed if each.endpoint.doses_html), key=lambda each: -each.endpoint.findings),
        warnings=like_notes((each.name, note) for each in listed for note in each.endpoint.warnings),
        facts={study.name: _facts_table(label, study) for study in studies},
        interval_name=interval_name,
        p_text=p_text,
    )
