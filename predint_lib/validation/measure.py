"""Measures cells of the grid: every method and rule of thumb on the same simulated histories."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_lib.errors import NoLimitsError
from predint_lib.stats import audit
from predint_lib.stats.methods.base import method_for
from predint_lib.validation.alarms import CELLS, measure_alarms
from predint_lib.validation.grid import SEED, Cell, grid, truth

METHODS = ("calibrated", "small_sample", "auto")
RIVALS = {"asymptotic": "asymptotic", "mean ± 2 sd": "mean_2_sd", "range": "range"}
# The least coverage of a prediction interval, its heaviest tail, and the least confidence of a tolerance interval.
TARGET, TAIL_TARGET, TOLERANCE_TARGET = 0.94, 0.035, 0.93
_FIGURES = ["coverage", "below", "above", "width", "warned", "small_sample"]
Row = dict[str, Any]


def _trials(cell: Cell, seed: int, histories: range) -> Iterator[tuple[object, ...]]:
    """A row for each history and rule that gave limits. The width is that of the first future value's.

    Only the first histories serve to compare rules; later ones just pin down the coverage of the methods with targets.
    """
    true, settings = truth(cell), audit.inner_settings(cell.settings)
    is_first = histories.start == 0
    for model, own_seed, judge in audit.simulated(true, settings, seed, histories):
        rivals = audit.rival_limits(model, settings) if is_first else {}
        found, names = {RIVALS[rule]: limits for rule, limits in rivals.items()}, METHODS if is_first else METHODS[1:]
        for name in names:
            own = replace(settings, method=name)
            chosen = method_for(model, own).name
            with suppress(NoLimitsError):
                found[name] = found.get(chosen) or audit.own_limits(model, own, own_seed)
        warned = audit.is_warned(model, settings) if is_first else np.nan
        for rule, (lower, upper) in found.items():
            width = upper[0] - lower[0] if is_first else np.nan
            yield rule, *judge(lower, upper), width, warned, chosen == "small_sample"


def _is_settled(cell: Cell, trials: pd.DataFrame) -> bool:
    """Whether the methods that have targets meet them by two standard errors."""
    by_rule = trials[trials.rule.isin(METHODS[1:])].groupby("rule")[_FIGURES[:3]]
    mean, reach = by_rule.mean(), 2 * by_rule.sem()
    covers = (mean - reach).coverage.to_numpy().min() >= (
        TOLERANCE_TARGET if cell.settings.is_tolerance_interval else TARGET
    )
    has_tails = cell.future_values == 1 and cell.settings.sides == 2
    return bool(covers and not (has_tails and (mean + reach)[["below", "above"]].to_numpy().max() > TAIL_TARGET))


def measure(cell: Cell, seed: int, most_histories: int) -> list[dict[Any, Any]]:
    """A row for each rule. A quarter of `most_histories` are tried, and doubled until the cell is settled."""
    rows: list[tuple[object, ...]] = []
    done, first = 0, -(-most_histories // 4)
    while done < most_histories:
        histories = range(done, min(max(2 * done, first), most_histories))
        rows += _trials(cell, seed, histories)
        done, trials = histories.stop, pd.DataFrame(rows, columns=["rule", *_FIGURES])
        if _is_settled(cell, trials):
            break
    measured = []
    for rule, part in trials.groupby("rule", sort=False):
        tried, width = done if rule in METHODS[1:] else first, part.width.median()
        measured.append(
            {"rule": rule, "histories": tried, "refused": tried - len(part), "error": part.coverage.sem()}
            | part[_FIGURES].astype(float).mean().to_dict()
            | {"width": width if np.isfinite(width) else np.nan}
        )
    return measured


def coverage_rows(index: int, cell: Cell, histories: int) -> list[Row]:
    described = {"cell": index, **asdict(cell), "expected_events": cell.expected_events}
    return [described | row for row in measure(cell, SEED + index, histories)]


def alarm_row(index: int, histories: int) -> Row:
    alarms = measure_alarms(index, histories)
    return {
        "cell": index,
        **asdict(CELLS[index]),
        "histories": histories,
        **{f"{check}_false": share for check, share in alarms.false_alarms.items()},
        **{f"{check}_power": share for check, share in alarms.power.items()},
    }


def measure_shard(shard: int, shards: int, histories: int, every: int) -> dict[str, list[Row]]:
    """Cells are dealt out in turn, which evens the work. `every` thins them, for a quick look."""
    mine = slice(shard * every, None, shards * every)
    return {
        "coverage": [row for each in list(enumerate(grid()))[mine] for row in coverage_rows(*each, histories)],
        "alarms": [alarm_row(index, histories) for index in range(len(CELLS))[mine]],
    }
