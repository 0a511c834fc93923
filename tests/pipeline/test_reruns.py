import os
import resource
import shutil
import sys
from datetime import date, timedelta

import pytest

import predint_lib
from predint_lib.common.provenance import PACKAGE
from tests.lab import DEATHS, snapshot
from tests.shared import ROOT

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "2", "--scheduler", "greedy"]


def edit_in_secret(path, old, new):
    """The size and the times stay as they were."""
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_study_is_recomputed_exactly_when_its_data_or_config_change(lab, quick):
    quick.add_deaths().add_colonies()
    data = quick.write("data/deaths.csv", DEATHS.assign(remark="x" * 100_000))  # past Snakemake's own checksums
    quick.run()
    first = snapshot(quick.results / "studies")
    data.touch()
    assert quick.recomputed_by() == set()
    assert snapshot(quick.results / "studies") == first
    edit_in_secret(data, b"\n14,", b"\n24,")
    assert lab.recomputed_by() == {"deaths"}, "also by Snakemake, which compares times"
    assert quick.limits["hist_mean"][0] == round((DEATHS["dead"].sum() + 10) / 600, 15)
    quick.config["studies"]["colonies"]["alpha"] = 0.1
    assert quick.recomputed_by() == {"colonies"}
    del quick.config["studies"]["deaths"]
    assert quick.recomputed_by() == set()
    assert quick.limits["study"].tolist() == ["colonies"]
    assert "studies/deaths" not in (quick.results / "index.html").read_text()
    assert not (quick.results / "studies" / "deaths").exists()


def test_a_new_day_recomputes_only_when_it_moves_a_row(quick):
    quick.add_weights(date="start", window={"years": 10}).run("--as-of", "2019-01-01")
    assert quick.recomputed_by("--as-of", "2019-05-31") == set()
    assert "2019-05-31" in (quick.results / "studies" / "weights" / "report.html").read_text()
    assert "2019-05-31" in (quick.results / "index.html").read_text()
    assert quick.recomputed_by("--as-of", "2019-06-01") == {"weights"}


@pytest.mark.slow
def test_new_code_or_libraries_recompute(lab, tmp_path):
    elsewhere = tmp_path / "installed"
    shutil.copytree(PACKAGE, elsewhere / "predint_lib", ignore=shutil.ignore_patterns("__pycache__"))
    for name, copy in (("Snakefile", shutil.copy), ("workflow", shutil.copytree)):
        copy(PACKAGE.parent / name, elsewhere / name)
    lab.add_deaths().run()
    lab.variables["PYTHONPATH"] = str(elsewhere)
    assert lab.recomputed_by() == set()
    with (elsewhere / "predint_lib" / "stats" / "families" / "binomial.py").open("a") as source:
        source.write("# edited\n")
    assert lab.recomputed_by() == {"deaths"}
    (elsewhere / "scipy-99.dist-info").mkdir()
    (elsewhere / "scipy-99.dist-info" / "METADATA").write_text("Name: scipy\nVersion: 99\n")
    assert lab.recomputed_by() == {"deaths"}


def test_deleted_or_edited_results_come_back_without_a_bootstrap(quick):
    quick.add_deaths().run()
    whole, limits = snapshot(quick.results / "studies"), quick.csv
    next(quick.results.glob("studies/deaths/figures/*")).unlink()
    edit_in_secret(quick.results / "studies" / "deaths" / "limits.csv", b",0.05,", b",0.01,")
    (quick.results / "limits.csv").unlink()
    assert quick.recomputed_by() == set()
    assert (snapshot(quick.results / "studies"), quick.csv) == (whole, limits)


@pytest.mark.slow
def test_plain_snakemake_never_presents_old_results(lab):
    plain = [*SNAKEMAKE, "--snakefile", predint_lib.snakefile()]
    lab.add_deaths(where={"animals": "50"}).call(plain)
    first = lab.csv
    assert "Nothing to be done" in lab.call(plain)
    assert lab.recomputed_by() == set()
    shutil.rmtree(lab.folder / ".snakemake")
    edit_in_secret(lab.folder / "data" / "deaths.csv", b"\n14,", b"\n99,")
    for _ in range(2):
        assert "deaths failed" in lab.call(plain, status=1)
        assert lab.limits["status"].tolist() == ["failed"]
    edit_in_secret(lab.folder / "data" / "deaths.csv", b"\n99,", b"\n14,")
    tomorrow = date.today() + timedelta(1)
    lab.call([*plain, "--configfile", "config/config.yaml", "--config", f"as_of={tomorrow}"])
    assert lab.csv == first
    assert lab.run_log["as_of"].iloc[-1] == str(tomorrow)


@pytest.mark.slow
def test_under_plain_snakemake_a_crash_stops_no_other_study(lab):
    lab.add_deaths(nboot=200_000, shards=1).add_colonies()
    command = [*SNAKEMAKE, "--snakefile", predint_lib.snakefile(), "--prioritize", "bootstrap"]
    lab.call(command, status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)))
    assert [path.parent.name for path in lab.results.glob("studies/*/report.html")] == ["colonies"]
    assert not (lab.results / "limits.csv").exists()


def test_snakemakes_options_pass_through(lab):
    assert "bootstrap" in lab.add_deaths().run("--dry-run")
    assert "--no-such-option" in lab.run("--no-such-option", status=2)
    assert not lab.results.exists()


@pytest.mark.slow
def test_the_manuals_module_withdraws_its_delivery_when_a_study_fails(lab):
    lab.add_deaths().write("Snakefile", (ROOT / "workflow" / "nightly" / "module.smk").read_text())
    lab.call([*SNAKEMAKE, "--force-use-threads"])
    assert (lab.folder / "delivered" / "limits.csv").read_bytes() == lab.csv
    lab.write("data/deaths.csv", DEATHS[:1])
    lab.call([*SNAKEMAKE, "--force-use-threads"], status=1)
    assert not (lab.folder / "delivered" / "limits.csv").exists()
