import io
import subprocess
import sys

import numpy as np
import pytest

import predint_lib as pl
from tests.lab import COLONIES, DEATHS, read_limits, snapshot, weights


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "predint_lib", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "matplotlib", "snakemake", "pydantic"}
    assert all(command in done.stdout for command in ("init", "check", "run", "interval", "verify"))


def test_init_overwrites_nothing(quick):
    quick.write("new/data/simulated_mortality.csv", "mine")
    assert "Kept new/data/simulated_mortality.csv" in quick.predint("init", "new")
    written = snapshot(quick.folder / "new")
    assert "Wrote" not in quick.predint("init", "new")
    assert snapshot(quick.folder / "new") == written
    assert (quick.folder / "new" / "data" / "simulated_mortality.csv").read_text() == "mine"


def test_check_accounts_for_the_rows_and_writes_nothing(quick):
    quick.add_weights(where={"sex": "F"}).add_deaths()
    quick.write("data/deaths.csv", DEATHS.rename(columns={"dead": "daed"}))
    output = " ".join(quick.predint("check", status=1).split())
    assert "108 rows read 54 filtered out by `where`" in output
    assert "Did you mean 'daed'" in output
    assert sorted(path.name for path in quick.folder.iterdir()) == ["config", "data"]


def test_interval_gives_the_librarys_numbers(quick):
    quick.write("c.csv", COLONIES)
    options = ["--type", "count", "--count", "colonies", "--exposure", "plates", "--model", "negative_binomial"]
    output = quick.predint(
        "interval", "c.csv", *options, "--future-exposure", 2, "--future-exposure", 3, "--seed", 5, "--csv"
    )
    expected = pl.neg_bin_pi(COLONIES, newoffset=[2, 3], seed=5).to_frame()
    assert read_limits(io.StringIO(output))["upper"].tolist() == pytest.approx(expected["upper"].tolist(), rel=1e-13)


def test_interval_prints_each_series_with_its_verdict(quick):
    quick.write("w.csv", weights().replace({"sex": {"F": "[bold]\x1b[2J"}}))
    options = ["--formula", "weight ~ (1|study)", "--by", "sex", "--future-where", "study=S12", "--mean-of", "true"]
    output = quick.predint("interval", "w.csv", "--type", "continuous", *options)
    assert "\n[bold]\\x1b[2J" in output
    assert output.count("inside") >= 2


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("interval nowhere.csv --type count --count y", 1, "There is no file nowhere.csv"),
        ("interval data/deaths.csv --type binomial --events dead", 2, "needs `total`"),
        ("interval data/deaths.csv --type continuous --formula animals~1", 1, "equal"),
        ("run --configfile nowhere.yaml", 2, "no config file"),
        ("run --as-of 31/12/2020", 2, "YYYY-MM-DD"),
        ("run --cores 0", 2, "--cores"),
        ("run --dir elsewhere", 2, "cannot pass on --dir"),
        ("run --executor touch", 2, "cannot pass on touch"),
    ],
)
def test_errors_and_their_statuses(quick, arguments, status, message):
    assert message in quick.add_deaths().predint(*arguments.split(), status=status)
    assert not quick.results.exists()


def test_interval_joins_recodes_and_excludes(quick):
    quick.write("d.csv", DEATHS.assign(study=range(12), dead=["<1", *DEATHS["dead"][1:]]))
    quick.write("j.csv", "study,diet\n" + "".join(f"{n},{'old' if n == 11 else 'new'}\n" for n in range(12)))
    shaping = ["--join", "j.csv", "--join-key", "study", "--recode", "dead=<1=0", "--exclude", "diet=old"]
    output = quick.predint("interval", "d.csv", "--type", "count", "--count", "dead", *shaping, "--csv")
    assert read_limits(io.StringIO(output))["hist_mean"][0] == pytest.approx(DEATHS["dead"][1:11].sum() / 11)


def test_exhausted_memory_gets_one_line(quick, monkeypatch):
    def exhaust(*_):
        return np.empty(2**60, dtype=np.uint8)

    monkeypatch.setattr("predint_lib.studies.load.read_rows", exhaust)
    quick.add_deaths()
    for command in ("check", "interval data/deaths.csv --type count --count dead"):
        assert quick.predint(*command.split(), status=1).splitlines()[-1].startswith("Error: The memory ran out.")


def test_a_night_loads_no_library_that_only_documents_and_tests_need():
    stages = "; ".join(f"import predint_lib.pipeline.stages.{name}" for name in ("limits", "pages", "publish"))
    loaded = subprocess.check_output([sys.executable, "-c", f"{stages}; import sys; print(*sys.modules)"], text=True)
    assert not set(loaded.split()) & {"scipy.stats", "statsmodels", "matplotlib.figure", "docx"}
