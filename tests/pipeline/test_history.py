"""Lost history, and the causes of changes."""

import threading
import time
from pathlib import Path

import pandas as pd
import pytest

from predint_lib.errors import InputError
from predint_lib.pipeline import plan
from predint_lib.reading.send import frames
from tests.lab import DEATHS, read_limits, weights
from tests.shared import ROOT

ROWS = weights()


def causes(lab):
    return dict(zip(read_limits(lab.results / "changes.csv")["series"], lab.changes["cause"], strict=True))


def test_lost_rows_alert_once_and_name_their_clusters(lab, night):
    lab.add_weights()
    assert night() == {}
    lab.write("data/weights.csv", ROWS.query("study not in ['S11', 'S12']"))
    assert night() == {
        "history_lost": "Of the 108 rows in the history of 2025-01-01, 18 have gone from its files: "
        "study=S11, study=S12. Check that this is meant."
    }
    assert causes(lab) == {"sex=F": "data", "sex=M": "data"}
    assert night() == {}


def test_beyond_max_loss_the_study_fails_until_that_is_accepted(lab, night):
    lab.add_weights(max_loss=0.05).add_deaths()
    night()
    lab.write("data/weights.csv", ROWS.query("sex == 'F'"))
    said = lab.predint("check")
    assert "54 have gone" in said and "1 would stop at `max_loss`: weights" in said
    for day in ("2025-01-02", "2025-01-03"):
        assert "54 have gone" in night(day)["history_lost"]
        assert lab.limits["status"].tolist() == ["failed", "ok"]
        assert not list(lab.results.glob("studies/weights/figures/*"))
    assert night(accept=True) == {}
    assert lab.run_log["remark"].iloc[-1].startswith("Accepted: weights: Of the 108 rows")
    assert night("2025-01-04") == {}
    assert lab.limits["series"].tolist() == ["sex=F", ""]


def test_a_restored_file_needs_no_acceptance_and_one_correction_fails_nothing(lab, night):
    lab.add_deaths(max_loss=0.05)
    night()
    lab.write("data/deaths.csv", DEATHS.assign(animals=60))
    assert "12 have changed" in night()["history_lost"]
    assert (lab.limits["status"].tolist(), causes(lab)) == (["failed"], {"": "data"})
    lab.write("data/deaths.csv", DEATHS)
    assert (night(), causes(lab)) == ({}, {"": "data"})
    lab.write("data/deaths.csv", DEATHS.replace({"dead": {12: 11}}))
    assert "1 has changed: row 4." in night()["history_lost"]
    assert lab.limits["status"].tolist() == ["ok"]


def test_what_the_config_or_the_window_leaves_out_is_not_lost(lab, night):
    lab.add_weights(date="start", window={"years": 10}, max_loss=0)
    night("2019-05-31")
    assert (night("2019-06-02"), causes(lab)["sex=F"]) == ({}, "window")
    # An export that is shuffled, drops what has left the window, and has a new row.
    rows = pd.concat([ROWS.query("start > '2011'"), ROWS[-1:].assign(study="new")]).sample(frac=1, random_state=1)
    lab.write("data/weights.csv", rows)
    assert (night("2020-06-01"), causes(lab)) == ({}, {"sex=F": "window", "sex=M": "data; window"})
    lab.config["studies"]["weights"]["where"] = {"study": [f"S{number}" for number in range(5, 13)]}
    lab.write("data/weights.csv", pd.concat([rows, ROWS[-1:].assign(weight=391)]))
    assert (night(), causes(lab)) == ({}, {"sex=F": "config", "sex=M": "data; config"})


def test_a_loss_is_found_beside_a_change_of_the_config_and_where_no_limit_moves(lab, night):
    lab.add_weights(date="start")
    night()
    lab.write("data/weights.csv", ROWS.replace({"start": {"2008-06-01": "2008-06-02"}}))
    assert "8 have changed: study=S1." in night()["history_lost"]
    assert (night(), len(lab.entries)) == ({}, 2)
    lab.config["studies"]["weights"] |= {"data": "data/renamed.csv", "where": {"sex": "F"}}
    lab.write("data/renamed.csv", ROWS.query("study != 'S1'"))
    assert "8 have gone from its files: study=S1." in night()["history_lost"]


def test_an_upgrade_is_the_cause_only_on_its_own_night(lab, night, monkeypatch):
    lab.add_deaths()
    night()
    monkeypatch.setattr(plan, "code_digest", lambda: "harmless")
    night()
    lab.config["studies"]["deaths"]["alpha"] = 0.1
    assert (night(), causes(lab)) == ({}, {"": "config"})
    monkeypatch.setattr(plan, "code_digest", lambda: "other")
    monkeypatch.setattr("predint_lib.pipeline.stages.limits.settled", lambda rows: [rows[0] | {"upper": 49.0}])
    assert (night(), causes(lab)) == ({}, {"": "software"})


def test_a_growing_file_is_not_read(lab, night):
    path, stop = lab.add_deaths().folder / "data" / "deaths.csv", threading.Event()

    def export():
        while not stop.wait(0.2):
            with path.open("a") as file:
                file.write("12,50\n")

    threading.Thread(target=export).start()
    time.sleep(0.3)
    try:
        with pytest.raises(InputError, match="still being written"):
            night()
    finally:
        stop.set()
    assert not list(lab.results.glob("work/*/*/ingested.zip"))


def test_a_changed_config_does_not_have_the_old_send_files_parsed_again(lab, night, monkeypatch):
    studies, keys = str(ROOT / "data/send/simulated"), {"type": "binomial", "send": "MI", "findings": "MISTRESC"}
    lab.config["studies"]["send"] = keys | {"data": studies, "by": ["MISPEC"], "where": {"MISPEC": "LIVER"}}
    night()
    parse, seen = frames._parse, []
    monkeypatch.setattr(frames, "_parse", lambda *given: seen.append(Path(given[1]).stem) or parse(*given))
    keys = {"type": "continuous", "send": "LB", "formula": "LBSTRESN ~ (1|STUDYID)", "where": {"LBTESTCD": "ALT"}}
    lab.config["studies"]["send"] = keys | {"data": studies}
    assert "history_lost" not in night("2025-01-02")
    assert set(seen) == {"lb"}
