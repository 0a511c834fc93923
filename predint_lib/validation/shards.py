"""One shard's share of the cells, measured, as rows of the two result tables."""

from dataclasses import asdict
from typing import Any

from predint_lib.validation.alarms import CELLS, measure_alarms
from predint_lib.validation.grid import grid, measure

Row = dict[str, Any]
_RIVALS = {"asymptotic": "asymptotic", "mean ± 2 sd": "mean_2_sd", "range": "range"}


def coverage_row(index: int, histories: int) -> Row:
    audit = measure(index, histories)
    own, *rivals = audit.rules
    return {
        "cell": index,
        **asdict(grid()[index]),
        "histories": audit.histories,
        "refused": audit.refused,
        "warned": audit.warned,
        **{name: getattr(own, name) for name in ("coverage", "error", "below", "above")},
        **{_RIVALS[rival.rule]: rival.coverage for rival in rivals},
    }


def alarm_row(index: int, histories: int) -> Row:
    alarms = measure_alarms(index, histories)
    return {
        "cell": index,
        **asdict(CELLS[index]),
        "histories": histories,
        "any_warning": alarms.any_warning,
        **{f"{check}_false": share for check, share in alarms.false_alarms.items()},
        **{f"{check}_power": share for check, share in alarms.power.items()},
    }


def measure_shard(shard: int, shards: int, histories: int, every: int) -> dict[str, list[Row]]:
    """Cells are dealt out in turn, which evens the work. `every` thins them, for a quick look."""
    mine = slice(shard * every, None, shards * every)
    return {
        "coverage": [coverage_row(index, histories) for index in range(len(grid()))[mine]],
        "alarms": [alarm_row(index, histories) for index in range(len(CELLS))[mine]],
    }
