"""One shard of a study's pages and figures."""

from collections.abc import Sequence
from dataclasses import dataclass

from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.report.pages import failed_page
from predint_lib.report.study import StudyReport, render_study
from predint_lib.results.records import SeriesResult
from predint_lib.storage.bundle import Bundle, reading, writing


@dataclass(frozen=True)
class _Results(Sequence[SeriesResult]):
    bundle: Bundle
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: int) -> SeriesResult:  # type: ignore[override]
        return self.bundle.get(f"{range(self.length)[index]}.json")


def run(plan: Plan, planned: StudyPlan, shard: int) -> None:
    work = planned.work
    with reading(work.calibrated) as results, writing(work.pages(shard), compress=True) as bundle:
        if results.failure:
            if shard == 0:
                bundle.archive.writestr(
                    "report.html", failed_page(planned.name, planned.study, results.failure, plan.day)
                )
            return
        with reading(work.ingested) as ingested:
            account = ingested.get("account.json")
        report = StudyReport(
            planned.name, planned.study, account, plan.day, _Results(results, results.get("count.json"))
        )
        for name, content in render_study(report, shard, planned.effort.page_shards):
            bundle.archive.writestr(name, content)
