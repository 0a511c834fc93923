"""`project` holds simulated data, a config and a program for release 0.2.0, with all that it made of them.

`assessed_designs` is its assessment of config/designs.yaml, whose tests ignored a covariate and litters.
Never make these files again. A result may differ from them only by a correction that `verify` knows.
"""

import io
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

from predint_lib.archive.entries import Entry
from predint_lib.archive.verify import verify
from tests.frozen import assert_same_limits
from tests.lab import read_limits, snapshot

PROJECT = Path(__file__).with_name("project")
[ENTRY] = (PROJECT / "archive").glob("2*")
ASSESSMENT = PROJECT / "assessments" / "S10"


@pytest.fixture
def project(lab):
    shutil.copytree(PROJECT, lab.folder, dirs_exist_ok=True)
    shutil.move(lab.folder / "assessments", lab.results / "assessments")
    lab.config = None
    return lab


def assert_same_table(path, stored_path):
    found, stored = (pd.read_csv(each) for each in (path, stored_path))
    assert list(found)[: len(stored.columns)] == list(stored)
    compared = [name for name in stored if name not in ("status", "notes")]
    pd.testing.assert_frame_equal(found[compared], stored[compared], rtol=1e-5)


def test_its_config_gives_its_limits_and_its_archive_goes_on(project):
    project.run()
    stored = read_limits(ENTRY / "limits.csv")
    assert list(project.limits)[: len(stored.columns)] == list(stored)
    assert_same_limits(project.limits, stored)
    assert_same_table(project.results / "studies/tumours/backtest.csv", PROJECT / "backtest.csv")
    assert not {"new", "vanished", "observed"} & set(project.changes["change"])
    assert set(project.changes["cause"]) <= {"software"} and project.alerts.empty
    assert pd.read_csv(project.folder / "archive/runs.csv")["in_force"][0] == ENTRY.name
    assert snapshot(project.folder / "archive" / ENTRY.name) == snapshot(ENTRY)
    assert snapshot(project.results / "assessments/S10") == snapshot(ASSESSMENT)
    assert 'href="assessments/S10/report.html"' in (project.results / "index.html").read_text()


@pytest.mark.slow
def test_its_config_gives_its_assessment(project):
    project.predint("assess", "S10")
    assert_same_table(project.results / "assessments/S10/assessment.csv", ASSESSMENT / "assessment.csv")
    assert snapshot(project.results / "assessments/S10").keys() >= snapshot(ASSESSMENT).keys()


@pytest.mark.parametrize(("folder", "rows"), [(ENTRY, 23), (ASSESSMENT, 22)], ids=["archive", "assessment"])
def test_what_it_stored_verifies_with_no_correction(folder, rows):
    verdict = verify(Entry(folder))
    assert (verdict.rows, verdict.differences, verdict.failed, verdict.corrected) == (rows, [], [], {})


def test_its_tests_that_ignored_the_design_are_no_damage():
    verdict = verify(Entry(PROJECT.with_name("assessed_designs")))
    assert (verdict.differences, verdict.failed) == ([], [])


def test_its_library_program_prints_its_limits(monkeypatch, capsys):
    monkeypatch.chdir(PROJECT)
    runpy.run_path("program.py")
    assert_same_limits(pd.read_csv(io.StringIO(capsys.readouterr().out)), pd.read_csv("printed.csv"))
