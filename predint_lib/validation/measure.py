"""Measures cells of the grid: every method and rule of thumb on the same simulated histories."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_lib.errors import NoLimitsError
from predint_lib.stats import audit
from predint_lib.stats.families.base import Model
from predint_lib.stats.methods.base import method_for
from predint_lib.stats.settings import Settings
from predint_lib.stats.track_record import t_interval
from predint_lib.validation.alarms import CELLS, measure_alarms
from predint_lib.validation.grid import SEED, Cell, grid, truth

METHODS = ("calibrated", "small_sample", "auto")
T_INTERVAL = "t_interval"
RIVALS = {"asymptotic": "asymptotic", "mean ± 2 sd": "mean_2_sd", "range": "range"}
# The least coverage of a prediction interval, its heaviest tail, and the least confidence of a tolerance interval.
TARGET, TAIL_TARGET, TOLERANCE_TARGET = 0.94, 0.035, 0.93
_FIGURES = ["coverage", "below", "above", "width", "warned", "small_sample"]
Row = dict[str, Any]


def t_limits(model: Model, settings: Settings) -> audit.Ends:
    """The textbook t interval on the past values, group means or rates, with Bonferroni's adjustment for several."""
    together = model.future.together
    each = replace(settings, alpha=settings.alpha / together, nboot=settings.nboot * together)
    lower, upper = np.transpose([t_interval(values, each) for values in model.comparable_history()])
    return lower - (np.inf if settings.alternative == "upper" else 0), upper


def _trials(cell: Cell, seed: int, histories: int) -> Iterator[tuple[object, ...]]:
    """A row for each history and rule that gave limits. The width is that of the first future value's."""
    true, settings = truth(cell), audit.inner_settings(cell.settings)
    for model, own_seed, judge in audit.simulated(true, settings, seed, range(histories)):
        found = {RIVALS[rule]: limits for rule, limits in audit.rival_limits(model, settings).items()}
        found[T_INTERVAL] = t_limits(model, settings)
        for name in METHODS:
            own = replace(settings, method=name)
            chosen = method_for(model, own).name
            with suppress(NoLimitsError):
                found[name] = found.get(chosen) or audit.own_limits(model, own, own_seed)
        warned = audit.is_warned(model, settings)
        for rule, (lower, upper) in found.items():
            yield rule, *judge(lower, upper), upper[0] - lower[0], warned, chosen == "small_sample"


def measure(cell: Cell, seed: int, histories: int) -> list[dict[Any, Any]]:
    """A row for each rule. All get the same histories, whose number does not depend on the results."""
    trials, measured = pd.DataFrame(_trials(cell, seed, histories), columns=["rule", *_FIGURES]), []
    for rule, part in trials.groupby("rule", sort=False):
        width = part.width.median()
        measured.append(
            {"rule": rule, "histories": histories, "refused": histories - len(part), "error": part.coverage.sem()}
            | part[_FIGURES].astype(float).mean().to_dict()
            | {"width": width if np.isfinite(width) else np.nan}
        )
    return measured


def coverage_rows(index: int, cell: Cell, histories: int) -> list[Row]:
    described = {"cell": index, **asdict(cell), "expected_events": cell.expected_events}
    described["large_future"] = cell.has_large_future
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
    """Cells are dealt out in turn, which evens the work. `every` thins them, for a quick look.

    The checks are cheaper than limits, and get twice the histories.
    """
    mine = slice(shard * every, None, shards * every)
    return {
        "coverage": [row for each in list(enumerate(grid()))[mine] for row in coverage_rows(*each, histories)],
        "alarms": [alarm_row(index, 2 * histories) for index in range(len(CELLS))[mine]],
    }
