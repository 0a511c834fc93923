"""Guesses a study's work from its config and the size of its files, before anything is read.

Only the number of jobs and the requests to a cluster rest on this; no result does.
"""

import math
from dataclasses import dataclass
from pathlib import Path

from predint_lib.config.schema import Study
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.methods import METHODS

# For a typical series.
_FIT_SECONDS, _PAGE_SECONDS = 0.01, 0.06
_AUDIT_SECONDS, _AUDIT_REPLICATES = 2.0, 1_000_000
_SECONDS_PER_JOB, _SECONDS_PER_FIT_JOB = 3, 0.4
# Each fit job reads the whole table, so there are few.
_MOST_JOBS, _MOST_FIT_JOBS = 64, 4


@dataclass(frozen=True)
class Effort:
    fit_shards: int
    shards: int
    page_shards: int
    shard_seconds: float
    megabytes: int

    def minutes(self, attempt: int) -> int:
        """A job's time request: ample for a slow node, and four times as much at each retry."""
        return math.ceil(5 + 20 * self.shard_seconds / 60) * 4 ** (attempt - 1)


def _jobs(seconds: float, most: float, each: float = _SECONDS_PER_JOB) -> int:
    jobs = min(math.ceil(seconds / each), _MOST_JOBS, math.ceil(most))
    return max(jobs + jobs % 2 if 1 < jobs < most else jobs, 1)  # an even number keeps two cores busy


def _bytes(study: Study) -> int:
    try:
        return sum(Path(path).stat().st_size for path in study.source.files)
    except (OSError, ValueError):
        return 0


def _typical_series(study: Study, size: int) -> float:
    return max(size / (4000 if study.parsed_formula else 500), len(study.endpoints or [""]))


def guess_series(study: Study, size: int | None = None) -> float:
    if not study.by:
        return len(study.endpoints or [""])
    return _typical_series(study, _bytes(study) if size is None else size)


def guess_effort(study: Study) -> Effort:
    size, formula = _bytes(study), study.parsed_formula
    typical_series, series = _typical_series(study, size), guess_series(study, size)
    each = FAMILIES[study.family].seconds * (len(formula.random) ** 2 or 1 if formula else 1)
    replicates = METHODS[study.method].cost * (study.nboot + study.audit * _AUDIT_REPLICATES)
    # One long series is cheaper than as many rows in short ones.
    seconds = each * math.sqrt(series * typical_series) * replicates / 10_000 + study.audit * _AUDIT_SECONDS * series
    shards = study.shards or _jobs(seconds, series * (study.nboot / 2000 + 40 * study.audit))
    megabytes = 600 + math.ceil(30 * size / 1e6 + 40 * study.nboot / shards / 1e6)
    fit_shards = _jobs(_FIT_SECONDS * series, min(series, _MOST_FIT_JOBS), _SECONDS_PER_FIT_JOB)
    return Effort(fit_shards, shards, _jobs(_PAGE_SECONDS * series, series), seconds / shards, megabytes)
