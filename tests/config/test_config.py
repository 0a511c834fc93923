import json

import jsonschema
import pytest
import yaml

from predint_lib.config import reference
from predint_lib.config.load import load_config, validated
from predint_lib.config.schema import Study
from predint_lib.errors import ConfigError
from tests.shared import ROOT

COUNT = "type: count, data: d.csv, count: y"


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_text(text, encoding=encoding)
        return load_config(tmp_path / "c.yaml")

    return from_text


def test_labels_mean_what_was_typed(load):
    config = load(f"studies: {{007: {{{COUNT}, where: {{NO: [on, 007, 1.10, 2020-01-01, null, NA, 1e3], x: }}}}}}")
    assert config.studies["007"].where == {"NO": ["on", "007", "1.10", "2020-01-01", "null", "NA", "1e3"], "x": [""]}


def test_defaults_reach_the_studies_whose_type_has_them(load):
    studies = load("""
        defaults: {model: beta_binomial, total: n, nboot: 1e5, date: day, window: {years: 5}, future: {size: 50}}
        studies:
          a: &a {type: binomial, data: d.csv, events: y}
          b: {<<: *a, events: z, non_events: w, window: null}
          c: {type: continuous, data: d.csv, formula: y ~ 1}
    """).studies
    assert [each.family for each in studies.values()] == ["beta_binomial", "beta_binomial", "linear_mixed"]
    assert (studies["a"].future.size, studies["c"].future.size, studies["c"].nboot) == ([50], None, 100_000)
    assert (studies["b"].events, studies["b"].total, studies["b"].window) == ("z", None, None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_editors_encodings(load, encoding):
    assert load(f"studies: {{a: {{{COUNT}, title: µg}}}}", encoding).studies["a"].title == "µg"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("nbot: 5", r"studies.a has the unknown key 'nbot'. Did you mean 'nboot'\?"),
        ("future: {exposre: 5}", r"studies.a.future has the unknown key 'exposre'. Did you mean 'exposure'\?"),
        ("alpha: 0.1, alpha: 0.2", "line 1: the key 'alpha' is repeated"),
        ("alpha: 5", "alpha must be a finite number between 0 and 1"),
        ("alpha: '0,05'", "point as its decimal mark"),
        ("alpha: .nan", "alpha"),
        ("nboot: 100", "at least 400"),
        ("nboot: 1e9", "10,000,000"),
        ("nboot: 1000.5", "whole number"),
        ("alternative: uper", "Did you mean 'upper'"),
        ("model: beta_binomial", "quasi_poisson, negative_binomial"),
        ("events: x", "does not apply to a count study"),
        ("future: {size: 5}", "future.size"),
        ("future: {exposure: 0}", "greater than 0"),
        ("future: {exposure: 2, data: f.csv}", "Keep one"),
        ("future: 5", "block of keys"),
        ("window: {years: 5}", "needs `date`"),
        ("date: d, window: {}", "either `years` or `last`"),
        ("exclude: [{where: {a: b}}]", r"exclude\[1\].reason is missing"),
        ("exclude: [{where: {a: b}, reason: ' '}]", "reason is empty"),
        ("where: {a: []}", "empty"),
        ("endpoints: [a, b]", "column `value`"),
        ("encoding: klingon", "encoding"),
        ("shards: 0", "shards"),
        ("title: !!python/object/apply:os.system [ls]", "not supported"),
        ("title: [", "not valid YAML"),
    ],
)
def test_bad_keys(load, keys, message):
    with pytest.raises(ConfigError, match=message):
        load(f"studies: {{a: {{{COUNT}, {keys}}}}}")


@pytest.mark.parametrize("name", ["../a", "a/b", "a b", ".a", "-a", "a.", "CON", "a{b}", "x" * 101])
def test_unsafe_study_names(load, name):
    with pytest.raises(ConfigError, match="no safe file name"):
        load(f"studies: {{'{name}': {{{COUNT}}}}}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no `studies:`"),
        ("studies: {}", "empty"),
        ("studys: {}", "Did you mean 'studies'"),
        (f"defaults: {{alpah: 0.1}}\nstudies: {{a: {{{COUNT}}}}}", "under `defaults`. Did you mean 'alpha'"),
        (f"studies: {{a: {{{COUNT}}}, A: {{{COUNT}}}}}", "one folder"),
        ("studies: &s {a: *s}", "refers to itself"),
        ("studies: {a: {type: continuous, data: d, formula: 'y ~ (x|g)'}}", "random slope"),
    ],
)
def test_bad_files(load, text, message):
    with pytest.raises(ConfigError, match=message):
        load(text)


def test_the_config_in_effect_reads_back_as_the_same_study():
    for study in load_config(ROOT / "config" / "config.yaml").studies.values():
        again = validated(Study, study.in_effect(), "test")
        assert (again.in_effect(), again.settings, again.future) == (study.in_effect(), study.settings, study.future)


def test_the_generated_files_are_current_and_accept_the_shipped_config():
    schema = (ROOT / "config" / "schema.json").read_text(encoding="utf-8")
    assert schema == reference.json_schema(), "run `make docs`"
    assert (ROOT / "docs" / "config.md").read_text(encoding="utf-8") == reference.markdown(), "run `make docs`"
    config = yaml.safe_load((ROOT / "config" / "config.yaml").read_text(encoding="utf-8"))
    jsonschema.validate(config, json.loads(schema))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config | {"defaults": {"alpah": 1}}, json.loads(schema))
