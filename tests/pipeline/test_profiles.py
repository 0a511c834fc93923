"""A site's own Snakemake profile, by path, by name or by SNAKEMAKE_PROFILE."""

from itertools import pairwise

import pytest

from predint_lib.errors import ConfigError
from predint_lib.pipeline.runtime.command import SnakemakeCommand
from predint_lib.pipeline.runtime.workers import available

CLUSTER = "executor: slurm\njobs: 50\ndefault-resources: {slurm_partition: long}\n"


@pytest.fixture
def site(lab, monkeypatch):
    """Writes a profile into the user's configuration folder, and gives its path."""
    monkeypatch.chdir(lab.folder)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(lab.folder / "home"))
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    return lambda name, text: str(lab.write(f"home/snakemake/{name}/config.yaml", text).parent)


def options(profile, cores=None):
    pairs = pairwise(SnakemakeCommand(cores, profile, []).arguments(True))
    return {name: value for name, value in pairs if name in ("--profile", "--cores", "--local-cores")}


def test_a_clusters_profile_gets_none_of_this_machines_cores_however_it_is_named(site, monkeypatch):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    monkeypatch.setattr("predint_lib.pipeline.runtime.command._ask", lambda *_: "short* 30:00\nlong 2:00:00\n")
    path = site("slurm", CLUSTER)
    for name in (path, f"{path}/config.yaml", "slurm"):
        assert options(name) == {"--profile": name}
        assert options(name, "3") == {"--profile": name, "--local-cores": "3"}
        assert SnakemakeCommand(None, name, []).most_minutes() == 120
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "slurm")
    assert options(None) == {"--profile": "slurm"} and SnakemakeCommand(None, None, []).is_plain
    assert options("none") == {"--profile": "none", "--cores": str(available())}


def test_a_local_profile_keeps_its_cores_unless_others_are_asked_for(site):
    site("small", "cores: 1\n")
    site("patient", "latency-wait: 90\n")
    assert options("small") == {"--profile": "small"} and options("small", "2")["--cores"] == "2"
    assert options("patient")["--cores"] == str(available())
    assert not SnakemakeCommand(None, site("trial", "dry-run: true\n"), []).is_plain


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "no Snakemake profile"),
        ("touch: true", "sets `touch`"),
        ("executor: nonesuch", "nonesuch"),
        ("[", "parse"),
    ],
)
def test_a_profile_that_cannot_serve_is_refused_before_anything_is_touched(site, quick, text, message):
    if text:
        site("odd", text)
    with pytest.raises(ConfigError, match=message):
        SnakemakeCommand(None, "odd", [])
    quick.add_deaths().run("--profile", "odd", status=2)
    assert not quick.results.exists()
