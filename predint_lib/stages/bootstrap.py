"""One shard of a study's replicates and audits."""

from predint_lib.calibration.replicates import bootstrap
from predint_lib.intervals.audit import run_trials
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.stages.shares import put_pivots, shares
from predint_lib.storage.bundle import reading, writing


def run(plan: Plan, planned: StudyPlan, shard: int) -> None:
    with reading(planned.work.fitted) as fits, writing(planned.work.shard(shard)) as bundle:
        for share in shares(fits.get("blocks.json"), shard, planned.effort.shards):
            fitted = fits.get(f"{share.series}.json")
            problem = fitted.series.problem
            model = problem.fit(fitted.fit.parameters)
            if share.replicates:
                put_pivots(bundle, share.series, bootstrap(model, problem.settings, problem.seed, share.replicates))
            if share.audit:
                bundle.put(
                    f"{share.series}.trials.json", run_trials(model, problem.settings, problem.seed, share.audit)
                )
