import shutil
import subprocess
import sys

import pytest

from tests.lab import read_limits
from tests.shared import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the files as they are now, committed or not."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("predint_lib", "workflow"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("Snakefile", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for command in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Source"]):
        subprocess.run(["git", *command], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_an_installed_package_runs_in_an_empty_folder(source, tmp_path, kind):
    target = f"git+{source.as_uri()}"
    if kind == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, source], check=True)
        [target] = tmp_path.glob("*.whl")
    home = tmp_path / "Département de toxicologie"
    subprocess.run([sys.executable, "-m", "venv", home / "venv"], check=True)
    pins = ["--constraint", ROOT / "requirements.txt"]
    subprocess.run([home / "venv" / "bin" / "python", "-m", "pip", "install", "-q", *pins, target], check=True)
    (folder := home / "études (2026)").mkdir()
    for command in ("init", "run"):
        subprocess.run([home / "venv" / "bin" / "predint", command], cwd=folder, check=True)
    limits = read_limits(folder / "results" / "limits.csv")
    assert limits["upper"].notna().tolist() == [True] * 4
    assert next(home.glob("venv/lib/*/site-packages/predint_lib/bundled/workflow/profiles/slurm/config.yaml"))
