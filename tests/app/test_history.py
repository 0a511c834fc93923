"""The config is the only state: edits keep its comments, overwrite nothing unseen, and can be undone."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from predint_lib.app import history, project
from predint_lib.common.fixes import Edit
from predint_lib.config import edit
from predint_lib.config.load import load_config
from predint_lib.errors import InputError
from tests.app.cases import BY_HAND, CONFIG


def change(*fix, study="weights"):
    return history.save_change("A change", lambda now: edit.apply_fix(now.text, study, fix)).number


def excluding(label):
    return Edit("exclude", [{"where": {"study": label}, "reason": "Infection"}], "add")


def excluded():
    return [rule.where["study"][0] for rule in load_config(CONFIG).studies["weights"].exclude]


def undo(number):
    return history.undo(number, project.read_config().version)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_change_keeps_comments_encoding_and_mode_and_undo_gives_the_same_bytes(by_hand, encoding):
    written = BY_HAND.replace("\n", "\r\n").encode(encoding)
    CONFIG.write_bytes(written)
    CONFIG.chmod(0o660)
    number = change(Edit("by", ["sex"]))
    assert CONFIG.read_bytes() == (BY_HAND + "    by: [sex]\n").replace("\n", "\r\n").encode(encoding)
    assert CONFIG.stat().st_mode & 0o777 == 0o660
    undo(number)
    assert CONFIG.read_bytes() == written


def test_an_earlier_change_is_undone_without_the_later_ones(by_hand):
    first, second, level = change(excluding("S1")), change(excluding("S2")), change(Edit("alpha", 0.01))
    CONFIG.write_text(CONFIG.read_text() + "    title: By hand  # later\n")
    undoing = undo(first).number
    assert excluded() == ["S2"]
    undo(undoing)
    assert sorted(excluded()) == ["S1", "S2"]
    assert history.undone(history.saved_changes()) == {undoing}
    for number in (second, level, first):
        undo(number)
    assert CONFIG.read_text() == BY_HAND + "    title: By hand  # later\n"


def test_undo_refuses_where_a_later_change_builds_on_it(by_hand):
    added = history.save_change("Add", lambda now: edit.put_study(now.text, "more", now.own["weights"])).number
    first, _ = change(Edit("alpha", 0.01), study="more"), change(Edit("alpha", 0.1), study="more")
    before = CONFIG.read_text()
    for number in (added, first):
        with pytest.raises(InputError, match="Undo the later one first"):
            undo(number)
    assert CONFIG.read_text() == before


def test_changes_from_several_threads_all_arrive(by_hand):
    labels = [f"S{number}" for number in range(1, 6)]
    with ThreadPoolExecutor(5) as threads:
        numbers = list(threads.map(lambda label: change(excluding(label)), labels))
    assert (sorted(excluded()), sorted(numbers)) == (labels, [1, 2, 3, 4, 5])


def test_a_change_that_is_invalid_or_cannot_be_written_leaves_no_trace(by_hand, monkeypatch):
    with pytest.raises(InputError, match="alpha"):
        change(Edit("alpha", 7))

    def fail(path, content):
        raise OSError("No space left on device")

    monkeypatch.setattr(history, "overwrite", fail)
    page = by_hand.press(by_hand.get("/data/weights"), "Remove")
    assert "No space left on device" in page.text
    assert (CONFIG.read_text(), history.saved_changes()) == (BY_HAND, [])


def test_an_edit_by_hand_is_shown_before_a_change_is_saved_over_it(by_hand):
    review = by_hand.press(by_hand.get("/data/weights"), "See what this would change")
    CONFIG.write_text(edited := BY_HAND + "    alpha: 0.01\n")
    again = by_hand.press(review, "Save this change")
    assert (again.status, "changed meanwhile" in again.text, CONFIG.read_text()) == (409, True, edited)
    by_hand.press(again, "Save this change")
    assert CONFIG.read_text() == edited + "    by: [sex]\n"


def test_a_fix_never_overwrites_a_key_that_was_changed_since(by_hand):
    review = by_hand.press(by_hand.get("/data/weights"), "See what this would change")
    CONFIG.write_text(edited := BY_HAND + "    by: [start]\n")
    assert "The very setting" in by_hand.press(review, "Save this change").text
    assert CONFIG.read_text() == edited


def test_a_stale_tab_can_neither_remove_nor_undo(by_hand):
    change(excluding("S1"))
    tabs = {"Remove": by_hand.get("/data/weights"), "Undo": by_hand.get("/changes")}
    tabs["Take it back in"] = tabs["Remove"]
    change(excluding("S2"))
    for words, page in tabs.items():
        assert by_hand.press(page, words).status == 409
    assert excluded() == ["S1", "S2"]


def test_the_last_data_set_can_be_removed_and_brought_back(by_hand):
    page = by_hand.press(by_hand.get("/data/weights"), "Remove")
    assert "Drop your control data here" in page.text
    assert Path("data/weights.csv").is_file()
    by_hand.press(page, "Undo")
    assert CONFIG.read_text() == BY_HAND


@pytest.mark.parametrize("text", ["studies: [", "studies: {a: {type: counts}}", "just words", "studies: [a]", "\xff"])
def test_a_faulty_config_is_explained_and_left_alone(by_hand, text):
    questions = by_hand.post("/add", location="data/weights.csv")
    CONFIG.write_bytes(text.encode("latin-1"))
    saving = by_hand.press(questions, "That is right")
    assert "The settings file has a fault" in by_hand.get("/").text
    for page in (*map(by_hand.get, ("/add", "/assess", "/data/a")), saving):
        assert (page.status, "config" in page.text) == (400, True)
    assert CONFIG.read_bytes() == text.encode("latin-1")
