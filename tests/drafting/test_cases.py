"""Invented tables whose drafts once asked the wrong question, each with the history that it must give."""

from pathlib import Path

import pytest

from predint_lib.drafting.interview import interview, reopen
from tests.drafting.tables import limits

CASES = Path(__file__).with_name("cases")
# The size and the mean of the last series' history, and some of the keys.
RIGHT = {
    "backtick_column.csv": (32, None, {"formula": "`weight ``g``` ~ (1|study)"}),
    "blank_wells_as_controls.csv": (71, 1011.3, {"formula": "rval ~ (1|apid)", "by": None}),
    "case_column.csv": (35, 2.371, {"count": "micronuclei", "control": {"case": ["0"]}}),
    "control_in_columns.csv": (14, 70.76, {"formula": "c_mean ~ 1", "control": None}),
    "deaths_as_measurement.csv": (14, 74 / 985, {"events": "Mortality_24hr", "cluster": "date_performed"}),
    "dose_unit_as_unit.csv": (60, None, {"endpoints": ["LIVER(g)", "ALT(IU/L)"], "unit": None}),
    "experiment_as_series.csv": (40, 0.6078, {"formula": "Yield ~ (1|Bioassay)", "by": None}),
    "group_row_above_header.xlsx": (9, None, {"upper_headers": None, "cluster": "study", "by": ["sex"]}),
    "na_dose_taken_for_header.csv": (48, 0.29804, {"formula": "Growth ~ (1|Study)", "upper_headers": None}),
    "outcome_in_words.csv": (10, 11 / 120, {"events": "end_status", "cluster": "batch"}),
    "space_separated.txt": (50, 29.884, {"separator": "space", "formula": "organ_mg ~ (1|lab)"}),
    "tier_called_study.csv": (120, 1.0029, {"by": ["study"], "formula": "value ~ (1|plate) + (1|ID)"}),
    "tumours_split_by_fate.csv": (9, None, {"by": None, "survival": {"day": "Day of death"}}),
    "zero_endpoint_dropped.csv": (12, 0, {"endpoints": ["dead", "oedema", "notochord"]}),
}


@pytest.mark.parametrize("name", RIGHT)
def test_the_proposal_is_right_as_it_stands(name):
    size, mean, expected = RIGHT[name]
    found = interview(str(CASES / name))
    (keys,) = found.studies.values()
    assert not found.open and {key: keys.get(key) for key in expected} == expected
    rows = limits(keys).set_index("series").sort_index()
    last = rows.loc["endpoint=notochord"] if "zero" in name else rows.iloc[-1]
    assert last["n_history"] == size
    assert mean is None or last["hist_mean"] == pytest.approx(mean, rel=2e-4)


@pytest.mark.parametrize("name", RIGHT)
def test_a_draft_reopens_with_the_same_answers(name):
    first = interview(str(CASES / name))
    again = reopen(first.keys, {each.id: each.chosen for each in first.questions})
    assert (again.edits, again.answers, again.open, again.sentence) == ((), {}, [], first.sentence)
