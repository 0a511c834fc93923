"""All studies' limits in one table, the archive's entry and log, the changes and alerts, the workbook and the index."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from predint_lib.archive import log
from predint_lib.errors import InputError
from predint_lib.pipeline import layout, receipts
from predint_lib.pipeline.alerts import alert
from predint_lib.pipeline.archiving import Archiving
from predint_lib.pipeline.plan import Plan
from predint_lib.pipeline.withdrawal import withdraw_removed, withdraw_summary
from predint_lib.report.index import Overview, render_index
from predint_lib.report.workbook import workbook_bytes
from predint_lib.results.columns import ALERTS, CHANGES, LIMITS
from predint_lib.results.failure import failed_studies
from predint_lib.results.sheets import csv_bytes, csv_rows
from predint_lib.storage import atomic


def last_written() -> int | None:
    """Changes each time that a summary is complete."""
    return receipts.SUMMARY_RECEIPT.stat().st_mtime_ns if receipts.SUMMARY_RECEIPT.is_file() else None


def _all_limits(plan: Plan) -> bytes:
    header, parts = csv_bytes(LIMITS, []), []
    for name, planned in plan.studies.items():
        receipt, source = receipts.study_receipt(plan, planned)
        if not (receipts.holds(receipt, source) or receipts.holds(receipt, receipts.UNFINISHED)):
            raise InputError(f"The files of {name} were changed or damaged while the run was going. Run again.")
        parts.append((layout.STUDIES / name / "limits.csv").read_bytes().removeprefix(header))
    return header + b"".join(parts)


def _clear_up(plan: Plan) -> None:
    """Removes superseded work, and what killed jobs left half written."""
    # A look at another date keeps the folders that tonight's run will need again.
    for folder in layout.WORK.glob("*/*/") if plan.timing == "current" else ():
        planned = plan.studies.get(folder.parent.name)
        if (folder / "logs").is_dir() and not (planned and planned.key == folder.name):
            shutil.rmtree(folder, ignore_errors=True)
            if not any(folder.parent.iterdir()):
                folder.parent.rmdir()
    for pattern in ("", "studies/*/", "work/", "work/*/*/", "work/*/*/*/"):
        for partial in layout.RESULTS.glob(f"{pattern}.*{atomic.PARTIAL}"):
            if partial.is_file():
                partial.unlink()
    for saved in (layout.STATE / "plans").glob("*"):
        if saved.stem != plan.identity:
            saved.unlink()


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
        previous_entry=kept.previous.name if kept.previous else None,
        latest_changes=csv_rows(kept.in_force.changes) if kept.in_force else [],
        archive=plan.archive,
        alerts=alerts,
    )
    atomic.write_if_changed(layout.LIMITS, limits)
    atomic.write_if_changed(layout.ALERTS, csv_bytes(ALERTS, alerts))
    atomic.write_if_changed(layout.INDEX, render_index(overview))
    kept.close(failed_studies(rows))


def run(plan: Plan) -> None:
    kept = Archiving(plan, has_run_before=receipts.SUMMARY_RECEIPT.is_file())
    receipts.SUMMARY_RECEIPT.unlink(missing_ok=True)
    try:
        withdraw_removed(plan)
        _clear_up(plan)
        _write(plan, kept)
    except Exception as error:
        withdraw_summary()
        with suppress(OSError):
            if not kept.is_closed:
                log.append(
                    Path(plan.archive), plan.as_of, plan.timing, "", "", [], f"No limits were published: {error}"
                )
        raise
    written = [path for path in layout.SUMMARY if os.access(path, os.R_OK) and path.is_file()]
    receipts.write(receipts.SUMMARY_RECEIPT, plan.identity, written)
