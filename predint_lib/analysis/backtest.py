"""Judges each past cluster by limits from the clusters before it."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from predint_lib.analysis.cleaned import SPARE
from predint_lib.analysis.dataset import Dataset, cluster_labels
from predint_lib.analysis.limits import compute
from predint_lib.analysis.select import JudgedCluster, select
from predint_lib.analysis.series import series_inputs
from predint_lib.common.arrays import Floats
from predint_lib.common.days import date_text, day_number
from predint_lib.common.digits import side
from predint_lib.design.question import Question
from predint_lib.errors import InputError
from predint_lib.results.backtest import FEWEST_EARLIER, PastCluster, PastVerdict
from predint_lib.results.groups import group_means
from predint_lib.results.records import Series, SeriesResult, verdict_of
from predint_lib.stats.track_record import t_interval


def past_clusters(dataset: Dataset, as_of: date) -> list[PastCluster]:
    """Those with enough before them, in time order, and not yet judged. A cluster counts with its latest date."""
    used = dataset.data.filtered.eligible
    days = pd.Series(dataset.data.numbers.day[used]).groupby(cluster_labels(dataset.question, dataset.data)[used]).max()
    days = days[(days <= day_number(as_of)) & (days.index != "")].sort_values(kind="stable")
    # Without clusters, a date may stand for several control groups.
    first = FEWEST_EARLIER if dataset.question.cluster_columns else 1
    return [PastCluster(str(label), date_text(day)) for label, day in days.iloc[first:].items()]


def _like_values(question: Question, series: Series, stratum: str) -> Floats:
    """The history in the form of the judged value: single values, group means, or rates."""
    points, subject = series.points, series.subject
    if question.future.mean_of and not (series.problem and series.problem.history.is_summary):
        points = group_means(points, series.problem, subject.scale)
    own = np.array(points.strata)[points.stratum] == stratum
    return question.outcome.comparable(points.value, points.size)[own & np.isfinite(points.value)]


def _usual_rules(question: Question, past: Floats, value: float) -> list[str]:
    """By the range, by mean ± 2 SD and by the t interval, on the sides that the study's limits have."""
    if len(past) < 2:
        return ["", "", ""]
    mean, reach, sides = past.mean(), 2 * past.std(ddof=1), question.settings.alternative
    slack = 1e-12 * np.abs(past).max()  # a mean that ties with an end must not miss it by rounding
    return [
        side(value, None if sides == "upper" else low - slack, None if sides == "lower" else high + slack)
        for low, high in ((past.min(), past.max()), (mean - reach, mean + reach), t_interval(past, question.settings))
    ]


def _verdicts(question: Question, result: SeriesResult) -> Iterator[PastVerdict]:
    series = result.series
    assert result.interval and series.problem
    pasts = {stratum: _like_values(question, series, stratum) for stratum in {row.stratum for row in series.future}}
    for future, row in zip(series.future, result.interval.rows, strict=True):
        if row.observed is not None:
            value = float(question.outcome.comparable(np.array(row.observed), np.array(row.size or 1)))
            usual = ["", "", ""] if row.observed_censored else _usual_rules(question, pasts[future.stratum], value)
            numbers = len(series.problem.history.y), row.size, row.lower, row.upper, row.observed
            yield PastVerdict(series.label, future.stratum, future.label, *numbers, [verdict_of(row), *usual])


def _earlier_count(question: Question, series: Series) -> int:
    points = series.points
    if points.groups:
        return len(np.unique(points.group))
    return len(points.day if question.outcome.sums_clusters else np.unique(points.day))


@dataclass(frozen=True)
class Trial:
    """A past cluster, with its rows and those of its history, and with nothing else."""

    question: Question
    cluster: PastCluster
    table: pd.DataFrame | None = None

    @classmethod
    def of(cls, question: Question, dataset: Dataset, cluster: PastCluster) -> "Trial":
        """`question` has this cluster as its future."""
        judged = JudgedCluster(cluster.label, is_backtest=True)
        try:
            table = select(dataset, date.fromisoformat(cluster.day), judged)[0]
        except InputError as error:  # such as a faulty cell that tonight's window no longer holds
            return cls(question, replace(cluster, refusals=[str(error)]))
        unused = [name for name in table.columns if name in ("file", "sheet") or name.startswith(SPARE)]
        table = table[table["role"].isin(["history", "future"])].drop(columns=unused).reset_index(drop=True)
        table = table.assign(row=table.index)
        for name in table.select_dtypes("category"):
            table[name] = table[name].cat.remove_unused_categories()
        return cls(question, cluster, table)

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
            for given in series_inputs(name, self.question, seed, self.table, []):
                if (
                    given.roles.equal("future").any()
                    and _earlier_count(self.question, series := given.posed()) >= FEWEST_EARLIER
                ):
                    result = compute(replace(series, rows=None), audited=False)  # without its rows, nothing is checked
                    verdicts += _verdicts(self.question, result) if result.interval else ()
                    refusals += [] if result.interval else [result.series.skipped]
        except InputError as error:
            refusals.append(str(error))
        return replace(self.cluster, verdicts=verdicts, refusals=refusals)
