import io
from contextlib import redirect_stdout, suppress
from datetime import UTC, date, datetime, time

import pytest

from predint_lib.archive import record
from predint_lib.cli.run import run_pipeline
from predint_lib.errors import InputError
from predint_lib.pipeline import plan as planning
from predint_lib.pipeline.runtime import runner, workflow
from predint_lib.pipeline.stages import stage


def _jobs(plan, planned):
    """A study's jobs in order, each as its stage and shard."""
    effort = planned.effort
    shards = {"inputs.ingest": None, "limits.fit": effort.fit_shards, "limits.bootstrap": effort.shards}
    shards |= {"limits.merge": None, "limits.calibrate": None}
    if plan.target == "assess":
        shards["assess.endpoints"] = effort.page_shards
    elif plan.target == "export":
        shards["export.documents"] = None
    else:
        shards |= {"inputs.backtest": len(planned.backtest_files), "pages.report": effort.page_shards}
    return [(name, shard) for name, count in shards.items() for shard in ([None] if count is None else range(count))]


def _run_jobs(plan, *_):
    """Does in this process what Snakemake would have its jobs do."""
    workflow.STARTED.touch()
    has_crashed = False
    for planned in (each for each in plan.studies.values() if not (plan.is_night and each.is_computed)):
        for name, shard in _jobs(plan, planned):
            try:
                with redirect_stdout(io.StringIO()):  # as into its log
                    stage(name)(plan, planned, *([] if shard is None else [shard]))
            except AssertionError as error:  # a test's own fault; any other is the product's
                workflow.note_stop(planned.work.log(name), str(error))
                has_crashed = True
                break
    if plan.is_night:
        runner._conclude(plan)
    elif not has_crashed:
        with suppress(InputError):
            stage(f"{plan.target}.{plan.target}")(plan)
    return int(has_crashed), ""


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
