"""`project` holds a config and a program for the first release, with the archive and the output that it made of them.

Never make these files again. A result may differ from them only by a correction that `verify` knows.
"""

import io
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from predint_lib.archive.entries import Entry
from predint_lib.archive.verify import verify
from tests.frozen import assert_same_limits
from tests.lab import read_limits, snapshot

PROJECT = Path(__file__).with_name("project")
[ENTRY] = (PROJECT / "archive").glob("2*")


@pytest.fixture
def project(quick):
    shutil.copytree(PROJECT, quick.folder, dirs_exist_ok=True)
    shutil.copytree(PROJECT / "archive", quick.results / "archive")
    quick.config = None
    return quick


def test_its_config_gives_its_limits_and_its_archive_goes_on(project):
    project.run()
    stored = read_limits(ENTRY / "limits.csv")
    assert list(project.limits)[: len(stored.columns)] == list(stored)
    assert_same_limits(project.limits, stored)
    assert not {"new", "vanished", "observed"} & set(project.changes["change"])
    assert set(project.changes["cause"]) <= {"software"} and project.alerts.empty
    assert project.run_log["in_force"][0] == ENTRY.name
    assert snapshot(project.results / "archive" / ENTRY.name) == snapshot(ENTRY)


def test_its_archive_verifies():
    verdict = verify(Entry(ENTRY))
    assert (verdict.rows, verdict.differences, verdict.failed) == (21, [], [])


def test_its_library_program_prints_its_limits(project):
    printed = project.call([sys.executable, "-W", "ignore", "program.py"])
    assert_same_limits(pd.read_csv(io.StringIO(printed)), pd.read_csv(PROJECT / "printed.csv"))
