import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from tests.dosed import dose_groups
from tests.in_process import QuickLab
from tests.lab import PREDINT, Lab

pytestmark = pytest.mark.cluster
SLURM = ("--profile", "slurm")
QUICKLY = ("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1")
SITE_PROFILE = """
executor: slurm
jobs: 10
rerun-incomplete: true
printshellcmds: true
default-resources: {slurm_partition: test}
slurm-status-command: squeue
slurm-no-account: true
slurm-init-seconds-before-status-checks: 1
seconds-between-status-checks: 1
"""


@pytest.fixture(autouse=True)
def only_on_the_test_cluster():
    assert os.environ.get("PREDINT_TEST_SLURM"), "run this through `make test-cluster`"


def jobs(lab):
    """The state, time limit, memory and comment of each of its jobs."""
    listed = subprocess.check_output(["squeue", "--states=all", "--noheader", "--format=%Z|%T|%l|%m|%k"], text=True)
    return [line.split("|")[1:] for line in listed.splitlines() if line.startswith(f"{lab.folder}|")]


def test_slurm_does_the_heavy_work_to_the_local_bytes_and_retries_a_lost_job(tmp_path):
    local, cluster = (Lab(tmp_path / name).add_deaths(shards=2, nboot=10_000) for name in ("local", "cluster"))
    local.run()
    # The first worker to start on the cluster finds this file, takes it and dies.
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
    hooks = cluster.write("hooks/sitecustomize.py", dying).parent
    cluster.variables["PYTHONPATH"] = os.pathsep.join(filter(None, [str(hooks), os.environ.get("PYTHONPATH")]))
    cluster.run(*SLURM, *QUICKLY)
    assert cluster.csv == local.csv
    found = jobs(cluster)
    assert [state for state, *_ in found].count("FAILED") == 1
    rules = ["bootstrap", "bootstrap", "calibrate", "fit", "ingest", "ingest", "merge", "report"]
    assert sorted(comment.split("_")[1] for *_, comment in found) == rules
    assert {limit for _, limit, _, _ in found} == {"6:00", "10:00"}, "the retry asks for all that the partition allows"
    assert len({memory for _, _, memory, _ in found}) == 2

    cluster.write("bin/scontrol", "#!/bin/sh\necho 'Unable to contact slurm controller' >&2; exit 1\n").chmod(0o755)
    cluster.variables["PATH"] = f"{cluster.folder / 'bin'}:{os.environ['PATH']}"
    assert cluster.recomputed_by(*SLURM) == cluster.recomputed_by(*SLURM, *QUICKLY) == set()
    assert "Unable to contact" in cluster.add_colonies().run(*SLURM, status=2)


def test_a_refused_job_is_reported_in_the_words_of_slurm(tmp_path):
    lab = Lab(tmp_path).add_deaths()
    lab.run(*SLURM, *QUICKLY, "--default-resources", "slurm_partition=none", status=1)
    assert "SLURM refused it" in lab.limits["notes"][0] and "partition" in lab.limits["notes"][0]


def test_sigterm_cancels_the_jobs_and_frees_the_folder(tmp_path):
    lab = Lab(tmp_path).add_deaths()
    lab.write("bin/sbatch", f'#!/bin/sh\nexec {shutil.which("sbatch")} --hold "$@"\n').chmod(0o755)
    lab.variables["PATH"] = f"{lab.folder / 'bin'}:{os.environ['PATH']}"
    run = lab.start([*PREDINT, "run", *SLURM])
    while not jobs(lab):
        assert run.poll() is None
        time.sleep(0.1)
    run.send_signal(signal.SIGTERM)
    assert run.wait(30) == 130
    assert [state for state, *_ in jobs(lab)] == ["CANCELLED"]
    assert "did not" not in lab.run("--dry-run")


def test_the_script_refuses_a_machine_that_has_slurm():
    before = Path("/etc/slurm/slurm.conf").read_bytes()
    refused = subprocess.run(
        [Path(__file__).with_name("with_slurm.sh"), "true"], capture_output=True, text=True, check=False
    )
    assert (refused.returncode, Path("/etc/slurm/slurm.conf").read_bytes()) == (2, before)
    assert "will not touch" in refused.stderr


def test_a_sites_own_profile_assesses_backtests_and_exports_to_the_local_bytes(tmp_path):
    keys = {"type": "continuous", "formula": "weight ~ (1|study)", "date": "start", "backtest": True, "shards": 1}
    roles = {"group": "group", "dose": "dose", "control": {"group": "Vehicle"}}
    local, cluster = QuickLab(tmp_path / "local"), Lab(tmp_path / "cluster")
    cluster.write("home/snakemake/site/config.yaml", SITE_PROFILE)
    cluster.variables |= {"XDG_CONFIG_HOME": str(cluster.folder / "home"), "SNAKEMAKE_PROFILE": "site"}
    for lab in (local, cluster):
        lab.add("w", dose_groups(9), **keys, **roles).run()
        lab.predint("assess", "S9")
        lab.predint("export")
    for name in ("limits.csv", "studies/w/backtest.csv", "assessments/S9/assessment.csv"):
        assert (cluster.results / name).read_bytes() == (local.results / name).read_bytes()
    assert (cluster.results / "exports/w.docx").is_file()
    found = jobs(cluster)
    assert {state for state, *_ in found} == {"COMPLETED"}
    assert {"backtest", "endpoints", "documents"} <= {comment.split("_")[1] for *_, comment in found}
