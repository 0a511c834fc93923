"""What a backtest finds for one cluster, and the rows of backtest.csv."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from predint_lib.results.columns import Row

BACKTEST = (
    *("series", "cluster", "date", "n_history", "lower", "upper", "observed", "cover", "range_cover", "sd_cover"),
    *("future", "size", "t_cover"),
)
FEWEST_EARLIER = 5


@dataclass(frozen=True)
class PastVerdict:
    """One value against the limits, the range, mean ± 2 SD, and the t interval of the clusters before it."""

    series: str
    stratum: str
    future: str
    n_history: int
    size: float | None
    lower: float | None
    upper: float | None
    observed: float
    sides: list[str]  # by each of the four rules: inside, below, above, or empty where it gives no verdict


@dataclass(frozen=True)
class PastCluster:
    label: str
    day: str
    verdicts: list[PastVerdict] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)  # why a series had no limits, though its history was long enough


def backtest_rows(clusters: Iterable[PastCluster]) -> Iterator[Row]:
    """Series by series, in the clusters' order."""
    pairs = [(cluster, each) for cluster in clusters for each in cluster.verdicts]
    rank = {label: at for at, label in enumerate(dict.fromkeys(each.series for _, each in pairs))}
    for cluster, each in sorted(pairs, key=lambda pair: rank[pair[1].series]):
        *covers, t_cover = [side == "inside" if side else None for side in each.sides]
        cells = [each.series, cluster.label, cluster.day, each.n_history, each.lower, each.upper, each.observed]
        yield dict(zip(BACKTEST, [*cells, *covers, each.future, each.size, t_cover], strict=True))  # type: ignore[list-item]
