"""What the app uses to see and steer a project."""

import time

import pytest

from predint_lib.config.load import load_config
from predint_lib.pipeline import project
from predint_lib.pipeline.review import review_files
from tests.lab import DEATHS, snapshot


def test_each_study_stands_as_its_files_are_and_looking_writes_nothing(lab, night):
    lab.add_deaths(max_loss=0.05).add_colonies().add_deaths("faulty").write("data/faulty.csv", "a\n1\n")
    lab.save_config()
    config = load_config("config/config.yaml")
    assert set(project.standing(config).values()) == {"outdated"} and not project.is_busy()
    assert project.stored_results(config, "deaths") is None and review_files(config, None) == {}
    night()
    assert project.standing(config) == {"deaths": "current", "colonies": "current", "faulty": "failed"}
    account, [result] = project.stored_results(config, "deaths")
    assert account.files[0].rows_read == 12 and result.interval.rows[0].upper == pytest.approx(lab.limits["upper"][0])
    assert project.stored_results(config, "faulty") is None
    lab.write("data/deaths.csv", DEATHS[3:])
    before = snapshot(lab.folder)
    assert project.standing(config)["deaths"] == "outdated"
    assert "3 have gone" in review_files(config, None)["deaths"].refusal and snapshot(lab.folder) == before
    night()
    assert project.standing(config)["deaths"] == "failed"


@pytest.mark.slow
def test_a_command_is_followed_stopped_and_goes_on(lab, monkeypatch):
    lab.add_deaths(nboot=1_000_000, audit=True).save_config()
    monkeypatch.chdir(lab.folder)
    command = project.BackgroundCommand(["run", "--cores", "1"])
    while not command.done:
        assert command.status is None, command.output
        time.sleep(0.02)
    assert project.is_busy() and command.done < command.total
    command.stop()
    assert command.status == 130 and "Interrupted" in command.output[-1] and not project.is_busy()
    lab.add_deaths("Körper").config["studies"].pop("deaths")
    lab.save_config()
    command = project.BackgroundCommand(["run", "--cores", "1"])
    assert command.wait() == 0 and command.done == command.total > 0
    assert command.output[-1] == "Report: results/index.html"
