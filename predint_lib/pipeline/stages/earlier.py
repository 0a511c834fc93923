"""Finds what the study's earlier work folders hold of a series whose rows have not changed.

Members are named after a digest of all that the series depends on. Each job copies what it takes, so no folder needs
another, and whatever is missing or damaged is simply made again.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from predint_lib.analysis.series import SeriesInput
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.results.account import Account
from predint_lib.results.records import SeriesResult
from predint_lib.storage.bundle import Bundle, reading

# What the calibration leaves of each series, after its digest.
RESULT, LIMIT_ROWS, COVERAGE_ROWS = FINISHED = ".result.json", ".limits.json", ".coverage.csv"


def series_digest(plan: Plan, planned: StudyPlan, given: SeriesInput) -> str:
    digest = hashlib.sha256(json.dumps([plan.code, planned.name, planned.keys]).encode())
    digest.update(given.content())
    return digest.hexdigest()[:32]


class Earlier:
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
