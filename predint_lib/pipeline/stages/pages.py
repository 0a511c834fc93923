"""One shard of a study's pages and figures. Each series' files are a zip of their own, for later runs to copy."""

import io
from collections.abc import Iterable
from zipfile import ZipFile

from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.stages.earlier import RESULT, Earlier, earlier, shown_digest
from predint_lib.pipeline.stages.inputs import gathered
from predint_lib.report.backtest import backtest_section
from predint_lib.report.pages import MOST_INLINE, failed_page
from predint_lib.report.series import SeriesLine
from predint_lib.report.study import StudyReport, front_page, provenance_part, series_files, single_page
from predint_lib.results.account import Account
from predint_lib.results.backtest import BACKTEST, backtest_rows
from predint_lib.results.sheets import csv_bytes
from predint_lib.storage import codec
from predint_lib.storage.bundle import Bundle, reading, writing

_LINES = "lines.json"


def _zipped(files: Iterable[tuple[str, bytes]]) -> bytes:
    """Not compressed, which would add a fifth to the time of a page."""
    with ZipFile(content := io.BytesIO(), "w") as archive:
        for name, file in files:
            archive.writestr(name, file)
    return content.getvalue()


def _account(planned: StudyPlan) -> Account:
    with reading(planned.work.ingested) as ingested:
        return ingested.get("account.json")


def _write_front(plan: Plan, planned: StudyPlan, results: Bundle, lines: dict[str, SeriesLine], bundle: Bundle) -> None:
    """Writes the study's own page, and the provenance that publishing puts into every series' page."""
    study, digests = planned.study, results.get("digests.json")
    account = _account(planned)
    inline = [results.get(digest + RESULT) for digest in digests] if len(digests) <= MOST_INLINE else []
    backtest = []
    if study.backtest:
        backtest = backtest_section(study, clusters := gathered(planned), account.names)
        bundle.archive.writestr(
            "backtest.zip", _zipped([("backtest.csv", csv_bytes(BACKTEST, backtest_rows(clusters)))])
        )
    report = StudyReport(planned.name, study, account, plan.day, inline, backtest)
    bundle.archive.writestr("provenance.html", provenance_part(study, account))
    if inline:
        files = single_page(report)
        bundle.archive.writestr("report.html", files.pop("report.html"))
        bundle.archive.writestr("figures.zip", _zipped(files.items()))
        return
    for path in planned.page_files[1:]:
        with reading(path) as shard:
            lines |= shard.get(_LINES)
    bundle.archive.writestr("report.html", front_page(report, [lines[digest] for digest in digests]))


def _write_series(
    planned: StudyPlan, results: Bundle, digests: list[str], known: Earlier, bundle: Bundle
) -> dict[str, SeriesLine]:
    """Writes the pages of these series, and gives their lines of the study's table."""
    names, lines = _account(planned).names if digests else {}, {}
    for digest in digests:
        stem = shown_digest(planned, results, digest, names)
        line, files = known.find(f"{stem}.json"), known.find(f"{stem}.zip")
        if line and files:
            lines[digest] = codec.decode(line)
        else:
            lines[digest], made = series_files(planned.name, planned.study, results.get(digest + RESULT), names)
            line, files = codec.encode(lines[digest]), _zipped(made.items())
        bundle.archive.writestr(f"{stem}.json", line)
        bundle.archive.writestr(f"{stem}.zip", files)
    return lines


def report(plan: Plan, planned: StudyPlan, shard: int) -> None:
    """One shard of a study's pages. Shard 0 has the study's own page, and comes last. A small study has no other."""
    own, shards = planned.work.pages(shard), planned.effort.page_shards
    with reading(planned.work.calibrated) as results, earlier(planned, own) as known, writing(own) as bundle:
        digests = results.get("digests.json")
        has_series = len(digests) > MOST_INLINE and (shard or shards == 1)
        lines = _write_series(planned, results, digests[shard % shards :: shards] if has_series else [], known, bundle)
        if shard:
            bundle.put(_LINES, lines)
        elif results.failure:
            bundle.archive.writestr("report.html", failed_page(planned.name, planned.study, results.failure, plan.day))
        else:
            _write_front(plan, planned, results, lines, bundle)
