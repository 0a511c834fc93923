import os
import subprocess
from pathlib import Path

import pytest

from tests.lab import Lab

pytestmark = pytest.mark.cluster


@pytest.fixture(autouse=True)
def only_on_the_test_cluster():
    assert os.environ.get("PREDINT_TEST_SLURM"), "run this through `make test-cluster`"


def test_slurm_gives_the_local_bytes_and_retries_a_lost_job(tmp_path):
    local, cluster = (
        Lab(tmp_path / name).add_deaths(shards=3, nboot=10_000).add_weights() for name in ("local", "cluster")
    )
    local.run()
    # The first bootstrap job to start finds this file, takes it and dies.
    trap = cluster.write("trap", "")
    dying = f"""
import os, sys
if os.environ.get("SLURM_JOB_ID") and "predint_lib.pipeline.runtime.job" in sys.orig_argv:
    try:
        os.unlink({str(trap)!r})
        os._exit(9)
    except FileNotFoundError:
        pass
"""
    cluster.variables["PYTHONPATH"] = str(cluster.write("hooks/sitecustomize.py", dying).parent)
    cluster.run("--profile", "slurm")
    assert cluster.csv == local.csv
    query = ["squeue", "--states=all", "--noheader", "--format=%T|%l|%m|%k"]
    jobs = [line.split("|") for line in subprocess.check_output(query, text=True).splitlines()]
    assert sorted(state for state, *_ in jobs if state != "COMPLETING").count("FAILED") == 1
    assert len(jobs) == len(cluster.shards()) + 1
    assert all("bootstrap" in comment for *_, comment in jobs)
    assert len({(time, memory) for _, time, memory, _ in jobs}) > 1, "the retry asks for more"
    assert cluster.recomputed_by("--profile", "slurm") == set()


def test_the_script_refuses_a_machine_that_has_slurm():
    before = Path("/etc/slurm/slurm.conf").read_bytes()
    refused = subprocess.run(
        [Path(__file__).with_name("with_slurm.sh"), "true"], capture_output=True, text=True, check=False
    )
    assert (refused.returncode, Path("/etc/slurm/slurm.conf").read_bytes()) == (2, before)
    assert "will not touch" in refused.stderr
