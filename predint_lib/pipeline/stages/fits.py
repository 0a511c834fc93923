"""Reads the shards of the fit stage, among which the series were dealt in turn, as one list."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import zip_longest

from predint_lib.pipeline.plan import StudyPlan
from predint_lib.pipeline.stages.earlier import FINISHED
from predint_lib.results.records import SeriesResult
from predint_lib.storage.bundle import Bundle, reading


class Fits:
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

    def finished(self, series: int) -> dict[str, bytes]:
        """What was taken from an earlier run in place of a fit; empty if nothing was."""
        bundle, digest = self._bundles[series % len(self._bundles)], self.digests[series]
        return {kind: bundle.archive.read(digest + kind) for kind in FINISHED if digest + kind in bundle}


@contextmanager
def reading_fits(planned: StudyPlan) -> Iterator[Fits]:
    with ExitStack() as opened:
        yield Fits([opened.enter_context(reading(path)) for path in planned.fit_files])
