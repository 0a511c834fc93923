"""One shard's share of the cells, measured, as rows of the two result tables."""

from dataclasses import asdict
from typing import Any

from predint_lib.validation.alarms import CELLS, measure_alarms
from predint_lib.validation.grid import SEED, Cell, grid
from predint_lib.validation.measure import measure

Row = dict[str, Any]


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
