import subprocess
import sys

import pytest

from predint_lib.cli import selftest as command
from predint_lib.errors import ConfigError
from predint_lib.selftest import cases
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.families.counts import QuasiPoisson
from predint_lib.stats.groups import PAIRWISE, TRENDS
from predint_lib.stats.settings import METHODS
from tests.report.cases import word_rows, word_text

CASES = {name: case for section in cases.known()["cases"].values() for name, case in section.items()}


def only(monkeypatch, *names):
    kept = {"sources": cases.known()["sources"], "cases": {"Models": {name: CASES[name] for name in names}}}
    monkeypatch.setattr(cases, "known", lambda: kept)


def test_every_case_agrees_and_together_they_use_every_model_method_and_test(tmp_path, monkeypatch, capsys):
    used, computed = set(), cases.computed

    def watched(case):
        rows = computed(case)
        used.update(
            rows.filter(["model", "method", "test", "trend_test"]).to_numpy().ravel(), [case["keys"].get("method")]
        )
        return rows

    monkeypatch.setattr(cases, "computed", watched)
    assert command.run_selftest(tmp_path / "new folder") == 0
    assert {*FAMILIES, *METHODS, "exact", *PAIRWISE, *TRENDS, "poly_k"} <= used
    document, page = ((tmp_path / "new folder" / f"selftest.{kind}").read_bytes() for kind in ("docx", "html"))
    results = [row for row in word_rows(document) if "Agrees" in row[-1]]
    assert len(results) == sum(len(line[1]) for case in CASES.values() for line in case["expect"])
    assert ["Dispersion", "3.38933", "3.38933", "0.0003", "reference"] in [row[1:6] for row in results]
    assert all(words in word_text(document) and words.encode() in page for words in ("Passed", "numpy", sys.executable))
    assert capsys.readouterr().out.startswith(f"Passed: all {len(results)} values")


def test_a_wrong_formula_fails_it(tmp_path, monkeypatch, capsys):
    only(monkeypatch, "quasi_poisson", "rare_events")
    monkeypatch.setattr(QuasiPoisson, "prediction_variance", lambda self, size, mean, phi: size * phi * mean)
    assert command.run_selftest(tmp_path) == 1
    assert "Miss: Quasi-Poisson model. Prediction error: expected 16.2364 ± 0.002, got 15.48" in capsys.readouterr().out
    document = (tmp_path / "selftest.docx").read_bytes()
    assert "Failed: 1 of 6 values" in word_text(document)
    assert [row[1] for row in word_rows(document) if "Misses" in row[-1]] == ["Prediction error"]


def test_a_crash_is_a_miss_with_its_reason(tmp_path, monkeypatch):
    only(monkeypatch, "quasi_poisson", "rare_events")
    monkeypatch.setattr(QuasiPoisson, "estimate", lambda self: 1 / 0)
    assert command.run_selftest(tmp_path) == 1
    page = (tmp_path / "selftest.html").read_text(encoding="utf-8")
    assert "ZeroDivisionError" in page and "Failed: 5 of 6 values" in page


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(ConfigError, match="is a file"):
        command.run_selftest(tmp_path / "taken")


def test_every_source_is_described():
    assert {line[3] for case in CASES.values() for line in case["expect"]} == set(cases.known()["sources"])


@pytest.mark.slow
def test_the_expected_values_are_those_of_the_independent_calculations():
    from tests.selftest import independent

    for name, columns in independent.values().items():
        shipped = {column: values for column, values, _, _ in CASES[name]["expect"]}
        assert shipped == {column: pytest.approx(list(values), rel=1e-5) for column, values in columns.items()}


@pytest.mark.slow
def test_the_command_writes_its_record_into_the_working_folder(tmp_path):
    subprocess.run([sys.executable, "-m", "predint_lib", "selftest"], cwd=tmp_path, check=True, capture_output=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["selftest.docx", "selftest.html"]
