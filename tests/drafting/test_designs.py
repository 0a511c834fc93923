"""Simulated studies with sampling times, several controls, litters, recovery groups and repeat experiments."""

import numpy as np
import pandas as pd
import pytest

from predint_lib.config.load import load_config
from predint_lib.drafting.interview import interview, reopen
from predint_lib.drafting.writing import config_text
from tests.drafting.tables import STUDIES, counts, events, limits, normal, saved, table


def having(keys, *names):
    return [keys.get(name) for name in names]


def micronuclei(name, times):
    rows = table({"Study": STUDIES, "Group": ["Vehicle", "High"], name: times, "_": range(5)})
    rng = np.random.default_rng(2)
    rows["Animal"] = rows.groupby("Study").cumcount() + 1
    rows["PCE scored"], rows["MN-PCE"] = 4000, rng.binomial(4000, 0.002, len(rows))
    rows["PCE"] = rng.binomial(500, 0.45, len(rows))
    return rows.assign(NCE=500 - rows.PCE)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("Sampling (h)", [24, 48]),
        ("Harvest", ["24h", "48h"]),
        ("Time (h)", [24, 48, 72]),
        ("Treatment (h)", [3, 24]),
        ("Exposure (h)", [3, 24]),
        ("Time after last dose (h)", [24, 48]),
        ("Sacrifice time (h)", [24, 48]),
        ("a name that says nothing", [24, 48]),
    ],
)
def test_a_planned_time_is_kept_apart_and_cells_scored_are_the_total(name, times, tmp_path):
    found = interview(saved(micronuclei(name, times), tmp_path))
    assert [having(keys, "events", "total", "non_events", "by") for keys in found.studies.values()] == [
        ["MN-PCE", "PCE scored", None, [name]],
        ["PCE", None, "NCE", [name]],
    ]
    assert limits(found.keys)["n_history"].tolist() == [10] * len(times)


def test_a_sampling_time_that_few_studies_have_is_kept_apart_too(tmp_path):
    rows = micronuclei("Sampling", [24, 48])
    rows = rows[(rows.Sampling == 24) | rows.Study.isin(STUDIES[:4])]
    assert interview(saved(rows, tmp_path)).keys["by"] == ["Sampling"]


def test_each_kind_of_cell_has_its_own_total(tmp_path):
    rows = micronuclei("Sampling", [24]).drop(columns="NCE").assign(**{"Total cells": 500})
    found = interview(saved(rows, tmp_path)).studies.values()
    assert [having(keys, "events", "total") for keys in found] == [["MN-PCE", "PCE scored"], ["PCE", "Total cells"]]


def test_a_measurement_that_hardly_varies_is_no_total(tmp_path):
    rows = table(
        {"Study": STUDIES, "Animal": range(1, 6)}, Score=events(3), **{"Total bilirubin": [3, 3, 3, 3, 4] * 10}
    )
    assert not any("total" in keys for keys in interview(saved(rows, tmp_path)).studies.values())


def test_measured_times_and_staggered_days_split_nothing(tmp_path):
    rows = table({"Study": STUDIES, "Sampling day": [28, 29], "_": range(5)}, g=normal(250, 9))
    rows["Bleeding time (min)"] = np.random.default_rng(1).choice([1.5, 3, 4.5], len(rows))
    assert having(interview(saved(rows, tmp_path)).keys, "endpoints", "by") == [["g", "Bleeding time (min)"], None]


ITEM = [5, 50, 500]


def plates(doses):
    groups = pd.DataFrame([(label, dose) for label in doses for dose in doses[label]], columns=["Treatment", "Dose"])
    rows = table({"Study": STUDIES, "Plate": [1, 2, 3]}).merge(groups, how="cross")
    return rows.assign(Revertants=counts(rows, np.random.default_rng(1)))


@pytest.mark.parametrize("has_doses", [True, False])
@pytest.mark.parametrize("column", ["Treatment", "Test item"])
@pytest.mark.parametrize("vehicle", ["DMSO", "Water", "Acetone", "0.5% CMC", "Vehicle"])
def test_the_vehicle_is_the_control_and_not_the_untreated(vehicle, column, has_doses, tmp_path):
    rows = plates({"Untreated": [0], vehicle: [0], f"X in {vehicle}": ITEM, "2-AA": [2]})
    rows = rows.rename(columns={"Treatment": column}).drop(columns=[] if has_doses else "Dose")
    assert interview(saved(rows, tmp_path)).keys["control"] == {column: [vehicle]}


@pytest.mark.parametrize(
    ("doses", "has_doses", "control"),
    [
        ({"Untreated": [0], "Ethanol": ITEM}, True, {"Treatment": ["Untreated"]}),
        ({"Water": [0], "DMSO": ITEM}, True, {"Treatment": ["Water"]}),
        ({"DMSO": [0, *ITEM], "2-AA": [2]}, True, {"Dose": ["0"]}),
        ({"Untreated": [0], "DMSO": [0]}, False, {"Treatment": ["DMSO"]}),
        ({"Untreated": [0], "Ethanol": [1]}, False, {"Treatment": ["Untreated"]}),
        ({"Control": [0], "Ethanol": [1], "Drug": [1]}, False, {"Treatment": ["Control"]}),
        ({"Saline": [0], "Ethanol 1%": [1], "Ethanol 5%": [5], "Drug": [1]}, False, {"Treatment": ["Saline"]}),
    ],
)
def test_a_solvent_that_is_tested_is_no_control(doses, has_doses, control, tmp_path):
    rows = plates(doses).drop(columns=[] if has_doses else "Dose")
    assert interview(saved(rows, tmp_path)).keys["control"] == control


def test_no_study_is_left_without_its_control(tmp_path):
    rows = plates({"Untreated": [0], "DMSO": [0], "X": ITEM})
    rows = rows[(rows.Treatment != "DMSO") | (rows.Study != STUDIES[0])]
    assert interview(saved(rows, tmp_path)).keys["control"] == {"Treatment": ["Untreated", "DMSO"]}


@pytest.fixture
def litters():
    rows, rng = table({"Study": STUDIES, "Dose": [0, 100], "Dam": range(1, 21)}), np.random.default_rng(4)
    implanted = rng.integers(9, 17, len(rows))
    resorbed = rng.binomial(implanted, 0.06)
    resorbed[[25, 30]] = implanted[[25, 30]]
    live = implanted - resorbed
    live -= rng.binomial(live, 0.005)  # dead fetuses, which have no column
    found = {"Corpora lutea": implanted + rng.poisson(1.5, len(rows)), "Implantations": implanted}
    found |= {"Resorptions": resorbed, "Live fetuses": live, "Malformed": rng.binomial(live, 0.02)}
    return rows.assign(**found, **{"Weight (g)": rng.normal(3.7, 0.2, len(rows)).round(2)})


@pytest.mark.parametrize("total", ["Implantations", "Implants"])
@pytest.mark.parametrize("live", ["Live fetuses", "Live"])
@pytest.mark.parametrize("whole_litters_lost", [True, False])
def test_events_are_out_of_what_they_are_part_of(total, live, whole_litters_lost, litters, tmp_path):
    rows = litters if whole_litters_lost else litters.drop([25, 30])
    found = interview(saved(rows.rename(columns={"Implantations": total, "Live fetuses": live}), tmp_path))
    resorbed, malformed, measured = found.studies.values()
    assert having(resorbed, "events", "total") == ["Resorptions", total]
    assert having(malformed, "events", "total") == ["Malformed", live]
    assert measured["endpoints"] == ["Corpora lutea", *[total] * (total == "Implantations"), "Weight (g)"]
    controls = rows[rows.Dose == 0]
    assert limits(resorbed)["hist_mean"].item() == pytest.approx(
        controls.Resorptions.sum() / controls.Implantations.sum()
    )


def test_early_and_late_resorptions_share_their_total(litters, tmp_path):
    early = np.random.default_rng(1).binomial(litters.Resorptions, 0.7)
    rows = litters.assign(Early=early, Late=litters.Resorptions - early)
    keys = interview(saved(rows, tmp_path)).keys
    assert having(keys, "endpoints", "total") == [["Resorptions", "Early", "Late"], "Implantations"]


def test_the_total_of_resorptions_is_asked_where_nothing_adds_up(litters, tmp_path):
    found = interview(saved(litters.drop(columns="Implantations"), tmp_path))
    assert [(each.id, each.options[0].value) for each in found.open] == [
        ("out_of:Resorptions", "non_events:Live fetuses")
    ]


def test_measurements_that_add_up_are_no_events(tmp_path):
    rows = table({"Study": STUDIES, "Animal": range(1, 6)}, Albumin=normal(40, 2, 0), Globulin=normal(25, 2, 0))
    found = interview(saved(rows.assign(**{"Total protein": rows.Albumin + rows.Globulin}), tmp_path))
    assert [keys["type"] for keys in found.studies.values()] == ["continuous"]


@pytest.fixture
def livers():
    rows = table({"Study": STUDIES, "Phase": ["Main", "Recovery"], "Dose": [0, 100], "_": range(6)}, g=normal(11, 0.5))
    rows = rows[(rows.Phase == "Main") | (rows.index % 2 == 0)]
    return rows.assign(Animal=rows.groupby("Study").cumcount() + 1, g=(rows.g + 3 * (rows.Phase != "Main")).round(1))


@pytest.mark.parametrize(
    "labels", [["Control", "High", "Control recovery", "High recovery"], ["G1", "G4", "G1 rec", "G4 rec"]]
)
def test_recovery_groups_are_no_history_and_are_not_tested(labels, livers, tmp_path):
    rows = livers.assign(Group=np.array(labels)[(livers.Dose > 0) + 2 * (livers.Phase != "Main")])
    found = interview(path := saved(rows.drop(columns="Phase"), tmp_path))
    assert found.keys["tests"] == {"leave_out": [{"where": {"Group": labels[2:]}, "reason": "Recovery group"}]}
    assert having(found.keys, "formula", "animal") == ["g ~ (1|Study)", "Animal"]
    assert limits(found.keys)["n_history"].item() == 60
    assert reopen(found.keys, {each.id: each.chosen for each in found.questions}).edits == ()
    assert "tests" not in interview(path, {"recovery:Group": []}).keys


def test_phases_in_a_column_of_their_own_are_kept_apart(livers, tmp_path):
    assert interview(saved(livers, tmp_path)).keys["by"] == ["Phase"]


def test_a_recovery_kill_is_left_out(livers, tmp_path):
    rows = livers.assign(Fate=np.where(livers.pop("Phase") == "Main", "Terminal kill", "Recovery kill"))
    keys = interview(saved(rows, tmp_path)).keys
    assert "by" not in keys and limits(keys)["n_history"].item() == 60


@pytest.mark.parametrize(("name", "formula"), [("Animal", "g ~ (1|Study)"), ("Donor", "g ~ (1|Study) + (1|Donor)")])
def test_donors_come_back_and_animals_do_not(name, formula, tmp_path):
    """Animals that are numbered by weight are alike by number."""
    rows = table({"Study": STUDIES, name: range(1, 9)}, g=normal(250, 3, **{name: 9}))
    assert interview(saved(rows, tmp_path)).keys["formula"] == formula


@pytest.fixture
def repeated():
    design = {"Study": STUDIES, "Experiment": [1, 2], "Strain": ["TA98", "TA100"], "Dose": [0, 50], "Plate": [1, 2, 3]}
    return table(design, Revertants=counts)


def test_two_experiments_of_a_study_are_never_merged_unasked(repeated, tmp_path):
    found = interview(path := saved(repeated, tmp_path))
    assert [each.id for each in found.open] == ["inner:Experiment"]
    assert interview(path, {"inner:Experiment": ["pooled"]}).keys["by"] == ["Strain"]
    assert interview(path, {"inner:Experiment": ["apart"]}).keys["by"] == ["Strain", "Experiment"]
    lines = config_text(found).replace("# by:", "by:", 1).splitlines()
    (tmp_path / "config.yaml").write_text("\n".join(line for line in lines if "UNDECIDED" not in line), "utf-8")
    assert load_config(tmp_path / "config.yaml").studies["lab"].by == ["Strain", "Experiment"]


def test_experiments_that_are_told_apart_already_raise_no_question(repeated, tmp_path):
    named = interview(saved(repeated.assign(Trial=repeated.Study + "-" + repeated.Experiment.astype(str)), tmp_path))
    assert not named.open and having(named.keys, "cluster", "by") == ["Trial", ["Strain"]]
    method = repeated.Experiment.map({1: "Plate incorporation", 2: "Pre-incubation"})
    assert not interview(saved(repeated.assign(Method=method), tmp_path)).open


def test_cultures_of_one_experiment_are_summed(tmp_path):
    rows = table({"Study": STUDIES, "Culture": [1, 2]}, cells=1000, mn=events(1000, 0.01))
    assert not interview(saved(rows, tmp_path)).open
