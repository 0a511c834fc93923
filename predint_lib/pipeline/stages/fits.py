"""Reads the shards of the fit stage, among which the series were dealt in turn, as one list."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import zip_longest

from predint_lib.pipeline.plan import StudyPlan
from predint_lib.results.records import SeriesResult
from predint_lib.storage.bundle import Bundle, reading


class Fits:
    def __init__(self, bundles: list[Bundle]) -> None:
        self._bundles = bundles
        self.failure = next(filter(None, (bundle.failure for bundle in bundles)), None)
        rounds = zip_longest(*(bundle.get("blocks.json") for bundle in bundles))
        # For each series, its number of blocks of replicates and of the audit.
        self.blocks: list[list[int]] = [] if self.failure else [each for dealt in rounds for each in dealt if each]

    def __getitem__(self, series: int) -> SeriesResult:
        index, shard = divmod(series, len(self._bundles))
        return self._bundles[shard].get(f"{index}.json")


@contextmanager
def reading_fits(planned: StudyPlan) -> Iterator[Fits]:
    with ExitStack() as opened:
        yield Fits([opened.enter_context(reading(path)) for path in planned.fit_files])
