"""The stages from a study's cleaned table to its limits: fit, bootstrap, merge and calibrate."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import zip_longest
from typing import NamedTuple

from predint_lib.analysis.limits import AUDIT_BLOCKS, coverage_rows, finish, fit_series, limit_rows
from predint_lib.analysis.series import series_inputs
from predint_lib.errors import InputError
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.stages.earlier import (
    COVERAGE_ROWS,
    FINISHED,
    LIMIT_ROWS,
    RESULT,
    ROWS,
    earlier,
    row_numbers,
    series_digest,
)
from predint_lib.pipeline.stages.inputs import cleaned_table
from predint_lib.results.columns import COVERAGE, LIMITS, Row, failed_row, settled
from predint_lib.results.records import SeriesResult
from predint_lib.results.sheets import csv_bytes
from predint_lib.stats.audit import Trials, run_trials
from predint_lib.stats.methods.base import bootstrap as draw_pivots
from predint_lib.stats.methods.base import method_class
from predint_lib.stats.methods.pivots import Pivots, block_count
from predint_lib.storage import codec
from predint_lib.storage.bundle import Bundle, reading, writing

# The cost of a block of replicates, and of a block of the audit's histories.
_WEIGHTS = (1, 15)


def fit(plan: Plan, planned: StudyPlan, shard: int) -> None:
    """One shard of a study's series: from the cleaned table to their fits, and the simulation that each needs."""
    study, work, listed = planned.study, planned.work, []
    with (
        reading(work.ingested) as ingested,
        earlier(planned, work.calibrated) as known,
        writing(work.fitted(shard)) as bundle,
    ):
        try:
            if ingested.failure:
                raise InputError(ingested.failure)
            table, notes = cleaned_table(ingested), ingested.get("account.json").notes
            part = slice(shard, None, planned.effort.fit_shards)
            for given in series_inputs(planned.name, study.question, plan.seed, table, notes, part):
                digest, replicates, audit = series_digest(plan, planned, given), 0, 0
                bundle.archive.writestr(digest + ROWS, numbers := row_numbers(given))
                if finished := known.finished(digest, numbers):
                    for kind, content in finished.items():
                        bundle.archive.writestr(digest + kind, content)
                else:
                    bundle.put(f"{digest}.json", fitted := fit_series(given.posed()))
                    replicates = block_count(study.nboot) if fitted.fit and fitted.fit.needs_bootstrap else 0
                    audit = AUDIT_BLOCKS if fitted.fit and study.audit else 0
                listed.append([digest, replicates, audit])
        except InputError as error:
            bundle.fail(str(error))
        bundle.put("series.json", listed)


class Fits:
    """The shards of the fit stage, among which the series were dealt in turn, read as one list."""

    def __init__(self, bundles: list[Bundle]) -> None:
        self._bundles = bundles
        self.failure = next(filter(None, (bundle.failure for bundle in bundles)), None)
        rounds = zip_longest(*(bundle.get("series.json") for bundle in bundles))
        listed = [] if self.failure else [each for dealt in rounds for each in dealt if each]
        self.digests: list[str] = [digest for digest, *_ in listed]
        # For each series, its number of blocks of replicates and of the audit.
        self.blocks: list[list[int]] = [counts for _, *counts in listed]

    def __getitem__(self, series: int) -> SeriesResult:
        return self._bundles[series % len(self._bundles)].get(f"{self.digests[series]}.json")

    def row_numbers(self, series: int) -> bytes:
        return self._bundles[series % len(self._bundles)].archive.read(self.digests[series] + ROWS)

    def finished(self, series: int) -> dict[str, bytes]:
        """What was taken from an earlier run in place of a fit; empty if nothing was."""
        bundle, digest = self._bundles[series % len(self._bundles)], self.digests[series]
        return {kind: bundle.archive.read(digest + kind) for kind in FINISHED if digest + kind in bundle}


@contextmanager
def reading_fits(planned: StudyPlan) -> Iterator[Fits]:
    with ExitStack() as opened:
        yield Fits([opened.enter_context(reading(path)) for path in planned.fit_files])


class Share(NamedTuple):
    series: int
    replicates: range
    audit: range


def shares(blocks: list[list[int]], shard: int, shards: int) -> Iterator[Share]:
    """This shard's blocks of simulation. `blocks` has the two counts of each series; each block falls to one shard."""
    total = sum(count * weight for counts in blocks for count, weight in zip(counts, _WEIGHTS, strict=True))
    ends, passed = (total * shard // shards, total * (shard + 1) // shards), 0
    for series, counts in enumerate(blocks):
        ranges = []
        for count, weight in zip(counts, _WEIGHTS, strict=True):
            ranges.append(range(*(min(max(-((passed - end) // weight), 0), count) for end in ends)))
            passed += count * weight
        if any(ranges):
            yield Share(series, *ranges)


def _put_pivots(bundle: Bundle, series: int, pivots: Pivots) -> None:
    bundle.put_array(f"{series}.pivots.npy", pivots.values)
    bundle.put(f"{series}.unconverged.json", pivots.unconverged)


def _get_pivots(bundle: Bundle, series: int) -> Pivots | None:
    if f"{series}.pivots.npy" not in bundle:
        return None
    return Pivots(bundle.get_array(f"{series}.pivots.npy"), bundle.get(f"{series}.unconverged.json"))


def bootstrap(plan: Plan, planned: StudyPlan, shard: int) -> None:
    """One shard of a study's replicates and audits."""
    with reading_fits(planned) as fits, writing(planned.work.shard(shard)) as bundle:
        for share in shares(fits.blocks, shard, planned.effort.shards):
            fitted = fits[share.series]
            problem = fitted.series.problem
            assert problem and fitted.fit
            model = problem.fit(fitted.fit.parameters)
            if share.replicates:
                _put_pivots(bundle, share.series, draw_pivots(model, problem.settings, problem.seed, share.replicates))
            if share.audit:
                bundle.put(
                    f"{share.series}.trials.json", run_trials(model, problem.settings, problem.seed, share.audit)
                )


def merge(plan: Plan, planned: StudyPlan) -> None:
    """The shards of a study to one coverage table for each series and tail."""
    with reading_fits(planned) as fits:
        blocks = fits.blocks
    joined = method_class(planned.study.method).merge
    pivots: list[Pivots] = []
    trials: list[Trials] = []
    with writing(planned.work.merged) as merged:
        # A series' blocks lie in consecutive shards, so only one series is held at a time.
        for number in range(planned.effort.shards):
            with reading(planned.work.shard(number)) as shard:
                for series, replicates, audit in shares(blocks, number, planned.effort.shards):
                    if replicates:
                        if (part := _get_pivots(shard, series)) is None:
                            raise RuntimeError(f"Shard {number} lacks series {series}.")
                        pivots.append(part)
                    if replicates and replicates.stop == blocks[series][0]:
                        _put_pivots(merged, series, joined(pivots))
                        pivots = []
                    if audit:
                        trials.append(shard.get(f"{series}.trials.json"))
                    if audit and audit.stop == blocks[series][1]:
                        merged.put(f"{series}.trials.json", trials)
                        trials = []


def _finished(planned: StudyPlan, fitted: SeriesResult, merged: Bundle, index: int) -> dict[str, bytes]:
    pivots, audited = _get_pivots(merged, index), f"{index}.trials.json"
    result = finish(fitted, pivots, merged.get(audited) if audited in merged else [])
    return {
        RESULT: codec.encode(result),
        LIMIT_ROWS: codec.encode(list(limit_rows(planned.name, planned.study.question, result))),
        COVERAGE_ROWS: csv_bytes(COVERAGE, coverage_rows(result, pivots) if pivots else ()).partition(b"\n")[2],
    }


def calibrate_share(plan: Plan, planned: StudyPlan, shard: int) -> None:
    """Calibrates a share of a large study's series, so that no single job has them all."""
    work = planned.work
    with reading_fits(planned) as fits, reading(work.merged) as merged, writing(work.finished(shard)) as bundle:
        for index in range(shard, len(fits.digests), len(planned.finished_files)):
            for kind, content in (fits.finished(index) or _finished(planned, fits[index], merged, index)).items():
                bundle.archive.writestr(f"{index}{kind}", content)


def _each_finished(planned: StudyPlan, fits: Fits) -> Iterator[dict[str, bytes]]:
    with ExitStack() as opened:
        merged, *parts = (
            opened.enter_context(reading(path)) for path in (planned.work.merged, *planned.finished_files)
        )
        for index in range(len(fits.digests)):
            if parts:
                yield {kind: parts[index % len(parts)].archive.read(f"{index}{kind}") for kind in FINISHED}
            else:
                yield fits.finished(index) or _finished(planned, fits[index], merged, index)


def calibrate(plan: Plan, planned: StudyPlan) -> None:
    """Bisects each coverage table, unless `calibrate_share` has, and writes the study's limits."""
    work, coverage = planned.work, bytearray(csv_bytes(COVERAGE, []))
    limits: list[Row] = []
    with reading_fits(planned) as fits, writing(work.calibrated) as bundle:
        for index, finished in enumerate(_each_finished(planned, fits)):
            for kind, content in (finished | {ROWS: fits.row_numbers(index)}).items():
                bundle.archive.writestr(fits.digests[index] + kind, content)
            limits += codec.decode(finished[LIMIT_ROWS])
            coverage += finished[COVERAGE_ROWS]
        bundle.archive.writestr("coverage.csv", coverage)
        if failure := fits.failure or ("" if limits else "No row is left that belongs to a series. Check `by`."):
            bundle.fail(failure)
            limits = [failed_row(planned.name, failure)]
        bundle.put("digests.json", fits.digests)
        bundle.archive.writestr("limits.csv", csv_bytes(LIMITS, settled(limits)))
