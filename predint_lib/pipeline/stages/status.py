"""Makes plain Snakemake end with an error for as long as a study fails."""

from predint_lib.errors import InputError, listing
from predint_lib.pipeline import layout
from predint_lib.pipeline.plan import Plan
from predint_lib.results.failure import failed_studies
from predint_lib.results.sheets import csv_rows


def run(plan: Plan) -> None:
    if failed := failed_studies(csv_rows(layout.LIMITS.read_bytes())):
        raise InputError(f"{listing(failed)} failed; all else is complete. {layout.INDEX} gives the reasons.")
