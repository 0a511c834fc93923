"""A hand-written study opens in the questions, and an answer changes only what it is about."""

from dataclasses import astuple

import pytest

from predint_lib.config.load import load_config, parse_yaml
from predint_lib.drafting.interview import reopen
from tests.drafting.tables import STUDIES, limits, normal, saved, table
from tests.shared import ROOT

WRITTEN = """
data: lab.csv
type: continuous
title: Weights
formula: log10(g) ~ factor(room) + (1|study) + (1|operator)
control: {group: Vehicle, room: [1, 2]}
where: {sex: M}
join: {data: facts.csv, key: study}
exclude: [{where: {study: TX2015-100}, reason: Infection}]
future: {m: 2}
bounds: [0, null]
"""


@pytest.fixture
def written(tmp_path, monkeypatch):
    design = {
        "study": STUDIES,
        "group": ["Vehicle", "Saline", "High"],
        "sex": "MF",
        "room": [1, 2, 3],
        "operator": "xyz",
    }
    saved(
        table(
            design, g=normal(250, 9), n=normal(20, 4, 0), flag=lambda rows, rng: rng.choice(["ok", "odd"], len(rows))
        ),
        tmp_path,
    )
    saved(table({"study": STUDIES}, block=list("aabbccddee")), tmp_path, "facts.csv")
    monkeypatch.chdir(tmp_path)
    return parse_yaml(WRITTEN, "")


def edits(keys, **answers):
    return {key: value for key, value, _ in map(astuple, reopen(keys, answers).edits)}


def test_its_keys_are_the_answers(written, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    found = reopen(written, root=tmp_path)
    chosen = {each.id: each.chosen for each in found.questions}
    assert (chosen["experiment"], chosen["controls:group"], chosen["apart"]) == (("study",), ("Vehicle",), ())
    assert found.keys == written and found.sentence.startswith("9 experiments, 54 values of Vehicle")
    assert reopen(written, chosen, root=tmp_path).edits == ()


def test_an_answer_keeps_what_no_question_covers(written):
    assert edits(written, **{"controls:group": ["Vehicle", "Saline"]}) == {
        "control": {"room": ["1", "2"], "group": ["Vehicle", "Saline"]}
    }
    assert edits(written, experiment=["block"]) == {
        "cluster": "block",
        "formula": "log10(g) ~ factor(room) + (1|block) + (1|operator)",
    }
    assert edits(written, **{"scale:g": ["plain"]})["formula"] == "g ~ factor(room) + (1|study) + (1|operator)"
    (infection, odd) = edits(written, left_out=["flag = odd"])["exclude"]
    assert (infection, odd["where"]) == (written["exclude"][0], {"flag": ["odd"]})


def test_an_answer_can_be_taken_back(written):
    changed = reopen(written, {"left_out": ["flag = odd"], "apart": ["flag"]}).keys
    assert reopen(changed, {"left_out": [], "apart": []}).keys == written


def test_another_type_drops_the_keys_that_it_cannot_have(written):
    found = reopen(written, {"measured": ["n"], "kind:n": ["count"]})
    assert not found.problem and not {"formula", "bounds"} & found.keys.keys()
    assert (found.keys["title"], found.keys["cluster"]) == ("Weights", "study")
    assert limits(found.keys)["n_history"][0] == 9


def test_a_column_that_has_gone_opens_its_question(written):
    written |= {"formula": "weight ~ (1|study)", "join": None}
    assert [each.id for each in reopen(written).open] == ["measured"]
    assert reopen(written, {"measured": ["g"]}).keys["formula"].startswith("g ~ (1|study)")


@pytest.mark.slow
def test_every_shipped_study_opens_unchanged():
    for name, study in load_config(ROOT / "config" / "config.yaml").studies.items():
        keys = study.model_dump(mode="json", exclude_defaults=True)
        found = reopen(keys, root=ROOT)
        assert found.sentence and not found.open and found.history(1), name
        assert reopen(keys, {each.id: each.chosen for each in found.questions}, root=ROOT).edits == (), name
