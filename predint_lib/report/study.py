"""A study's report: one page for a few series, or a table with a page for each of many."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from math import inf

import yaml

from predint_lib.config.schema import Study
from predint_lib.report.blocks import AnyBlock, Division, Heading, Paragraph, Phrase, Report
from predint_lib.report.control_table import control_table
from predint_lib.report.dossier import UNCONFIRMED, advice_phrases, draft_notice, file_blocks, like_reasons, software
from predint_lib.report.glossary import Glossary
from predint_lib.report.pages import MOST_INLINE, markup, own_page, page_bytes, render
from predint_lib.report.sentences import interval_name, two_sided_remark
from predint_lib.report.series import SeriesLine, ShownSeries, note_paragraph, series_section
from predint_lib.results.account import Account
from predint_lib.results.notes import like_notes
from predint_lib.results.records import SeriesResult


@dataclass(frozen=True)
class StudyReport:
    name: str
    study: Study
    account: Account
    as_of: date
    results: Sequence[SeriesResult]  # may decode each on demand
    backtest: Sequence[AnyBlock] = ()

    @property
    def glossary(self) -> Glossary:
        return Glossary.of(self.study, self.account.names)


def _provenance(study: Study, account: Account, is_brief: bool) -> Division:
    # One key to a line, however deep its value.
    config = "\n".join(
        yaml.safe_dump({key: value}, allow_unicode=True, sort_keys=False, default_flow_style=True, width=inf)[1:-2]
        for key, value in study.in_effect().items()
    )
    whole: list[str | Phrase] = [
        "The ",
        Phrase("study’s page", link="../report.html#provenance"),
        " has the whole account.",
    ]
    notes = [note_paragraph(note) for note in account.notes if note.code != UNCONFIRMED]
    seeds = Paragraph(f"{software()}. A series that uses random numbers gives its own seed.", "aside")
    blocks = [
        Heading("Provenance"),
        *file_blocks(account, 2, is_page=True, is_brief=is_brief),
        *[Paragraph(whole, "aside")] * is_brief,
        *[Heading("Notes on the files", 2)] * bool(notes),
        *notes,
        Division([Heading("Settings", 2), Paragraph(config, "settings")], "hint"),
        Division([Heading("Software", 2), seeds], "whole"),
    ]
    return Division(blocks, anchor="provenance")


def provenance_part(study: Study, account: Account) -> bytes:
    """For a series' own page. It is brief, and links to the whole."""
    return markup([_provenance(study, account, is_brief=True)]).encode(errors="replace")


def series_files(
    name: str, study: Study, result: SeriesResult, names: Mapping[str, str] | None = None
) -> tuple[SeriesLine, dict[str, bytes]]:
    """A series' own page and its figures. They hold no date and no checksum: `with_provenance` completes the page."""
    shown = ShownSeries(glossary := Glossary.of(study, names), result)
    section, figures = series_section(shown, has_heading=False)
    columns = ", ".join(map(glossary.column, study.series_columns))
    byline = " · ".join(filter(None, ["Historical control limits", study.title, f"study {name}, by {columns}"]))
    links = [("All studies", "../../../index.html"), ("All series of this study", "../report.html")]
    blocks: list[AnyBlock] = [*[draft_notice()] * study.unconfirmed, section]
    page = Report(glossary.series(shown.line.label), byline, blocks, links=[*links, ("limits.csv", "../limits.csv")])
    return shown.line, {own_page(shown.line.label): page_bytes(page)} | figures


def front_page(report: StudyReport, lines: Sequence[SeriesLine], sections: Sequence[AnyBlock] = ()) -> bytes:
    """Without `sections`, the table links to the series' own pages. Of `report`, the results are not read."""
    study, glossary = report.study, report.glossary
    checks = {line.label: ", ".join(dict.fromkeys(note.check for note in line.warnings)) for line in lines}
    table = control_table(glossary, [row for line in lines for row in line.controls], checks)
    table = replace(table, caption="", is_searchable=len(table) > MOST_INLINE)
    controls: list[AnyBlock] = [Heading("Historical control table", anchor="control-table"), table]
    # One series says it all in its own section, which comes first.
    before, after = (controls, []) if len(lines) > 1 else ([], controls * bool(lines[0].limits))
    return render(
        "study.html",
        name=report.name,
        study=study,
        glossary=glossary,
        draft=markup([draft_notice()] * study.unconfirmed),
        kind=interval_name(study.settings),
        two_sided=two_sided_remark(study),
        as_of=report.as_of,
        lines=sorted(lines, key=lambda line: line.rank),
        statuses=Counter(line.status for line in lines),
        warnings=like_notes((line.label, note) for line in lines for note in line.warnings),
        reasons=like_reasons((line.label, line.skipped) for line in lines),
        advice=advice_phrases,
        is_inline=bool(sections),
        has_backtest=bool(report.backtest),
        rest=markup([*before, *sections, *after, *report.backtest, _provenance(study, report.account, is_brief=False)]),
    )


def single_page(report: StudyReport) -> dict[str, bytes]:
    """The page and figures of a study with few series, by their paths in the study's folder."""
    shown = sorted((ShownSeries(report.glossary, result) for result in report.results), key=lambda each: each.line.rank)
    sections, figures = zip(*(series_section(each, bool(each.line.label)) for each in shown), strict=True)
    return {"report.html": front_page(report, [each.line for each in shown], sections)} | {
        path: content for each in figures for path, content in each.items()
    }
