import pytest

from predint_lib.errors import suggestion


@pytest.mark.parametrize(("given", "meant"), [("HCD-4", "HCD-04"), ("hcd 014", "HCD-14"), ("HDC-40", "HCD-40")])
def test_a_label_in_another_spelling_is_offered_before_its_neighbours(given, meant):
    assert suggestion(given, ["HCD-04", "HCD-14", "HCD-40"]) == f"Did you mean {meant!r}?"
