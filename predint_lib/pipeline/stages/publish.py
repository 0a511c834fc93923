"""The last stages of a night: each study's files, the summary of all, and the status. They need no NumPy."""

import io
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from zipfile import ZipFile

from predint_lib.archive.entries import Entry
from predint_lib.errors import InputError, listing
from predint_lib.pipeline import layout, published
from predint_lib.pipeline.alerts import alert
from predint_lib.pipeline.archiving import Archiving
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.published import withdraw, withdraw_removed, withdraw_summary
from predint_lib.pipeline.review import Review
from predint_lib.report.index import Overview, render_index, with_assessments
from predint_lib.report.pages import failed_page, restamp, with_provenance
from predint_lib.report.workbook import workbook_bytes
from predint_lib.results.columns import ALERTS, CHANGES, COVERAGE, LIMITS, failed_row, failed_studies
from predint_lib.results.sheets import csv_bytes, csv_rows
from predint_lib.storage import atomic
from predint_lib.storage.bundle import reading


def _main_files(plan: Plan, planned: StudyPlan, reason: str) -> list[bytes]:
    """The study's limits, coverage and page, in the order of `layout.STUDY_FILES`."""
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


def publish(plan: Plan, planned: StudyPlan) -> None:
    """Puts a study's results where users find them, under the run's as-of date."""
    folder, receipt = layout.STUDIES / planned.name, published.study_receipt(plan, planned)
    reason = Review(plan, planned).refusal if planned.is_computed else published.why_stopped(planned.work.log("*"))
    if reason or not published.holds(*published.pages_receipt(planned)):
        withdraw(planned.name)
        published.write_receipt(receipt[0], published.UNFINISHED, [])  # marks the folder as ours from the start
        if not reason:
            published.write_receipt(*published.pages_receipt(planned), _unpack_pages(planned, folder))
    files = [folder / name for name in layout.STUDY_FILES]
    for path, content in zip(files, _main_files(plan, planned, reason), strict=True):
        atomic.write_if_changed(path, content)
    if not reason:
        published.write_receipt(*receipt, files)


def last_summarised() -> int | None:
    """When the latest complete summary was written."""
    return published.SUMMARY_RECEIPT.stat().st_mtime_ns if published.SUMMARY_RECEIPT.is_file() else None


def _all_limits(plan: Plan) -> bytes:
    header, parts = csv_bytes(LIMITS, []), []
    for name, planned in plan.studies.items():
        receipt, source = published.study_receipt(plan, planned)
        if not (published.holds(receipt, source) or published.holds(receipt, published.UNFINISHED)):
            raise InputError(f"The files of {name} were changed or damaged while the run was going. Run again.")
        parts.append((layout.STUDIES / name / "limits.csv").read_bytes().removeprefix(header))
    return header + b"".join(parts)


def _clear_up(plan: Plan) -> None:
    """Removes superseded work, and what killed jobs left half written."""
    # A look at another date keeps the folders that tonight's run will need again.
    for folder in layout.WORK.glob("*/*/") if plan.timing == "current" else ():
        planned = plan.by_folder.get(folder.parent.name)
        if (folder / "logs").is_dir() and not (planned and planned.key == folder.name):
            shutil.rmtree(folder, ignore_errors=True)
            if not any(folder.parent.iterdir()):
                folder.parent.rmdir()
    for pattern in ("", "studies/*/", "work/", "work/*/*/", "work/*/*/*/"):
        for partial in layout.RESULTS.glob(f"{pattern}.*{atomic.PARTIAL}"):
            if partial.is_file():
                partial.unlink()
    for saved in layout.PLANS.glob("*"):
        if saved.stem != plan.identity:
            saved.unlink()


def _assessments() -> list[tuple[str, str, str]]:
    """The label, folder and as-of date of each stored assessment, whichever release made it."""
    found = []
    for page in sorted(layout.ASSESSMENTS.glob("[!.]*/report.html")):
        with suppress(InputError, KeyError):
            manifest = Entry(page.parent).manifest
            found.append((manifest["assessed"], page.parent.name, manifest["as_of"]))
    return found


def link_assessments() -> None:
    """Renews the index's list of assessments between nights, and nothing else on it."""
    with suppress(OSError, ValueError, LookupError):  # then the next night does
        receipt = json.loads(published.SUMMARY_RECEIPT.read_bytes())
        if published.holds(published.SUMMARY_RECEIPT, receipt["source"]):
            atomic.write_if_changed(layout.INDEX, with_assessments(layout.INDEX.read_bytes(), _assessments()))
            published.write_receipt(published.SUMMARY_RECEIPT, receipt["source"], map(Path, receipt["files"]))


def _write(plan: Plan, kept: Archiving) -> None:
    limits = _all_limits(plan)
    rows = csv_rows(limits)
    kept.add(limits, rows)
    alerts, contents = (
        list(kept.alerts),
        (workbook_bytes(rows, kept.changes, plan.day), csv_bytes(CHANGES, kept.changes)),
    )
    for path, content in zip(layout.DISPENSABLE, contents, strict=True):
        try:
            atomic.write_if_changed(path, content)
        except (PermissionError, IsADirectoryError) as error:
            alerts.insert(0, alert("locked", f"{error} Until then it is out of date."))
    overview = Overview(
        as_of=plan.day,
        is_current=plan.timing == "current",
        studies={name: planned.study for name, planned in plan.studies.items()},
        rows=rows,
        changes=kept.changes,
        entry=kept.in_force.name if kept.in_force else None,
        previous_entry=kept.compared_with or None,
        latest_changes=csv_rows(kept.in_force.changes) if kept.in_force else [],
        archive=plan.archive,
        alerts=alerts,
        names=kept.names,
    )
    atomic.write_if_changed(layout.LIMITS, limits)
    atomic.write_if_changed(layout.ALERTS, csv_bytes(ALERTS, alerts))
    atomic.write_if_changed(layout.INDEX, with_assessments(render_index(overview), _assessments()))
    kept.close(failed_studies(rows))


def summary(plan: Plan) -> None:
    """Writes the table of all limits, the archive's entry and log, changes, alerts, the workbook and the index."""
    kept = Archiving(plan, has_run_before=published.SUMMARY_RECEIPT.is_file())
    published.SUMMARY_RECEIPT.unlink(missing_ok=True)
    try:
        withdraw_removed(plan)
        _clear_up(plan)
        _write(plan, kept)
    except Exception as error:
        withdraw_summary()
        with suppress(OSError):
            if not kept.is_closed:
                kept.archive.log_run(plan.as_of, plan.timing, "", "", [], f"No limits were published: {error}")
        raise
    written = [path for path in layout.SUMMARY if os.access(path, os.R_OK) and path.is_file()]
    published.write_receipt(published.SUMMARY_RECEIPT, plan.identity, written)


def status(plan: Plan) -> None:
    """Makes plain Snakemake end with an error for as long as a study fails."""
    if failed := failed_studies(csv_rows(layout.LIMITS.read_bytes())):
        raise InputError(f"{listing(failed)} failed; all else is complete. {layout.INDEX} gives the reasons.")
