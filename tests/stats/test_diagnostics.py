import numpy as np
import pytest

from predint_lib.stats.diagnostics import Context, diagnose
from tests.stats.families.build import COUNTS, DISCRETE, EVENTS, discrete, layout, mixed, note_codes, simulated, typical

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


def test_few_levels_matter_only_when_they_hold_much_of_the_variance():
    levels = layout("nested")
    y = simulated(levels, [0, 0.3, 1])
    assert "few_levels" not in codes(mixed(y, levels))
    assert {"few_levels", "between_share"} <= codes(mixed(y + 3 * levels[0], levels))


def test_drift_names_its_direction_and_passes_over_undated_groups():
    days = np.append(np.arange(9.0), np.nan)
    (note,) = notes(discrete("quasi_poisson", sorted(COUNTS, reverse=True)), days=days)
    assert note.code == "drift"
    assert "fallen" in note.text
    y = simulated([STUDIES], [0.2, 1])
    assert "drift" not in codes(mixed(y, [STUDIES]), days=30.0 * STUDIES)
    assert "drift" in codes(mixed(y + STUDIES / 8, [STUDIES]), days=30.0 * STUDIES)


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
