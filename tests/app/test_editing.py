"""Warnings, exclusions and newer exports: what the review shows is what saving does."""

import re
from pathlib import Path

import pytest

from predint_lib.app import outlook
from predint_lib.config.load import load_config
from tests.app.cases import BY_HAND, CONFIG, plates
from tests.lab import Shaped, weights

BY_SEX = BY_HAND + "    by: [sex]\n"


def study():
    return load_config(CONFIG).studies["weights"]


def test_a_fix_is_previewed_with_its_limits_then_applied(by_hand):
    page = by_hand.get("/data/weights")
    assert "by:" not in page.text
    review = by_hand.press(page, "See what this would change")
    assert "Series 1 2" in review.text and "Warnings that go away" in review.text
    assert CONFIG.read_text() == BY_HAND
    # With another seed, so they agree only within the Monte Carlo error.
    expected = Shaped("type: continuous, formula: weight ~ (1|study), by: sex", weights()).limits
    shown = re.findall(r"Limits: [FM] – ([\d.]+) to ([\d.]+)", review.text)
    assert [float(end) for ends in shown for end in ends] == pytest.approx(
        expected[["lower", "upper"]].to_numpy().ravel(), abs=4
    )
    assert "The checks found nothing" in by_hand.press(review, "Save this change").text
    assert CONFIG.read_text() == BY_SEX
    assert "has changed or gone" in by_hand.press(page, "See what this would change").text


def test_a_warning_is_acknowledged_with_a_reason_for_its_own_series_only(lab, by_hand):
    table = weights()
    table.loc[1, "weight"] = 2400
    lab.write("data/weights.csv", table)
    CONFIG.write_text(BY_SEX)
    page = by_hand.get("/data/weights")
    assert "Give a reason" in by_hand.press(page, "^Acknowledge", reason="  ").text
    after = by_hand.press(page, "^Acknowledge", reason="Checked: against the raw data # twice")
    (entry,) = study().acknowledge
    assert (entry.where, entry.reason) == ({"sex": ["F"]}, "Checked: against the raw data # twice")
    assert after.html.count("card warn") == page.html.count("card warn") - 1
    review = by_hand.press(after, "Warn again")
    assert "New warnings" in review.text
    by_hand.press(review, "Save this change")
    assert CONFIG.read_text() == BY_SEX


def test_a_warning_on_a_positive_control_is_not_acknowledged_for_the_negative_one(by_hand):
    table = plates()
    table.loc[table.eval("Experiment == 'AM-03' and Strain == 'TA98' and Dose == 10"), "Revertants"] *= 6
    by_hand.press(by_hand.upload({"ames.csv": table.to_csv(index=False)}), "That is right")
    page = by_hand.get("/data/ames")
    assert "positive control" in page.text
    by_hand.press(page, "^Acknowledge", reason="A new batch")
    (entry,) = load_config(CONFIG).studies["ames"].acknowledge
    assert (entry.where["Strain"], entry.where["role"]) == (["TA98"], ["positive"])


def test_an_experiment_is_excluded_with_a_reason_and_taken_back_in(by_hand):
    page = by_hand.get("/data/weights")
    assert "Give a reason" in by_hand.press(page, "See what changes", experiment="S3", reason="").text
    assert "Choose one of" in by_hand.press(page, "See what changes", experiment="S99", reason="x").text
    review = by_hand.press(page, "See what changes", experiment="S3", reason="Infection")
    assert "Experiments in the history 12 11 Values in the history 108 100" in review.text
    page = by_hand.press(review, "Save this change")
    assert [(each.where, each.reason) for each in study().exclude] == [({"study": ["S3"]}, "Infection")]
    by_hand.press(by_hand.press(page, "Take it back in"), "Save this change")
    assert CONFIG.read_text() == BY_HAND


def test_a_newer_export_is_compared_first_and_the_older_is_kept(by_hand):
    CONFIG.write_text(BY_SEX + "  again: {data: ./data/weights.csv, type: continuous, formula: weight ~ sex}\n")
    before, old = CONFIG.read_text(), Path("data/weights.csv").read_bytes()
    newer = weights().query("study != 'S2'").replace({"study": {"S12": "S13"}})
    review = by_hand.upload({"later.csv": newer.to_csv(index=False)}, "/data/weights/newer", old="data/weights.csv")
    assert "1 experiment is new: S13." in review.text
    assert "Of the 108 values in the present history, 20 are missing: S2, S12." in review.text
    assert CONFIG.read_text() == before
    page = by_hand.press(review, "Save this change")
    assert study().data == load_config(CONFIG).studies["again"].data != ["data/weights.csv"]
    assert (Path(study().data[0]).read_text(), Path("data/weights.csv").read_bytes()) == (
        newer.to_csv(index=False),
        old,
    )
    by_hand.press(page, "Undo")
    assert CONFIG.read_text() == before


def test_an_export_of_the_same_name_takes_the_place_that_the_nights_read(by_hand):
    file = Path("data/weights.csv")
    old, new = file.read_text(), weights(13).to_csv(index=False)
    review = by_hand.upload({"weights.csv": new}, "/data/weights/newer", old="data/weights.csv")
    assert ("1 experiment is new: S13." in review.text, file.read_text()) == (True, old)
    file.write_text(old + "\n")
    assert "has changed since" in by_hand.press(review, "Save this change").text
    file.write_text(old)
    page = by_hand.press(review, "Save this change")
    assert "kept as data/replaced/weights.csv" in page.text
    held = {path.as_posix(): path.read_text() for path in Path("data").rglob("*.csv")}
    assert (held, CONFIG.read_text()) == ({"data/weights.csv": new, "data/replaced/weights.csv": old}, BY_HAND)
    page = by_hand.press(page, "Undo")
    assert file.read_text() == old
    page = by_hand.press(page, "Undo")
    assert file.read_text() == new
    file.write_text("tonight's export")
    assert ("has changed since" in by_hand.press(page, "Undo").text, file.read_text()) == (True, "tonight's export")


def test_an_export_of_new_experiments_is_read_in_addition(by_hand):
    more = weights(14, seed=2).query("study in ('S13', 'S14')").to_csv(index=False)
    review = by_hand.upload({"more.csv": more}, "/data/weights/newer", old="")
    assert "2 experiments are new: S14, S13. All 108 values of the present history are still there" in review.text
    by_hand.press(review, "Save this change")
    assert study().data == ["data/weights.csv", "data/more.csv"]
    assert "reads already" in by_hand.upload({"more.csv": more}, "/data/weights/newer", old="").text


def test_an_export_that_does_not_fit_says_so_before_anything_changes(by_hand):
    other = weights().rename(columns={"weight": "mass"}).to_csv(index=False)
    review = by_hand.upload({"other.csv": other}, "/data/weights/newer", old="data/weights.csv")
    assert "There would be no limits" in review.text and "'weight'" in review.text
    assert CONFIG.read_text() == BY_HAND


def test_a_data_set_whose_file_has_gone_can_be_given_another(by_hand):
    Path("data/weights.csv").rename("data/moved.csv")
    assert "There is no file data/weights.csv" in by_hand.get("/data/weights").text
    assert "cannot be read" in by_hand.get("/assess").text
    review = by_hand.press(by_hand.get("/data/weights/newer"), "Use data/moved.csv")
    assert "A history of 108 values" in by_hand.press(review, "Save this change").text


def test_of_many_series_those_that_a_change_touches_are_computed(by_hand, monkeypatch):
    monkeypatch.setattr(outlook, "MOST_COMPUTED", 1)
    Path("data/weights.csv").write_text(weights().query("study != 'S12' or sex == 'M'").to_csv(index=False))
    CONFIG.write_text(BY_SEX)
    review = by_hand.post("/data/weights/exclude", experiment="S12", reason="Infection")
    assert "Limits: M" in review.text and "Limits: F" not in review.text
    assert "1 further series will be worked out by the run" in review.text


def test_a_series_that_is_skipped_for_its_units_can_be_mended(lab, visitor):
    table = weights().assign(unit="g")
    table.loc[(table["sex"] == "M") & (table["study"] == table["study"].iloc[-1]), "unit"] = "mL"
    lab.write("data/weights.csv", table)
    lab.write(CONFIG, BY_SEX + "    unit: unit\n")
    page = visitor.get("/data/weights")
    assert "1 series has no limits" in page.text and "recode:" not in page.text
    page = visitor.press(visitor.press(page, "See what the fix would change"), "Save")
    assert study().recode[0].set == {"unit": "g"} and "has no limits" not in page.text
