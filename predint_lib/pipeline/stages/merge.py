"""The shards of a study to one coverage table for each series and tail."""

from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.stages.fits import reading_fits
from predint_lib.pipeline.stages.shares import get_pivots, put_pivots, shares
from predint_lib.stats.audit import Trials
from predint_lib.stats.methods import METHODS
from predint_lib.stats.methods.replicates import Pivots
from predint_lib.storage.bundle import reading, writing


def run(plan: Plan, planned: StudyPlan) -> None:
    with reading_fits(planned) as fits:
        blocks = fits.blocks
    merge = METHODS[planned.study.method].implementation.merge
    pivots: list[Pivots] = []
    trials: list[Trials] = []
    with writing(planned.work.merged) as merged:
        # A series' blocks lie in consecutive shards, so only one series is held at a time.
        for number in range(planned.effort.shards):
            with reading(planned.work.shard(number)) as shard:
                for series, replicates, audit in shares(blocks, number, planned.effort.shards):
                    if replicates:
                        if (part := get_pivots(shard, series)) is None:
                            raise RuntimeError(f"Shard {number} lacks series {series}.")
                        pivots.append(part)
                    if replicates and replicates.stop == blocks[series][0]:
                        put_pivots(merged, series, merge(pivots))
                        pivots = []
                    if audit:
                        trials.append(shard.get(f"{series}.trials.json"))
                    if audit and audit.stop == blocks[series][1]:
                        merged.put(f"{series}.trials.json", trials)
                        trials = []
