import pytest

from predint_lib.validation.grid import Cell
from predint_lib.validation.measure import METHODS, T_INTERVAL, measure


@pytest.mark.parametrize(
    "cell",
    [
        Cell("quasi_poisson", "equal exposures", 10, 10.0, 2, 3),
        Cell("linear_mixed", "levels of 3", 5, None, 0.5, 1, "mean of 20", "upper tolerance"),
    ],
)
def test_every_rule_is_judged_on_the_same_histories(cell):
    rows = {row["rule"]: row for row in measure(cell, 1, 4)}
    assert {*METHODS, T_INTERVAL} <= rows.keys()
    assert all(row["histories"] == 4 and not row["refused"] and 0 <= row["coverage"] <= 1 for row in rows.values())
