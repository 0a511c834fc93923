import re
import shutil
import subprocess
import sys
from urllib.parse import urljoin
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import pytest

from tests.lab import read_limits
from tests.shared import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the files as they are now, committed or not."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("predint_lib", "workflow", "data/examples"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("Snakefile", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for command in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Source"]):
        subprocess.run(["git", *command], cwd=folder, check=True)
    return folder


def assert_the_app_serves(predint, folder):
    """Its templates, the files that they link, and its examples are all in the package."""
    browser = build_opener(ProxyHandler({}), HTTPCookieProcessor())
    with subprocess.Popen([predint, "app", "--no-browser"], cwd=folder, stdout=subprocess.PIPE, text=True) as app:
        try:
            address = next(line.strip() for line in app.stdout if line.startswith("http://127.0.0.1:"))
            assert "mortality" in browser.open(address).read().decode()
            page = browser.open(urljoin(address, "/add")).read().decode()
            assert "/examples/ames" in page
            linked = re.findall(r'<(?:link|script)[^>]* (?:href|src)="(/[^"]+)"', page)
            assert linked and all(browser.open(urljoin(address, path)).read() for path in linked)
        finally:
            app.terminate()


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_an_installed_package_runs_in_an_empty_folder(source, tmp_path, kind, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    target = f"git+{source.as_uri()}"
    if kind == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, source], check=True)
        [target] = tmp_path.glob("*.whl")
    home = tmp_path / "Département de toxicologie"
    subprocess.run([sys.executable, "-m", "venv", home / "venv"], check=True)
    pins = ["--constraint", ROOT / "requirements.txt"]
    subprocess.run([home / "venv" / "bin" / "python", "-m", "pip", "install", "-q", *pins, target], check=True)
    (folder := home / "études (2026)").mkdir()
    for command in ("init", "run", "export", "selftest"):
        subprocess.run([predint := home / "venv" / "bin" / "predint", command], cwd=folder, check=True)
    assert len(list(folder.glob("results/exports/*.docx"))) == 3 and (folder / "selftest.docx").is_file()
    assert_the_app_serves(predint, folder)
    limits = read_limits(folder / "results" / "limits.csv")
    assert limits["upper"].notna().tolist() == [True] * 4
    assert next(home.glob("venv/lib/*/site-packages/predint_lib/bundled/workflow/profiles/slurm/config.yaml"))
