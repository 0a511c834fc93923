import pandas as pd
import pytest

from predint_lib.cli import check
from predint_lib.pipeline.runtime import workers
from tests.lab import DEATHS


@pytest.fixture
def said(lab, monkeypatch, capsys):
    parts = [DEATHS.assign(dead=DEATHS.dead + test, test=test)[: 1 + 3 * test] for test in range(5)]
    lab.add("deaths", pd.concat(parts), type="binomial", events="dead", total="animals", by=["test"])
    lab.add("faulty", DEATHS, type="binomial", events="daed", total="animals")
    lab.add_weights().save_config()
    lab.write("signal.py", "raise SystemExit('a module in the working folder was imported')")
    monkeypatch.chdir(lab.folder)
    monkeypatch.setattr(check, "_SERIES_FOR_MORE_CORES", 0)

    def on(count):
        monkeypatch.setattr(check, "available", lambda: count)
        return check.check_studies("config/config.yaml", "2025-01-01"), capsys.readouterr().out

    return on


def test_what_check_says_does_not_depend_on_the_cores(said):
    status, text = said(1)
    assert status == 1 and "4 series ready, 1 skipped" in text and "Did you mean 'dead'" in text
    assert said(4) == (status, text)


def test_check_works_where_no_other_process_can_be_had(said, monkeypatch):
    def refuse(*arguments):
        raise OSError(38, "Function not implemented")

    monkeypatch.setattr(workers, "ProcessPoolExecutor", refuse)
    assert said(2) == said(1)


def test_many_series_fit_two_screens_and_the_last_line_counts_the_skipped(lab, monkeypatch, capsys):
    parts = [DEATHS.assign(test=test)[: 1 if test % 3 else 12] for test in range(120)]
    lab.add("deaths", pd.concat(parts), type="binomial", events="dead", total="animals", by=["test"]).save_config()
    monkeypatch.chdir(lab.folder)
    assert check.check_studies("config/config.yaml", "2025-01-01") == 0
    text = capsys.readouterr().out
    assert text.count("\n") < 40 and "and 79 more" in text and "--all" in text
    assert text.endswith("80 of 120 series get no limits.\n")
    check.check_studies("config/config.yaml", "2025-01-01", most_lines=None)
    assert capsys.readouterr().out.count("Skipped") == 80
