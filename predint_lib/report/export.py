"""A study's historical control data as an appendix to sign, in Word, and as a workbook."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from predint_lib.errors import counted
from predint_lib.report import dossier
from predint_lib.report.blocks import (
    AnyBlock,
    DataTable,
    Division,
    Entry,
    Heading,
    Paragraph,
    Report,
    paragraphs,
    verdict_badge,
)
from predint_lib.report.control_table import control_table
from predint_lib.report.methods import preparation, selection, study_methods
from predint_lib.report.pictures import chart_for_paper, worth_a_chart
from predint_lib.report.sentences import value_words
from predint_lib.report.series import SeriesLine, ShownSeries
from predint_lib.report.study import StudyReport
from predint_lib.report.word import document_bytes
from predint_lib.report.workbook import sheets_bytes

_MOST_VERDICTS = 300  # are listed one by one; of more, only those that are not inside


@dataclass(frozen=True)
class _Exported:
    """What the document keeps of one series, whose result need not stay in memory."""

    name: str
    line: SeriesLine
    verdicts: list[tuple[str, str, str, str]]  # the new row, its value, its limits, and the side
    fragile: list[dossier.Fragile] | None


def _exported(shown: ShownSeries) -> _Exported:
    subject, future = shown.subject, shown.result.series.future
    names = {
        at: "row " * row.label.isdigit() + shown.glossary.series(row.label)
        for at, row in enumerate(future)
        if row.observed is not None
    }
    judged = [(name, shown.rows[at]) for at, name in names.items() if shown.rows]
    verdicts = [
        (name, value_words(subject, row), subject.quantity(row.span), row.verdict or "open") for name, row in judged
    ]
    return _Exported(subject.title, shown.line, verdicts, dossier.fragile_verdicts(shown.result, names))


def _verdicts(series: Sequence[_Exported]) -> list[AnyBlock]:
    lines = [each.line for each in series]
    judged, outside, unjudged = (
        sum(getattr(line, name) for line in lines) for name in ("judged", "outside", "unassessed")
    )
    if not judged + unjudged:
        return []
    rows = [(each.name, *own) for each in series for own in each.verdicts]
    listed = rows if len(rows) <= _MOST_VERDICTS else [row for row in rows if row[-1] != "inside"]
    cells: list[Sequence[Entry]] = [(*row[:-1], verdict_badge(row[-1])) for row in listed]
    table = DataTable.of_rows(
        ["Endpoint", "New value of", "Value", "Limits", "Verdict"],
        ["text", "text", "number", "number", "verdict"],
        cells,
    )
    sentences = [
        f"Of {counted(judged, 'new value')} judged, {outside:,} {'is' if outside == 1 else 'are'} outside the limits."
        * bool(judged),
        f"Not judged: {counted(unjudged, 'new value')}." * bool(unjudged),
        "Those inside are not listed." * (len(listed) < len(rows)),
        next((line.controls[0].subject.limits_remark for line in lines if line.judged), ""),
    ]
    return [
        Heading("New values against the limits"),
        Paragraph(" ".join(filter(None, sentences))),
        DataTable.of(table.columns, "New values"),
        *(dossier.fragility([(each.name, each.fragile) for each in series if each.line.judged]) if judged else ()),
    ]


def _charts(report: StudyReport, series: Sequence[_Exported]) -> list[AnyBlock]:
    # A warning that most endpoints share singles out none.
    shared = Counter(code for each in series for code in {note.code for note in each.line.warnings})
    rare = [sum(2 * shared[note.code] <= len(series) for note in each.line.warnings) for each in series]
    urgency = [
        (len(shared) + 1) * bool(each.line.outside) + own * bool(each.line.limits)
        for each, own in zip(series, rare, strict=True)
    ]
    chosen, remark = worth_a_chart(urgency, "with a new value outside, or a warning that most others lack")
    charts = (ShownSeries(report.glossary, report.results[at]).chart() for at in chosen)
    pictures = [
        chart_for_paper(chart, f"Control chart: {series[at].name}")
        for at, chart in zip(chosen, charts, strict=True)
        if chart
    ]
    return [Heading("Control charts"), *paragraphs(remark, style="lead"), *pictures] if pictures or remark else []


def _judged_study(report: StudyReport) -> str:
    """The label of the study that `future` picks, if it picks one."""
    columns, where = report.study.cluster_columns, report.study.future.where or {}
    chosen = [where.get(column) for column in columns]
    labels = [each[0] for each in chosen if isinstance(each, list) and len(each) == 1]
    return ":".join(labels) if len(labels) == len(columns) else ""


def export_files(report: StudyReport, made: date | None = None, template: bytes | None = None) -> dict[str, bytes]:
    """The document and the workbook, by their suffixes."""
    study, glossary, title = report.study, report.glossary, report.study.title or report.name
    series = [_exported(ShownSeries(glossary, result, is_among_others=True)) for result in report.results]
    notes, numbers = dossier.notes_table(
        [(each.name, each.line.warnings + each.line.acknowledged, each.line.skipped) for each in series]
    )
    rows = [row for each in series for row in each.line.controls]
    noted = {each.line.label: dossier.numbered(numbers.get(each.name, ())) for each in series}
    table = control_table(glossary, rows, noted)
    draft = [dossier.draft_notice()] * study.unconfirmed
    chosen = [
        Heading("How the history was chosen"),
        *paragraphs(" ".join(selection(glossary)), " ".join(preparation(glossary))),
        *dossier.exclusions(glossary, rows),
        *dossier.comparison(
            glossary, report.account.facts, {name: 0 for row in rows for name in row.names}, _judged_study(report)
        ),
    ]
    methods = [
        Heading("Methods"),
        *paragraphs(*study_methods(study, [(each.name, each.line.method) for each in series])),
    ]
    blocks = [
        *draft,
        Division([Heading("Historical control data"), table], "wide"),
        Heading("Warnings"),
        notes if len(notes) else Paragraph("No endpoint has an open warning."),
        *chosen,
        *_verdicts(series),
        *_charts(report, series),
        *methods,
        Heading("Source data"),
        *dossier.file_blocks(report.account, 2),
        *dossier.closing(report.as_of, made),
    ]
    document = Report(
        title, f"Historical control data and limits · {counted(len(table), 'endpoint')}", blocks, report.as_of
    )
    about = [Heading(title), *draft, *paragraphs(f"Data as of {report.as_of}; {dossier.software()}.", table.remark)]
    sheets: dict[str, DataTable | Sequence[AnyBlock]] = {
        "Historical controls": control_table(glossary, rows, noted, is_compact=False),
        **({"Notes": notes} if len(notes) else {}),
        "About": [*about, *chosen, *methods],
    }
    return {"docx": document_bytes(document, template, made), "xlsx": sheets_bytes(title, sheets, report.as_of)}
