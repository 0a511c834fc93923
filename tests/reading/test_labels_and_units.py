from predint_lib.common.labels import lookalike_labels
from predint_lib.common.units import unit_key

UNITS = [
    ["U/l", "U/L", "U / L"],
    ["µmol/l", "μmol/L", "umol/l"],
    ["mosm/kg", "mOsm/kg", "mOsmol/kg"],
    ["G/l", "G/L", "10^9/L", "x10^9/l", "10E9/L", "10*9/L", "× 10⁹/L", "10^3/µL", "K/uL", "/nl"],
    ["T/l", "10^12/L", "10**12/l", "10^6/mm3", "M/µL"],
    ["g/l", "g/L"],
    ["g/dl", "g/dL"],
    ["s", "sec"],
    ["fl", "fL"],
    *[[unit] for unit in ("mU/l", "MU/l", "mM", "mm", "mg/l", "mmol/l", "10^6/L", "M/l", "%", "")],
]


def test_spellings_of_one_unit_share_a_key_that_no_other_unit_has():
    keys = [{unit_key(spelling) for spelling in spellings} for spellings in UNITS]
    assert [key for key in keys if len(key) > 1] == []
    assert len(set.union(*keys)) == len(UNITS)


def test_lookalike_labels():
    labels = ["Lab A", "007", "lab a", "7", "LabA", "Lab A", "Lab B"]
    assert lookalike_labels(labels) == [["Lab A", "lab a", "LabA"]]
