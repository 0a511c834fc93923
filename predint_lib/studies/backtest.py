"""Judges each past cluster by limits from the clusters before it."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Floats
from predint_lib.common.days import date_text, day_number
from predint_lib.common.digits import side
from predint_lib.config.judging import judging
from predint_lib.config.schema import Study
from predint_lib.errors import InputError
from predint_lib.results.backtest import FEWEST_EARLIER, PastCluster, PastVerdict
from predint_lib.results.groups import group_means
from predint_lib.results.records import Series, SeriesResult
from predint_lib.results.verdicts import verdict_of
from predint_lib.studies.cleaned import SPARE
from predint_lib.studies.compute import compute
from predint_lib.studies.judged import JudgedCluster, cluster_labels
from predint_lib.studies.load import Loaded
from predint_lib.studies.select import select
from predint_lib.studies.series import series_inputs


def past_clusters(loaded: Loaded, as_of: date) -> list[PastCluster]:
    """Those with enough before them, in time order, and not yet judged. A cluster counts with its latest date."""
    used = loaded.data.filtered.eligible
    days = pd.Series(loaded.data.numbers.day[used]).groupby(cluster_labels(loaded.study, loaded.data)[used]).max()
    days = days[(days <= day_number(as_of)) & (days.index != "")].sort_values(kind="stable")
    # Without clusters, a date may stand for several control groups.
    first = FEWEST_EARLIER if loaded.study.cluster_columns else 1
    return [PastCluster(str(label), date_text(day)) for label, day in days.iloc[first:].items()]


def _like_values(study: Study, series: Series, stratum: str) -> Floats:
    """The history in the form of the judged value: single values, group means, or rates."""
    points, subject = series.points, series.subject
    if study.future.mean_of and not study.summary:
        points = group_means(points, series.problem, subject.scale)
    own = np.array(points.strata)[points.stratum] == stratum
    return (points.value / points.size if subject.is_count else points.value)[own & np.isfinite(points.value)]


def _usual_rules(study: Study, past: Floats, value: float) -> list[str]:
    """By the range and by mean ± 2 SD, on the sides that the study's limits have."""
    if len(past) < 2:
        return ["", ""]
    mean, reach, sides = past.mean(), 2 * past.std(ddof=1), study.settings.alternative
    slack = 1e-12 * np.abs(past).max()  # a mean that ties with an end must not miss it by rounding
    return [
        side(value, None if sides == "upper" else low - slack, None if sides == "lower" else high + slack)
        for low, high in ((past.min(), past.max()), (mean - reach, mean + reach))
    ]


def _verdicts(study: Study, result: SeriesResult) -> Iterator[PastVerdict]:
    series = result.series
    assert result.interval and series.problem
    pasts = {stratum: _like_values(study, series, stratum) for stratum in {row.stratum for row in series.future}}
    for future, row in zip(series.future, result.interval.rows, strict=True):
        if row.observed is not None:
            value = row.observed / (row.size or 1) if series.subject.is_count else row.observed
            usual = ["", ""] if row.observed_censored else _usual_rules(study, pasts[future.stratum], value)
            numbers = len(series.problem.history.y), row.size, row.lower, row.upper, row.observed
            yield PastVerdict(series.label, future.stratum, future.label, *numbers, [verdict_of(row), *usual])


def _earlier_count(series: Series) -> int:
    points = series.points
    if points.groups:
        return len(np.unique(points.group))
    return len(points.day if series.subject.is_count else np.unique(points.day))


@dataclass(frozen=True)
class Trial:
    """A past cluster, with its rows and those of its history, and with nothing else."""

    study: Study
    cluster: PastCluster
    table: pd.DataFrame | None = None

    @classmethod
    def of(cls, study: Study, loaded: Loaded, cluster: PastCluster) -> "Trial":
        judged = JudgedCluster(cluster.label, is_backtest=True)
        try:
            table = select(loaded, date.fromisoformat(cluster.day), judged)[0]
        except InputError as error:  # such as a faulty cell that tonight's window no longer holds
            return cls(study, replace(cluster, refusals=[str(error)]))
        unused = [name for name in table.columns if name in ("file", "sheet") or name.startswith(SPARE)]
        table = table[table["role"].isin(["history", "future"])].drop(columns=unused).reset_index(drop=True)
        table = table.assign(row=table.index)
        for name in table.select_dtypes("category"):
            table[name] = table[name].cat.remove_unused_categories()
        return cls(judging(study, cluster.label, bool(study.future.mean_of)), cluster, table)

    def digest(self) -> str:
        """Of all that the verdicts depend on, but for the config and the software."""
        digest = hashlib.sha256(repr(self.cluster).encode())
        if self.table is not None:
            digest.update(pd.util.hash_pandas_object(self.table, index=False).to_numpy().tobytes())
        return digest.hexdigest()

    def judged(self, name: str, seed: int) -> PastCluster:
        if self.table is None:
            return self.cluster
        verdicts, refusals = list[PastVerdict](), []
        try:
            for given in series_inputs(name, self.study, seed, self.table, []):
                if given.roles.equal("future").any() and _earlier_count(series := given.posed()) >= FEWEST_EARLIER:
                    result = compute(replace(series, rows=None), audited=False)  # without its rows, nothing is checked
                    verdicts += _verdicts(self.study, result) if result.interval else ()
                    refusals += [] if result.interval else [result.series.skipped]
        except InputError as error:
            refusals.append(str(error))
        return replace(self.cluster, verdicts=verdicts, refusals=refusals)
