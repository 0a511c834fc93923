"""A study's report: one page for a few series, or a table with a page for each of many."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import inf

import yaml
from markupsafe import Markup

from predint_lib.common.provenance import versions
from predint_lib.config.schema import Study
from predint_lib.errors import Note
from predint_lib.report.pages import own_page, render
from predint_lib.report.sentences import interval_name
from predint_lib.report.series import SeriesLine, series_section
from predint_lib.results.account import Account
from predint_lib.results.notes import LikeNotes, like_notes
from predint_lib.results.records import SeriesResult

_PARTICULARS = re.compile(r"[\d.,]+|'.*?'|“.*?”")


@dataclass(frozen=True)
class StudyReport:
    name: str
    study: Study
    account: Account
    as_of: date
    results: Sequence[SeriesResult]  # may decode each on demand
    backtest: str = ""  # its section, as HTML


def provenance_part(study: Study, account: Account, is_brief: bool = True) -> bytes:
    """The brief form is for a series' own page, and links to the whole."""
    # One key to a line, however deep its value.
    config = "\n".join(
        yaml.safe_dump({key: value}, allow_unicode=True, sort_keys=False, default_flow_style=True, width=inf)[1:-2]
        for key, value in study.in_effect().items()
    )
    return render("provenance.html", account=account, versions=versions(), config=config, is_brief=is_brief)


def series_files(name: str, study: Study, result: SeriesResult) -> tuple[SeriesLine, dict[str, bytes]]:
    """A series' own page and its figures. They hold no date and no checksum: `with_provenance` completes the page."""
    line, section, figures = series_section(study, result, has_heading=False)
    page = render("series_page.html", name=name, study=study, label=line.label, section=Markup(section))
    return line, {own_page(line.label): page} | figures


def _like_reasons(lines: Sequence[SeriesLine]) -> list[LikeNotes]:
    """Why series were skipped. Reasons are alike that start with the same words, whatever their numbers and names."""
    starts = {line.label: " ".join(_PARTICULARS.sub("", line.skipped).split()[:6]) for line in lines if line.skipped}
    return like_notes((line.label, Note(starts[line.label], line.skipped)) for line in lines if line.skipped)


def front_page(report: StudyReport, lines: Sequence[SeriesLine], sections: Sequence[str] = ()) -> bytes:
    """Without `sections`, the table links to the series' own pages. Of `report`, the results are not read."""
    return render(
        "study.html",
        name=report.name,
        study=report.study,
        kind=interval_name(report.study.settings),
        as_of=report.as_of,
        lines=sorted(lines, key=lambda line: line.rank),
        statuses=Counter(line.status for line in lines),
        warnings=like_notes((line.label, note) for line in lines for note in line.warnings),
        reasons=_like_reasons(lines),
        sections=[Markup(section) for section in sections],
        backtest=Markup(report.backtest),
        provenance=Markup(provenance_part(report.study, report.account, is_brief=False).decode()),
    )


def single_page(report: StudyReport) -> dict[str, bytes]:
    """The page and figures of a study with few series, by their paths in the study's folder."""
    parts = [series_section(report.study, result, has_heading=bool(result.series.label)) for result in report.results]
    lines, sections, figures = zip(*sorted(parts, key=lambda part: part[0].rank), strict=True)
    return {"report.html": front_page(report, lines, sections)} | {
        path: content for each in figures for path, content in each.items()
    }
