"""Runs each page's commands and code, in order, in a new folder.

A comment above a block, `<!-- file: PATH -->`, writes it there; `<!-- not run: REASON -->` passes over it. Under
`<!-- prints -->` stand lines that the commands before it must print, in that order; `...` is any text. A table
under `<!-- shows: PATH -->` quotes that Word document, as it is after all the page's commands.
"""

import os
import re
import shutil
import sys
from pathlib import Path

import docx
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
QUOTED_TABLE = re.compile(r"^<!-- shows: (\S+) -->\n.*\n.*\n((?:\|.*\n)+)", re.MULTILINE)
NUMBER_OR_VERDICT = re.compile(r"\d+(?:[.,]\d+)*|Inside|Above|Below")
MARKS = {f"docs/{name}.md": pytest.mark.slow for name in ("nightly", "ames", "repeat-dose", "cancer")}
MOST_PAGES, MOST_LINES = 22, 2700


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


def is_quoted_from(line, document):
    """Some row of the document's tables has this line's numbers and verdicts, in the same order."""
    wanted = NUMBER_OR_VERDICT.findall(line)
    rows = (" ".join(cell.text for cell in row.cells) for table in document.tables for row in table.rows)
    return any(all(each in rest for each in wanted) for rest in (iter(NUMBER_OR_VERDICT.findall(row)) for row in rows))


def anchors(path):
    headings = re.findall(r"^#+ (.+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [pytest.param(page, marks=MARKS.get(page, ())) for page in PAGES if blocks(page)])
def test_the_examples_run(page, lab):
    lab.variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    lab.config, program, output = None, "", ""
    shutil.copytree(ROOT / "data", lab.folder / "data")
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
        assert "prediction interval" in lab.call([sys.executable, "-c", program])
    for path, table in QUOTED_TABLE.findall((ROOT / page).read_text(encoding="utf-8")):
        document = docx.Document(lab.folder / path)
        assert [line for line in table.splitlines() if not is_quoted_from(line, document)] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    here = ROOT / page
    for link, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", here.read_text(encoding="utf-8")):
        target = here.parent / link if link else here
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), f"{link}#{anchor}"


def test_the_manual_is_short_and_the_readme_lists_every_page():
    pages = sorted(ROOT.glob("docs/*.md"))
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in pages if f"(docs/{page.name})" not in readme] == []
    assert len(pages) <= MOST_PAGES
    assert sum(len(page.read_text(encoding="utf-8").splitlines()) for page in pages) <= MOST_LINES


def test_the_nightly_examples_call_the_command():
    for name in ("crontab", "predint.service"):
        assert re.search(r"/predint run\b", (ROOT / "workflow" / "nightly" / name).read_text())
