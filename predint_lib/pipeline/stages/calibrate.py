"""Bisects each coverage table, and writes the study's limits."""

from predint_lib.analysis.limits import coverage_rows, finish, limit_rows
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.stages.earlier import COVERAGE_ROWS, LIMIT_ROWS, RESULT
from predint_lib.pipeline.stages.fits import reading_fits
from predint_lib.pipeline.stages.shares import get_pivots
from predint_lib.results.columns import COVERAGE, LIMITS, Row
from predint_lib.results.failure import failed_row, settled
from predint_lib.results.records import SeriesResult
from predint_lib.results.sheets import csv_bytes
from predint_lib.storage import codec
from predint_lib.storage.bundle import Bundle, reading, writing


def _finished(planned: StudyPlan, fitted: SeriesResult, merged: Bundle, index: int) -> dict[str, bytes]:
    pivots, audited = get_pivots(merged, index), f"{index}.trials.json"
    result = finish(fitted, pivots, merged.get(audited) if audited in merged else [])
    return {
        RESULT: codec.encode(result),
        LIMIT_ROWS: codec.encode(list(limit_rows(planned.name, planned.study.question, result))),
        COVERAGE_ROWS: csv_bytes(COVERAGE, coverage_rows(result, pivots) if pivots else ()).partition(b"\n")[2],
    }


def run(plan: Plan, planned: StudyPlan) -> None:
    work, coverage = planned.work, bytearray(csv_bytes(COVERAGE, []))
    limits: list[Row] = []
    with reading_fits(planned) as fits, reading(work.merged) as merged, writing(work.calibrated) as bundle:
        for index, digest in enumerate(fits.digests):
            finished = fits.finished(index) or _finished(planned, fits[index], merged, index)
            for kind, content in finished.items():
                bundle.archive.writestr(digest + kind, content)
            limits += codec.decode(finished[LIMIT_ROWS])
            coverage += finished[COVERAGE_ROWS]
        bundle.archive.writestr("coverage.csv", coverage)
        if failure := fits.failure or ("" if limits else "No row is left that belongs to a series. Check `by`."):
            bundle.fail(failure)
            limits = [failed_row(planned.name, failure)]
        bundle.put("digests.json", fits.digests)
        bundle.archive.writestr("limits.csv", csv_bytes(LIMITS, settled(limits)))
