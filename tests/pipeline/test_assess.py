import hashlib
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from predint_lib.archive.entries import Entry
from predint_lib.archive.verify import verify
from predint_lib.cli.run import assess_cluster
from predint_lib.errors import ConfigError
from predint_lib.pipeline.layout import assessment_folder
from predint_lib.pipeline.stages import assess as stages
from tests.dosed import dose_groups
from tests.lab import Shaped, snapshot
from tests.shared import ROOT

ROLES = {"cluster": "study", "date": "start", "group": "group", "dose": "dose", "control": {"group": "Vehicle"}}
WEIGHT = {"type": "continuous", "formula": "weight ~ (1|study)"}


@pytest.fixture
def assessed(lab, night):
    """`predint assess` in this process. Gives assessment.csv and the page."""

    def run(label="S9", status=0):
        lab.save_config()
        assert assess_cluster(label, "config/config.yaml", "1", None, None) == status
        if (folder := assessment_folder(label)).is_dir():
            assert verify(Entry(folder)).differences == []
            table = pd.read_csv(folder / "assessment.csv", dtype={"group": str, "notes": str})
            return table.fillna({"group": "", "notes": ""}), (folder / "report.html").read_text()
        return None

    return run


def test_each_group_is_judged_by_the_earlier_controls_and_tested_against_the_vehicle(lab, assessed):
    data = dose_groups().drop(index=500)
    lab.add("w", data, **WEIGHT, **ROLES | {"control": {"group": ["Untreated", "Vehicle"]}})
    table, page = assessed()
    own = {name: rows["weight"] for name, rows in data.query("study == 'S9'").groupby("group")}
    assert list(table["group"]) == ["Untreated", "Vehicle", "Low", "High", "Reference"]
    assert list(table["control"]) == [True, True, False, False, False]
    assert list(table["size"]) == [len(own[name]) for name in table["group"]]
    assert list(table["observed"]) == pytest.approx([own[name].mean() for name in table["group"]])
    dunnett = stats.dunnett(own["Low"], own["High"], control=own["Vehicle"]).pvalue
    assert list(table["p_control"]) == pytest.approx([np.nan, np.nan, *dunnett, np.nan], abs=1e-3, nan_ok=True)
    tested = data.query("study == 'S9' and group in ('Vehicle', 'Low', 'High')")
    assert table["p_trend"][3] == pytest.approx(stats.linregress(tested["dose"], tested["weight"]).pvalue)
    history = data.query("start < '2016' and group in ('Vehicle', 'Untreated')")
    alone = Shaped("type: continuous, formula: weight ~ (1|study), method: asymptotic, future: {mean_of: 12}", history)
    assert [table["lower"][1], table["upper"][1]] == pytest.approx([alone.row["lower"], alone.row["upper"]])
    assert list(table["cover"][[1, 3]]) == [True, False]
    assert "The further control &#39;Untreated&#39;" in page and "The 8 past studies" in page


def test_the_window_can_be_centred_and_the_workbook_states_its_history(lab, assessed):
    data = dose_groups()
    lab.write("facts.csv", pd.DataFrame({"study": data["study"].unique(), "diet": "=1+1"}))
    join = {"data": "facts.csv", "key": "study"}
    lab.add("w", data, **WEIGHT, **ROLES, join=join, window={"years": 7, "around": "assessed"})
    assert "=1+1" in assessed()[1]
    sheet = openpyxl.load_workbook(assessment_folder("S9") / "history.xlsx").active
    rows = {row[0]: row[1:] for row in sheet.values}
    assert [name for name in rows if name in set(data["study"])] == ["S6", "S7", "S8", "S10", "S11", "S12"]
    controls = data[data["study"].isin(rows) & (data["group"] == "Vehicle")].groupby("study")["weight"]
    own, means = controls.get_group("S7"), controls.mean()
    assert rows["S7"][:7] == pytest.approx(("2014-06-01", 12, own.mean(), own.std(), own.min(), own.max(), "=1+1"))
    expected = (6, means.mean(), means.std(), *means.quantile([0.5, 0, 1, 0.25, 0.75]))
    assert rows["Means of the studies"] == pytest.approx(expected)
    assert all(cell.data_type != "f" for row in sheet.rows for cell in row)


def test_the_unit_of_the_tests_is_the_animal_or_plate(lab, assessed):
    data = dose_groups()
    totals = data.groupby(["study", "start", "group", "dose"], as_index=False)["tumour"].agg(["sum", "count"])
    summaries = data.groupby(["study", "start", "group", "dose"], as_index=False)["weight"].agg(["mean", "std", "size"])
    lab.add("yes_no", data, type="binomial", events="tumour", **ROLES)
    lab.add("totals", totals, type="binomial", events="sum", total="count", **ROLES)
    lab.add("plates", data, type="count", count="colonies", **ROLES)
    lab.add("summed", totals, type="count", count="sum", exposure="count", **ROLES)
    lab.add("once", data, **WEIGHT, **ROLES)
    twice = pd.concat([data.eval("weight = weight - 1"), data.eval("weight = weight + 1")])
    lab.add("twice", twice, type="continuous", formula="weight ~ (1|study/animal)", animal="animal", **ROLES)
    lab.add(
        "means", summaries, type="continuous", formula="mean ~ (1|study)", summary={"sd": "std", "n": "size"}, **ROLES
    )
    table, page = assessed()
    high = table.query("group == 'High'").set_index("study")[["p_control", "p_trend"]]
    for one, other in (("yes_no", "totals"), ("once", "twice"), ("once", "means")):
        assert list(high.loc[one]) == pytest.approx(list(high.loc[other]), rel=1e-6, abs=0)
    assert high.loc["plates"].max() < 0.001 and high.loc["summed"].isna().all()
    assert "not adjusted for survival" in page and "Quasi-likelihood" in page


def test_each_level_of_a_fixed_factor_is_an_endpoint(lab, assessed):
    lab.add("w", dose_groups(), type="continuous", formula="log(weight) ~ sex + (1|study)", **ROLES)
    table, page = assessed()
    assert table.groupby("series")["size"].sum().to_dict() == {"sex=F": 30, "sex=M": 30}
    assert "Weight, M" in page and "geometric mean" in page


def test_without_groups_the_page_prints_the_lines_to_add(lab, assessed):
    lab.add("w", dose_groups(), **WEIGHT, date="start", where={"group": "Vehicle"})
    table, page = assessed()
    assert list(table["control"]) == [True] and table["p_trend"].isna().all()
    assert 'id="doses"' not in page and "<code>control: {group: Vehicle}</code>" in page


def test_rows_that_the_nightly_future_picks_are_not_pooled_with_the_controls(lab, assessed):
    lab.add("w", dose_groups(), **WEIGHT, where={"dose": 0}, future={"where": {"dose": [10, 100]}})
    table, page = assessed()
    assert table.set_index("group")["control"].to_dict() == {"0.0": True, "10.0": False, "100.0": False}
    assert "later studies may be in its history" in page


def test_the_first_study_has_tests_but_no_limits(lab, assessed):
    lab.add("w", dose_groups(), **WEIGHT, **ROLES)
    table, page = assessed("S1")
    assert set(table["status"]) == {"skipped"} and table["p_control"].count() == 2 and table["cover"].isna().all()
    assert set(table["size"]) == {12} and "No concurrent control could be judged" in page


def test_an_unknown_label_suggests_the_nearest_and_a_bad_file_fails_alone(lab, assessed, capsys):
    lab.add("w", dose_groups(), **WEIGHT, **ROLES)
    assert assessed("s-12", status=2) is None
    assert "Did you mean 'S12'?" in capsys.readouterr().err
    lab.add("bad", "a,b\n1,2\n", **WEIGHT)
    table, page = assessed(status=1)
    assert list(table["status"]).count("failed") == 1 and "bad failed" in page
    lab.config["studies"] = {}
    lab.add_deaths()
    with pytest.raises(ConfigError, match="Add `cluster"):
        assessed()


@pytest.mark.parametrize("label", ["../up", "a/b", "CON", "<b>x", "=x", ".", "x" * 300, "Prüfung 7"])
def test_any_label_gets_one_folder_of_its_own(label):
    folder = assessment_folder(label)
    assert folder.parent == assessment_folder("2019-T 7.1").parent and folder != assessment_folder(f"{label}?")
    assert folder.name.replace("-", "").isalnum() and len(folder.name) < 70


def test_the_nightly_results_stay_and_a_forged_p_value_is_found(lab, night, assessed):
    lab.add("w", dose_groups().replace({"S9": "<i>9/x"}), **WEIGHT, **ROLES)
    night()
    before = [snapshot(lab.results / name) for name in ("studies", "archive")], lab.csv
    table, page = assessed("<i>9/x")
    assert ([snapshot(lab.results / name) for name in ("studies", "archive")], lab.csv) == before
    assert "<i>" not in page
    folder, index = assessment_folder("<i>9/x"), (lab.results / "index.html").read_text()
    assert f"{folder.name}/report.html" in index and "<i>" not in index
    (folder / "assessment.csv").write_text(forged := table.assign(p_trend=table["p_trend"] + 0.5).to_csv(index=False))
    assert "assessment.csv" in Entry(folder).damage()
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["files"]["assessment.csv"] = hashlib.sha256(forged.encode()).hexdigest()
    (folder / "manifest.json").write_text(text := json.dumps(manifest))
    (folder / "manifest.sha256").write_text(f"{hashlib.sha256(text.encode()).hexdigest()}  manifest.json\n")
    assert "p_trend" in verify(Entry(folder)).differences[0]


def test_send_studies_need_no_further_key(lab, assessed):
    keys = {"type": "binomial", "send": "MI", "findings": "MISTRESC", "by": ["MISPEC"], "where": {"MISPEC": "LIVER"}}
    lab.config["studies"]["mi"] = keys | {"data": str(ROOT / "data/send/simulated")}
    table, page = assessed("SIM-12")
    assert table.groupby("series")["control"].sum().min() == 1 and table["p_control"].min() < 0.05
    assert "Species" in page


@pytest.mark.slow
def test_the_workflow_assesses_and_backtests(lab):
    lab.add("w", dose_groups(), **WEIGHT, **ROLES, backtest=True, shards=2)
    lab.run()
    before = snapshot(lab.results / "studies")
    assert "outside its limits in 1 of 1" in lab.predint("assess", "S9")
    assert "agrees" in lab.predint("verify", "results/assessments/S9")
    assert snapshot(lab.results / "studies") == before and "0 needed computing" in lab.run()
    assert len(pd.read_csv(lab.results / "studies/w/backtest.csv")) == 7 * 12


def test_a_study_in_the_future_file_is_assessed_against_a_file_of_controls(lab, assessed):
    data = dose_groups(9).query("group != 'Untreated'")
    lab.write("new.csv", data[data["study"] == "S9"])
    controls = data.query("study != 'S9' and dose == 0").drop(columns=["group", "dose"])
    lab.add("w", controls, **WEIGHT, date="start", group="group", dose="dose", future={"data": "new.csv"})
    table, page = assessed()
    assert list(table["control"]) == [True, False, False, False] and table["p_control"].count() == 2
    assert "To compare dose groups" not in page


def test_a_method_for_single_values_hands_the_means_to_another(lab, assessed):
    lab.add("w", dose_groups(9), **WEIGHT, **ROLES, method="empirical", nboot=1000)
    table, page = assessed()
    assert table["cover"].count() == 5 and "<code>auto</code> made" in page


@pytest.mark.parametrize(
    ("in_file", "typed"),
    [("S9\n(repeat)", "S9\n(repeat)"), ("S9\n(repeat)", "S9 (repeat)"), ("Study 9", " Study\u00a09\u200b")],
)
def test_a_typed_label_is_matched_as_the_files_labels_are(lab, assessed, in_file, typed):
    lab.add("w", dose_groups(9).replace({"S9": in_file}), **WEIGHT, **ROLES)
    assessed(typed)
    assert Entry(assessment_folder(in_file)).manifest["assessed"] == in_file


def test_a_cluster_is_found_by_another_column_unless_several_fit_or_a_label_is_spelt_so(lab, assessed, capsys):
    data = dose_groups(9).replace({"S7": "item=old"})
    items = data["study"].map({"S9": "Clofibrate", "S8": "old"}).fillna("other").where(data["dose"] > 0, "")
    lab.add("w", data.assign(item=items), **WEIGHT, **ROLES)
    assessed("item=clofibrate")
    assessed("item=old")
    labels = {Entry(folder).manifest["assessed"] for folder in assessment_folder("S9").parent.iterdir()}
    assert labels == {"S9", "item=old"}
    assert assessed("item=other", status=2) is None and "fits 7 clusters: 'S1'" in capsys.readouterr().err
    assert assessed("item=none", status=2) is None


def test_lost_history_fails_a_study_as_at_night_and_a_small_loss_is_on_the_page(lab, night, assessed, capsys):
    data = dose_groups()
    lab.add("w", data, **WEIGHT, **ROLES, max_loss=0.1).add("sound", data, **WEIGHT, **ROLES)
    night()
    lab.write("data/w.csv", data.query("study not in ('S1', 'S2')"))
    for has_run in (False, True):
        assert not has_run or "history_lost" in night()
        table, page = assessed(status=1)
        assert table.groupby("study")["cover"].count().to_dict() == {"sound": 5, "w": 0}
        assert "24 have gone from its files" in capsys.readouterr().err and "24 have gone from its files" in page
    lab.write("data/w.csv", data.query("study != 'S1'"))
    assert "12 have gone from its files" in assessed()[1] and "12 have gone" in capsys.readouterr().out


def test_a_crash_leaves_the_other_studies_on_the_page_and_alone_replaces_nothing(lab, assessed, monkeypatch, capsys):
    def crash(plan, planned, shard):
        assert planned.name == "sound", "an imitated fault"
        original(plan, planned, shard)

    original = stages.endpoints
    monkeypatch.setattr(stages, "endpoints", crash)
    lab.add("broken", dose_groups(9), **WEIGHT, **ROLES).add("sound", dose_groups(9), **WEIGHT, **ROLES)
    table, page = assessed(status=1)
    assert table.groupby("study")["cover"].count().to_dict() == {"broken": 0, "sound": 5}
    assert "an imitated fault" in page and "an imitated fault" in capsys.readouterr().err
    del lab.config["studies"]["sound"]
    assert assessed(status=1)[1] == page and "no new assessment" in capsys.readouterr().err


def test_a_new_assessment_keeps_the_users_files_and_drops_its_own_old_ones(lab, assessed):
    lab.add("a", dose_groups(9), **WEIGHT, **ROLES).add("b", dose_groups(9), **WEIGHT, **ROLES)
    assessed()
    mine = [lab.write(assessment_folder("S9") / name, "mine") for name in ("signed.pdf", "data/a.txt", "x/limits.csv")]
    lab.write("results/assessments/.S9.0badcafe.partial/limits.csv", "left by a kill")
    del lab.config["studies"]["b"]
    assert set(assessed()[0]["study"]) == {"a"} and [path.read_text() for path in mine] == ["mine"] * 3
    assert sorted(path.name for path in mine[1].parent.iterdir()) == ["a.csv.gz", "a.txt"]
    assert [path.name for path in lab.results.glob("assessments/*")] == ["S9"]
