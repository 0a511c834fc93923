"""Keeps the files that users see current, and mends the work files behind them.

A receipt records what published files were made from, and tells a later run whether they are still current. Outdated
results are withdrawn, since showing none is better. Files that users put beside them stay.
"""

import json
import os
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from predint_lib.errors import Note
from predint_lib.pipeline import layout
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.review import Review
from predint_lib.storage import atomic
from predint_lib.storage.bundle import is_sound

STUDY_RECEIPT, PAGES_RECEIPT = ".receipt.json", ".pages.json"
UNFINISHED = "unfinished"
SUMMARY_RECEIPT = layout.WORK / ".summary.json"
# The receipt goes last, since it marks the folder as ours.
_PUBLISHED = (
    *layout.STUDY_FILES,
    PAGES_RECEIPT,
    "backtest.csv",
    "series/*.html",
    "figures/*.svg",
    f".*{atomic.PARTIAL}",
    STUDY_RECEIPT,
)
_READ_EACH_NIGHT = [*layout.STUDY_FILES, layout.CLEANED, "account.json", "failure.json"]


@dataclass(frozen=True)
class Delivery:
    """What an assessment or an export has to tell the user."""

    lines: list[str] = field(default_factory=list)  # what it found and wrote
    failures: list[str] = field(default_factory=list)
    refusal: str = ""  # why the label gives no assessment
    meant: str = ""  # the one cluster that the label stands for, where it is not that cluster's own
    assessed: str = ""  # the label of the assessment that was written
    # By study, the warnings that only an assessment raises, so that the app can offer their fixes.
    warnings: dict[str, list[Note]] = field(default_factory=dict)


@cache
def _checksum(path: str, *facts: int) -> int:
    """A run asks several times, and reads a file again only if its `facts` have changed."""
    return zlib.crc32(Path(path).read_bytes())


def _fingerprint(path: str) -> int:
    """Of the content, since a power cut can leave a file its size and times, but only zeros."""
    facts = os.stat(path)  # noqa: PTH116
    return _checksum(path, facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)


def write_receipt(path: Path, source: str, files: Iterable[Path]) -> None:
    fingerprints = {file.as_posix(): _fingerprint(str(file)) for file in files}
    atomic.write_if_changed(path, json.dumps({"source": source, "files": fingerprints}).encode())


def holds(path: Path, source: str) -> bool:
    """Whether the receipt is for this source, and its files are as they were written."""
    try:
        receipt = json.loads(path.read_bytes())
        return receipt["source"] == source and all(
            _fingerprint(file) == mark for file, mark in receipt["files"].items()
        )
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return False


def pages_receipt(planned: StudyPlan) -> tuple[Path, str]:
    """The path and source of the receipt for the series' pages and figures, which do not show the as-of date."""
    return layout.STUDIES / planned.name / PAGES_RECEIPT, planned.key


def study_receipt(plan: Plan, planned: StudyPlan) -> tuple[Path, str]:
    return layout.STUDIES / planned.name / STUDY_RECEIPT, f"{planned.key} {plan.as_of}"


def is_published(plan: Plan, planned: StudyPlan) -> bool:
    is_whole = planned.is_computed and holds(*study_receipt(plan, planned)) and holds(*pages_receipt(planned))
    return is_whole and not Review(plan, planned).refusal  # the archive may have been away when it was published


def is_summarised(plan: Plan) -> bool:
    return holds(SUMMARY_RECEIPT, plan.identity)


def why_stopped(pattern: Path) -> str:
    """The reason in the latest of these logs that has one."""
    logs = sorted(pattern.parent.glob(pattern.name), key=lambda log: log.stat().st_mtime, reverse=True)
    for log in logs:
        for line in log.read_text("utf-8", errors="replace").splitlines():
            if line.startswith(layout.STOPPED):
                return f"The {log.stem} job stopped: {line.removeprefix(layout.STOPPED).rstrip('.')}. Its log is {log}."
    return "A job did not finish, perhaps for lack of memory, time or disk space. The next run tries again."


def withdraw_summary() -> None:
    for path in layout.SUMMARY:
        with suppress(OSError):  # held open by a spreadsheet program; the summary reports it
            path.unlink()


def withdraw(study: str) -> None:
    withdraw_summary()
    folder = layout.STUDIES / study
    for path in [path for pattern in _PUBLISHED for path in folder.glob(pattern)]:
        path.unlink(missing_ok=True)
    for perhaps_empty in (folder / "series", folder / "figures", folder):
        with suppress(OSError):
            perhaps_empty.rmdir()


def _published() -> list[str]:
    return [receipt.parent.name for receipt in layout.STUDIES.glob(f"*/{STUDY_RECEIPT}")]


def withdraw_removed(plan: Plan) -> None:
    for name in _published():
        if name not in plan.studies:
            withdraw(name)


def withdraw_outdated(plan: Plan) -> None:
    """Withdraws every study that is not current. It needs no disk space, so it also works on a full disk."""
    withdraw_removed(plan)
    for name in _published():
        if not holds(*pages_receipt(plan.studies[name])):
            withdraw(name)


def _discard_damaged(plan: Plan) -> None:
    """Of a night's finished study it checks only what publishing reads, and otherwise every bundle."""
    for planned in plan.studies.values():
        is_finished = plan.is_night and planned.is_computed and holds(*pages_receipt(planned))
        if not is_finished or not all(is_sound(path, _READ_EACH_NIGHT) for path in planned.computed_files):
            for path in [path for path in planned.work.path.rglob("*") if path.suffix in (".zip", ".npz")]:
                is_sound(path)


def _date_back(plan: Plan) -> None:
    """Resets file times that lie in the future: Snakemake fails on such an input, and trusts such an output."""
    now = time.time()
    groups = [[*layout.SUMMARY, layout.PASSED, *layout.DUE.glob("*")]]
    for name, planned in plan.studies.items():
        groups.append([*planned.work.path.rglob("*.*"), *(layout.STUDIES / name / file for file in layout.STUDY_FILES)])
    for group in groups:
        files = [path for path in group if path.is_file()]
        if any(path.stat().st_mtime > now for path in files):
            for path in files:  # all alike, so that none is older than its inputs
                with suppress(OSError):
                    os.utime(path, (now - 2, now - 2))


def repair(plan: Plan) -> None:
    """Mends the work files before a run, so that Snakemake judges them rightly."""
    _discard_damaged(plan)
    _date_back(plan)
