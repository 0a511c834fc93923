import pandas as pd
import pytest

from predint_lib.reading.send.sets import TrialSet, decide, doses, groups, phases

SUMMARY = {"TRT": "Examplin", "TRTV": "0.5% methylcellulose + 0.1% Tween"}


def trial_set(name, code="1", **parameters):
    return TrialSet(code, [name], {key: [value] for key, value in parameters.items()})


HIGH = trial_set("High dose", "9", TRTDOS="100")


def decision(one, beside=HIGH, **summary):
    return decide([one, beside], SUMMARY | summary)["1"][0]


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("Control Group, Vehicle Control once daily", {"TRTDOS": "0"}),
        ("Group 1, 0 mg/kg Examplin", {"TRTDOS": "0.0"}),
        ("Group 1", {"TRTDOS": "0,0", "TCNTRL": "Negative Control"}),
        ("Control", {"TRTDOS": "0 mg/m3", "TCNTRL": "None"}),
        ("Control (corn oil)", {"TRTDOS": "0/0", "TCNTRL": "Vehicle Control"}),
        ("0.5% methylcellulose + 0.1% Tween, 10 mL/kg", {"TRTDOS": "0"}),
        ("Control 0 vp/dose", {"TRTDOS": "0", "TCNTRL": "Control"}),
        ("Control, 0 MBq/animal", {"TRTDOS": "0", "TRTDOSU": "MBq/animal"}),
        ("Solvent", {"TRTDOS": "0"}),
        ("Untreated", {"TCNTRL": "Untreated Control"}),
        ("Sham, recovery", {"TRTDOS": "NA", "TCNTRL": "Sham"}),
    ],
)
def test_negative_controls(name, parameters):
    assert decision(trial_set(name, **parameters)) == "control"


@pytest.mark.parametrize(
    ("name", "parameters", "expected"),
    [
        ("Vehicle control", {"TRTDOS": "12", "TCNTRL": "Vehicle Control"}, "dosed"),
        ("Control", {"TRTDOS": "0;10;30"}, "dosed"),
        ("Control", {"TRTDOS": "0,05"}, "dosed"),
        ("Control", {"TRTDOS": "1E-3"}, "dosed"),
        ("Control", {"TRTDOS": "0", "TCNTRL": "Positive Control"}, "positive control"),
        ("Pos. control", {"TRTDOS": "0", "TCNTRL": "Vehicle Control"}, "positive control"),
        ("Group 5", {"TRTDOS": "20", "GRPLBL": "POSITIVE_CONTROL"}, "positive control"),
        ("Control 2", {"TRTDOS": "0", "TCNTRL": "Cyclophosphamide"}, "doubtful"),
        ("Cyclophosphamide", {"TRTDOS": "0"}, "doubtful"),
        ("Cyclophosphamide control", {"TRTDOS": "0"}, "doubtful"),
        ("Cyclophosphamide in saline", {"TRTDOS": "0"}, "doubtful"),
        ("Cyclophosphamide", {"TRTDOS": "0", "TCNTRL": "Vehicle Control"}, "doubtful"),
        ("Control", {"TRTDOS": "0", "TRT": "Mitomycin C"}, "doubtful"),
        ("Vehicle + LPS", {"TRTDOS": "0", "TCNTRL": "Vehicle Control"}, "doubtful"),
        ("Vehicle, 20 mg/kg CP", {"TRTDOS": "0"}, "doubtful"),
        ("Reference item", {"TRTDOS": "0"}, "positive control"),
        ("Control 1x10^10 vp/dose", {"TRTDOS": "0"}, "doubtful"),
        ("Control 5 MBq", {"TRTDOS": "0", "TRTDOSU": "MBq"}, "doubtful"),
        ("Low dose", {"TRTDOS": "0", "TCNTRL": "Vehicle Control"}, "doubtful"),
        ("Group 2", {"TRTDOS": "0", "TCNTRL": "None"}, "doubtful"),
        ("Vehicle", {"TRTDOS": "SEE PROTOCOL", "TCNTRL": "Vehicle Control"}, "doubtful"),
        ("Examplin", {"TCNTRL": "Vehicle Control"}, "doubtful"),
        ("Group 1", {"ARMCD": "1"}, "doubtful"),
        ("Control", {}, "doubtful"),
        ("Examplin", {"TRTDOS": "0"}, "doubtful"),
        ("Control", {"TRTDOS": "0, then escalating"}, "doubtful"),
        ("Group 5", {"TRTDOS": "0", "ARMCD": "POS"}, "positive control"),
    ],
)
def test_what_is_not_surely_a_negative_control_is_left_out(name, parameters, expected):
    assert decision(trial_set(name, **parameters)) == expected


def test_a_control_type_that_stands_on_dosed_sets_marks_nothing():
    one = trial_set("Group 2", TCNTRL="Vehicle Control")
    assert decision(one) == "control"
    assert decision(one, trial_set("High", "9", TRTDOS="100", TCNTRL="Vehicle Control")) == "doubtful"


def test_a_dose_of_0_is_not_enough_where_tcntrl_marks_another_set():
    one = trial_set("Group 5", TRTDOS="0", TRT="Examplin")
    assert decision(one, trial_set("High", "9", TRTDOS="100", TRT="Examplin")) == "control"
    assert decision(trial_set("Group 5", TRTDOS="0"), trial_set("Group 1", "9", TCNTRL="Vehicle")) == "doubtful"


def test_a_crossover_has_no_control_animals():
    assert decision(trial_set("Vehicle", TRTDOS="0"), SDESIGN="LATIN SQUARE") == "doubtful"


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("1x10^10", [1e10]),
        ("2,5 \u00d7 10\u2079 vg", [2.5e9]),
        ("3*10E8", [3e8]),
        ("10^6", [1e6]),
        ("1.5E+11", [1.5e11]),
        ("5x10^-3", [0.005]),
        ("1,000", [1000]),
        ("10 000", [10000]),
        ("0,5 mg/kg", [0.5]),
        ("1x10^9/1x10^10", [1e9, 1e10]),
        ("10 100", [10, 100]),
    ],
)
def test_doses_are_read_as_numbers(written, expected):
    assert trial_set("Group 2", TRTDOS=written).doses == expected


def described(*rows):
    """Each row is a set's name, its animals' sex, and its parameters."""
    sets = {str(code): trial_set(name, str(code), **parameters) for code, (name, _, parameters) in enumerate(rows)}
    animals = pd.DataFrame({"SETCD": list(sets), "SET": [row[0] for row in rows], "SEX": [row[1] for row in rows]})
    animals = animals.assign(ARM="", fate="terminal kill")
    animals["phase"] = phases(animals, sets)
    decisions = {code: verdict for code, (verdict, _) in decide(list(sets.values()), SUMMARY).items()}
    return animals.assign(group=groups(animals, sets, decisions).values(), dose=doses(sets, decisions).values())


def test_groups_span_sexes_and_phases_but_not_treatments():
    ten = {"TRTDOS": "10", "TRTDOSU": "mg/kg"}
    found = described(
        ("Group 1 male, A", "M", ten),
        ("Group 2 female, A", "F", ten),
        ("Group 1 male, A, recovery", "M", ten),
        ("Group 3 male, B", "M", ten),
        ("Group 4", "M", {"TRTDOS": "500", "TRTDOSU": "ug/kg"}),
        ("Positive control", "M", ten),
    )
    assert found["group"].tolist() == [*["10 mg/kg (A)"] * 3, "10 mg/kg (B)", "500 ug/kg", "Positive control"]
    assert found["dose"].tolist() == ["10", "10", "10", "10", "0.5", ""]


def test_phases():
    names = ["Control, nonrecovery", "Control NON-TK", "Control, main and recovery", "Control_TK", "Control, Rec"]
    found = described(*[(name, "M", {"TRTDOS": "0"}) for name in names])
    assert found["phase"].tolist() == ["main", "main", "main", "toxicokinetic", "recovery"]


def test_animals_that_are_all_bled_for_kinetics_are_the_main_study():
    found = described(("Control", "M", {"TRTDOS": "0", "TKDESC": "TK"}), ("High", "M", {"TRTDOS": "9", "TKDESC": "TK"}))
    assert set(found["phase"]) == {"main"}
