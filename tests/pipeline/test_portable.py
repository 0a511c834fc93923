"""What Windows, a share without locks, or another release of Snakemake would take away."""

import errno
import fcntl
import os
import shutil
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest

import predint_lib
from predint_lib.errors import ConfigError
from predint_lib.pipeline.layout import check_folder_names
from predint_lib.pipeline.runtime import workers, workflow
from tests.lab import DEATHS, PREDINT, Lab, snapshot

# Loaded by every Python of the run.
WITHOUT_UNIX = """
import os, signal, socket, subprocess, sys

import psutil  # its Linux part names Unix sockets

sys.modules["fcntl"] = None
for module, names in {
    os: ["fork", "forkpty", "killpg", "setsid", "sched_getaffinity"],
    socket: ["AF_UNIX", "send_fds", "recv_fds"],
    signal: ["SIGKILL", "SIGHUP"],
}.items():
    for name in names:
        delattr(module, name)
socket.socketpair = lambda *_, pair=socket.socketpair: pair(1)  # asyncio needs a pair, as Windows has too


def refuse(event, arguments):
    if event == "open" and isinstance(arguments[0], str) and os.path.isdir(arguments[0]) and arguments[1] is None:
        if sys._getframe(1).f_globals["__name__"] != "shutil":
            raise PermissionError(13, "Windows cannot open a folder")
    if event == "os.rename":
        held = {os.path.realpath(f"/proc/self/fd/{each}") for each in os.listdir("/proc/self/fd")}
        if held & {os.path.realpath(path) for path in arguments[:2]}:
            raise PermissionError(13, "Windows cannot move an open file")


class Plain(subprocess.Popen):
    def __init__(self, *arguments, shell=False, preexec_fn=None, pass_fds=(), **options):
        assert not (shell or preexec_fn or pass_fds)
        super().__init__(*arguments, **options)


sys.addaudithook(refuse)
subprocess.Popen = Plain
"""


@pytest.mark.slow
def test_without_the_facilities_of_unix_the_bytes_are_the_same(lab, tmp_path):
    usual = Lab(tmp_path / "usual").add_deaths(shards=2).add_weights("Körper")
    usual.run()
    lab.add_deaths(shards=2).add_weights("Körper")
    hooks = lab.write("hooks/sitecustomize.py", WITHOUT_UNIX).parent
    lab.variables = {"PYTHONPATH": os.pathsep.join([str(hooks), *sys.path]), "PATH": str(hooks)}
    (hooks / "which").symlink_to(shutil.which("which"))  # for the SLURM plugin, which Windows does not get
    assert "Error" not in lab.run()
    assert snapshot(lab.results / "studies") == snapshot(usual.results / "studies")
    assert lab.run("--alert") == ""
    assert "agrees" in lab.predint("verify", lab.entries[0])


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_disk_without_flock_still_takes_one_run_at_a_time(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fcntl, "flock", refuse)
    held = workflow.take_lock()
    with pytest.raises(ConfigError, match="flock"):
        workflow.take_lock(patience=0.1)
    held.release()
    workflow.take_lock().release()


def test_names_that_the_disk_confuses_or_refuses(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_folder_names(names := ["ALTı", "ALTi"])  # noqa: RUF001
    with pytest.raises(ConfigError, match="cannot store"):
        check_folder_names(["é" * 200])
    for name in ("mkdir", "stat"):  # as Windows compares names
        action = getattr(Path, name)
        monkeypatch.setattr(
            Path,
            name,
            lambda path, action=action: action(path.parent / path.name.upper()) if "ALT" in path.name else None,
        )
    with pytest.raises(ConfigError, match="cannot tell"):
        check_folder_names(names)
    monkeypatch.undo()
    assert not list(tmp_path.iterdir())


def test_the_workflow_does_without_the_private_parts_of_snakemake(lab, monkeypatch):
    lab.add_deaths().save_config()
    monkeypatch.chdir(lab.folder)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    bare = SimpleNamespace()
    with pytest.raises(ConfigError, match="configfile=FILE"):
        workflow.prepare(lab.config, bare)
    run = workflow.prepare({"configfile": "config/config.yaml", "as_of": "2020-01-01"}, bare)
    run.start(bare)
    assert (list(run.plan.studies), run.plan.as_of, workflow.STARTED.exists()) == (["deaths"], "2020-01-01", True)
    assert workflow.prepare({}, bare).plan == run.plan, "as a cluster job finds it"


@pytest.mark.slow
def test_snakemake_finds_no_lint(lab):
    lab.add_deaths().call([sys.executable, "-m", "snakemake", "--lint", "--snakefile", predint_lib.snakefile()])


@pytest.mark.slow
def test_files_dated_in_the_future_fail_nothing(lab):
    lab.add_deaths().run()
    for path in lab.folder.rglob("*"):
        os.utime(path, (time.time() + 10**6,) * 2)
    next(lab.results.glob("work/*/*/report/*")).unlink()
    lab.add_colonies().run()
    assert lab.limits["status"].tolist() == ["ok", "ok"]


@pytest.mark.slow
@pytest.mark.parametrize(("sent", "status"), [(signal.SIGTERM, 130), (signal.SIGKILL, -9)])
def test_a_stopped_run_leaves_nothing_going(lab, sent, status):
    run = lab.add_deaths(nboot=1_000_000, audit=True, shards=1).start([*PREDINT, "run"])
    while not list(lab.results.glob("work/*/*/logs/bootstrap*")):
        assert run.poll() is None
        time.sleep(0.05)
    run.send_signal(sent)
    assert run.wait(60) == status
    time.sleep(2)
    left = [each for each in psutil.process_iter(["cwd"]) if each.info["cwd"] == str(lab.folder)]
    assert not left


# Loaded by every Python of the run. It refuses what Windows would, in a project whose own path has 100 characters.
SHORT_PATHS = """
import os, sys


def refuse(event, arguments):
    if event in ("open", "os.mkdir") and isinstance(arguments[0], (str, os.PathLike)):
        path = os.path.relpath(arguments[0])
        if not path.startswith("..") and 100 + len(path) >= 259:
            raise FileNotFoundError(2, "The path is too long for Windows", path)


sys.addaudithook(refuse)
"""


@pytest.mark.slow
def test_long_names_and_many_cores_stay_within_the_limits_of_windows(lab):
    name, label = (
        "clinical_pathology_of_wistar_rats_in_oral_studies_of_28_days",
        "A long label" + " and so on" * 4 + " until 9",
    )
    table = pd.concat(
        DEATHS.assign(test=f"{'alanine aminotransferase ' * 9}{n}", year=range(2000, 2012)) for n in range(13)
    )
    keys = {"type": "binomial", "events": "dead", "total": "animals", "by": "test", "cluster": "study", "date": "year"}
    lab.add(name, table.assign(study=[*"ABCDEFGHIJK", label] * 13), **keys, method="asymptotic", backtest=True)
    hooks = lab.write("hooks/sitecustomize.py", SHORT_PATHS).parent
    lab.variables = {"PYTHONPATH": os.pathsep.join([str(hooks), *sys.path])}
    for command in (["run"], ["assess", label], ["export"]):
        lab.predint(*command, "--cores", 200)
    assert "0 needed computing" in lab.run() and list(lab.results.glob(f"studies/{name}/figures/*"))


def test_no_pool_has_more_processes_than_windows_allows(monkeypatch):
    sizes = []
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(workers, "ProcessPoolExecutor", lambda size, *_: sizes.append(size))
    with workers.mapping_on(128) as mapped:
        assert list(mapped(abs, [-1])) == [1] and sizes == [61]
