"""Each case warns as first written, and the lines that it prints give the case's right result."""

import pytest

from tests.design.checks.cases import Asked, shared_case
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared


@pytest.mark.parametrize(
    ("case", "study", "code", "right", "within"),
    [
        ("future_group_much_larger", "default", "future_size", [0, 55], 2.5),
        ("group_mean_of_nested_animals", "nested", "mean_of_repeats", [281, 321], 2.5),
        ("nested_written_as_crossed", "crossed", "missing_interaction", [53.2, 65.8], 0.25),
        ("repeated_rows_per_animal", "s", "repeated_animal", [270, 315], 1.5),
        ("send_mi_incidence", "recoded", "repeated_animal", [3, 19], 1),
    ],
)
def test_the_advice_gives_the_right_limits(case, study, code, right, within):
    asked = shared_case(case, study)
    assert code in asked.warnings
    advised = asked.advised(code)
    assert advised.warnings <= {"few_clusters", "few_levels"}
    assert advised.ends == pytest.approx(right, abs=within)


def test_dose_groups_are_judged_apart():
    asked = shared_case("dose_groups_summed")
    assert "differ far more than the history's" in asked.notes["pooled"].text
    advised = asked.advised("pooled")
    assert dict(zip(advised.limits["observed"], advised.limits["cover"], strict=True)) == {
        11: True,
        10: True,
        12: True,
        30: False,
    }
    assert not advised.warnings


def test_a_mean_gets_a_term_for_its_studies():
    advised = shared_case("mean_without_study_term").advised("mean_without_term")
    assert advised.ends == shared_case("mean_without_study_term", "reference").ends
    assert not advised.warnings


def test_study_means_need_no_mean_of():
    asked = shared_case("study_means_mean_of")
    assert asked.advised("mean_without_term").ends == pytest.approx([282.0, 321.2], abs=0.7)


def test_levels_that_differ_in_spread_get_their_own_limits():
    advised = shared_case("unequal_spread_between_levels", "pooled").advised("unequal_spread")
    assert advised.ends[:4] == pytest.approx([376, 426, 10.7, 13.2], rel=0.01)
    assert not advised.warnings


def test_three_laboratories_warn_until_the_method_allows_for_them():
    asked = shared_case("three_labs_no_warning")
    advised = asked.advised("few_levels")
    assert "few_levels" in advised.notes
    assert not advised.warnings
    assert advised.ends[0] < asked.ends[0] < asked.ends[1] < advised.ends[1]


@pytest.mark.parametrize(("study", "end"), [("pct", 100), ("ggt", 0)])
def test_an_impossible_limit_names_bounds(study, end):
    asked = shared_case("impossible_limits", study)
    assert not asked.notes["impossible_limit"].is_warning
    advised = asked.advised("impossible_limit")
    assert end in advised.ends
    assert "impossible_limit" not in advised.notes


def test_calcium_steps_with_the_anaesthetic():
    keys = "type: continuous, formula: LBORRES ~ (1|SPREFID), where: {LBTESTCD: CA, SEX: M}, date: START_YEAR"
    asked = Asked(keys, (SHARED / "data/public/bayer_rat_electrolytes.csv").read_bytes())
    assert "between 2016 and 2017" in asked.notes["step"].text
    assert asked.lines("step") == [{"window.since": "2017-01-01"}]
    assert "'anesthetics' changed" in asked.notes["step"].text
    assert not asked.warnings & {"drift", "ignored_column"}
    since = asked.advised("step")
    assert "step" not in since.warnings
    assert since.ends == pytest.approx([2.35, 2.75], abs=0.05)
