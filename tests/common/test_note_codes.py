import ast
import re
from functools import cache

from predint_lib.common.note_codes import CHECKS, NOTE_CODES, WARNING_CODES
from tests.shared import ROOT


@cache
def calls_in_source():
    """Each call that makes a note whose code is written out, with that code."""
    found = []
    for path in (ROOT / "predint_lib").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and call.args and isinstance(call.args[0], ast.Constant):
                is_note = re.search(r"(Note|note|cells\.warn)$", ast.unparse(call.func))
                found += [(call.args[0].value, call)] if is_note or _is_warn(call) else []
    return found


def _is_warn(call):
    return ast.unparse(call.func).endswith("warn") and call.args[0].value in WARNING_CODES


def test_every_note_is_listed_and_every_warning_can_be_acknowledged():
    notes = {
        (code, len(call.args) > 2 or any(each.arg == "advice" for each in call.keywords))
        for code, call in calls_in_source()
    }
    assert {code for code, _ in notes} <= NOTE_CODES
    assert {code for code, has_advice in notes if has_advice} <= WARNING_CODES


def test_the_manual_explains_exactly_these_warnings():
    page = (ROOT / "docs/checks.md").read_text(encoding="utf-8").split("## How")[0]
    assert set(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)) == CHECKS
