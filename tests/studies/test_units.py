from itertools import combinations

import pandas as pd
import pytest

from predint_lib.common.units import conversion, unit_key
from tests.lab import Shaped
from tests.shared import SHARED, needs_shared

KEYS = "type: continuous, formula: y ~ 1, unit: unit, date: day"


def shaped(*later, keys=KEYS):
    """The earliest row, which is the last in the file, is in g/L."""
    rows = [f"2021-01-0{day},{cells}" for day, cells in enumerate(later, 1)]
    return Shaped(keys, "\n".join(["day,y,unit", *rows, "2020-01-01,40,g/L"]))


def test_values_are_converted_to_the_unit_of_the_earliest_row():
    found = shaped("4.1,g/dL", "3.7,g/dL", "4400,mg/dl", "<3.5,g/dL")
    assert found.row["unit"] == "g/L" and sorted(found.series[0].points.value) == [35, 37, 40, 41, 44]
    assert "3 values in g/dL converted to g/L" in found.row["notes"]


def test_a_conversion_that_tears_the_values_apart_is_a_warning():
    found = shaped("41,mg/L", "38,g/L", "43,g/L")
    assert found.row["status"] == "warning" and "only their label is wrong" in found.row["notes"]


@pytest.mark.parametrize("unit", ["G/l", "mmol/L", ""])
def test_other_mixtures_are_skipped_with_a_recode(unit):
    row = shaped(f"41,{unit}", "3.8,g/dL", "43,g/L").row
    assert row["status"] == "skipped" and "`recode: [" in row["notes"]


def test_counts_are_never_rescaled():
    assert shaped("4,g/dL", "43,g/L", keys="type: count, count: y, unit: unit").row["status"] == "skipped"


@needs_shared
def test_only_one_of_a_real_laboratorys_mixtures_is_convertible():
    rows = pd.read_csv(SHARED / "data/public/bayer_rat_lb.csv", dtype=str, keep_default_na=False)
    merged = {
        test
        for (test, _), units in rows.groupby(["LBTESTCD", "LBSPEC"])["LBORRESU"].unique().items()
        for one, other in combinations(units, 2)
        if unit_key(one) != unit_key(other) and conversion(one, other) is not None
    }
    assert merged == {"PROTCRT"}
