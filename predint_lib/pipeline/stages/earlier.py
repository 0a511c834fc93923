"""Finds what the study's earlier work folders hold of a series whose rows have not changed.

Members are named after a digest of all that the series depends on. Each job copies what it takes, so no folder needs
another, and whatever is missing or damaged is simply made again.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import numpy as np

from predint_lib.analysis.series import SeriesInput
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.results.account import Account
from predint_lib.results.records import SeriesResult
from predint_lib.storage import codec
from predint_lib.storage.bundle import Bundle, reading

# What the calibration leaves of each series, after its digest.
RESULT, LIMIT_ROWS, COVERAGE_ROWS = FINISHED = ".result.json", ".limits.json", ".coverage.csv"
ROWS = ".rows"  # its `row_numbers`


def row_numbers(given: SeriesInput) -> bytes:
    """The numbers that the series' past rows have in their files, in rising order."""
    return np.unique(given.rows.row[given.is_past]).astype("<i8").tobytes()


def series_digest(plan: Plan, planned: StudyPlan, given: SeriesInput) -> str:
    return sha256(json.dumps([plan.code, planned.name, planned.keys]).encode() + given.content()).hexdigest()[:32]


def shown_digest(planned: StudyPlan, results: Bundle, digest: str, names: Mapping[str, str]) -> str:
    """The digest of a series' pages, which also show the names from its files and, lacking clusters, its rows."""
    question = planned.study.question
    numbers = b"" if question.cluster_columns or question.terms.random else results.archive.read(digest + ROWS)
    return sha256(json.dumps([digest, names]).encode() + numbers).hexdigest()[:32]


def _renumbered(content: bytes, old: bytes, new: bytes) -> bytes | None:
    """A stored result for rows that have moved. None for a series without limits, whose reason may name a row."""
    result: SeriesResult = codec.decode(content)
    if result.interval is None:
        return None
    points = result.series.points
    row = np.frombuffer(new, "<i8")[np.searchsorted(np.frombuffer(old, "<i8"), points.row)].astype(points.row.dtype)
    return codec.encode(replace(result, series=replace(result.series, points=replace(points, row=row))))


class Earlier:
    """The bundles of earlier work folders, each opened when it is first needed."""

    def __init__(self, paths: list[Path], opened: ExitStack) -> None:
        self._unopened, self._opened, self._bundles = iter(paths), opened, list[Bundle]()

    def _each(self) -> Iterator[Bundle]:
        yield from self._bundles
        for path in self._unopened:
            with suppress(OSError):
                self._bundles.append(self._opened.enter_context(reading(path)))
                yield self._bundles[-1]

    def find(self, member: str) -> bytes | None:
        bundle = next((each for each in self._each() if member in each), None)
        return bundle.sound_content(member) if bundle else None

    def finished(self, digest: str, numbers: bytes) -> dict[str, bytes]:
        """What an earlier calibration left of a series, for its rows at these `row_numbers`; empty if none did."""
        bundle = next((each for each in self._each() if digest + ROWS in each), None)
        found = {kind: bundle.sound_content(digest + kind) for kind in (*FINISHED, ROWS)} if bundle else {}
        if (old := found.pop(ROWS, None)) != numbers:
            found[RESULT] = _renumbered(result, old, numbers) if old and (result := found[RESULT]) else None
        whole = {kind: content for kind, content in found.items() if content is not None}
        return whole if len(whole) == len(FINISHED) else {}


@contextmanager
def earlier(planned: StudyPlan, own: Path) -> Iterator[Earlier]:
    """The bundles of the same stage as `own`. That of the same shard comes first, since it most likely has a series."""
    pattern = own.relative_to(planned.work.path).with_stem(f"{own.stem.rstrip('0123456789')}*").as_posix()
    found = [path for path in planned.work.path.parent.glob(f"*/{pattern}") if planned.work.path not in path.parents]
    with ExitStack() as opened:
        yield Earlier(sorted(found, key=lambda path: path.name != own.name), opened)


def stored(planned: StudyPlan) -> tuple[Account, list[SeriesResult]]:
    """The account and the results in the study's own work folder."""
    with reading(planned.work.ingested) as ingested, reading(planned.work.calibrated) as results:
        return ingested.get("account.json"), [results.get(digest + RESULT) for digest in results.get("digests.json")]
