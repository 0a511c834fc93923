import pytest

from predint_lib.common.labels import spoken
from predint_lib.errors import Note
from predint_lib.results.notes import like_notes


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("LBTESTCD=ALT; SEX=M", "ALT, M"),
        ("test=ALT; day=28; fasted=yes", "ALT, day 28, fasted yes"),
        ("organ=Liver; finding=Necrosis; focal", "Liver, Necrosis; focal"),
        ("test==1+1", "=1+1"),
        ("sex=", "sex (blank)"),
        ("", ""),
    ],
)
def test_a_series_is_written_as_people_do(label, expected):
    assert spoken(label) == expected


def test_one_text_is_said_once_for_all_its_series():
    notes = [(f"test=T{number}", Note("few", "Few studies.", "Add some.")) for number in range(150)]
    assert list(map(str, like_notes(notes))) == [
        "150 series (T0; T1; T2; T3; T4; T5 and 144 more): Few studies. Add some."
    ]


def test_texts_that_differ_are_shown_by_an_example_and_other_advice_stays_apart():
    notes = [
        ("t=C", Note("skew", "Skewed by 3.", "Use sqrt.")),
        ("t=A", Note("skew", "Skewed by 1.", "Use log.")),
        ("t=B", Note("skew", "Skewed by 2.", "Use log.")),
    ]
    assert list(map(str, like_notes(notes))) == [
        "2 series (A; B): For example, A: Skewed by 1. Use log.",
        "C: Skewed by 3. Use sqrt.",
    ]


def test_advice_that_differs_for_every_series_makes_few_groups_and_loses_no_series():
    groups = like_notes((f"t=T{number}", Note("near", "Close.", f"Use {number}.")) for number in range(150))
    assert len(groups) == 4
    assert len({label for group in groups for label in group.labels}) == 150


def test_a_second_note_of_one_check_is_not_hidden_behind_the_first():
    notes = [(label, Note("idle", text, "Look.")) for label in ("t=A", "t=B") for text in ("Sheet 1.", "Sheet 2.")]
    assert [group.text for group in like_notes(notes)] == ["Sheet 1.", "Sheet 2."]


def test_series_that_step_at_one_date_are_said_once_with_that_date():
    days = [17226, 17226, 17226, 18000]
    groups = like_notes((f"t=T{at}", Note("step", f"By {at}.", f"Cut {at}.", day)) for at, day in enumerate(days))
    assert [len(group.labels) for group in groups] == [3, 1]
    assert groups[0].text.startswith("All of them change at one date, 2017-03-01.")
