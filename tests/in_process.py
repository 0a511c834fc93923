"""The commands in the test's own process and without Snakemake, which spares each call seconds of start-up."""

import io
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from unittest.mock import patch

import pytest

from predint_lib.cli.main import main
from predint_lib.errors import InputError
from predint_lib.pipeline.runtime import runner, workflow
from predint_lib.pipeline.stages import stage
from tests.lab import Lab


def _jobs(plan, planned):
    """A study's jobs in order, each as its stage and shard."""
    effort = planned.effort
    shards = {"inputs.ingest": None, "limits.fit": effort.fit_shards, "limits.bootstrap": effort.shards}
    shards |= {"limits.merge": None, "limits.calibrate_share": len(planned.finished_files), "limits.calibrate": None}
    if plan.target == "assess":
        shards["assess.endpoints"] = effort.page_shards
    elif plan.target == "export":
        shards["export.documents"] = None
    else:
        shards |= {"inputs.backtest": len(planned.backtest_files), "pages.report": len(planned.page_files)}
    # Backwards, since the first shard of the pages needs the others.
    return [(name, shard) for name, n in shards.items() for shard in ([None] if n is None else range(n)[::-1])]


def run_jobs(plan, *_):
    """Does in this process what Snakemake would have its jobs do."""
    workflow.STARTED.touch()
    has_crashed = False
    for planned in (each for each in plan.studies.values() if not (plan.is_night and each.is_computed)):
        for name, shard in _jobs(plan, planned):
            planned.work.log(name).parent.mkdir(parents=True, exist_ok=True)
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


class QuickLab(Lab):
    """For tests of anything but Snakemake, its options, and what only a process of its own can show."""

    def predint(self, *arguments, status=0):
        self.save_config()
        said = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
        with (
            chdir(self.folder),
            patch("sys.argv", ["predint", *map(str, arguments)]),
            patch("signal.signal"),
            patch.object(runner, "_snakemake", run_jobs),
            redirect_stdout(said),
            redirect_stderr(said),
            pytest.raises(SystemExit) as ended,
        ):
            main()
        output = said.buffer.getvalue().decode()
        assert (ended.value.code or 0) == status, output
        return output
