import pytest

from predint_lib.common import vocabulary

KINDS = [
    (
        vocabulary.is_control,
        ["Vehicle", "Negativkontrolle", "Témoin", "0", "0,0", "0 mg/kg", "Solvent control", "ctrl"],
        ["Positive control", "Positivkontrolle", "PosCtrl", "0.5", "0.05 mg", "10", "High", ""],
    ),
    (vocabulary.is_vehicle, ["Vehicle control", "veh.", "DMSO 1%"], ["Untreated", "Control"]),
    (
        vocabulary.is_solvent,
        ["DMSO", "Water", "0.9% saline", "Acetone, 0 µg/plate", "Corn oil", "0.5% (w/v) CMC in water", "PEG400"],
        ["X in DMSO", "DMSO + item", "Ethanol 500 mg/kg", "Untreated", "Control", "Waste water", "0", ""],
    ),
    (vocabulary.is_untreated, ["Naïve", "pair-fed", "Air"], ["Vehicle", "Airway"]),
    (vocabulary.is_positive_control, ["Pos. control", "posctrl", "PC", "Positive (MMC)"], ["Post-dose", "PCB 126"]),
    (vocabulary.is_dosed, ["High dose", "30 mg/kg", "2.5 µM"], ["0 mg/kg", "Positive control", "Vehicle"]),
    (vocabulary.is_animal, ["USUBJID", "Animal No.", "animalid", "Tiernummer", "ID", "Ear tag"], ["Animal weight"]),
    (vocabulary.is_study, ["STUDYID", "Versuch Nr", "Run", "study_number"], ["Study day", "Experimenter", "Litter"]),
    (vocabulary.is_time, ["LBDY", "VISITDY", "Age (weeks)", "Study day"], ["Start weight", "Ear tag", "End point"]),
    (vocabulary.is_dose, ["TRTDOS", "Dosisgruppe", "Conc (mg/L)", "conc_uM", "ppm"], ["Hb conc", "ALT (mg/dl)"]),
    (
        vocabulary.may_split_by,
        ["Sex", "Strain", "Route", "Anaesthetic", "LBDY", "Laboratory", "S9", "Group no"],
        ["Tumour", "MISEV", "LBNRIND", "DSDECOD", "Fate", "Day of death", "DSSTDY", "Cage", "replicate", "Sample ID"],
    ),
]


@pytest.mark.parametrize(("predicate", "fitting", "others"), KINDS, ids=[kind[0].__name__ for kind in KINDS])
def test_words_are_recognised(predicate, fitting, others):
    assert [text for text in (*fitting, *others) if predicate(text)] == fitting


def test_labels_show_a_fate_under_any_name():
    assert vocabulary.is_fate("x", ["Terminal kill", "Found dead"])
    assert not vocabulary.is_fate("x", ["Main", "Interim kill"])
