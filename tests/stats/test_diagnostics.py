import numpy as np
import pytest

from predint_lib.stats.diagnostics import Context, diagnose
from tests.stats.families.build import COUNTS, DISCRETE, EVENTS, discrete, mixed, note_codes, simulated, typical

STUDIES = np.repeat(np.arange(20), 8)


def notes(model, **context):
    return diagnose(model, Context([f"row {row}" for row in range(len(model.history.y))], **context))


def codes(model, **context):
    return note_codes(notes(model, **context))


@pytest.mark.parametrize("family", [*DISCRETE, "linear_mixed"])
def test_ordinary_histories_draw_no_warning(family):
    assert not any(note.is_warning for note in notes(typical(family)))


def test_fewer_than_ten_clusters_levels_or_values():
    assert codes(discrete("quasi_poisson", COUNTS[:9])) == {"few_clusters"}
    assert codes(mixed(simulated([STUDIES[:72]], [0.2, 1]), [STUDIES[:72]])) == {"few_clusters"}
    assert codes(mixed([1, 4, 2, 6])) == {"few_clusters"}


def test_under_five_levels_always_warn_and_under_ten_if_they_hold_most_of_the_variance():
    for labs, effect, warns in ((4, 0, True), (5, 0, False), (5, 3, True), (10, 3, False)):
        levels = [STUDIES % labs, STUDIES]
        assert ("few_levels" in codes(mixed(simulated(levels, [0, 0.3, 1]) + effect * levels[0], levels))) == warns


def test_auto_is_advised_only_where_it_helps():
    advice = [notes(discrete("quasi_poisson", COUNTS[:count]))[0].remedy for count in (2, 3)]
    assert ["`method: auto`" in each for each in advice] == [False, True]
    assert "auto" not in notes(mixed([1, 4, 2, 6]))[0].advice


def test_the_share_between_studies_names_its_term_and_leaves_out_animals():
    model = mixed(simulated([STUDIES], [20, 1]), [STUDIES])
    (note,) = notes(model)
    assert repr(model.history.terms[0]) in note.text
    assert not notes(model, inner_terms=model.history.terms)


@pytest.mark.parametrize("family", DISCRETE)
@pytest.mark.parametrize(
    "y", [[1, 2, 1, 45, 0, 2, 1, 1, 2, 1], [0, 0, 0, 45, 0, 0, 0, 0, 0, 0], [9, 11, 8, 30, 12, 10, 9, 10, 11, 8]]
)
def test_a_dominant_group_is_named(family, y):
    (note,) = notes(discrete(family, y))
    assert note.code == "dominant_cluster"
    assert "(row 3)" in note.text


@pytest.mark.parametrize("levels", [[STUDIES], [STUDIES // 4, STUDIES], [STUDIES, np.arange(160) % 8]])
def test_a_dominant_study_is_named(levels):
    found = notes(mixed(simulated(levels, [*[0.2] * len(levels), 1]) + 6 * (STUDIES == 2), levels))
    assert ["row 16" in note.text for note in found if note.code == "dominant_cluster"] == [True]


@pytest.mark.parametrize("clusters", [20, 100])
def test_skewed_low_counts_seldom_show_a_dominant_group(clusters):
    truth, rng = discrete("quasi_poisson", np.zeros(clusters), parameters=[0.5, 4]), np.random.default_rng(0)
    assert np.mean(["dominant_cluster" in codes(truth.fitted_to(truth.draw_history(rng))) for _ in range(150)]) < 0.05


def test_skewness_calls_for_a_log_unless_there_is_one():
    model = mixed(np.exp(simulated([STUDIES], [0.05, 0.5])), [STUDIES])
    plain, transformed = (
        next(note for note in notes(model, transformed=flag) if note.code == "skewness") for flag in (False, True)
    )
    assert "log()" in plain.advice
    assert "log()" not in transformed.advice
    assert "`method: empirical`" in transformed.remedy


def test_zeros_call_for_a_shifted_log_and_a_long_tail_is_no_stray_value():
    found = notes(mixed(np.floor(np.exp(np.random.default_rng(3).normal(0.5, 1, 100)))))
    assert [note.code for note in found if note.is_warning] == ["skewness"]
    assert "log(y + c)" in found[0].advice


def test_a_stray_value_is_named():
    found = notes(mixed(simulated([STUDIES], [0.2, 1]) + 9 * (np.arange(160) == 5), [STUDIES]))
    assert ["(row 5)" in note.text for note in found if note.code == "outlier"] == [True]


def test_scores_are_not_normal():
    assert "few_values" in codes(mixed(np.arange(30) % 3))


def test_sparse_events_matter_only_for_several_separate_future_groups():
    y = [0, 1, 0, 0, 2, 0, 0, 1, 0, 0]
    assert codes(discrete("quasi_binomial", y, future=[50] * 3)) == {"sparse_events"}
    assert not codes(discrete("quasi_binomial", y))
    assert not codes(discrete("quasi_binomial", y, future=[50] * 3, same_study=True))
    assert not codes(discrete("quasi_binomial", y + [0] * 30, future=[50] * 3))


def test_the_beta_binomial_warns_where_its_floor_costs_coverage():
    y = [15, 10, 12, 17, 11, 21, 13, 12, 17, 10]
    assert codes(discrete("beta_binomial", y, future=[50] * 3)) == {"weak_dispersion"}
    assert not codes(discrete("quasi_binomial", y, future=[50] * 3))
    assert not codes(discrete("beta_binomial", y * 2, future=[50] * 3))
    assert not codes(discrete("beta_binomial", EVENTS, future=[50] * 3))
