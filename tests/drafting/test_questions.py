"""The questions as the browser and the terminal see them."""

import shutil

import numpy as np
import pandas as pd
import pytest

from predint_lib.config.load import load_config
from predint_lib.drafting.interview import interview
from predint_lib.drafting.writing import config_text
from tests.drafting.tables import STUDIES, counts, events, limits, normal, saved, table
from tests.shared import ROOT, SHARED, needs_shared

SIMULATED = str(ROOT / "data" / "send" / "simulated" / "SIM-0[123]")


def asked(found, name):
    return next(each for each in found.questions if each.id == name)


@pytest.fixture
def ames(tmp_path):
    doses = {"DMSO": [0], "Item 7": [5, 50, 500, 5000], "2-AA": [2]}
    rows = table({"Experiment": STUDIES, "Treatment": doses, "Dose": [0, 2, 5, 50, 500, 5000], "Plate": [1, 2, 3]})
    rows = rows[[dose in doses[name] for name, dose in zip(rows.Treatment, rows.Dose, strict=True)]]
    rows["Revertants"] = np.random.default_rng(1).poisson(np.where(rows.Treatment == "2-AA", 900, 25))
    rows["Date"] = [f"2024-{12 - STUDIES.index(name):02}-20" for name in rows.Experiment]
    return rows, saved(rows, tmp_path)


def test_an_ames_table_names_its_controls_and_says_what_follows(ames):
    found = interview(ames[1])
    assert (found.keys["control"], found.keys["positive"]) == ({"Treatment": ["DMSO"]}, {"Treatment": ["2-AA"]})
    assert found.keys["group"] == ["Treatment", "Dose"]
    assert found.sentence.startswith("10 experiments, 30 plates with Treatment DMSO; limits for the mean of 3 plates.")
    options = asked(found, "controls:Treatment").options
    assert [(each.label, each.detail) for each in options] == [
        ("DMSO", "30 rows"),
        ("Item 7", "120 rows"),
        ("2-AA", "30 rows"),
    ]


def test_the_view_marks_the_rows_and_the_history_is_in_date_order(ames):
    rows, path = ames
    found = interview(path)
    view = found.view(2, 14)
    assert [row.role for row in view.rows] == ["control", *["other"] * 12, "positive"]
    assert (view.rows[0].place, view.total, view.roles["Revertants"]) == ("4", 180, "measured")
    assert interview(path, {"controls:Treatment": ["Item 7"]}).first_control == 3
    (history,) = found.history()
    means = rows[rows.Treatment == "DMSO"].groupby("Experiment").Revertants.mean()
    assert [each.label for each in history.experiments] == STUDIES[::-1]
    assert [each.mean for each in history.experiments] == pytest.approx(means[::-1].tolist())


def test_an_answer_moves_the_questions_after_it_and_stale_ones_lapse(ames):
    answers = {"treatment": ["Dose"], "controls:Treatment": ["Item 7"], "experiment": ["gone"], "nonsense": []}
    found = interview(ames[1], answers)
    assert (found.keys["control"], found.keys["cluster"]) == ({"Dose": ["0"]}, "Experiment")
    assert found.answers == {"treatment": ["Dose"]}


def test_every_answer_to_every_question_gives_a_sentence_or_a_reason(ames):
    for question in interview(ames[1]).questions:
        for option in question.options:
            found = interview(ames[1], {question.id: [option.value]})
            assert asked(found, question.id).chosen == (option.value,)
            assert bool(found.sentence) != bool(found.problem)


def test_a_changed_file_is_read_again(ames, tmp_path):
    assert interview(ames[1]).sentence.startswith("10 experiments")
    assert interview(saved(ames[0][18:], tmp_path)).sentence.startswith("9 experiments")


def test_a_column_with_units_in_its_cells_is_not_passed_over_in_silence(tmp_path):
    rows = table({"study": STUDIES, "_": range(4)}, ALT=normal(40, 5), liver=normal(12, 1, 2))
    found = interview(saved(rows.assign(liver=rows.liver.astype(str) + " g"), tmp_path))
    assert found.keys["formula"] == "ALT ~ (1|study)" and "liver gets no limits" in found.sentence


def test_sd_or_se_has_no_proposal(tmp_path):
    rows = table({"study": STUDIES}, n=10, ALT=lambda rows, rng: [f"{40 + each} ± 4" for each in rows.index])
    found = interview(saved(rows, tmp_path))
    assert [(each.id, each.proposed) for each in found.open] == [("spread_kind:ALT", None)]
    assert "UNDECIDED" in config_text(found) and "spread" not in found.keys
    assert interview(saved(rows, tmp_path), {"spread_kind:ALT": ["se"]}).keys["spread"] == "se"


@pytest.mark.parametrize("labels", ["ABC", [1, 2, 3]])
def test_no_row_is_marked_while_the_controls_are_open(labels, tmp_path):
    found = interview(saved(table({"study": STUDIES, "group": labels}, dead=events(50), n=50), tmp_path))
    assert [each.id for each in found.open] == ["controls:group"]
    assert {row.role for row in found.view().rows} == {"other"} and not found.history()


def test_words_that_name_no_harm_are_asked_about(tmp_path):
    rows = table({"study": STUDIES, "_": range(9)}, stage=lambda rows, rng: rng.choice(["pupa", "imago"], len(rows)))
    path = saved(rows, tmp_path)
    assert [each.id for each in interview(path).open] == ["measured", "event:stage"]
    found = interview(path, {"measured": ["stage"], "event:stage": ["pupa"]})
    assert limits(found.keys)["hist_mean"].item() == pytest.approx((rows.stage == "pupa").mean())


def test_answers_reach_a_reading_that_no_rule_proposes(tmp_path):
    """The control's share and size stand beside each dose of a trial."""
    rows = table({"trial": STUDIES, "dose": [5, 10, 20]}, dead=events(900, 0.5), tot=900, k=200)
    rows["q"] = (20 + rows.index // 3) / 200
    answers = {"treatment": [""], "measured": ["q"], "kind:q": ["proportion"], "out_of:q": ["total:k"]}
    (found,) = limits(interview(saved(rows, tmp_path), answers).keys).itertuples()
    assert (
        found.n_history,
        found.hist_mean,
    ) == (10, pytest.approx(24.5 / 200))


def test_every_sheet_with_data_is_offered(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        table({"Who": [f"Person {each}" for each in range(99)]}, Role="a", Room="b").to_excel(
            book, sheet_name="People", index=False
        )
        table({"study": STUDIES, "_": range(3)}, g=normal(250, 9)).to_excel(book, sheet_name="Weights", index=False)
        table({"study": STUDIES}, colonies=counts).to_excel(book, sheet_name="Ames", index=False)
    found = interview(str(path))
    assert [each.value for each in asked(found, "table").options] == ["People", "Weights", "Ames"]
    assert found.keys["sheet"] == "Weights"
    assert limits(interview(str(path), {"table": ["Ames"]}).keys)["n_history"].item() == 10


def test_a_layout_that_fails_can_be_taken_back(tmp_path):
    found = interview(saved(table({"study": ["S1"]}, dead=3, n=50), tmp_path), {"layout": ["upper"]})
    assert found.problem and found.answers == {"layout": ["upper"]}


def test_weeks_of_death_name_their_own_end_and_an_interim_kill_is_left_out(tmp_path):
    rows = table({"study": STUDIES, "animal": range(1, 21)}, adenoma=events(1, 0.2))
    rows["Fate"] = np.select([rows.animal < 3, rows.animal < 8], ["Interim kill", "Found dead"], "Terminal kill")
    rows["Week of death"] = np.select([rows.animal < 3, rows.animal < 8], [52, 90 + rows.animal], 104)
    keys = interview(saved(rows, tmp_path)).keys
    assert keys["survival"] == {"day": "Week of death", "end": 103} and "by" not in keys
    assert [rule["where"] for rule in keys["exclude"]] == [{"Fate": ["Interim kill"]}]


def test_only_a_draft_that_nobody_agreed_to_is_unconfirmed(ames, tmp_path):
    for confirmed in (True, False):
        (tmp_path / "config.yaml").write_text(config_text(interview(ames[1]), confirmed), encoding="utf-8")
        assert load_config(tmp_path / "config.yaml").studies["lab"].unconfirmed != confirmed


def test_send_asks_which_studies_and_which_domains():
    found = interview(SIMULATED, {"studies": ["SIM-01", "SIM-03"], "domains": ["OM"]})
    assert [each.value for each in asked(found, "studies").options] == ["SIM-01", "SIM-02", "SIM-03"]
    assert (list(found.studies), found.keys["skip_files"]) == (["organ_weights"], ["SIM-02"])
    assert {each.label for each in found.history()[0].experiments} == {"SIM-01", "SIM-03"}


def test_a_damaged_package_is_named_and_does_not_stop_the_questions(tmp_path):
    for name in ("SIM-01", "SIM-02"):
        shutil.copytree(ROOT / "data" / "send" / "simulated" / name, tmp_path / name)
    (tmp_path / "SIM-02" / "om.xpt").write_bytes(b"cut off")
    found = interview(str(tmp_path), {"domains": ["OM"]})
    assert not found.problem and "SIM-02" in found.sentence
    assert interview(str(tmp_path), {"domains": ["OM"], "studies": ["SIM-01"]}).sentence.startswith("1 experiment,")


@needs_shared
@pytest.mark.slow
def test_the_draft_of_a_public_send_folder_runs():
    studies = interview(str(SHARED / "data" / "public" / "send")).studies
    assert len(studies) == 4
    for keys in studies.values():
        assert limits(keys)["upper"].notna().any()
