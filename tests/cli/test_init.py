"""`predint init --from` on a terminal."""

import pytest

from predint_lib.cli import dialogue
from predint_lib.cli.init import write_draft
from predint_lib.config.load import load_config
from predint_lib.drafting.interview import interview
from tests.drafting.tables import STUDIES, events, saved, table


@pytest.fixture
def typed(tmp_path, monkeypatch):
    saved(table({"study": STUDIES, "group": [1, 2, 3], "room": "ab"}, dead=events(50), n=50), tmp_path)
    monkeypatch.setattr(dialogue, "is_attended", lambda: True)

    def drafted(*replies):
        remaining = list(replies)

        def reply(prompt):
            if not remaining:
                raise EOFError
            return remaining.pop(0)

        monkeypatch.setattr("builtins.input", reply)
        assert write_draft(tmp_path, tmp_path / "lab.csv") == 0 and not remaining
        return tmp_path / "config" / "config.yaml"

    return drafted


def test_open_questions_come_first_and_any_answer_can_be_changed(typed, tmp_path, capsys):
    questions = interview(str(tmp_path / "lab.csv"), {"controls:group": ["2"]}).questions
    apart = str([each.id for each in questions].index("apart") + 1)
    study = load_config(typed("9", "two", "2", "99", apart, "1", "y")).studies["lab"]
    assert (study.control, study.by, study.unconfirmed) == ({"group": ["2"]}, ["room"], False)
    assert "10 experiments" in capsys.readouterr().out


@pytest.mark.parametrize("replies", [("1", ""), ("1",)])
def test_without_a_yes_the_draft_is_unconfirmed(typed, replies):
    assert load_config(typed(*replies)).studies["lab"].unconfirmed


def test_a_question_that_is_put_off_stays_marked(typed):
    text = typed("", "y").read_text(encoding="utf-8")
    assert "UNDECIDED" in text and "unconfirmed: true" in text
