"""One shard of a study's series: from the cleaned table to their fits, and the simulation that each needs."""

from predint_lib.analysis import cleaned
from predint_lib.analysis.limits import AUDIT_BLOCKS, fit_series
from predint_lib.analysis.series import series_inputs
from predint_lib.errors import InputError
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.stages.earlier import FINISHED, earlier, series_digest
from predint_lib.stats.methods.replicates import block_count
from predint_lib.storage.bundle import reading, writing


def run(plan: Plan, planned: StudyPlan, shard: int) -> None:
    study, work, listed = planned.study, planned.work, []
    with (
        reading(work.ingested) as ingested,
        earlier(planned, work.calibrated) as known,
        writing(work.fitted(shard)) as bundle,
    ):
        try:
            if ingested.failure:
                raise InputError(ingested.failure)
            table, notes = cleaned.from_csv(ingested.archive.read("cleaned.csv")), ingested.get("account.json").notes
            part = slice(shard, None, planned.effort.fit_shards)
            for given in series_inputs(planned.name, study.question, plan.seed, table, notes, part):
                digest, replicates, audit = series_digest(plan, planned, given), 0, 0
                finished = {
                    digest + kind: content for kind in FINISHED if (content := known.find(digest + kind)) is not None
                }
                if len(finished) == len(FINISHED):
                    for member, content in finished.items():
                        bundle.archive.writestr(member, content)
                else:
                    bundle.put(f"{digest}.json", fitted := fit_series(given.posed()))
                    replicates = block_count(study.nboot) if fitted.fit and fitted.fit.needs_bootstrap else 0
                    audit = AUDIT_BLOCKS if fitted.fit and study.audit else 0
                listed.append([digest, replicates, audit])
        except InputError as error:
            bundle.fail(str(error))
        bundle.put("series.json", listed)
