from itertools import combinations, groupby

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from predint_lib.common.days import date_text
from predint_lib.design.checks.time import run_tail, step_tail
from tests.design.checks.cases import Asked, animals

DATED = "type: continuous, formula: y ~ (1|study), date: start"
TIME = {"step", "drift", "run"}


@pytest.mark.parametrize(
    ("count", "cuts"), [(10, np.arange(2, 9)), (30, np.array([4, 5, 12, 20])), (40, np.arange(2, 39))]
)
def test_the_tube_formula_bounds_the_largest_t_closely(count, cuts):
    values = np.random.default_rng(0).normal(size=(count, 10_000))
    largest = np.max([np.abs(stats.ttest_ind(values[:cut], values[cut:]).statistic) for cut in cuts], axis=0)
    t = np.quantile(largest, 0.98)
    assert 0.017 < step_tail(t / np.sqrt(t**2 + count - 2), cuts, count) < 0.035


@pytest.mark.parametrize("length", [5, 6, 7])
def test_the_chance_of_a_run_against_all_orders(length):
    orders = [[at in above for at in range(14)] for above in combinations(range(14), 7)]
    runs = [sum(len(list(run)) >= length for _, run in groupby(order)) for order in orders]
    assert run_tail(length, 7, 7) == pytest.approx(np.mean(runs))


def test_a_step_names_its_date_and_what_changed_then():
    rows = animals(studies=20, seed=2)
    late = rows.study >= 12
    rows = rows.assign(
        y=rows.y + 3 * late, kit=np.where(late, "new", "old"), room=rows.study % 2, year=rows.start.str[:4]
    )
    asked = Asked(DATED, rows)
    assert date_text(asked.notes["step"].day) == "2015-02-01"
    assert "'kit' changed" in asked.notes["step"].text
    assert f"leaves out {(~late).sum()} of these {len(rows)} values" in asked.notes["step"].advice
    advised = asked.advised("step")
    assert advised.row["n_history"] == late.sum()
    assert not advised.warnings & TIME


def test_a_steady_fall_is_a_drift_and_undated_studies_are_passed_over():
    rows = animals(studies=30)
    asked = Asked(DATED, rows.assign(y=rows.y - rows.study / 5, start=rows.start.where(rows.study != 3, "")))
    assert asked.warnings & TIME == {"drift"}
    assert "fallen" in asked.notes["drift"].text


def test_a_passing_change_is_a_run():
    rows = animals(studies=36)
    asked = Asked(DATED, rows.assign(y=rows.y + 3 * rows.study.between(11, 24)))
    assert asked.warnings & TIME == {"run"}


def test_counts_step_only_between_distinct_dates():
    rows = pd.DataFrame({"year": np.repeat(range(2012, 2022), 3), "n": 50})
    rows["dead"] = np.random.default_rng(0).binomial(50, np.where(rows.index >= 10, 0.5, 0.1))
    asked = Asked("type: binomial, events: dead, total: n, date: year", rows)
    assert asked.lines("step") == [{"window.since": "2015-01-01"}]


def test_two_late_events_are_no_step():
    rows = pd.DataFrame({"year": range(2012, 2022), "n": 50, "dead": [0] * 8 + [1, 1]})
    assert not Asked("type: binomial, events: dead, total: n, date: year", rows).warnings & TIME


def test_a_step_names_a_column_of_the_joined_table():
    rows, facts = animals(studies=20), pd.DataFrame({"study": range(20), "diet": ["a"] * 10 + ["b"] * 10})
    asked = Asked(
        f"{DATED}, join: {{data: j.csv, key: study}}", rows.assign(y=rows.y + 3 * (rows.study >= 10)), j=facts
    )
    assert "'diet' changed" in asked.notes["step"].text
