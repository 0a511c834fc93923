"""One shard of a study's backtest. A cluster whose rows and history are unchanged is copied from an earlier night."""

from predint_lib.analysis.backtest import past_clusters
from predint_lib.pipeline.layout import PARSED
from predint_lib.pipeline.plan import Plan, StudyPlan, digest
from predint_lib.pipeline.stages.earlier import earlier
from predint_lib.reading.files import Contents
from predint_lib.results.backtest import PastCluster
from predint_lib.storage import codec
from predint_lib.storage.bundle import reading, writing
from predint_lib.studies.load import load, trial_of


def run(plan: Plan, planned: StudyPlan, shard: int) -> None:
    study, own = planned.study, planned.work.backtested(shard)
    # The nightly future only decides which rows are past, and each trial's own digest covers that.
    keys = planned.keys | {"future": bool(study.future.mean_of)}
    with reading(planned.work.ingested) as ingested, earlier(planned, own) as known, writing(own) as bundle:
        if ingested.failure:
            return
        loaded = load(study, Contents(study.files, planned.checksums, cache=PARSED))
        for cluster in past_clusters(loaded, plan.day)[shard :: len(planned.backtest_files)]:
            trial = trial_of(study, loaded, cluster)
            member = f"{digest(plan.code, plan.seed, planned.name, keys, trial.question.group, trial.digest())}.json"
            bundle.archive.writestr(member, known.find(member) or codec.encode(trial.judged(planned.name, plan.seed)))


def gathered(planned: StudyPlan) -> list[PastCluster]:
    """In time order."""
    clusters = []
    for path in planned.backtest_files:
        with reading(path) as shard:
            clusters += [shard.get(member) for member in shard.archive.namelist()]
    return sorted(clusters, key=lambda cluster: (cluster.day, cluster.label))
