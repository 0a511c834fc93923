import numpy as np
import pandas as pd
import pytest

from data.send import simulate
from predint_lib.config.load import validated
from predint_lib.config.schema import Study
from predint_lib.errors import InputError
from predint_lib.reading.send import frames
from tests.reading.send.studies import ALT, ORGANS, PUBLIC, Read, controls
from tests.shared import needs_shared


def test_only_controls_are_history_and_dosed_groups_can_be_judged(db):
    assert db.read().animals == controls("A", "B")
    read = db.read(ALT.replace("(1|STUDYID)", "1"), future={"where": {"STUDYID": "B"}, "mean_of": True})
    assert read.animals == controls("A")
    means = db.b["LB"].query("LBTESTCD == 'ALT'")["LBSTRESN"].to_numpy().reshape(3, 4).mean(axis=1)
    assert sorted(row.observed for row in read.series[""].future) == pytest.approx(sorted(means))


def test_a_doubtful_set_is_left_out_until_control_settles_it(db):
    db.b["TX"].loc[db.b["TX"]["SETCD"] == "2", ["SET", "TXVAL"]] = [["Cisplatin", "0"], ["Cisplatin", "mg/kg"]]
    read = db.read()
    assert read.animals == controls("A", "B")
    assert read.listings["SEND sets"].query("Study == 'B'")["Decision"].tolist() == ["control", "doubtful", "dosed"]
    settled = read.following("doubtful_set")
    assert settled.animals == read.animals and "doubtful_set" not in settled.notes


def test_control_replaces_the_decision_for_its_study_alone(db):
    read = db.read(control=[{"STUDYID": "B", "SETCD": [3]}])
    assert read.animals == controls("A") | {"B-009", "B-010", "B-011", "B-012"}
    assert "set 3 (TRTDOS is '300')" in read.notes["dosed_control"].text
    assert validated(Study, read.study.in_effect(), "stored").control.entries == [{"STUDYID": ["B"], "SETCD": ["3"]}]
    assert db.read(control=[{"STUDYID": "B", "SETCD": []}]).animals == controls("A")
    assert db.read(control=[{"STUDYID": ["A", "B"], "SETCD": "01"}]).animals == controls("A", "B")


@pytest.mark.parametrize(
    ("control", "message"),
    [
        ([{"STUDYID": "C", "SETCD": 1}], "names the study 'C'"),
        ([{"STUDYID": "B", "SETCD": 7}], "SETCD = '7', which B lacks"),
        ([{"STUDYID": "B"}], "chosen sets"),
        ({"SETCD": 1}, "needs the STUDYID"),
    ],
)
def test_a_faulty_choice_of_controls_is_refused(db, control, message):
    with pytest.raises(InputError, match=message):
        db.read(control=control)


def test_an_animal_of_a_control_set_with_a_recorded_dose_is_left_out(db):
    rows = [("B-001", "X", 30, "mg/kg"), ("B-002", "X", 0, "mg/kg"), ("B-003", "Saline", 5, "mL/kg")]
    db.b["EX"] = pd.DataFrame(rows, columns=["USUBJID", "EXTRT", "EXDOSE", "EXDOSU"])
    read = db.read()
    assert read.animals == controls("A", "B") - {"B-001"}
    assert read.following("doubtful_set").animals == read.animals


@pytest.mark.parametrize(("domain", "reason"), [("LB", "no LB"), ("TX", "no negative controls"), ("DM", "no DM")])
def test_a_study_that_can_give_no_history_is_listed_and_passed_over(db, domain, reason):
    del db.b[domain]
    read = db.read()
    assert read.animals == controls("A") and reason in read.notes["passed_over"].text


def test_a_database_without_any_control_says_why(db):
    del db.studies["A"], db.b["TX"]
    with pytest.raises(InputError, match=r"B, set 1: doubtful \(TX does not describe it\).*`control: "):
        db.read()


def test_damaged_and_misplaced_files_fail_by_name(db):
    path = db.write() / "B/lb.xpt"
    whole = path.read_bytes()
    for content in (whole[:-130], b"", b"not a transport file" * 40, (db.folder / "A/lb.xpt").read_bytes()):
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"B/lb\.xpt"):
            Read(db.folder, ALT)
    simulate.write(db.folder / "copy of A", "A", db.studies["A"] | {"LB": db.studies["A"]["LB"][1:]})
    with pytest.raises(InputError, match=r"send/A and .*copy of A both hold the study 'A'"):
        db.read()


def test_studies_are_found_at_any_depth_in_any_case_and_in_split_files(db):
    lb = db.b.pop("LB")
    db.b |= {"LB1": lb[:2], "LB2": lb[2:]}
    deep = db.write() / "2021/tabulations"
    deep.parent.mkdir()
    for path in list((db.folder / "B").rename(deep).iterdir()):
        path.rename(path.with_name(path.name.upper()))
    (deep / "._DM.XPT").write_text("a file manager's")
    assert Read(db.folder, ALT).animals == controls("A", "B")


def test_flagged_and_pooled_rows_are_counted_and_left_out(db):
    lb = db.b["LB"] = db.b["LB"].assign(LBSTAT="", LBEXCLFL="")
    lb.loc[0, "LBSTAT"], lb.loc[1, "LBEXCLFL"], lb.loc[2, "USUBJID"] = "NOT DONE", "Y", ""
    read = db.read()
    assert read.animals == controls("A") | {"B-004"} and list(read.set_aside.values()) == [1, 1, 1]


def test_only_what_was_taken_at_an_unscheduled_death_is_left_out(db):
    db.b["DS"].loc[:1, ["DSDECOD", "DSSTDY"]] = [["MORIBUND SACRIFICE", 29], ["FOUND DEAD", 35]]
    assert db.read().animals == controls("A", "B") - {"B-001"}
    assert db.read(ORGANS).animals == controls("A", "B") - {"B-001", "B-002"}
    assert db.read(ORGANS, where={"DSDECOD": "FOUND DEAD"}).animals == {"B-002"}
    assert db.read("type: binomial, send: MI, findings: MISTRESC, by: MISPEC").animals == controls("A", "B")


def test_all_tissues_counts_as_examined_in_every_organ(db):
    def gross(*rows):
        return pd.DataFrame(rows, columns=["USUBJID", "MASPEC", "MASTRESC", "MASTAT"])

    normal = [(animal, "ALL TISSUES", "UNREMARKABLE", "") for animal in sorted(controls("A", "B"))]
    found = [("A-001", "LIVER", "Mass", ""), ("A-001", "TESTIS", "Small", ""), ("A-002", "LIVER", "", "NOT DONE")]
    db.studies["A"]["MA"], db.b["MA"] = gross(*found, *normal[1:4]), gross(*normal[4:])
    series = db.read("type: binomial, send: MA, findings: MASTRESC, by: MASPEC").series
    assert {label: [*each.points.value, *each.points.size] for label, each in series.items()} == {
        "MASPEC=LIVER; finding=Mass": [1, 0, 3, 4],
        "MASPEC=TESTIS; finding=Small": [1, 0, 2, 2],
    }


def test_days_come_from_dates_where_they_are_missing(db):
    lb = db.b["LB"] = db.b["LB"].drop(columns="LBDY").assign(LBDTC="2021-02-08T09:30")
    lb.loc[:1, "LBDTC"] = ["2021-01-10", "2021-01-11"]  # dosing began on the 11th
    days = db.read(by=["LBDY"]).history.set_index("label: USUBJID")["label: LBDY"]
    assert days[["B-001", "B-002", "B-003"]].tolist() == ["-1", "1", "29"]


def test_censored_results_keep_their_bounds(db):
    lb = db.b["LB"] = db.b["LB"].assign(LBLLOQ=np.nan)
    lb.loc[:2, ["LBSTRESC", "LBSTRESN", "LBSTRESU"]] = [[text, np.nan, ""] for text in ("<20", "BLQ", "TRACE")]
    lb.loc[1, "LBLLOQ"] = 25
    read = db.read()
    bounded = read.history[read.history["extra: censored"] == -1]
    assert bounded["value"].tolist() == [20, 25] and set(bounded["label: LBSTRESU"]) == {"U/L"}
    assert "TRACE" in read.notes["text_results"].text
    lb.loc[1, "LBLLOQ"] = np.nan
    assert "recode" in db.read().series[""].skipped


def test_a_mixed_series_warns_and_its_advice_settles_that(db):
    assert "mixed_population" not in db.read().notes
    db.b["TS"] = db.b["TS"].replace({"P28D": "P4W", "WISTAR": "Wistar"})
    db.b["LB"]["LBDY"] = 31
    assert "mixed_population" not in db.read().notes
    db.b["DS"].loc[0, "DSDECOD"] = "RECOVERY SACRIFICE"
    changes = {
        "phases": {},
        "days": {"LB": db.b["LB"].assign(LBDY=92)},
        "durations": {"TS": db.b["TS"].replace({"P4W": "P13W"})},
        "specimens": {"LB": db.b["LB"].assign(LBSPEC="URINE")},
        "strains": {"TS": db.b["TS"].replace({"Wistar": "LEWIS"})},
        "species": {"TS": db.b["TS"].replace({"RAT": "MOUSE"})},
    }
    for word, domains in changes.items():
        db.b |= domains
        warning = db.read().notes["mixed_population"]
        assert word in warning.text and "mixed_population" not in db.read().following("mixed_population").notes


def test_only_new_and_changed_files_are_parsed_again(db, tmp_path, monkeypatch):
    first, parse, seen = db.read(cache=tmp_path / "cache"), frames._parse, []
    monkeypatch.setattr(frames, "_parse", lambda *given: seen.append(given[1]) or parse(*given))
    pd.testing.assert_frame_equal(Read(db.folder, ALT, tmp_path / "cache").table, first.table)
    assert seen == []
    simulate.write(db.folder / "B", "B", {"LB": db.b["LB"].assign(LBSTRESN=7.0)})
    assert (Read(db.folder, ALT, tmp_path / "cache").history["value"] == 7).sum() == 4
    assert seen == [(db.folder / "B/lb.xpt").as_posix()]
    for copy in (tmp_path / "cache").iterdir():
        copy.write_bytes(copy.read_bytes()[:-9])
    assert (Read(db.folder, ALT, tmp_path / "cache").history["value"] == 7).sum() == 4


@needs_shared
def test_reference_counts_of_the_public_studies(tmp_path):
    liver = {"SPECIES": "RAT", "OMTESTCD": "WEIGHT", "OMSPEC": "LIVER"}
    read = Read(PUBLIC, ORGANS, tmp_path, where=liver)
    sets = read.listings["SEND sets"].astype({"Animals": int})
    counts = sets.query("Decision == 'control'").groupby("Study", sort=False)["Animals"].sum()
    assert counts.tolist() == [20, 2, 50, 36, 30, 96]
    assert sets.groupby("Study", sort=False)["Group"].nunique().tolist() == [3, 5, 3, 4, 4, 5]
    assert len(read.history) == 123 and "mixed_population" in read.notes
    assert (read.history["spare: phase"] == "recovery").sum() == 40
    fates = ["TERMINAL SACRIFICE", "RECOVERY SACRIFICE", "INTERIM SACRIFICE", "MORIBUND SACRIFICE", "FOUND DEAD"]
    assert len(Read(PUBLIC, ORGANS, tmp_path, where=liver | {"DSDECOD": [*fates, "ACCIDENTAL DEATH"]}).history) == 148
    keys = "type: binomial, send: MI, findings: MISTRESC, where: {SPECIES: RAT, MISPEC: LIVER}"
    points = Read(PUBLIC, keys, tmp_path).series["finding=Infiltration"].points
    assert sorted(zip(points.value, points.size, strict=True)) == [(0, 30), (0, 30), (28, 40)]


@needs_shared
def test_the_ratio_to_the_terminal_body_weight_is_the_one_that_a_public_study_reports(tmp_path):
    def ratios(test, response):
        where = {"OMSPEC": "LIVER", "OMTESTCD": test}
        return Read(PUBLIC / "PDS", ORGANS, tmp_path, where=where, formula=f"{response} ~ 1").history["value"].tolist()

    assert ratios("WEIGHT", "100 * OMSTRESN / TERMBW") == pytest.approx(ratios("OWBW", "OMSTRESN"), rel=1e-3)
