"""Results as rows of limits.csv and coverage.csv."""

from collections.abc import Iterator
from dataclasses import asdict

from predint_lib.config.schema import Study
from predint_lib.results.columns import COVERAGE, LIMITS, Row
from predint_lib.results.records import SeriesResult
from predint_lib.stats.methods.coverage import CoverageTable
from predint_lib.stats.methods.replicates import Pivots


def limit_rows(name: str, study: Study, result: SeriesResult) -> Iterator[Row]:
    series, settings, interval = result.series, study.settings, result.interval
    shared: Row = dict.fromkeys(LIMITS) | {
        "study": name,
        "series": series.label,
        "status": result.status,
        "notes": " ".join(filter(None, [series.skipped, *map(str, result.notes)])),
        "model": study.family,
        "unit": series.unit,
    }
    if interval is None or result.fit is None or series.problem is None:
        for future in series.future:
            size = None if future.observed is None else future.size
            yield shared | {"future": future.label, "size": size, "observed": future.observed}
        return
    shared |= {
        "method": interval.method,
        "alternative": settings.alternative,
        "alpha": None if settings.is_tolerance_interval else settings.alpha,
        "content": settings.content,
        "confidence": settings.confidence,
        "nboot": interval.nboot,
        "seed": series.seed,
        "dispersion": result.fit.dispersion,
        "n_history": len(series.problem.history.y),
    }
    for future, limits in zip(series.future, interval.rows, strict=True):
        yield shared | {"future": future.label} | asdict(limits)


def coverage_rows(result: SeriesResult, pivots: Pivots) -> Iterator[Row]:
    """`future` is filled where rows are calibrated separately; it names the first row of each calibration."""
    series, problem = result.series, result.series.problem
    if problem is None:
        return
    owners = {
        int(at) // problem.future.together: row.label
        for at, row in reversed(list(zip(problem.shown, series.future, strict=True)))
    }
    for index, of_set in enumerate(pivots.values):
        future = owners[index] if len(owners) > 1 else ""
        for tail, values in zip(problem.settings.tails, of_set, strict=True):
            for delta, coverage in CoverageTable(values).on_grid(1 - tail.alpha):
                yield dict(zip(COVERAGE, (series.label, tail.name, delta, coverage, future), strict=True))
