"""One shard of a study's series: from the cleaned table to their fits, and the simulation that each needs."""

from predint_lib.errors import InputError
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.stats.methods.replicates import block_count
from predint_lib.storage.bundle import reading, writing
from predint_lib.studies import cleaned
from predint_lib.studies.compute import AUDIT_BLOCKS, fit_series
from predint_lib.studies.series import split_series


def run(plan: Plan, planned: StudyPlan, shard: int) -> None:
    study, blocks = planned.study, []
    with reading(planned.work.ingested) as ingested, writing(planned.work.fitted(shard)) as bundle:
        try:
            if ingested.failure:
                raise InputError(ingested.failure)
            table, notes = cleaned.from_csv(ingested.archive.read("cleaned.csv")), ingested.get("account.json").notes
            part = slice(shard, None, planned.effort.fit_shards)
            for index, series in enumerate(split_series(planned.name, study, plan.seed, table, notes, part)):
                bundle.put(f"{index}.json", fitted := fit_series(series))
                replicates = block_count(study.nboot) if fitted.fit and fitted.fit.needs_bootstrap else 0
                blocks.append([replicates, AUDIT_BLOCKS if fitted.fit and study.audit else 0])
        except InputError as error:
            bundle.fail(str(error))
        bundle.put("blocks.json", blocks)
