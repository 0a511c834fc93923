"""Records of what the published files were made from, which tell a later run whether they are still current."""

import json
import zlib
from collections.abc import Iterable
from pathlib import Path

from predint_lib.pipeline import layout
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.review import Review
from predint_lib.storage import atomic

STUDY_RECEIPT, PAGES_RECEIPT = ".receipt.json", ".pages.json"
UNFINISHED = "unfinished"
SUMMARY_RECEIPT = layout.WORK / ".summary.json"


def _fingerprint(path: Path) -> int:
    """Pages and figures are many, so for them the size must do."""
    is_main = path.name in layout.STUDY_FILES or path in layout.SUMMARY
    return zlib.crc32(path.read_bytes()) if is_main else path.stat().st_size


def write(path: Path, source: str, files: Iterable[Path]) -> None:
    fingerprints = {file.as_posix(): _fingerprint(file) for file in files}
    atomic.write_if_changed(path, json.dumps({"source": source, "files": fingerprints}).encode())


def holds(path: Path, source: str) -> bool:
    try:
        receipt = json.loads(path.read_bytes())
        return receipt["source"] == source and all(
            _fingerprint(Path(file)) == mark for file, mark in receipt["files"].items()
        )
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return False


def pages_receipt(planned: StudyPlan) -> tuple[Path, str]:
    """For the pages and figures, which do not show the as-of date."""
    return layout.STUDIES / planned.name / PAGES_RECEIPT, planned.key


def study_receipt(plan: Plan, planned: StudyPlan) -> tuple[Path, str]:
    return layout.STUDIES / planned.name / STUDY_RECEIPT, f"{planned.key} {plan.as_of}"


def is_published(plan: Plan, planned: StudyPlan) -> bool:
    is_whole = planned.is_computed and holds(*study_receipt(plan, planned)) and holds(*pages_receipt(planned))
    return is_whole and not Review(plan, planned).refusal  # the archive may have been away when it was published


def is_summarised(plan: Plan) -> bool:
    return holds(SUMMARY_RECEIPT, plan.identity)
