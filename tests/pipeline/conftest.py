from datetime import UTC, date, datetime, time

import pytest

from predint_lib.archive import entries, log
from predint_lib.cli.run import run_pipeline
from predint_lib.pipeline import clock
from predint_lib.pipeline.runtime import runner
from predint_lib.pipeline.stages import backtest, bootstrap, calibrate, fit, ingest, merge, report


def _run_jobs(plan, *_):
    for planned in plan.studies.values():
        if not planned.is_computed:
            effort = planned.effort
            ingest.run(plan, planned)
            [fit.run(plan, planned, shard) for shard in range(effort.fit_shards)]
            [bootstrap.run(plan, planned, shard) for shard in range(effort.shards)]
            merge.run(plan, planned)
            calibrate.run(plan, planned)
            [backtest.run(plan, planned, shard) for shard in range(len(planned.backtest_files))]
            [report.run(plan, planned, shard) for shard in range(effort.page_shards)]
    runner._conclude(plan)
    return 0, ""


@pytest.fixture
def night(lab, monkeypatch, capsys):
    """`predint run --alert` in this process, without Snakemake, on a day of the test's choice. Gives the alerts."""
    now = {"day": date(2025, 1, 1)}

    class Day(date):
        today = staticmethod(lambda: now["day"])

    class Moment(datetime):
        now = staticmethod(lambda zone: datetime.combine(now["day"], time(4), UTC))

    monkeypatch.chdir(lab.folder)
    monkeypatch.setattr(runner, "_snakemake", _run_jobs)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr(clock, "date", Day)
    for module in (entries, log):
        monkeypatch.setattr(module, "datetime", Moment)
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
