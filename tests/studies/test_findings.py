import re
from difflib import SequenceMatcher
from itertools import product

import numpy as np
import pandas as pd
import pytest

from predint_lib.analysis import findings
from predint_lib.analysis.findings import near_twins
from predint_lib.errors import InputError
from tests.lab import Shaped
from tests.shared import SHARED, needs_shared

KEYS = "type: binomial, findings: finding, cluster: study, animal: animal, by: organ"
GRADE = "grade: {column: grade, order: [minimal, [mild, slight], moderate], at_least: %s}"
ROWS = """study,animal,organ,finding,grade,kind
S1,1,liver,Cyst,minimal,other
S1,1,liver,Cyst,moderate,other
S1,1,liver,Adenoma,,tumour
S1,2,liver,CYST,Slight,other
S1,3,liver,Unremarkable,,
S1,1,kidney,NORMAL,,
S1,2,kidney,Cast,1 OF 3,other
S2,1,liver,normal,,
S2,2,liver,No abnormalities detected,,
S3,1,kidney,Normal,,
"""
CYST, ADENOMA, CAST = "organ=liver; finding=CYST", "organ=liver; finding=Adenoma", "organ=kidney; finding=Cast"


def incidences(shaped):
    return {
        each.label: {
            points.groups[group]: (events, total)
            for group, events, total, role in zip(points.group, points.value, points.size, points.role, strict=True)
            if role == 0
        }
        for each in shaped.series
        for points in [each.points]
    }


def notes(shaped, label):
    return {note.code: note for each in shaped.series if each.label == label for note in each.notes}


def test_each_finding_is_a_series_out_of_the_animals_examined():
    shaped = Shaped(KEYS, ROWS)
    assert incidences(shaped) == {
        CAST: {"S1": (1, 2), "S3": (0, 1)},
        ADENOMA: {"S1": (1, 3), "S2": (0, 2)},
        CYST: {"S1": (2, 3), "S2": (0, 2)},
    }
    assert "'CYST', 'Cyst'" in notes(shaped, CYST)["finding_spellings"].text


@pytest.mark.parametrize(
    ("keys", "label", "events"),
    [
        ("where: {finding: cyst}", CYST, 2),
        ("where: {kind: tumour}", ADENOMA, 1),
        ("where: {grade: moderate}", "organ=liver; finding=Cyst", 1),
        ("exclude: [{where: {animal: 2, finding: Cyst}, reason: artefact}]", "organ=liver; finding=Cyst", 1),
    ],
)
def test_a_filter_on_findings_leaves_the_totals_alone(keys, label, events):
    found = incidences(Shaped(f"{KEYS}, {keys}", ROWS))
    assert found[label] == {"S1": (events, 3), "S2": (0, 2)}
    assert len(found) == (3 if "exclude" in keys else 1)


def test_grades():
    shaped = Shaped(f"{KEYS}, {GRADE % '[minimal, mild, moderate]'}", ROWS)
    found = incidences(shaped)
    assert [found[f"{CYST}; at_least={grade}"]["S1"] for grade in ("minimal", "mild", "moderate")] == [
        (2, 3),
        (2, 3),
        (1, 3),
    ]
    assert [found[f"{CAST}; at_least={grade}"]["S1"] for grade in ("minimal", "mild")] == [(1, 2), (0, 2)]
    assert notes(shaped, f"{ADENOMA}; at_least=mild")["ungraded"].is_warning
    with pytest.raises(InputError, match="row 8, column 'grade': '2 OF 5' is no known grade"):
        Shaped(f"{KEYS}, {GRADE % 'mild'}", ROWS.replace("1 OF 3", "2 OF 5"))


@pytest.mark.parametrize("future", ["{where: {study: S4}}", "{data: new.csv}"])
def test_a_finding_of_the_future_alone_is_judged_against_no_events(future):
    new = "S4,1,liver,Necrosis,,\nS4,1,liver,Cyst,,\nS4,2,liver,Normal,,\n"
    shaped = Shaped(
        f"{KEYS}, future: {future}", ROWS + new * ("where" in future), new=ROWS.partition("\n")[0] + "\n" + new
    )
    assert incidences(shaped)["organ=liver; finding=Necrosis"] == {"S1": (0, 3), "S2": (0, 2)}
    row = shaped.limits.set_index("series").loc["organ=liver; finding=Necrosis"]
    assert (row["observed"], row["size"], row["lower"]) == (1, 2, 0)


def test_a_finding_of_one_sex_is_0_in_the_other():
    rows = "study,animal,sex,organ,finding\nS1,1,M,liver,Cyst\nS1,1,M,lung,Normal\nS1,2,F,liver,Normal\n"
    found = incidences(Shaped(KEYS.replace("by: organ", "by: [organ, sex]"), rows))
    assert list(found.values()) == [{"S1": (0, 1)}, {"S1": (1, 1)}]


def test_a_blank_is_not_examined_unless_normal_lists_it():
    shaped = Shaped(KEYS, rows := ROWS + "S2,3,liver,,,\n")
    assert incidences(shaped)[CYST]["S2"] == (0, 2) and 'normal: [""]' in notes(shaped, CYST)["blank_finding"].remedy
    shaped = Shaped(f'{KEYS}, normal: [""]', rows)
    assert incidences(shaped)[CYST]["S2"] == (0, 3) and "blank_finding" not in notes(shaped, CYST)


@pytest.mark.parametrize("text", ["Not examined.", "(not examined)", "NOT-EXAMINED", "Tissue missing;", "N/A."])
def test_an_organ_that_was_not_examined_is_in_no_total(text):
    shaped = Shaped(KEYS, ROWS + f"S2,3,liver,{text},,\nS2,4,liver,No abnormalities detected;,,\n")
    assert incidences(shaped)[CYST]["S2"] == (0, 3) and len(shaped.series) == 3
    assert "blank_finding" not in notes(shaped, CYST)


def test_totals_without_normal_rows_and_pooled_organs_warn():
    assert notes(Shaped(KEYS, ROWS[: ROWS.index("S1,3")]), CYST)["unknown_totals"].is_warning
    lesions = "".join(f"S9,{animal},liver,Cyst,,\n" for animal in range(20))
    assert "S9" in notes(Shaped(KEYS, ROWS + lesions), CYST)["unknown_totals"].text
    assert (
        "by: [organ]" in notes(Shaped(KEYS.replace(", by: organ", ""), ROWS), "finding=Cast")["mixed_specimens"].remedy
    )


def test_the_checks_take_no_column_of_the_finding_for_a_cause():
    rows = "".join(f"S{n // 10},{n},liver,{'Normal,,' if n % 3 else 'Cyst,mild,other'}\n" for n in range(120))
    assert Shaped(KEYS, ROWS.partition("\n")[0] + "\n" + rows).row["status"] == "ok"


def test_the_recode_for_near_twins_merges_them():
    rows = ROWS + "S2,3,liver,Cysts,,\n"
    recode = re.search("`(.*)`", notes(Shaped(KEYS, rows), CYST)["near_twins"].remedy)[1]
    assert incidences(Shaped(f"{KEYS}, {recode}", rows))[CYST] == {"S1": (2, 3), "S2": (1, 3)}


@pytest.mark.parametrize(
    ("one", "other", "are_twins"),
    [
        ("Infiltrate", "Infiltration", True),
        ("Vacuolation", "Vacuolisation", True),
        ("Dilatation", "Dilation", True),
        ("Haemorrhage", "Hemorrhage", True),
        ("Erythocytes intrasinusoidal", "INTRASINUSOIDAL, ERYTHROCYTES", True),
        ("Infiltrate", "Infiltrate: lymphoid cell", True),
        ("BASOPHILIC TUBULES", "Basophilia tubule(s)", True),
        ("Atrophy.", "\uff21trophy", True),
        ("Hyperplasia", "Hypoplasia", False),
        ("Degeneration", "Regeneration", False),
        ("Cellularity, increased", "Cellularity, decreased", False),
        ("Adenoma", "Adenocarcinoma", False),
    ],
)
def test_near_twins(one, other, are_twins):
    assert near_twins({one: {1}, other: {2}}).get(one, []) == [other] * are_twins


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (KEYS.replace(", animal: animal", ""), "needs `cluster` and `animal`"),
        (f"{KEYS}, events: finding", "both `findings` and `events`"),
        (KEYS.replace("by: organ", "by: [organ, kind]"), "describes the finding"),
        (f"{KEYS}, {GRADE % 'severe'}", "not in its `order`"),
    ],
)
def test_keys_that_cannot_give_incidences_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Shaped(keys, ROWS)


def test_findings_given_as_events_print_the_keys_to_use():
    with pytest.raises(InputError, match="`findings: finding` and `animal: animal`"):
        Shaped("type: binomial, events: finding, cluster: study", ROWS)


def test_a_finding_without_its_animal_is_refused():
    with pytest.raises(InputError, match=r"row 3, column 'animal'.*fill_down"):
        Shaped(KEYS, ROWS.replace("S1,1,liver,Cyst,moderate", "S1,,liver,Cyst,moderate"))


def test_incidences_equal_a_plain_count_in_random_tables():
    rng = np.random.default_rng(3)
    choices = {"study": list("ABCD"), "animal": range(12), "organ": ["x", "y"], "finding": ["Normal", "Cyst", "Scar"]}
    rows = pd.DataFrame({name: rng.choice(values, 150) for name, values in choices.items()})
    for label, found in incidences(Shaped(KEYS, rows)).items():
        organ, finding = re.findall(r"=(\w+)", label)
        assert found == {
            study: (own["animal"][own["finding"] == finding].nunique(), own["animal"].nunique())
            for study, own in rows[rows["organ"] == organ].groupby("study")
        }


@needs_shared
def test_findings_give_the_limits_of_the_table_of_animals():
    case = SHARED / "cases/questions/send_mi_incidence"
    keys = "type: binomial, cluster: STUDYID, future: {size: 30}, "
    listed = keys + "findings: MISTRESC, animal: USUBJID, by: MISPEC, where: {MISTRESC: Vacuolation}"
    found, plain = (
        Shaped(each, (case / name).read_bytes()).row
        for each, name in ((listed, "data.csv"), (keys + "events: v", "per_animal.csv"))
    )
    assert found[["expected", "pred_se"]].tolist() == plain[["expected", "pred_se"]].tolist()
    assert found["expected"] == pytest.approx(10)


def test_near_twins_compare_no_words_that_differ_by_more_than_a_letter(monkeypatch):
    compared = []
    monkeypatch.setattr(findings, "SequenceMatcher", lambda *given: compared.append(given) or SequenceMatcher(*given))
    words = ["hyper" + "".join(letter * 2 for letter in letters) for letters in product("bcdfghjkmp", repeat=3)]
    assert near_twins({word: {1} for word in [*words, "hyperbbccd"]}).keys() == {"hyperbbccd", "hyperbbccdd"}
    assert len(compared) < 10
