"""Bisects each coverage table, and writes the study's limits."""

from collections.abc import Iterator

from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.stages.fits import reading_fits
from predint_lib.pipeline.stages.shares import get_pivots
from predint_lib.results.columns import COVERAGE, LIMITS, Row
from predint_lib.results.failure import failed_row, settled
from predint_lib.results.sheets import csv_bytes
from predint_lib.storage.bundle import reading, writing
from predint_lib.studies.compute import finish
from predint_lib.studies.limit_rows import coverage_rows, limit_rows


def run(plan: Plan, planned: StudyPlan) -> None:
    work = planned.work
    limits: list[Row] = []
    with reading_fits(planned) as fits, reading(work.merged) as merged, writing(work.calibrated) as bundle:
        count = len(fits.blocks)

        def calibrate_each() -> Iterator[Row]:
            for index in range(count):
                pivots, audited = get_pivots(merged, index), f"{index}.trials.json"
                result = finish(fits[index], pivots, merged.get(audited) if audited in merged else [])
                bundle.put(f"{index}.json", result)
                limits.extend(limit_rows(planned.name, planned.study, result))
                yield from coverage_rows(result, pivots) if pivots else ()

        bundle.archive.writestr("coverage.csv", csv_bytes(COVERAGE, calibrate_each()))
        if failure := fits.failure or ("" if count else "No row is left that belongs to a series. Check `by`."):
            bundle.fail(failure)
            limits = [failed_row(planned.name, failure)]
        bundle.put("count.json", count)
        bundle.archive.writestr("limits.csv", csv_bytes(LIMITS, settled(limits)))
