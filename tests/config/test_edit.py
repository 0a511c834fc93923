"""Edits of a config's text change what they should, as the loader reads it, and nothing else."""

import re
from datetime import date
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from predint_lib.common.fixes import Edit
from predint_lib.config.edit import apply_fix, decoded, put_study, remove_study, study_keys
from predint_lib.config.load import load_config, parse_yaml
from predint_lib.errors import ConfigError

CONFIG = """\
# Our laboratory
defaults:
    exclude: &known
    - {where: {study: 007}, reason: Flood}   # see the log book
    future: {m: 2}
studies:
    # Rats
    a: &rats
        type: count      # plates
        data:   'a.csv'
        count: y
        by:
          - sex   # always
          - strain
        where: &oral {route: oral, gmp: no}

    b:
        <<: *rats
        title: |
          Two
          lines
    c: {type: count, data: c.csv, count: y, where: *oral, exclude: *known}
    d: *rats
    e:
        type: count
        data: e.csv
        count: y
        exclude:
        -   where: {study: 1}
            reason: Fire   # 2019
# The end
"""
RULE = {"where": {"study": 9}, "reason": "Mould"}
RULE_AS_READ = {"where": {"study": "9"}, "reason": "Mould"}


def test_only_the_value_changes():
    assert apply_fix(CONFIG, "e", [Edit("count", "n")]) == CONFIG.replace("y\n        exclude", "n\n        exclude")
    assert apply_fix(CONFIG, "e", []) == CONFIG


def test_a_rule_is_added_once_and_in_the_layout_of_its_list():
    edited = apply_fix(CONFIG, "e", [Edit("exclude", [RULE], "add")])
    assert edited == CONFIG.replace("# 2019\n", "# 2019\n        - {where: {study: 9}, reason: Mould}\n")
    assert apply_fix(edited, "e", [Edit("exclude", [RULE], "add")]) == edited


@pytest.mark.parametrize("study", "abcd")
def test_inherited_rules_and_inner_keys_stay(study):
    keys = study_keys(apply_fix(CONFIG, study, [Edit("exclude", [RULE], "add"), Edit("future.size", 3)]), study)
    assert keys["exclude"] == [{"where": {"study": "007"}, "reason": "Flood"}, RULE_AS_READ]
    assert keys["future"] == {"m": "2", "size": "3"}


def test_comments_stay_where_an_anchored_study_changes():
    edited = apply_fix(CONFIG, "a", [Edit("by", ["sex", "strain", "age"]), Edit("type", "binomial")])
    assert re.findall(" *#.*", edited) == re.findall(" *#.*", CONFIG)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_loader_reads_text_as_it_was_meant_in_a_file_from_windows(tmp_path, encoding):
    labels = ["no", "010", "2020-01-01", "null", "~", "1e3", "a: b # c", "µg", "*x", "1:30"]
    text, found = decoded(CONFIG.replace("\n", "\r\n").encode(encoding))
    edited = apply_fix(text, "b", [Edit("where", {"on": labels}), Edit("exclude", None)])
    (path := tmp_path / "config.yaml").write_bytes(edited.encode(found))
    study = load_config(path).studies["b"]
    assert study.where == {"on": labels}
    assert not study.exclude
    assert edited[0] == text[0]
    assert edited.count("\n") == edited.count("\r\n")


@pytest.mark.parametrize("text", ["", "# Mine\n", "seed: 1", "studies:\n", "studies: {}  # none yet\n"])
def test_a_first_study_gets_a_line_for_each_key(text):
    edited = put_study(text, "ames", {"type": "count", "from": date(2020, 1, 2), "exclude": [RULE]})
    assert '  ames:\n    type: count\n    from: "2020-01-02"\n    exclude:\n      - {where' in edited
    assert re.findall("#.*", edited) == re.findall("#.*", text)


def test_a_study_added_to_the_shipped_config_and_removed_leaves_every_line():
    text = (Path(__file__).parents[2] / "config/config.yaml").read_text(encoding="utf-8")
    added = put_study(text, "new", {"type": "count"})
    assert added.startswith(text)
    assert remove_study(added, "new").rstrip() == text.rstrip()


def test_an_open_question_can_be_settled():
    text = "studies:\n  a:\n    UNDECIDED: SD or SE?\n    type: count\n"
    assert apply_fix(text, "a", [Edit("UNDECIDED")]) == "studies:\n  a:\n    type: count\n"


@pytest.mark.parametrize(("text", "message"), [(CONFIG, "no study 'aa'. Did you mean 'a'"), ("a: [", "not valid YAML")])
def test_what_cannot_be_edited_is_refused(text, message):
    with pytest.raises(ConfigError, match=message):
        apply_fix(text, "aa", [Edit("count", "n")])


def _in_style(flow_style):
    return yaml.safe_dump(yaml.load(CONFIG, yaml.BaseLoader) | {"seed": "1"}, default_flow_style=flow_style)


LAYOUTS = [CONFIG, CONFIG.replace("\n", "\r\n"), CONFIG.removesuffix("   # 2019\n# The end\n")]
LAYOUTS += [_in_style(style).replace("'<<'", "<<") for style in (True, False)]
TEXT = st.sampled_from(["sex", "strain", "route", "no", "010", "<<", "", "null"]) | st.text(max_size=4)
VALUES = st.recursive(TEXT, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=2))
KEYS = st.sampled_from(["by", "where", "exclude", "title", "count", "future", "date"])


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(LAYOUTS),
    st.lists(st.tuples(st.sampled_from("abcde"), KEYS, st.none() | VALUES), min_size=1, max_size=2),
    st.sampled_from("abcde"),
)
def test_edits_change_one_key_of_one_study(text, edits, gone):
    def loaded(text):
        document = parse_yaml(text, "config")
        keys = {name: document["defaults"] | own for name, own in document["studies"].items()}
        return {name: {key: v for key, v in own.items() if type(v) in (str, list, dict)} for name, own in keys.items()}

    expected = loaded(text)
    for study, key, value in edits:
        text = apply_fix(text, study, [Edit(key, value)])
        expected[study] = {name: v for name, v in (expected[study] | {key: value}).items() if v is not None}
        assert loaded(text) == expected
    del expected[gone]
    assert loaded(remove_study(text, gone)) == expected
