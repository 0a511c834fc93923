"""Mends the work files before a run, so that Snakemake judges them rightly."""

import os
import time
from contextlib import suppress

from predint_lib.pipeline import layout, receipts
from predint_lib.pipeline.plan import Plan
from predint_lib.storage.bundle import is_sound

_READ_EACH_NIGHT = [*layout.STUDY_FILES, "cleaned.csv", "account.json", "failure.json"]


def _discard_damaged(plan: Plan) -> None:
    for planned in plan.studies.values():
        bundles = [path for path in planned.work.path.rglob("*") if path.suffix in (".zip", ".npz")]
        is_finished = planned.is_computed and receipts.holds(*receipts.pages_receipt(planned))
        if not is_finished or not all(is_sound(path, _READ_EACH_NIGHT) for path in bundles):
            for path in bundles:
                is_sound(path)


def _date_back(plan: Plan) -> None:
    """Snakemake fails a job whose input is dated in the future, and takes an output so dated for current."""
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
    _discard_damaged(plan)
    _date_back(plan)
