from datetime import UTC, date, datetime, time

import pytest

from predint_lib.archive import record
from predint_lib.cli.run import run_pipeline
from predint_lib.pipeline import plan as planning
from predint_lib.pipeline.runtime import runner
from tests.in_process import run_jobs


@pytest.fixture
def night(lab, monkeypatch, capsys):
    """`predint run --alert` in this process, without Snakemake, on a day of the test's choice. Gives the alerts."""
    now = {"day": date(2025, 1, 1)}

    class Day(date):
        today = staticmethod(lambda: now["day"])

    class Moment(datetime):
        now = staticmethod(lambda zone: datetime.combine(now["day"], time(4), UTC))

    monkeypatch.chdir(lab.folder)
    monkeypatch.setattr(runner, "_snakemake", run_jobs)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr(planning, "date", Day)
    monkeypatch.setattr(record, "datetime", Moment)
    lab.config["defaults"] = {"method": "asymptotic"}

    def run(on=None, accept=False, as_of=None):
        now["day"] = date.fromisoformat(on) if on else now["day"]
        lab.save_config()
        status = run_pipeline("config/config.yaml", "1", as_of, None, [], True, accept)
        alerts = lab.alerts
        assert status == (1 if "failed" in set(lab.limits["status"]) else 3 if len(alerts) else 0)
        assert len(capsys.readouterr().out.splitlines()) == len(alerts)
        assert ('id="alerts"' in (lab.results / "index.html").read_text()) == bool(len(alerts))
        return dict(zip(alerts["kind"], alerts["text"], strict=True))

    return run
