import ast
import re

from predint_lib.common.note_codes import CHECKS, NOTE_CODES, WARNING_CODES
from tests.shared import ROOT


def notes_in_source():
    """The code of each note that is written out, and whether it can have advice."""
    for path in (ROOT / "predint_lib").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_note = isinstance(call, ast.Call) and re.search(r"(Note|note|cells\.warn)$", ast.unparse(call.func))
            if is_note and call.args and isinstance(call.args[0], ast.Constant):
                yield call.args[0].value, len(call.args) > 2 or any(each.arg == "advice" for each in call.keywords)


def test_every_note_is_listed_and_every_warning_can_be_acknowledged():
    notes = set(notes_in_source())
    assert {code for code, _ in notes} <= NOTE_CODES
    assert {code for code, has_advice in notes if has_advice} <= WARNING_CODES


def test_the_manual_explains_exactly_these_warnings():
    page = (ROOT / "docs/checks.md").read_text(encoding="utf-8").split("## How")[0]
    assert set(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)) == CHECKS
