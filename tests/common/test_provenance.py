import ast
import re
import sys
import tomllib
from importlib import metadata

from predint_lib.common.provenance import LIBRARIES, PACKAGE, versions
from tests.shared import ROOT

# A limit on threads, and parts of libraries that are named.
BESIDE_THE_NUMBERS = {"threadpoolctl", "pydantic-core"}


def test_every_library_that_reads_or_computes_is_named():
    imported = set()
    for package in ("reading", "config", "studies", "analysis", "design", "stats", "plotting", "api"):
        for path in (PACKAGE / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                imported |= {each.name for each in node.names} if isinstance(node, ast.Import) else set()
                imported |= {node.module} if isinstance(node, ast.ImportFrom) else set()
    modules = {name.partition(".")[0] for name in imported} - sys.stdlib_module_names - {"predint_lib"}
    homes = metadata.packages_distributions()
    used = {home.lower().replace("_", "-") for module in modules for home in homes.get(module, ())}
    assert "xlrd" in used and used - BESIDE_THE_NUMBERS <= set(LIBRARIES)
    assert {"xlrd", "statsmodels", "sqlite", "python", "predint-lib"} <= versions().keys()


def test_the_conda_environment_has_every_dependency_with_its_bound():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    listed = re.findall(r"- (\S+)", (ROOT / "workflow/envs/predint.yaml").read_text().replace("-base", ""))
    assert set(needed) - set(listed) == set()
