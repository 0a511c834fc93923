"""An assessment as blocks, and these as a page, a Word document and a workbook."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from predint_lib.errors import counted, listing
from predint_lib.plotting.verdicts import OverviewRow, Placed, draw_overview, overview_size
from predint_lib.report import dossier
from predint_lib.report.assessment.endpoint import groups_table, groups_tables
from predint_lib.report.assessment.findings import (
    AssessedStudy,
    Listed,
    cluster_warnings,
    control_sentences,
    count_warned,
    dose_sentences,
    findings_table,
    listed_endpoints,
    positive_sentences,
    validity_table,
)
from predint_lib.report.blocks import (
    AnyBlock,
    DataColumn,
    DataTable,
    Division,
    Heading,
    Notice,
    Paragraph,
    Phrase,
    Report,
    coded,
    message,
    paragraphs,
)
from predint_lib.report.control_table import control_table
from predint_lib.report.methods import preparation, selection, study_methods
from predint_lib.report.pages import page_bytes
from predint_lib.report.pictures import chart_for_paper, drawn, for_paper, worth_a_chart
from predint_lib.report.word import document_bytes
from predint_lib.report.workbook import sheets_bytes
from predint_lib.results.notes import like_notes

_MOST_UNFOLDED = 25  # rows, which fill about a screen
_FEWEST_IN_OVERVIEW = 4  # endpoints; fewer are read as quickly in the table
_MOST_IN_BYLINE = 2  # titles of studies
_SIDES = {"both": "two-sided", "upper": "one-sided, for an increase", "lower": "one-sided, for a decrease"}


def _box(*groups: Sequence[str]) -> Notice:
    """The first sentence is the headline."""
    (first, *rest), *others = groups
    return Notice([Paragraph(first, "headline"), *paragraphs(*map(" ".join, [rest, *others]))])


def _of(caption: str, study: AssessedStudy, studies: Sequence[AssessedStudy]) -> str:
    return f"{caption}: {study.title}" if len(studies) > 1 else caption


def _overview(label: str, listed: Sequence[Listed]) -> list[AnyBlock]:
    rows = [
        OverviewRow(
            each.name,
            [Placed(own.position, own.verdict, own.group.is_reference) for own in each.controls],
            each.endpoint.sides,
        )
        for each in listed
        if each.controls
    ]
    if len(rows) < _FEWEST_IN_OVERVIEW:
        return []
    if len(starts := {row.name.partition(", ")[0] for row in rows}) == 1:
        rows = [row._replace(name=row.name.removeprefix(f"{min(starts)}, ")) for row in rows]
        label = f"{label}, {min(starts)}"
    size, draw = overview_size(rows), partial(draw_overview, rows=rows, name=label)
    picture = drawn("overview", size, "Every endpoint of the concurrent control, placed against its own limits", draw)
    return [for_paper(picture, draw, size[1])]


def _controls(label: str, studies: Sequence[AssessedStudy], listed: Sequence[Listed]) -> Iterator[AnyBlock]:
    outside = dict.fromkeys(
        f"{each.name} ({group.verdict})"
        for each in listed
        for group in (each.endpoint.groups if each.endpoint.is_positive else each.controls)
        if group.is_outside
    )
    named = [f"Outside: {'; '.join(outside)}."] * bool(outside)
    box = _box(control_sentences(listed), positive_sentences(studies), named)
    if warned := count_warned(listed):
        count = f"{counted(warned, 'endpoint')} {'has' if warned == 1 else 'have'} "
        box = Notice(
            [*box.blocks, Paragraph([count, Phrase("open warnings", "strong", "#warnings"), ", listed below."])]
        )
    advice = [
        Paragraph(
            [
                Phrase(f"{', '.join(names)}: " * (len(studies) > 1), "strong"),
                *message(note.text),
                *dossier.advice_phrases(note, False),
            ]
        )
        for note, names in cluster_warnings(studies).items()
    ]
    tables: list[AnyBlock] = []
    for study in studies:
        table = validity_table(study, _of("Validity of the controls", study, studies))
        is_calm = not any(
            group.is_outside for each in study.endpoints for group in each.groups if group.group.role != "dose"
        )
        is_long = len(table) > _MOST_UNFOLDED
        tables.append(
            Division([table], "folded" if is_calm else "open", f"All {len(table):,} rows") if is_long else table
        )
    heading = Heading("Are the controls in range?", anchor="control")
    yield Division([heading, box, *[Notice(advice, "warn")] * bool(advice), *tables], "wide")
    yield from _overview(label, listed)
    if any(each.endpoint.past for each in listed):
        yield Paragraph(
            "Endpoints of one study tend to move together, so compare the count outside with that of past studies. "
            "Each of those was judged against the others, by an approximation of these limits.",
            "aside",
        )


def _endpoint_section(each: Listed, numbers: Mapping[str, Sequence[int]]) -> Division:
    """For the page."""
    own = each.endpoint
    remarks = [part for text in filter(None, [*own.remarks, own.subject.limits_remark]) for part in message(f"{text} ")]
    noted = [Phrase("Notes on it: ", "strong"), Phrase(dossier.numbered(numbers.get(each.name, ())), link="#warnings")]
    beside = [groups_table(own), *paragraphs(remarks, noted * (each.name in numbers), style="aside")]
    return Division(
        [Heading(each.name, 2), Division([*filter(None, [own.picture]), Division(beside)], "beside")],
        "whole",
        anchor=each.anchor,
        only="page",
    )


def _test_remarks(own: Sequence[Listed]) -> list[AnyBlock]:
    """Each once, with the endpoints that it is about."""
    names = defaultdict(list)
    for each in own:
        for text in filter(None, [*each.endpoint.remarks, each.endpoint.subject.limits_remark]):
            names[text].append(each.endpoint.name)

    def concerns(about: Sequence[str]) -> str:
        others = dict.fromkeys(each.endpoint.name for each in own).keys() - set(about)
        which = f"all but {'; '.join(sorted(others))}" if len(others) < len(about) else "; ".join(about)
        return f" This concerns {which}." * bool(others)

    return [Paragraph([*message(text), concerns(about)], "aside") for text, about in names.items()]


def _doses(
    studies: Sequence[AssessedStudy], listed: Sequence[Listed], numbers: Mapping[str, Sequence[int]]
) -> Iterator[AnyBlock]:
    if not (dosed := [each for each in listed if each.endpoint.dosed]):
        return
    yield Heading("Which dosed groups leave the range?", anchor="doses")
    yield _box(dose_sentences(listed))
    # What speaks against the tests, such as unequal survival, must be read with their results.
    if doubts := like_notes((each.name, note) for each in dosed for note in each.endpoint.doubts):
        lines = (
            [Phrase(f"{listing(each.labels, separator='; ')}: ", "strong"), *message(each.text)] for each in doubts
        )
        yield Notice(paragraphs(*lines), "warn")
    yield Paragraph(
        "Each group is judged at its own size. The p-values against the control are adjusted for the number of doses, "
        "not for the number of endpoints, so some findings arise by chance. What they mean is for the study’s "
        "toxicologist to weigh.",
        "aside",
    )
    yield findings_table(dosed)
    for each in sorted(dosed, key=lambda each: -each.endpoint.findings[0]):
        yield _endpoint_section(each, numbers)
    for study in studies:
        if own := [each for each in dosed if each.of is study]:
            caption = _of("The groups, their limits and tests", study, studies)
            tables = groups_tables([each.endpoint for each in own], caption)
            yield Division([*tables, *_test_remarks(own)], "wide", only="document")


def _charts(listed: Sequence[Listed]) -> tuple[list[AnyBlock], list[Listed]]:
    """The document's charts with the endpoints that they show, and for the page those that no dose brought along."""
    urgency = [
        each.endpoint.findings[0] + 3 * any(own.is_outside for own in each.endpoint.groups if own.group.role != "dose")
        for each in listed
    ]
    places, remark = worth_a_chart(urgency, "with a control outside its limits or a finding")
    chosen = [listed[at] for at in places if listed[at].endpoint.chart]
    pictures = [
        chart_for_paper(own.chart, own.picture.title) for each in chosen if (own := each.endpoint).chart and own.picture
    ]
    blocks: list[AnyBlock] = [
        Division([Heading("Control charts"), *paragraphs(remark, style="lead"), *pictures], only="document")
    ]
    others = [own.picture for each in chosen if (own := each.endpoint).picture and not own.dosed]
    blocks += [Division([Heading("Charts of the controls"), Division(others, "gallery")], only="page")] * bool(others)
    return blocks * bool(pictures or remark), chosen


def _dates(study: AssessedStudy) -> str:
    assert study.cluster
    first, last = study.cluster.window
    dates = f" from {first}" * bool(first) + f" up to {last}" * bool(last)
    return f"The history is the controls of the other studies{dates}."


def _history(
    label: str,
    study: AssessedStudy,
    listed: Sequence[Listed],
    numbers: Mapping[str, Sequence[int]],
    charted: Sequence[Listed],
    is_first: bool,
) -> Iterator[AnyBlock]:
    glossary, own = study.glossary, [each for each in listed if each.of is study]
    rows = [row for each in own for row in each.endpoint.line.controls]
    facts = study.account.facts if study.account else {}
    noted: dict[str, list[int]] = defaultdict(list)
    for each in own:
        noted[each.endpoint.line.label] += numbers.get(each.name, ())
    table = control_table(glossary, rows, {series: dossier.numbered(found) for series, found in noted.items()})
    chosen = " ".join([_dates(study), *selection(glossary, has_future=False)])
    blocks = [
        *[Heading("The history behind it", anchor="history")] * is_first,
        Heading(study.title, 2),
        *paragraphs(chosen, " ".join(preparation(glossary))),
        *dossier.exclusions(glossary, rows),
        *dossier.comparison(glossary, facts, {name: 0 for row in rows for name in row.names}, label),
        replace(table, anchor=""),
    ]
    yield Division(blocks, "wide")
    anchors = {each.anchor for each in charted}
    for each in own:
        if tables := each.endpoint.history:
            name = each.endpoint.subject.headed(each.endpoint.name)
            yield Division(tables, "folded", f"Study by study: {name}", only="page")
    yield from _by_study(
        [each for each in own if each.anchor in anchors and not each.endpoint.is_positive and each.endpoint.findings[0]]
    )


def _by_study(listed: Sequence[Listed]) -> Iterator[AnyBlock]:
    """A document lists the past studies for the endpoints with a finding; the workbook has them for all."""
    for each in listed:
        if tables := each.endpoint.history:
            yield Division([replace(tables[0], caption=f"The past studies: {each.endpoint.name}")], only="document")


def _methods(studies: Sequence[AssessedStudy]) -> Iterator[AnyBlock]:
    yield Heading("Methods", anchor="methods")
    for study in studies:
        yield from [Heading(study.title, 2)] * (len(studies) > 1)
        methods = study_methods(study.study, [(each.name, each.line.method) for each in study.endpoints])
        sides = study.study.settings.alternative
        mortality = ", but those of mortality two-sided" * bool(study.study.survival and sides != "both")
        tests = f"The tests are named with the dosed groups. They are {_SIDES[sides]}{mortality}."
        yield from paragraphs(*methods, tests * any(each.comparison.tests for each in study.endpoints))


def _sources(studies: Sequence[AssessedStudy]) -> Iterator[AnyBlock]:
    yield Heading("Source data", anchor="provenance")
    for study in studies:
        yield from [Heading(study.title, 2)] * (len(studies) > 1)
        yield from dossier.file_blocks(study.account, 2 + (len(studies) > 1)) if study.account else ()
    check = "This folder holds the config and the rows behind these limits. "
    check += "`predint verify` recomputes the limits and the tests from them."
    yield Paragraph(coded(check, is_hint=True), "aside")


def assessment_report(label: str, studies: Sequence[AssessedStudy], as_of: date, made: date | None = None) -> Report:
    listed, read = listed_endpoints(studies), [study for study in studies if study.cluster]
    notes, numbers = dossier.notes_table(
        [(each.name, each.endpoint.notes, each.endpoint.line.skipped) for each in listed]
    )
    drafts = [study.title for study in studies if study.study.unconfirmed]
    failures = [
        Notice(
            [
                Paragraph(f"{each.name} failed, and is not in this assessment", "headline"),
                Paragraph(message(each.failure)),
            ],
            "bad",
        )
        for each in studies
        if each.failure
    ]
    doses, (charts, charted) = list(_doses(read, listed, numbers)), _charts(listed)
    judged = [(each.name, each.endpoint.fragile) for each in listed if any(each.endpoint.verdicts)]
    blocks = [
        *[dossier.draft_notice(drafts if len(drafts) < len(studies) else ())] * bool(drafts),
        *failures,
        *_controls(label, read, listed),
        *doses,
        *(
            [Heading("Which verdicts hang on one past study?", anchor="fragile"), *dossier.fragility(judged)]
            if judged
            else ()
        ),
        Heading("Warnings", anchor="warnings"),
        notes if len(notes) else Paragraph("No endpoint has an open warning."),
        *charts,
        *(block for study in read for block in _history(label, study, listed, numbers, charted, study is read[0])),
        *_methods(read),
        *_sources(read),
        *dossier.closing(as_of, made),
    ]
    days = sorted({study.cluster.day for study in studies if study.cluster} - {""})
    count = counted(sum(not each.endpoint.is_positive for each in listed), "endpoint")
    links = [
        ("All studies", "../../index.html"),
        ("Controls", "#control"),
        *[("Dosed groups", "#doses")] * bool(doses),
        ("Warnings", "#warnings"),
        ("History", "#history"),
    ]
    links += [(name, name) for name in ("report.docx", "assessment.csv", "history.xlsx")]
    titles = "".join(f"{study.title} · " for study in studies) * (len(studies) <= _MOST_IN_BYLINE)
    byline = titles + f"Study dated {', '.join(days)} · " * bool(days) + count
    return Report(f"{label} against the historical controls", byline, blocks, as_of, links)


def _history_sheet(label: str, study: AssessedStudy) -> Iterator[AnyBlock]:
    yield Heading(study.failure or f"Historical controls for {label}: {study.title}")
    facts = study.account.facts if study.account else {}
    for endpoint in study.endpoints:
        if endpoint.history:
            by_study, summary = endpoint.history
            known = [facts.get(str(name), {}) for name in by_study.columns[0].cells]
            heads = dict.fromkeys(head for own in known for head in own)
            more = [DataColumn(study.glossary.column(head), [own.get(head, "") for own in known]) for head in heads]
            excluded = [
                f"{', '.join(names)} ({reason})"
                for row in endpoint.line.controls
                for reason, names in row.excluded.items()
            ]
            yield from (Heading(endpoint.subject.headed(endpoint.name)), DataTable([*by_study.columns, *more]), summary)
            yield from paragraphs(f"Excluded, wholly or in part: {'; '.join(excluded)}." * bool(excluded))


def assessment_files(
    label: str, studies: Sequence[AssessedStudy], as_of: date, made: date | None = None, template: bytes | None = None
) -> dict[str, bytes]:
    """The workbook, the document and the page, by their names."""
    report = assessment_report(label, studies, as_of, made)
    # Excel keeps the name "History" for itself, so every sheet's name starts with its number.
    sheets = {f"{at} {study.name}": list(_history_sheet(label, study)) for at, study in enumerate(studies, 1)}
    return {
        "history.xlsx": sheets_bytes("Historical controls", sheets, as_of),
        "report.docx": document_bytes(report, template, made),
        "report.html": page_bytes(report),
    }
