"""Deletes damaged work files before a run, so that Snakemake makes them again."""

from predint_lib.pipeline import layout, receipts
from predint_lib.pipeline.plan import Plan
from predint_lib.storage.bundle import is_sound

_READ_EACH_NIGHT = [*layout.STUDY_FILES, "cleaned.csv", "account.json", "failure.json"]


def discard_damaged(plan: Plan) -> None:
    for planned in plan.studies.values():
        bundles = [path for path in planned.work.path.rglob("*") if path.suffix in (".zip", ".npz")]
        is_finished = planned.is_computed and receipts.holds(*receipts.pages_receipt(planned))
        if not is_finished or not all(is_sound(path, _READ_EACH_NIGHT) for path in bundles):
            for path in bundles:
                is_sound(path)
