"""One shard of an assessed study's endpoints: their tests, figures and tables."""

from predint_lib.analysis import cleaned
from predint_lib.analysis.comparisons import comparisons
from predint_lib.analysis.limits import limit_rows
from predint_lib.analysis.series import series_inputs
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.stages.earlier import RESULT
from predint_lib.report.assessment.endpoint import assessed_endpoint
from predint_lib.storage.bundle import reading, writing


def run(plan: Plan, planned: StudyPlan, shard: int) -> None:
    work, study, part = planned.work, planned.study, slice(shard, None, planned.effort.page_shards)
    with reading(work.ingested) as ingested, reading(work.calibrated) as results, writing(work.assessed(shard)) as own:
        if results.failure:
            return
        table, cluster = cleaned.from_csv(ingested.archive.read("cleaned.csv")), ingested.get("assessed.json")
        listed = list(enumerate(results.get("digests.json")))[part]
        for (at, digest), given in zip(
            listed, series_inputs(planned.name, study.question, plan.seed, table, [], part), strict=True
        ):
            result = results.get(digest + RESULT)
            limits, found = (
                list(limit_rows(planned.name, study.question, result)),
                comparisons(given, result.series.future),
            )
            own.put(f"{at}.json", [assessed_endpoint(study, cluster, result, each, limits) for each in found])
