"""Every fix is tested in one way: applied, its warning goes, no earlier one comes back, and the number is right."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from predint_lib.analysis.units import MixedUnitsError, to_one_unit
from predint_lib.common import vocabulary
from predint_lib.common.note_codes import WARNING_CODES
from predint_lib.config.edit import apply_fix
from predint_lib.design.levels import Labels
from predint_lib.design.observations import Observations
from tests.advice import assessed_cases, cases, model_cases
from tests.advice.cases import DEATHS, GROUPS, MEASURED, RATS
from tests.advice.following import Case, Followed
from tests.common.test_note_codes import calls_in_source
from tests.shared import SHARED, needs_shared

CASES = [*cases.CASES, *model_cases.CASES, *assessed_cases.CASES]
# Only the user knows the remedy for these, or it lies in the files. Every other warning needs a case.
WITHOUT_FIX = frozenset(
    """
    absent_column audit between_share dominant_cluster dosed_control drift extrapolation few_values future_incomplete
    idle_exclusion mixed_date_orders mixed_decimal_marks outlier outlives_history percent_cells rounded_shares
    rows_above_header run text_results totals_as_failures unconverged unfit_header ungraded unknown_totals unused_column
    """.split()  # noqa: SIM905
)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_warning_with_a_fix_has_a_case():
    with_fix = {code for code, call in calls_in_source() if any(each.arg == "fix" for each in call.keywords)}
    assert not with_fix & WITHOUT_FIX
    assert sorted(WARNING_CODES - WITHOUT_FIX - {case.code for case in CASES}) == []


@pytest.mark.parametrize("case", CASES, ids=[case.code for case in CASES])
def test_a_fix_works(case):
    before = case.start()
    note, after = before.warnings[case.code], before.advised(case.code)
    assert note.fix
    assert not re.search(r"`[\w.]+: ", f"{note.text} {note.advice}"), "documents print these without config lines"
    assert after.warnings.keys() <= (before.warnings.keys() | case.remains | {"close_call"}) - {case.code}

    if isinstance(case.right, str):
        np.testing.assert_allclose(after.limits, Followed.of(case.right).limits)
    else:
        for name, right in case.right.items():
            assert after[name] == pytest.approx(list(right), rel=1e-4), name
    if (lost := before.rows - after.rows) > 0:
        assert re.search(rf"\b{lost:,}\b", note.advice), "a fix that leaves out rows says how many"
    for column in {*(after.study.by or ()), *(after.study.group or ())} - {*before.study.series_columns}:
        assert vocabulary.may_split_by(column) or column in before.study.group_columns

    settled = {case.code}
    while code := next((code for code, each in after.warnings.items() if each.fix and code != "close_call"), None):
        after = after.advised(code)
        settled.add(code)
        assert not settled & after.warnings.keys()


@needs_shared
def test_mortality_is_not_split_by_what_was_scored_in_the_living():
    data = (SHARED / "cases/advice/split_by_an_outcome/data.csv").read_bytes()
    study = Case("", "type: binomial, events: dead, cluster: plate, control: {conc: 0}", data, {}).start()
    assert not study.warnings
    assert (study["n"], study["expected"]) == ([12], [pytest.approx(1)])


@needs_shared
@pytest.mark.parametrize(
    ("keys", "code"), [("", "mixed_population"), (", where: {MIDY: {from: 729, to: 729}}", "deaths_left_out")]
)
def test_an_interim_kill_is_left_out_and_the_early_deaths_stay(keys, code):
    shutil.copytree(SHARED / "cases/advice/interim_remedy/studies", "studies")
    before = Followed.of(f"type: binomial, data: studies, send: MI, findings: MISTRESC, by: [MISPEC, SEX]{keys}")
    after = before.advised(code)
    points = after.results[0].series.points
    assert (points.value[points.group == points.groups.index("S1")].tolist(), points.value.sum()) == ([20], 60)
    assert points.size.tolist() == [50, 50, 50]
    assert not after.warnings.keys() & {"mixed_population", "deaths_left_out"}


def _linked(died, survived):
    """Animals whose column `k` says much about their tumours, because it was found in them."""
    rng = np.random.default_rng(0)
    is_early = rng.random(480) < 0.3
    tumour = 1 * (rng.random(480) < np.where(is_early, 0.8, 0.1))
    labels = np.where(is_early, rng.choice(died, 480), rng.choice(survived, 480))
    return pd.DataFrame({"study": np.repeat(range(12), 40), "y": tumour, "k": labels})


@pytest.mark.parametrize(
    ("name", "died", "survived"),
    [
        ("k", ["Found dead", "Moribund"], ["Terminal kill"]),
        ("k", ["yes"], ["no"]),
        ("k", [""], ["mild", "marked"]),
        ("Fate", ["D"], ["T"]),
        ("Days", range(300, 720, 20), [729, 730]),
        ("Week of death", [60, 80], [104]),
        ("Severity", [2, 3], [0, 1]),
    ],
)
def test_an_outcome_a_fate_or_a_time_of_death_draws_no_warning(name, died, survived):
    rows = _linked(died, survived).rename(columns={"k": name})
    assert not Case("", "type: binomial, events: y, cluster: study", rows, {}).start().warnings


def test_a_column_that_may_be_an_outcome_gets_no_fix():
    study = Case("", "type: binomial, events: y, cluster: study", _linked(["pale"], ["red"]), {}).start()
    assert not study.warnings["ignored_column"].fix


@pytest.mark.parametrize("name", ["Cage", "replicate", "Rack no."])
def test_an_identifier_becomes_a_term_and_no_series(name):
    rows = RATS.assign(**{name: RATS.index % 2 + 1}, y=RATS.y + 3 * (RATS.index % 2))
    assert [edit.key for edit in Case("", MEASURED, rows, {}).start().warnings["ignored_column"].fix] == ["formula"]


@pytest.mark.parametrize("column", [{"replicate": [1, 2]}, {"Beaker": ["A", "B"]}, {"alive": [45, 20]}])
def test_replicates_that_disagree_are_not_made_groups(column):
    future = pd.DataFrame({"study": "new", "dead": [5, 30], "n": 50} | column)
    study = Case("", f"{DEATHS}, future: {{data: f.csv}}", {"d.csv": GROUPS, "f.csv": future}, {}).start()
    assert not study.warnings["pooled_disagree"].fix


@pytest.mark.parametrize("tests", [1, 10])
def test_two_beakers_with_equal_counts_are_no_copies(tests):
    rows = pd.DataFrame({"study": np.repeat(range(tests), 5), "conc": [0, 0, 1, 10, 100] * tests, "n": 20})
    rows["dead"] = np.where(rows.conc > 0, rows.index % 17 + 2, 0)
    assert "duplicate_rows" not in Case("", f"{DEATHS}, control: {{conc: 0}}", rows, {}).start().warnings
    assert "duplicate_rows" in Case("", DEATHS, rows.assign(beaker=1), {}).start().warnings


@pytest.mark.parametrize(("factor", "key", "sizes"), [(1, "recode", [96]), (18, "by", [48, 48])])
def test_units_that_cannot_be_converted_are_relabelled_only_where_the_values_agree(factor, key, sizes):
    units = np.where(RATS.index % 2, "mg/dL", "mmol/L")
    rows = RATS.assign(unit=units, y=RATS.y * np.where(RATS.index % 2, factor, 1))
    before = Case("", f"{MEASURED}, unit: unit", rows, {}).start()
    question = before.study.question
    values = Observations.of(rows.y.to_numpy())
    every = np.ones(len(rows), bool)
    with pytest.raises(MixedUnitsError) as error:
        to_one_unit(question, {}, replace(values, labels={"unit": Labels.of(units)}), every, ~every)
    assert [edit.key for edit in error.value.fix] == [key]
    assert Followed(apply_fix(before.text, "s", error.value.fix))["n"] == sizes


def test_dosed_groups_get_no_limits_of_their_own():
    rows = RATS.assign(k=np.where(RATS.index % 2, "30 mg/kg", "10 mg/kg"), y=RATS.y + 3 * (RATS.index % 2))
    assert not Case("", MEASURED, rows, {}).start().warnings["ignored_column"].fix


def test_a_forgotten_label_is_not_filled_down():
    rows = GROUPS.assign(lab=["A"] * 11 + [""])
    assert not Case("", f"{DEATHS}, by: lab", rows, {}).start().warnings["blank_label"].fix


def test_one_cause_makes_one_warning():
    future = pd.DataFrame({"study": "new", "dead": [5, 30], "n": 50, "dose": [0, 10]})
    study = Case("", f"{DEATHS}, future: {{data: f.csv}}", {"d.csv": GROUPS, "f.csv": future}, {}).start()
    assert [note.check for note in study.results[0].notes if note.is_warning] == ["groups_pooled"]


@pytest.mark.parametrize(("name", "status"), [("drift", "ok"), ("slow_change", "ok"), ("run", "warning")])
def test_a_code_acknowledges_its_own_cause_and_a_check_all_of_its_causes(name, status):
    keys = (
        f"{MEASURED}, date: start, acknowledge: [{{check: {name}, reason: Known}}, {{check: coverage_jump, reason: x}}]"
    )
    assert Case("", keys, RATS.assign(y=RATS.y + RATS.study / 2.5), {}).start().results[0].status == status
