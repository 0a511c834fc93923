"""What SEND's qualifiers and controlled terms mean for a series."""

import numpy as np
import pandas as pd
import pytest

from predint_lib.errors import InputError
from predint_lib.reading.send import terms
from tests.reading.send.studies import ORGANS, controls

MI = "type: binomial, send: MI, findings: MISTRESC, by: MISPEC"
LIVERS = {"OMSPEC": "LIVER"}


@pytest.mark.parametrize(
    ("column", "one", "other", "are_alike"),
    [
        ("LBFAST", "Y", "", False),
        ("LBMETHOD", "ELISA", "LC-MS", False),
        ("LBELTM", "PT2H", "PT24H", False),
        ("LBLAT", "", "LEFT", False),
        ("LBENDY", 30, 36, False),
        ("LBENDY", 56, 57, True),
        ("LBMETHOD", "ELISA", "", True),
        ("LBLAT", "", "BILATERAL", True),
        ("LBTPT", "Pre-dose", "PREDOSE", True),
        ("LBELTM", "PT2H", "PT120M", True),
        ("LBTPTNUM", 1, 2, True),
    ],
)
def test_studies_that_differ_in_a_qualifier(db, column, one, other, are_alike):
    db.studies["A"]["LB"][column], db.b["LB"][column] = one, other
    read = db.read()
    assert read.warnings == (set() if are_alike else {"mixed_population"})
    if not are_alike:
        mended = read.following("mixed_population")
        assert [count for count, _ in mended.means.values()] == [4, 4] and not mended.warnings


def test_the_fix_does_not_part_terms_that_say_the_same(db):
    db.studies["A"]["OM"]["OMLAT"] = np.where(db.b["OM"]["OMSPEC"] == "KIDNEY", "BILATERAL", "LEFT")
    read = db.read(ORGANS)
    assert [bool(each.notes) for each in read.series.values()] == [False, True]
    mended = read.following("mixed_population")
    assert [count for count, _ in mended.means.values()] == [8, 4, 4] and not mended.warnings
    own = db.read(ORGANS, by=["OMSPEC", "OMLAT"], recode=[{"where": {"OMLAT": ""}, "set": {"OMLAT": "BILATERAL"}}])
    assert own.means["OMSPEC=KIDNEY; OMLAT=BILATERAL"][0] == 8


def test_the_fix_keeps_the_days_of_series_that_mix_none(db):
    for domains, day in zip(db.studies.values(), (8, 29), strict=True):
        domains["LB"]["LBDY"] = np.where(domains["LB"]["LBTESTCD"] == "ALT", day, 57)
    read = db.read(where=None, by="LBTESTCD")
    assert "leaves out 4 of 16 rows" in read.notes["mixed_population"].advice
    assert [count for count, _ in read.following("mixed_population").means.values()] == [8, 4]


def test_a_finding_without_a_category_counts_with_the_primary_one(db):
    def lungs(study, *categories):
        rows = pd.DataFrame({"USUBJID": sorted(controls(study)), "MISPEC": "LUNG", "MIRESCAT": categories})
        return rows.assign(MISTRESC=["CARCINOMA", "CARCINOMA", "NORMAL", "NORMAL"])

    db.studies["A"]["MI"], db.b["MI"] = lungs("A", "MALIGNANT", "METASTATIC", "", ""), lungs("B", *[""] * 4)
    mended = db.read(MI).following("mixed_population")
    assert list(mended.incidences.values()) == [(3, 8), (1, 8)] and not mended.warnings
    db.b["MI"].loc[0, "MIRESCAT"] = "BENIGN"
    assert "no category" in db.read(MI, by=["MISPEC", "MIRESCAT"]).notes["ungraded"].text


def test_an_early_death_goes_by_the_necropsy_that_was_planned_for_it(db):
    db.b["DS"]["DSSTDY"] = 92
    db.b["DS"].loc[0, ["DSDECOD", "DSSTDY"]] = ["FOUND DEAD", 30]
    db.studies["A"]["DS"].loc[0, ["DSDECOD", "DSSTDY"]] = ["MORIBUND SACRIFICE", 3]
    assert db.read(MI).following("mixed_population").animals == controls("B")
    columns = db.read(MI, by=["MISPEC", "fate", "DSSTDY"]).history.filter(regex="USUBJID|fate|DSSTDY").astype(str)
    assert {("died", "30", "B-001"), ("terminal kill", "92", "B-002")} < set(columns.itertuples(index=False))


def test_survival_leaves_out_an_interim_kill_and_keeps_early_deaths(db):
    db.b["DS"].loc[:1, ["DSDECOD", "DSSTDY"]] = [["INTERIM SACRIFICE", 8], ["FOUND DEAD", 5]]
    read = db.read(MI, survival=True)
    assert read.animals == controls("A", "B") - {"B-001"} and "planned for an interim kill" in read.set_aside


def test_tumours_need_the_organs_that_were_examined(db):
    db.b["TF"] = pd.DataFrame({"USUBJID": ["B-001"], "TFSPEC": "LIVER", "TFSTRESC": "ADENOMA"})
    db.studies["A"]["TF"], keys = db.b["TF"][:0], MI.replace("MI", "TF")
    db.b["MI"] = db.b["MI"].assign(MISTAT=np.where(db.b["MI"]["USUBJID"] == "B-002", "NOT DONE", ""))
    assert db.read(keys).incidences == {"TFSPEC=LIVER; finding=ADENOMA": (1, 7)}
    (db.folder / "B/mi.xpt").unlink()
    del db.b["MI"]
    with pytest.raises(InputError, match="has TF but no MI"):
        db.read(keys)


def test_the_terminal_body_weight_is_a_column_in_grams(db):
    weights = db.b["BW"].assign(BWTESTCD="TERMBW", BWSTRESN=0.25, BWSTRESU="kg")
    db.b["BW"] = pd.concat([db.b["BW"], weights[1:]], ignore_index=True)
    db.b["BW"].loc[0, "BWDY"] = 28
    read = db.read(ORGANS, where=LIVERS, formula="OMSTRESN ~ TERMBW + (1|STUDYID)", future={"rows": [1]})
    assert read.history["covariate: TERMBW"].tolist() == [*db.studies["A"]["BW"]["BWSTRESN"][:4], 250, 250, 250]


def test_codes_get_their_names(db):
    db.b["LB"]["LBTEST"] = db.b["LB"]["LBTESTCD"].map({"ALT": "Alanine Aminotransferase", "ALB": "Albumin"})
    assert db.read().account.names["LBTESTCD=ALT"] == "Alanine Aminotransferase"
    names = db.read(ORGANS, by=["OMSPEC", "SEX"]).account.names
    assert [names[key] for key in ("OMSTRESN", "OMSPEC=LIVER", "SEX=F")] == ["Organ weight", "Liver", "Female"]


def test_durations():
    texts = ["P13W", "PT30M", "P1M", "P1Y6M", "P1DT12H", "P0,5D", "-PT6H", "4 weeks", "P", "13", "SEE PROTOCOL"]
    days = [91, 30 / 1440, 30, 545, 1.5, 0.5, -0.25, 28, np.nan, np.nan, np.nan]
    assert list(map(terms.duration_days, texts)) == pytest.approx(days, nan_ok=True)


def test_dispositions():
    fates = {"NON-MORIBUND SACRIFICE": "other kill", "MORIBUND SACRIFICE": "died", "Accidental death": "accident"}
    fates |= {"REMOVED FROM STUDY ALIVE": "removed", "SCHEDULED DEATH": "terminal kill", "UNSCHEDULED KILL": "died"}
    assert {term: terms.fate_of(term) for term in fates} == fates


def test_organs_of_one_sex():
    without = {
        "F": ["TUNICA VAGINALIS", "DUCT, EFFERENT", "SPERMATIC CORD", "UTERUS MASCULINUS", "Testis/Epididymis"],
        "M": ["VAGINA", "UTERUS/CERVIX", "GLAND, CLITORAL", "OVARY/OVIDUCT"],
        "": ["URETER", "LYMPH NODE, CERVICAL", "GLAND, MAMMARY", "GLAND, PREPUTIAL/GLAND, CLITORAL", "INTESTINE"],
    }
    assert all(terms.sex_without(organ) == sex for sex, organs in without.items() for organ in organs)
