"""Runs each page's commands and code, in order, in a new folder.

A comment above a block, `<!-- file: PATH -->`, writes it there; `<!-- not run: REASON -->` passes over it. Under
`<!-- prints -->` stand lines that the commands before it must print, in that order; `...` is any text.
"""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from predint_lib.config.load import parse_yaml, validated
from predint_lib.config.schema import Config, Study
from tests.shared import ROOT

PAGES = sorted(
    str(path.relative_to(ROOT))
    for pattern in ("*.md", "*/README.md", "docs/*.md")
    for path in ROOT.glob(pattern)
    if not path.parent.name.startswith(".")
)
BLOCK = re.compile(
    r"^(?:<!-- (file|not run|prints)(?:: ([^\n]+))? -->\n)?```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL
)
RUNNABLE = ("bash", "python", "yaml")
MARKS = {"docs/nightly.md": pytest.mark.slow}


def blocks(page):
    found = BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))
    return [block for block in found if block[0] in ("file", "prints") or (not block[0] and block[2] in RUNNABLE)]


def as_studies(given):
    """A block holds whole studies, or some keys of one."""
    if not set(given) <= set(Study.model_fields):
        return given
    return {
        "some": {"type": "continuous", "data": "a.csv", "formula": "y ~ (1|study)", "by": ["LBTESTCD", "SEX"]} | given
    }


@pytest.mark.parametrize("page", [pytest.param(page, marks=MARKS.get(page, ())) for page in PAGES if blocks(page)])
def test_the_examples_run(page, lab):
    lab.variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    lab.config, program, output = None, "", ""
    for mark, path, language, text in blocks(page):
        if mark == "prints":
            lines = (".*".join(map(re.escape, " ".join(line.split()).split("..."))) for line in text.splitlines())
            said = "\n".join(" ".join(line.split()) for line in output.splitlines())
            assert re.search("(?s:.*?)".join(lines), said), f"The page shows:\n{text}\nbut this came:\n{output}"
        elif mark:
            lab.write(path, text)
        elif language == "yaml":
            assert validated(Config, {"studies": as_studies(parse_yaml(text, page))}, page).studies
        elif language == "bash":
            output = lab.call(["bash", "-euc", text])
        else:
            program += text
    if program:
        shutil.copytree(ROOT / "data", lab.folder / "data", dirs_exist_ok=True)
        assert "prediction interval" in lab.call([sys.executable, "-c", program])


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", (ROOT / page).read_text(encoding="utf-8"))
    assert [link for link in links if not ((ROOT / page).parent / link).exists()] == []


def test_the_nightly_examples_call_the_command():
    for name in ("crontab", "predint.service"):
        assert re.search(r"/predint run\b", (ROOT / "workflow" / "nightly" / name).read_text())
