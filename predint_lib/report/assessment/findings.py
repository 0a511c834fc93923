"""What an assessment found, in sentences and in its opening tables. No substance is called positive or negative."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from statistics import median
from typing import NamedTuple

from predint_lib.common.digits import NOTHING, fixed, number, percent, span
from predint_lib.config.schema import Study
from predint_lib.errors import Note, counted, listing
from predint_lib.report.assessment.endpoint import AssessedEndpoint, ShownGroup, p_cell
from predint_lib.report.blocks import DataColumn, DataTable, Entry, Phrase, verdict_badge
from predint_lib.report.glossary import Glossary
from predint_lib.results.account import Account
from predint_lib.results.assessment import DOWN, LEVEL, UP, AssessedCluster, validity


@dataclass(frozen=True)
class AssessedStudy:
    """One study of the config."""

    name: str
    study: Study
    cluster: AssessedCluster | None  # None if it failed, and so is the account
    endpoints: list[AssessedEndpoint]
    failure: str
    account: Account | None = None

    @property
    def title(self) -> str:
        return self.study.title or self.name

    @property
    def glossary(self) -> Glossary:
        return Glossary.of(self.study, self.account.names if self.account else {})


class Listed(NamedTuple):
    """An endpoint, under a name that is its own among those of all the studies."""

    name: str
    anchor: str
    of: AssessedStudy
    endpoint: AssessedEndpoint

    @property
    def controls(self) -> list[ShownGroup]:
        """The negative ones with a verdict."""
        return [each for each in self.endpoint.controls if each.is_judged]


def listed_endpoints(studies: Sequence[AssessedStudy]) -> list[Listed]:
    pairs = [(study, endpoint) for study in studies for endpoint in study.endpoints]
    owners = defaultdict(set)
    for study, endpoint in pairs:
        owners[endpoint.name].add(study.name)
    return [
        Listed(endpoint.name + f" ({study.name})" * (len(owners[endpoint.name]) > 1), f"e{at}", study, endpoint)
        for at, (study, endpoint) in enumerate(pairs)
    ]


def _past_range(judged: Sequence[Listed]) -> str:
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


def _by_chance(judged: Sequence[Listed]) -> str:
    """Takes an endpoint for each verdict."""
    chance = sum(each.of.study.settings.chance_outside for each in judged)
    is_bound = any(each.endpoint.subject.is_summed or each.of.study.settings.is_tolerance_interval for each in judged)
    return f"Chance alone would put {'up to' if is_bound else 'about'} {number(chance, 2)} outside, on average."


def control_sentences(listed: Sequence[Listed]) -> list[str]:
    negative = [each for each in listed if not each.endpoint.is_positive]
    judged = [each for each in negative if any(control.group.is_reference for control in each.controls)]
    if not judged:
        return ["No concurrent control could be judged."]
    outside, others = 0, defaultdict(list)
    for control in (control for each in negative for control in each.controls):
        outside += control.is_outside and control.group.is_reference
        if not control.group.is_reference:
            others[control.name].append(control.is_outside)
    sentences = [
        f"The concurrent control is outside its limits in {outside:,} of {counted(len(judged), 'endpoint')}.",
        _by_chance(judged),
        _past_range(judged),
        *(f"The further control {name!r} is outside in {sum(own):,} of {len(own):,}." for name, own in others.items()),
    ]
    unjudged = len(negative) - len(judged)
    return sentences + [f"The control is not judged in {counted(unjudged, 'further endpoint')}."] * bool(unjudged)


def positive_sentences(studies: Sequence[AssessedStudy]) -> list[str]:
    tables = (validity((each.comparison, each.verdicts) for each in study.endpoints) for study in studies)
    rows = [row for table in tables if any(row.positives for row in table) for row in table]
    if not (groups := [each for row in rows for each in row.positives]):
        return []
    compared = [each.group for row in rows if row.negative for each in row.positives]
    judged, above = [each for each in groups if each.verdict], [each for each in compared if each.direction == UP]
    below, alone = sum(each.direction == DOWN for each in compared), len(groups) - len(compared)
    outside, unjudged = sum(each.verdict != "inside" for each in judged), len(groups) - len(judged)
    # One that has failed is above the negative control in half of all cases, by chance.
    least, lacking = min((each.fold for each in above if each.fold), default=0), sum(not row.positives for row in rows)
    sentences = [
        (
            f"The positive control is above the negative one in {len(above):,} of {counted(len(compared), 'case')}"
            + f" ({'at least ' * (len(above) > 1)}{fixed(least, 1)}-fold)" * bool(least)
            + f", and below it in {below:,}" * bool(below)
            + "."
        )
        * bool(compared),
        f"In {counted(alone, 'case')}, the positive control has no negative one beside it." * bool(alone),
        f"It is outside its own limits in {outside:,} of {len(judged):,}." * bool(judged),
        f"Not judged, for lack of limits of their own: {unjudged:,}." * bool(unjudged),
        f"{counted(lacking, 'endpoint has', 'endpoints have')} no positive control with a value." * bool(lacking),
    ]
    return list(filter(None, sentences))


def _ways(directions: Iterable[str]) -> str:
    """Such as "3 (2 up, 1 down)"."""
    counts = Counter(directions)
    return f"{counts.total():,}{_split(counts)}" if counts else "none"


def _split(counts: Counter[str]) -> str:
    parts = [f"{count:,} " * (len(counts) > 1) + (way or "both ways") for way, count in counts.most_common()]
    return f" ({', '.join(parts)})" * bool(parts)


def _one_way(ways: set[str]) -> str:
    return min(ways) if len(ways) == 1 else ""


def _differing(endpoint: AssessedEndpoint) -> set[str]:
    return {each.group.direction for each in endpoint.dosed if each.group.differs}


def dose_sentences(listed: Sequence[Listed]) -> list[str]:
    if not (dosed := [each for each in listed if each.endpoint.dosed]):
        return []
    verdicts = [(each, group) for each in dosed for group in each.endpoint.dosed if group.is_judged]
    judged, outside = {each.anchor for each, _ in verdicts}, [group for _, group in verdicts if group.is_outside]
    sides = [{group.verdict for group in each.endpoint.dosed if group.is_outside} for each in dosed]
    ways, left_out = Counter(map(_one_way, filter(None, sides))), sum(bool(each.group.left_out) for each in outside)
    sentences = ["No dosed group could be judged against the history."]
    if judged:
        sentences = [
            f"A dosed group is outside its limits in {ways.total():,} of {counted(len(judged), 'endpoint')}"
            f"{_split(ways)}.",
            f"That is {len(outside):,} of {counted(len(verdicts), 'dosed group')}"
            + f", {left_out:,} of them at doses that were left out of the tests" * bool(left_out)
            + ".",
            _by_chance([each for each, _ in verdicts]),
            *[f"Not judged, for lack of limits: {counted(len(dosed) - len(judged), 'further endpoint')}."]
            * (len(judged) < len(dosed)),
        ]
    if not (tested := [each.endpoint for each in dosed if each.endpoint.comparison.tests]):
        return [*sentences, "No endpoint could be tested against the concurrent control."]
    differing = [_one_way(directions) for each in tested if (directions := _differing(each))]
    trends = [own.trend for each in tested if (own := each.comparison).p_trend is not None and own.p_trend < LEVEL]
    together = [each.findings[1] for each in tested if each.findings[0] == 3]
    return [
        *sentences,
        f"Of {counted(len(tested), 'endpoint')} tested, a dose differs from the concurrent control in "
        f"{_ways(differing)}, and there is a trend in {_ways(trends)}, at p < {LEVEL}.",
        *[f"All three findings point the same way in {_ways(together)}."] * bool(judged),
    ]


def cluster_warnings(studies: Sequence[AssessedStudy]) -> dict[Note, list[str]]:
    """Each warning about the assessed cluster, with the studies of the config that have it."""
    names = defaultdict(list)
    for study in studies:
        for note in study.cluster.warnings if study.cluster else ():
            names[note].append(study.name)
    return names


def count_warned(listed: Sequence[Listed]) -> int:
    """The endpoints with an open warning. That of a positive control counts for the endpoint that it belongs to."""
    warned = [each for each in listed if any(note.is_warning for note in each.endpoint.notes)]
    pairs = ((each.of.name, each.endpoint.comparison) for each in warned)
    return len({(name, own.label if own.positive_of is None else own.positive_of) for name, own in pairs})


def findings(studies: Sequence[AssessedStudy]) -> list[str]:
    """For the terminal."""
    listed = listed_endpoints(studies)
    warned = count_warned(listed)
    parts = (control_sentences(listed), positive_sentences(studies), dose_sentences(listed))
    return [
        *(" ".join(each) for each in parts if each),
        *(f"{listing(names)}: {note}" for note, names in cluster_warnings(studies).items()),
        *[f"Warnings concern {counted(warned, 'endpoint')}; the report lists them."] * bool(warned),
    ]


def _control_cells(own: ShownGroup | None, has_limits: bool = True) -> list[Entry]:
    if not own:
        return [""] * 4
    value = f"{own.observed} ({own.tally.partition(' ')[0]})" if own.tally else own.observed
    return [own.name, value, own.limits * has_limits, own.badge if has_limits else verdict_badge("unjudged")]


def _above(group: ShownGroup) -> Entry:
    fold = "" if group.group.fold is None else f", {fixed(group.group.fold, 1)}-fold"
    if group.group.direction == UP:
        return f"Yes{fold}"
    # A measurement, such as the share of immature cells, may well be meant to fall.
    return Phrase(f"No{fold}", "bad", mark="✕") if fold else "No, below" if group.group.direction else "not known"


def _validity_rows(study: AssessedStudy) -> Iterator[list[Entry]]:
    """Each endpoint's negative controls beside its positive ones."""
    negative = {each.comparison.label: each for each in study.endpoints if not each.is_positive}
    positive: dict[str, list[tuple[AssessedEndpoint, ShownGroup]]] = defaultdict(list)
    for each in study.endpoints:
        label = each.comparison.label if each.comparison.positive_of is None else each.comparison.positive_of
        positive[label] += [(each, group) for group in each.groups if group.group.role == "positive"]
    for label, others in positive.items():
        main = negative.get(label) or others[0][0]
        controls = sorted(main.controls, key=lambda each: not each.group.is_reference)
        name = study.glossary.endpoint(label, main.subject.response)
        for control, pair in zip_longest(controls, others):
            cells = [*_control_cells(pair[1], pair[0].is_positive), _above(pair[1])] if pair else [""] * 5
            yield [name, main.subject.shown_unit, *_control_cells(control), *cells]


def validity_table(study: AssessedStudy, caption: str) -> DataTable:
    if not (rows := list(_validity_rows(study))):
        return DataTable([])
    subject, has_one_unit = study.endpoints[-1].subject, len({row[1] for row in rows}) == 1
    headed = subject.headed if has_one_unit else str
    value, has_positive = headed(subject.value_noun), any(row[-1] for row in rows)
    own = [(value, "number"), (headed("Limits"), "number"), ("Verdict", "verdict")]
    heads = [
        ("Endpoint", "text"),
        ("Unit", "text"),
        ("Group", "text"),
        *own,
        ("Treatment", "text"),
        *own,
        ("Above the negative?", "date"),
    ]
    overs = ["", "", *["Negative control" * has_positive] * 4, *["Positive control"] * 5]
    columns = [
        DataColumn(head, cells, kind, over=over)
        for (head, kind), over, cells in zip(heads, overs, zip(*rows, strict=True), strict=True)
    ]
    # A column that says the same in every row is said once, or not at all.
    said = [columns[1]] * has_one_unit + [columns[2]] * (len({row[2] for row in rows} - {""}) == 1)
    kept = [column for column in columns if not any(column is each for each in said)]
    adjusted = "Rates of findings are adjusted for survival; the counts in brackets are not."
    return DataTable.of(kept, caption, adjusted if study.study.survival else subject.limits_remark)


def findings_table(listed: Sequence[Listed]) -> DataTable:
    """The endpoints with a dosed group outside, a difference or a trend. Those where most of them agree come first."""

    def named(groups: Iterable[tuple[str, ShownGroup]]) -> str:
        by_way = defaultdict(list)
        for way, group in groups:
            by_way[way].append(group.name + " (not tested)" * bool(group.group.left_out))
        return "\n".join(f"{way.capitalize()}: {'; '.join(names)}" for way, names in by_way.items()) or NOTHING

    rows: list[Sequence[Entry]] = []
    for each in sorted(listed, key=lambda each: -each.endpoint.findings[0]):
        own, (count, way) = each.endpoint, each.endpoint.findings
        if count or any(group.is_outside for group in own.dosed):
            outside = named((group.verdict, group) for group in own.dosed if group.is_outside)
            differing = named((group.group.direction, group) for group in own.dosed if group.group.differs)
            rows.append(
                (
                    Phrase(each.name, link=f"#{each.anchor}"),
                    outside if any(group.is_judged for group in own.dosed) else "not judged",
                    differing if own.comparison.tests else "not tested",
                    p_cell(own.comparison.p_trend, own.comparison.trend),
                    f"{count} of 3, {way}" if way else "both ways" if count else NOTHING,
                )
            )
    heads = ["Endpoint", "Outside the limits", "Differs from the control", "Trend, p", "Findings that agree"]
    table = DataTable.of_rows(heads, ["text", "wide", "wide", "date", "date"], rows)
    return DataTable(table.columns, "Endpoints with a finding in the dosed groups", anchor="findings")
