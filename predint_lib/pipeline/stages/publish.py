"""Puts a study's results where users find them, under the run's as-of date."""

import io
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZipFile

from predint_lib.pipeline import layout, receipts
from predint_lib.pipeline.layout import STOPPED
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.review import Review
from predint_lib.pipeline.withdrawal import withdraw
from predint_lib.report.pages import failed_page, restamp, with_provenance
from predint_lib.results.columns import COVERAGE, LIMITS
from predint_lib.results.failure import failed_row
from predint_lib.results.sheets import csv_bytes
from predint_lib.storage import atomic
from predint_lib.storage.bundle import reading


def _why_unfinished(planned: StudyPlan) -> str:
    logs = sorted(planned.work.log("*").parent.glob("*.log"), key=lambda log: log.stat().st_mtime, reverse=True)
    for log in logs:
        for line in log.read_text("utf-8", errors="replace").splitlines():
            if line.startswith(STOPPED):
                return f"The {log.stem} job stopped: {line.removeprefix(STOPPED).rstrip('.')}. Its log is {log}."
    return "A job did not finish, perhaps for lack of memory, time or disk space. The next run tries again."


def _main_files(plan: Plan, planned: StudyPlan, reason: str) -> list[bytes]:
    """In the order of `layout.STUDY_FILES`."""
    if reason:
        limits = csv_bytes(LIMITS, [failed_row(planned.name, reason)])
        return [limits, csv_bytes(COVERAGE, []), failed_page(planned.name, planned.study, reason, plan.day)]
    with reading(planned.work.calibrated) as results, reading(planned.work.pages(0)) as pages:
        page = restamp(pages.archive.read("report.html"), plan.day)
        return [results.archive.read("limits.csv"), results.archive.read("coverage.csv"), page]


def _series_files(planned: StudyPlan) -> Iterator[tuple[str, bytes]]:
    for path in planned.page_files:
        with reading(path) as pages:
            for member in filter(lambda name: name.endswith(".zip"), pages.archive.namelist()):
                with ZipFile(io.BytesIO(pages.archive.read(member))) as files:
                    yield from ((name, files.read(name)) for name in files.namelist())


def _unpack_pages(planned: StudyPlan, folder: Path) -> list[Path]:
    with reading(planned.work.pages(0)) as first:
        provenance = first.archive.read("provenance.html") if "provenance.html" in first else b""
    files = []
    for name, content in _series_files(planned):
        files.append(path := folder / name)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(with_provenance(content, provenance))
    return files


def run(plan: Plan, planned: StudyPlan) -> None:
    folder, receipt = layout.STUDIES / planned.name, receipts.study_receipt(plan, planned)
    reason = Review(plan, planned).refusal if planned.is_computed else _why_unfinished(planned)
    if reason or not receipts.holds(*receipts.pages_receipt(planned)):
        withdraw(planned.name)
        receipts.write(receipt[0], receipts.UNFINISHED, [])  # marks the folder as ours from the start
        if not reason:
            receipts.write(*receipts.pages_receipt(planned), _unpack_pages(planned, folder))
    files = [folder / name for name in layout.STUDY_FILES]
    for path, content in zip(files, _main_files(plan, planned, reason), strict=True):
        atomic.write_if_changed(path, content)
    if not reason:
        receipts.write(*receipt, files)
