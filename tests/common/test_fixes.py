from predint_lib.common.fixes import Edit, argument, fixed, with_fix
from predint_lib.errors import InputError, Note
from predint_lib.storage.codec import decode, encode

RULE = {"where": {"dose": 50}, "reason": "toxic"}


def test_a_fix_is_printed_as_config_lines_or_as_arguments():
    fix = (Edit("by", ["sex"]), Edit("tests.pairwise", "welch"))
    note = Note("pooled", "The sexes differ.", "Keep them apart.", fix=fix)
    assert str(note) == "The sexes differ. Keep them apart: `by: [sex]` and `tests: {pairwise: welch}`."
    assert with_fix(note.advice, fix[:1], argument) == "Keep them apart: `by=['sex']`."
    assert str(InputError("Leave it out.", [Edit("window")])) == "Leave it out: leave out `window`."


def test_edits_set_remove_and_append_and_leave_the_original_alone():
    keys = {"by": ["a"], "window": {"years": 5}, "tests": {"trend": "linear", "leave_out": [RULE]}}
    other = RULE | {"reason": "precipitate"}
    fix = [Edit("by", ("a", "b")), Edit("window"), Edit("tests.leave_out", [RULE, other], "add")]
    assert fixed(keys, fix) == {"by": ["a", "b"], "tests": {"trend": "linear", "leave_out": [RULE, other]}}
    assert keys["tests"]["leave_out"] == [RULE]


def test_a_stored_note_keeps_its_fix():
    note = Note("outlier", "One value is far out.", "Leave it out.", fix=(Edit("exclude", (RULE,), "add"),))
    assert {decode(encode(note))} == {note}
