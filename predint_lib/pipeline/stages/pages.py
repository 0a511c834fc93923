"""One shard of a study's pages and figures. Each series' files are a zip of their own, for later runs to copy."""

import io
from collections.abc import Iterable
from zipfile import ZIP_DEFLATED, ZipFile

from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.stages.earlier import RESULT, Earlier, earlier, shown_digest
from predint_lib.pipeline.stages.inputs import gathered
from predint_lib.report.backtest import backtest_section
from predint_lib.report.pages import MOST_INLINE, failed_page
from predint_lib.report.series import series_line
from predint_lib.report.study import StudyReport, front_page, provenance_part, series_files, single_page
from predint_lib.results.account import Account
from predint_lib.results.backtest import BACKTEST, backtest_rows
from predint_lib.results.sheets import csv_bytes
from predint_lib.storage import codec
from predint_lib.storage.bundle import Bundle, reading, writing


def _zipped(files: Iterable[tuple[str, bytes]]) -> bytes:
    with ZipFile(content := io.BytesIO(), "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, file in files:
            archive.writestr(name, file)
    return content.getvalue()


def _account(planned: StudyPlan) -> Account:
    with reading(planned.work.ingested) as ingested:
        return ingested.get("account.json")


def _write_front(plan: Plan, planned: StudyPlan, results: Bundle, known: Earlier, bundle: Bundle) -> None:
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
    report, lines = StudyReport(planned.name, study, account, plan.day, inline, backtest), []
    bundle.archive.writestr("provenance.html", provenance_part(study, account))
    if inline:
        files = single_page(report)
        bundle.archive.writestr("report.html", files.pop("report.html"))
        bundle.archive.writestr("figures.zip", _zipped(files.items()))
        return
    for digest in digests:
        member = f"{shown_digest(planned, results, digest, account.names)}.line.json"
        line = known.find(member) or codec.encode(series_line(study, results.get(digest + RESULT), account.names))
        bundle.archive.writestr(member, line)
        lines.append(codec.decode(line))
    bundle.archive.writestr("report.html", front_page(report, lines))


def report(plan: Plan, planned: StudyPlan, shard: int) -> None:
    """One shard of a study's pages and figures. Each series' files are a zip of their own, for later runs to copy."""
    study, own, shards = planned.study, planned.work.pages(shard), planned.effort.page_shards
    with reading(planned.work.calibrated) as results, earlier(planned, own) as known, writing(own) as bundle:
        digests = results.get("digests.json")
        if shard == 0 and results.failure:
            bundle.archive.writestr("report.html", failed_page(planned.name, study, results.failure, plan.day))
        elif shard == 0:
            _write_front(plan, planned, results, known, bundle)
        names = {} if results.failure else _account(planned).names
        # Dealt from the last shard, since the first has the table to make.
        for digest in digests[shards - 1 - shard :: shards] if len(digests) > MOST_INLINE else ():
            files = known.find(member := f"{shown_digest(planned, results, digest, names)}.zip")
            files = files or _zipped(series_files(planned.name, study, results.get(digest + RESULT), names)[1].items())
            bundle.archive.writestr(member, files)
