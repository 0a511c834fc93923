import pytest

from predint_lib.common.units import conversion


@pytest.mark.parametrize(
    ("unit", "target", "power"),
    [
        ("mg/mmol", "g/mol", 0),
        ("IU/L", "U/l", 0),
        ("µIU/mL", "mU/L", 0),
        ("g/dL", "g/l", 1),
        ("MG/DL", "g/L", -2),
        ("mg/100 ml", "mg/dL", 0),
        ("kg", "g", 3),
        ("mM", "umol/L", 3),
        ("msec", "s", -3),
        ("T/l", "G/l", 3),
        ("/uL", "10^9/L", -3),
        ("nmol/(g*min)", "µmol/(g*min)", -3),
        ("mg/kg/day", "ug/kg/day", 3),
    ],
)
def test_prefixes_and_spellings_convert(unit, target, power):
    assert (conversion(unit, target), conversion(target, unit)) == (power, -power)


@pytest.mark.parametrize(
    "pair",
    [
        "G/l g/l",
        "T/l mg/l",
        "G/dL g/L",
        "MU/L mU/L",
        "mg/dL mmol/L",
        "mEq/L mmol/L",
        "U/L ukat/L",
        "L/L %",
        "g/g L/L",
        "mg g/l",
        "mM mm",
        "min s",
        "mmHg m",
        "g ",
    ],
)
def test_other_units_do_not(pair):
    assert conversion(*pair.split(" ")) is None
