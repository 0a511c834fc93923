"""All studies' limits in one table, the archive's entry and log, the changes, the workbook and the index."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from predint_lib.archive import log
from predint_lib.archive.entries import Archive, StudyData
from predint_lib.archive.record import record
from predint_lib.errors import InputError
from predint_lib.pipeline import layout, receipts
from predint_lib.pipeline.plan import Plan
from predint_lib.pipeline.withdrawal import withdraw_removed, withdraw_summary
from predint_lib.report.index import Overview, render_index
from predint_lib.report.workbook import workbook_bytes
from predint_lib.results.columns import CHANGES, LIMITS
from predint_lib.results.failure import failed_studies
from predint_lib.results.sheets import csv_bytes, csv_rows
from predint_lib.storage import atomic
from predint_lib.storage.bundle import reading


def last_written() -> int | None:
    """Changes each time that a summary is complete."""
    return receipts.SUMMARY_RECEIPT.stat().st_mtime_ns if receipts.SUMMARY_RECEIPT.is_file() else None


def _all_limits(plan: Plan) -> bytes:
    header, parts = csv_bytes(LIMITS, []), []
    for name, planned in plan.studies.items():
        receipt, source = receipts.study_receipt(plan, planned)
        if not receipts.holds(receipt, source if planned.is_computed else receipts.UNFINISHED):
            raise InputError(f"The files of {name} were changed or damaged while the run was going. Run again.")
        parts.append((layout.STUDIES / name / "limits.csv").read_bytes().removeprefix(header))
    return header + b"".join(parts)


def _study_data(plan: Plan) -> Iterator[StudyData]:
    for name, planned in plan.studies.items():
        table = account = None
        if planned.is_computed:
            with reading(planned.work.ingested) as bundle:
                if not bundle.failure:
                    table, account = bundle.archive.read("cleaned.csv"), bundle.get("account.json")
        yield StudyData(name, planned.keys, planned.checksums, table, account)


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


def _write(plan: Plan) -> None:
    limits = _all_limits(plan)
    rows = csv_rows(limits)
    kept = record(Archive(Path(plan.archive)), plan.as_of, plan.timing, plan.seed, limits, _study_data(plan))
    entry, previous, changes = kept.entry, kept.previous, kept.changes
    is_current = plan.timing == "current"
    in_force = entry if is_current else previous
    overview = Overview(
        as_of=plan.day,
        is_current=is_current,
        studies={name: planned.study for name, planned in plan.studies.items()},
        rows=rows,
        changes=changes,
        entry=in_force.name if in_force else None,
        previous_entry=previous.name if previous else None,
        latest_changes=csv_rows(in_force.changes) if in_force else [],
        archive=plan.archive,
    )
    contents = limits, workbook_bytes(rows, changes, plan.day), csv_bytes(CHANGES, changes), render_index(overview)
    for path, content in zip(layout.SUMMARY, contents, strict=True):
        atomic.write_if_changed(path, content)
    log.append(
        Path(plan.archive), plan.as_of, plan.timing, entry.name, overview.entry or "", failed_studies(rows), kept.remark
    )


def run(plan: Plan) -> None:
    receipts.SUMMARY_RECEIPT.unlink(missing_ok=True)
    try:
        withdraw_removed(plan)
        _clear_up(plan)
        _write(plan)
    except Exception as error:
        withdraw_summary()
        with suppress(OSError):
            log.append(Path(plan.archive), plan.as_of, plan.timing, "", "", [], f"No limits were published: {error}")
        raise
    receipts.write(receipts.SUMMARY_RECEIPT, plan.identity, layout.SUMMARY)
