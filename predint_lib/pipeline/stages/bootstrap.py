"""One shard of a study's replicates and audits."""

from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.stages.fits import reading_fits
from predint_lib.pipeline.stages.shares import put_pivots, shares
from predint_lib.stats.audit import run_trials
from predint_lib.stats.methods.replicates import bootstrap
from predint_lib.storage.bundle import writing


def run(plan: Plan, planned: StudyPlan, shard: int) -> None:
    with reading_fits(planned) as fits, writing(planned.work.shard(shard)) as bundle:
        for share in shares(fits.blocks, shard, planned.effort.shards):
            fitted = fits[share.series]
            problem = fitted.series.problem
            assert problem and fitted.fit
            model = problem.fit(fitted.fit.parameters)
            if share.replicates:
                put_pivots(bundle, share.series, bootstrap(model, problem.settings, problem.seed, share.replicates))
            if share.audit:
                bundle.put(
                    f"{share.series}.trials.json", run_trials(model, problem.settings, problem.seed, share.audit)
                )
